"""Write outputs so that they appear whole or not at all, and lock them while a run updates them."""

import errno
import glob
import os
import re
import stat
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_HELD_ELSEWHERE = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES, errno.EDEADLK)


@contextmanager
def atomic_write(target: Path) -> Iterator[Path]:
    """Yield a hidden path to write to, which becomes the target only if the writing succeeds.

    Writers of one target take turns. If the target is a link, the file that it points to is replaced. The new file gets
    the permissions and the group of the old one.
    """
    real = Path(os.path.realpath(target))
    with output_lock(real.with_name(f"{real.name}.writing"), label=target):
        for leftover in real.parent.glob(f".{glob.escape(real.name)}.*.partial"):  # of a run that was killed
            with suppress(OSError):
                leftover.unlink()
        partial = real.with_name(f".{real.name}.{os.urandom(4).hex()}.partial")
        try:
            yield partial
            with open(partial, "rb+") as file:
                os.fsync(file.fileno())
            _copy_permissions(real, partial)
            os.replace(partial, real)
        except (OSError, RuntimeError) as error:
            cause = _true_cause(partial) or error
            raise OSError(f"{target}: could not be written, so it is unchanged: {cause}") from error
        finally:
            partial.unlink(missing_ok=True)
        with suppress(OSError):  # GDAL keeps the statistics of the old values there.
            Path(f"{target}.aux.xml").unlink()
        sync_folder(real.parent)


@contextmanager
def output_lock(output: Path, label: object = None) -> Iterator[None]:
    """Lock a hidden file beside an output. The system releases the lock when the process ends, however it ends."""
    path = output.with_name(f".{output.name}.lock")
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = _acquire(path)
    if descriptor is None:
        warnings.warn(f"{label or output}: another run is working on it; waiting for that run to end", stacklevel=2)
    while descriptor is None:
        time.sleep(0.1)
        descriptor = _acquire(path)
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)


def sync_folder(folder: Path) -> None:
    """Make the names in a folder survive a power cut, on the systems that allow it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def file_stem(*parts: object) -> str:
    """Join words, which may come from a file or a user, into one harmless file name."""
    return "_".join(re.sub(r"[^\w.+-]+", "-", str(part)).strip(".") for part in parts if part)


def _copy_permissions(old: Path, new: Path) -> None:
    with suppress(OSError):  # There may be no old file, and some file systems have no permissions.
        status = old.stat()
        new.chmod(stat.S_IMODE(status.st_mode))
        if sys.platform != "win32":
            os.chown(new, status.st_uid if os.geteuid() == 0 else -1, status.st_gid)


def _true_cause(partial: Path) -> str | None:
    """Ask the system why writing fails, because netCDF4 calls a full disk "Permission denied" or "HDF error"."""
    try:
        with open(partial, "ab") as file:
            file.write(os.urandom(2**20))
            os.fsync(file.fileno())
    except OSError as error:
        return error.strerror
    return None


def _acquire(path: Path) -> int | None:
    """Return the descriptor of the locked file, or None if another run holds the lock."""
    descriptor = _open_lock_file(path)
    try:
        _lock(descriptor)
    except OSError as error:
        if error.errno in _HELD_ELSEWHERE:
            os.close(descriptor)
            return None
        advice = "so do not start two runs on the same output at once"
        warnings.warn(f"{path.parent}: files cannot be locked here ({error.strerror}), {advice}", stacklevel=1)
    with suppress(FileNotFoundError):  # The last holder may have deleted the file after it was opened here.
        if os.path.samestat(os.fstat(descriptor), path.stat()):
            return descriptor
    os.close(descriptor)
    return None


def _open_lock_file(path: Path) -> int:
    """Open the file so that other accounts can open it too. One that they made may be only readable."""
    with suppress(FileExistsError):
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL)
        with suppress(OSError):
            os.chmod(descriptor if os.chmod in os.supports_fd else path, 0o666)
        return descriptor
    for flags in (os.O_RDWR, os.O_RDONLY):
        with suppress(PermissionError, FileNotFoundError):
            return os.open(path, flags)
    return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
