"""Find a dataset whatever NSMC's spelling and grouping of the day."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

from satpy_fy3.errors import FormatError


@lru_cache(maxsize=4096)
def normalise(name: str) -> str:
    """Drop what varies between files: case, spaces, punctuation and a trailing "Fields"."""
    return re.sub(r"[^a-z0-9]", "", name.lower()).removesuffix("fields")


class NameIndex:
    """A file's datasets by normalised name."""

    def __init__(self, filename: object, paths: Iterable[str], same_object: Callable[[str], object] = str) -> None:
        self._filename, self._same_object = filename, same_object
        self._entries: dict[str, list[tuple[str, set[str]]]] = defaultdict(list)
        for path in paths:
            *groups, name = path.split("/")
            self._entries[normalise(name)].append((path, {normalise(group) for group in groups}))

    def find(self, names: Sequence[str], within: Sequence[str] = (), outside: Sequence[str] = ()) -> str | None:
        """Give the path of the first of the names that lies in all the groups `within` and none `outside`."""
        wanted, unwanted = set(map(normalise, within)), set(map(normalise, outside))
        for name in names:
            entries = self._entries.get(normalise(name), ())
            paths = [path for path, groups in entries if wanted <= groups and not unwanted & groups]
            if len(paths) > 1 and len(set(map(self._same_object, paths))) > 1:
                raise FormatError(
                    self._filename, f"has {name} more than once ({', '.join(paths)}): it may be another product"
                )
            if paths:
                return paths[0]
        return None
