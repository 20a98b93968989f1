"""One opener for paths, remote files and compression."""

import bz2
import gzip
import hashlib
import os
import shutil
import tempfile
import threading
import uuid
import weakref
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from satpy_fy3.aliases import Filename
from satpy_fy3.arguments import is_url, local_name
from satpy_fy3.errors import FormatError, machine_fault
from satpy_fy3.formats import limits

_GZIP, _BZIP2, _COMPRESS = b"\x1f\x8b", b"BZh", b"\x1f\x9d"
_BLOCK = 2**20


def _absolute(path: str) -> str:
    return os.path.abspath(path if os.path.lexists(path) else local_name(path))


class Source:
    """A file as the user gave it: a path, a URL, or anything with ``open(mode=...)``, such as Satpy's FSFile.

    The HDF libraries want a plain local file, so a packed or remote one is copied to a temporary file. The copy
    lasts as long as something refers to it. A Source holds no open file and can be pickled.
    """

    def __init__(self, origin: Filename, size_limit: int | None = None) -> None:
        self.name = str(origin)
        if isinstance(origin, str) and is_url(origin) and not os.path.lexists(origin):
            origin = AtUrl(origin)  # type: ignore[assignment]
        self._is_local = isinstance(origin, str | os.PathLike) and getattr(origin, "fs", None) is None
        self.origin: Any = _absolute(os.fspath(origin)) if self._is_local else origin
        self._size_limit = size_limit or limits.UNPACKED_BYTES
        self._copy: _Copy | None = None
        self._path: str | None = None
        self._head = b""
        with self._reporting():
            #: Size and modification time, which change when the file does.
            self.stamp = self._stamp()
        self.token = (str(self.origin), self.stamp if self._is_local else uuid.uuid4().hex)

    def __str__(self) -> str:
        return self.name

    def __getstate__(self) -> dict[str, Any]:
        # Another process borrows the copy if it can see it, and never deletes it.
        return {**self.__dict__, "_copy": None, "_head": b""}

    def local_path(self) -> str:
        """Return the path of the unpacked content."""
        if self._path is None or (self._path != self.origin and not os.path.exists(self._path)):
            with self._reporting():
                self._path = self.origin if self._is_local and not self._is_packed() else self._copied()
        return self._path

    def read(self, size: int = -1) -> bytes:
        """Return the first bytes of the unpacked content, or all of it."""
        with self._reporting(), open(self.local_path(), "rb") as file:
            if size < 0 and os.fstat(file.fileno()).st_size > self._size_limit:
                raise self._too_large()
            return file.read(size)

    def head(self) -> bytes:
        """Return enough of the file's start to recognise its format."""
        self._head = self._head or self.read(4096)
        return self._head

    def as_local(self) -> "Source":
        """Return the unpacked content under this file's name, for a process that knows no remote file system."""
        local = Source(self.local_path(), self._size_limit)
        local.name, local._path = self.name, local.origin
        return local

    def check_unchanged(self) -> None:
        """Raise if the file has been replaced since it was opened. A file that was unpacked is not affected."""
        if self._path in (None, self.origin):
            with self._reporting():
                if self._stamp() != self.stamp:
                    raise FormatError(self, "changed after it was opened")

    def release(self) -> None:
        """Release the temporary copy. A later read makes it again."""
        self._copy = self._path = None
        self._head = b""

    def digest(self) -> str:
        """Return a fingerprint of the unpacked content."""
        with self._reporting(), open(self.local_path(), "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:20]

    def _stamp(self) -> tuple[int | str, ...]:
        if self._is_local:
            status = os.stat(self.origin)
            return status.st_size, status.st_mtime_ns
        info = self.origin.fs.info(getattr(self.origin, "path", None) or os.fspath(self.origin))
        return tuple(str(info[key]) for key in ("size", "mtime", "LastModified", "created", "CRC") if key in info)

    def _open(self) -> IO[bytes]:
        return open(self.origin, "rb") if self._is_local else self.origin.open(mode="rb")

    def _is_packed(self) -> bool:
        with self._open() as file:
            return file.read(3).startswith((_GZIP, _BZIP2, _COMPRESS))

    def _copied(self) -> str:
        with _COPIES_LOCK:
            copy = _COPIES.setdefault(self.token, _Copy())
        copy.fill_once(self._unpack)
        self._copy = copy
        return copy.path

    def _unpack(self, target: IO[bytes]) -> None:
        capped: Any = _CappedWriter(target, self._size_limit, self._too_large())
        if self._stamp() != self.stamp:
            raise FormatError(self, "changed after it was opened")
        with self._open() as file:
            magic = file.read(3)
            file.seek(0)
            if magic.startswith(_COMPRESS):
                import ncompress

                ncompress.decompress(file, capped)
            elif magic.startswith(_GZIP):
                shutil.copyfileobj(gzip.open(file), capped, _BLOCK)  # noqa: SIM115
            else:
                shutil.copyfileobj(bz2.open(file) if magic == _BZIP2 else file, capped, _BLOCK)  # noqa: SIM115

    def _too_large(self) -> FormatError:
        return FormatError(self, f"is larger, unpacked, than the limit of {self._size_limit / 2**20:g} MiB")

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        from zipfile import BadZipFile

        try:
            yield
        except EOFError as error:
            raise FormatError(self, "is cut short: the compressed stream ends early") from error
        except FileNotFoundError as error:
            raise FormatError(self, "no such file") from error
        except (OSError, ValueError, MemoryError, zlib.error, BadZipFile) as error:
            raise machine_fault(self, error) or FormatError(self, f"cannot be opened or unpacked: {error}") from error


class AtUrl:
    """One file that fsspec opens."""

    def __init__(self, url: str) -> None:
        import fsspec

        try:
            self.fs, self.path = fsspec.core.url_to_fs(url)
        except Exception as error:  # Each file system has its own errors, and may need a package that is not installed.
            raise machine_fault(url, error) or FormatError(url, f"cannot be opened: {error}") from error

    def open(self, mode: str) -> IO[bytes]:
        return self.fs.open(self.path, mode)


class _CappedWriter:
    """A writer with a size limit, which stops a small archive from filling the disk."""

    def __init__(self, target: IO[bytes], room: int, refusal: FormatError) -> None:
        self._target, self._room, self._refusal = target, room, refusal

    def write(self, block: bytes) -> int:
        self._room -= len(block)
        if self._room < 0:
            raise FormatError(self._refusal.filename, self._refusal.cause)
        if block != bytes(len(block)):
            return self._target.write(block)
        # Zeros become a hole, so that an archive of nothing else costs no disk.
        self._target.truncate(self._target.seek(len(block), os.SEEK_CUR))
        return len(block)


class _Copy:
    """A temporary file, deleted with its last reference or when the process ends."""

    def __init__(self) -> None:
        self.path = ""
        self._lock = threading.Lock()

    def fill_once(self, write: Callable[[IO[bytes]], None]) -> None:
        with self._lock:
            if self.path and os.path.exists(self.path):
                return
            descriptor, path = tempfile.mkstemp(prefix="satpy_fy3_")
            delete = weakref.finalize(self, _delete, path, os.getpid())
            try:
                with open(descriptor, "wb") as target:
                    write(target)
            except BaseException:
                delete()
                raise
            self.path = path


def _delete(path: str, owner: int) -> None:
    if os.getpid() == owner:  # a forked child must leave its parent's copy alone
        with suppress(OSError):
            os.remove(path)


_COPIES: "weakref.WeakValueDictionary[object, _Copy]" = weakref.WeakValueDictionary()
_COPIES_LOCK = threading.Lock()
