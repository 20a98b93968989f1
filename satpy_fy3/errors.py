"""The package's exceptions and warnings."""

import difflib
import errno
import os
import re
import sys
import warnings
from collections.abc import Iterable
from contextlib import suppress

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
_MACHINE_ERRORS = (*_NO_ROOM, errno.EMFILE, errno.ENFILE, errno.EACCES, errno.EIO, errno.ESTALE, errno.ETIMEDOUT)
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


class FormatError(Exception):
    """A file cannot be read.

    It is no ValueError, KeyError or OSError, because Satpy logs those and carries on.
    """

    #: Whether the file may be undamaged, so that a later attempt can succeed.
    retry = False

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
    """A file could not be read because of the machine, such as a lock or a full disk. The file may be undamaged."""

    retry = True


class BackgroundError(FormatError):
    """A file's winds could not be retrieved, because no wind background that was given covers it."""

    retry = True


def machine_fault(filename: object, error: BaseException) -> MachineError | None:
    """Return a MachineError if an error was caused by the machine and not by the file."""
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
    """A file was repaired, was left out, or lacks something."""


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


class UsageError(ValueError):
    """An argument is wrong. The command line exits with status 2 for this error and for no other."""


class UnknownNameError(UsageError):
    """There is no dataset or storm of the given name."""


class NoDataError(ValueError):
    """The arguments are valid, but there is no file or no value to make a result from."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """Return a message that there is no such name, with the most similar names that exist."""
    known = sorted(set(known))
    text = str(name).lower()
    containing = [each for each in known if text in each.lower()]
    spelled = {each.lower(): each for each in known}
    close = [spelled[each] for each in difflib.get_close_matches(text, spelled, n=4, cutoff=0.5)]
    nearest = list(dict.fromkeys(close + containing))[:5]
    if nearest:
        return f"There is no {kind} {name!r}. Did you mean {', '.join(nearest)}?"
    return f"There is no {kind} {name!r}. There are {', '.join(known[:12])}{' and more' if len(known) > 12 else ''}."
