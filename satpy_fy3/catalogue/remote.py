"""Files that fsspec opens, such as those in an archive."""

import os

from satpy.readers.core.remote import FSFile

from satpy_fy3.errors import FormatError, machine_fault
from satpy_fy3.formats.source import AtUrl


class RemoteFile(FSFile):
    """An FSFile whose text also names its archive or its protocol. Files are told apart by that text."""

    def __str__(self) -> str:
        path = os.fspath(self)
        archive = self.fs.storage_options.get("fo")
        return f"{archive}/{path}" if isinstance(archive, str) else self.fs.unstrip_protocol(path)


def files_at(url: str) -> list[RemoteFile]:
    """Return the files and folders that a URL names or matches."""
    place = AtUrl(url)
    try:
        is_plain = not place.path or place.fs.exists(place.path)
        paths = [place.path] if is_plain else sorted(place.fs.glob(place.path))
    except OSError as error:
        raise machine_fault(url, error) or FormatError(url, f"cannot be listed: {error}") from error
    if not paths:
        raise FormatError(url, "no such file or folder")
    return [RemoteFile(path, place.fs) for path in paths]


def files_under(folder: FSFile) -> list[RemoteFile]:
    paths = sorted(folder.fs.find(os.fspath(folder)))
    return [RemoteFile(path, folder.fs) for path in paths if not os.path.basename(path).startswith(".")]


def with_its_archive(file: FSFile) -> FSFile:
    """Return a user's FSFile with a text that tells it from a file of the same name in another archive."""
    return RemoteFile(os.fspath(file), file.fs) if "fo" in file.fs.storage_options else file
