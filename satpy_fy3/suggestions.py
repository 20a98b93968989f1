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
    spelled = {each.lower(): each for each in known}
    close = [spelled[each] for each in difflib.get_close_matches(text, spelled, n=4, cutoff=0.5)]
    nearest = list(dict.fromkeys(close + containing))[:5]
    if nearest:
        return f"There is no {kind} {name!r}. Did you mean {', '.join(nearest)}?"
    return f"There is no {kind} {name!r}. There are {', '.join(known[:12])}{' and more' if len(known) > 12 else ''}."
