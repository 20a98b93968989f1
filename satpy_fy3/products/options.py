"""What a user can choose about reading."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReaderOptions:
    """The names are those of `reader_kwargs`."""

    mask_bad_quality: bool = True


DEFAULT_OPTIONS = ReaderOptions()
