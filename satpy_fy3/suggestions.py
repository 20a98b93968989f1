"""Messages for a name that is not known."""

import difflib
from collections.abc import Iterable


class UnknownName(ValueError):
    """The files have no dataset of a name."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that there is no such name, and give the nearest that there are."""
    known = sorted(set(known))
    text = str(name).lower()
    containing = [each for each in known if text in each.lower()]
    nearest = list(dict.fromkeys(difflib.get_close_matches(text, known, n=4, cutoff=0.5) + containing))[:5]
    if nearest:
        return f"There is no {kind} {name!r}. Did you mean {', '.join(nearest)}?"
    return f"There is no {kind} {name!r}. There are {', '.join(known[:12])}{' and more' if len(known) > 12 else ''}."
