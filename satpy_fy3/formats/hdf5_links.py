"""The names in an HDF5 file, and what each leads to."""

import os
import posixpath
from collections.abc import Callable
from typing import NamedTuple

import h5py

_HARD, _SOFT = h5py.h5l.TYPE_HARD, h5py.h5l.TYPE_SOFT


class Link(NamedTuple):
    kind: int
    address: int  # of a hard link's object


class Links:
    """To list them takes a walk through the file, so until that is asked for, each is looked up alone."""

    def __init__(self, root: h5py.h5g.GroupID) -> None:
        self._root = root
        self._listed: dict[str, Link] = {}
        self._first_name: dict[str, str] = {}

    def dataset_paths(self, is_dataset: Callable[[str], bool]) -> list[str]:
        """List every name of every dataset, and the links to other files."""
        links = self._listed = self._walk()
        groups = {name.rpartition("/")[0] for name in links}
        found = [name for name, link in links.items() if link.kind != _SOFT and name not in groups]
        found = [name for name in found if links[name].kind != _HARD or is_dataset(name)]
        # The library goes into a group only by the first of its names.
        entered = {links[name].address: name for name in groups if name in links}
        aliases = {name: entered[at] for name, (kind, at) in links.items() if kind == _HARD and at in entered}
        aliases |= {name: self._target(name) for name, link in links.items() if link.kind == _SOFT}
        self._first_name = {
            name + path.removeprefix(target): path
            for name, target in aliases.items()
            if name != target
            for path in found
            if f"{path}/".startswith(f"{target}/")
        }
        return found + list(self._first_name)

    def resolved(self, path: str) -> Link:
        """Give the link that a listed path ends in."""
        return self._listed[self._first_name.get(path, path)]

    def leads_outside(self, path: str) -> bool:
        return bool(self._listed) and self.resolved(path).kind != _HARD

    def address(self, path: str) -> int | None:
        if self._listed:
            link = self.resolved(path)
        else:
            info = self._root.links.get_info(os.fsencode(path))
            link = Link(info.type, info.u)
        return link.address if link.kind == _HARD else None

    def _walk(self) -> dict[str, Link]:
        links = {}

        def note(name: bytes, info: h5py.h5l.LinkInfo) -> None:
            links[os.fsdecode(name)] = Link(info.type, info.u)

        self._root.links.visit(note, info=True)
        return links

    def _target(self, soft_link: str) -> str:
        target = os.fsdecode(self._root.links.get_val(os.fsencode(soft_link)))
        return posixpath.normpath(posixpath.join("/", posixpath.dirname(soft_link), target)).lstrip("/")
