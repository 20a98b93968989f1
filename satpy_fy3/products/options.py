"""What a user can choose about reading."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from satpy_fy3.aliases import Filename


@dataclass(frozen=True)
class ReaderOptions:
    """The names are those of `reader_kwargs`."""

    mask_bad_quality: bool = True
    #: BeiDou's two signals, by name or in MHz. The default depends on the FY-3 satellite.
    beidou_carriers: tuple[str | float, str | float] | None = None
    #: A file of model winds, or several, of which the first that covers a pass is used.
    wind_background: Filename | Sequence[Filename] | None = None

    @property
    def backgrounds(self) -> list[str]:
        given = self.wind_background or ()
        return [os.fspath(each) for each in ([given] if isinstance(given, str | os.PathLike) else given)]

    def __post_init__(self) -> None:
        paths = tuple(os.path.abspath(os.path.expanduser(each)) for each in self.backgrounds)
        object.__setattr__(self, "wind_background", paths or None)
        if self.beidou_carriers is not None:
            from satpy_fy3.science.tec import carrier_frequencies

            carrier_frequencies(self.beidou_carriers)  # refuses wrong ones
            object.__setattr__(self, "beidou_carriers", tuple(self.beidou_carriers))


DEFAULT_OPTIONS = ReaderOptions()
