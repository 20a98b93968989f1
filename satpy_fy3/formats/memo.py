"""Answers that are dear to get, remembered by a key that is not the arguments."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

_Answer = TypeVar("_Answer")


class Memo(Generic[_Answer]):
    """When it is full it forgets everything. An error that is raised is not remembered."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._known: dict[Hashable, _Answer] = {}

    def get(self, key: Hashable, ask: Callable[[], _Answer]) -> _Answer:
        try:
            return self._known[key]
        except KeyError:
            if len(self._known) >= self._most:
                self._known.clear()
        return self._known.setdefault(key, ask())
