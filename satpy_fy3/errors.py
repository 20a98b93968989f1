"""What the package raises and warns."""

import errno
import os
import re
import sys
import warnings
from contextlib import suppress

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
_MACHINE_ERRORS = (*_NO_ROOM, errno.EMFILE, errno.ENFILE, errno.EACCES, errno.EIO, errno.ESTALE, errno.ETIMEDOUT)
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


class FormatError(Exception):
    """A file cannot be read.

    It is no ValueError, KeyError or OSError, because Satpy logs those and carries on.
    """

    def __init__(self, filename: object, cause: str, line: int | None = None) -> None:
        super().__init__(str(filename), cause, line)
        self.filename = str(filename)
        self.cause = cause
        self.line = line

    def __str__(self) -> str:
        place = self.filename if self.line is None else f"{self.filename}, line {self.line}"
        return printable(f"{place}: {self.cause}")

    @property
    def reason(self) -> str:
        """The message without the file's name."""
        return printable(self.cause if self.line is None else f"line {self.line}: {self.cause}")

    @property
    def brief(self) -> str:
        """The message without the file's folder."""
        return f"{printable(os.path.basename(self.filename))}: {self.reason}"


class MachineError(FormatError):
    """A file could not be read because of the machine: a lock, no memory, no space. It may be sound, so try again."""


def machine_fault(filename: object, error: BaseException) -> MachineError | None:
    """Give the MachineError that an error stands for, if it is no fault of the file."""
    number = getattr(error, "errno", None)
    if isinstance(error, MemoryError) or number == errno.ENOMEM or "memory allocation failed" in str(error):
        cause = "the machine is out of memory"
    elif number in (errno.EAGAIN, errno.ENOLCK) or "unable to lock file" in str(error).lower():
        cause = "it is locked, as by another program that is writing it"
    elif number in _MACHINE_ERRORS:
        cause = os.strerror(number) + (" for its unpacked copy (see TMPDIR)" if number in _NO_ROOM else "")
    else:
        return None
    return MachineError(filename, f"could not be read now: {cause}")


class FormatWarning(UserWarning):
    """A file was mended, was left out, or lacks something."""


def warn(filename: object, message: str) -> None:
    """Issue a FormatWarning that names the file. On a cluster's worker, it goes to the client."""
    warning = FormatWarning(printable(f"{filename}: {message}"))
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError, AttributeError):  # this is no worker, or the module is still being imported
            distributed.get_worker()
            distributed.warn(warning, FormatWarning)
            return
    warnings.warn(warning, stacklevel=2)


def printable(text: object) -> str:
    """Escape control characters and undecodable bytes, which a name from a file or a folder may hold."""
    return _UNPRINTABLE.sub(lambda match: f"\\x{ord(match[0]) & 0xFF:02x}", str(text))
