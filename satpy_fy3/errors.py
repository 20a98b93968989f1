"""What the package raises and warns."""

import os
import re
import warnings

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


class FormatWarning(UserWarning):
    """A file was mended, was left out, or lacks something."""


def warn(filename: object, message: str) -> None:
    """Issue a FormatWarning that names the file."""
    warnings.warn(printable(f"{filename}: {message}"), FormatWarning, stacklevel=2)


def printable(text: object) -> str:
    """Escape control characters and undecodable bytes, which a name from a file or a folder may hold."""
    return _UNPRINTABLE.sub(lambda match: f"\\x{ord(match[0]) & 0xFF:02x}", str(text))
