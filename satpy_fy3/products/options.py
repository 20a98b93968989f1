"""What a user can choose about reading."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReaderOptions:
    """The names are those of `reader_kwargs`."""

    mask_bad_quality: bool = True
    #: BeiDou's two signals, by name or in MHz. The default depends on the FY-3 satellite.
    beidou_carriers: tuple[str | float, str | float] | None = None

    def __post_init__(self) -> None:
        if self.beidou_carriers is not None:
            from satpy_fy3.science.tec import carrier_frequencies

            carrier_frequencies(self.beidou_carriers)  # refuses wrong ones
            object.__setattr__(self, "beidou_carriers", tuple(self.beidou_carriers))


DEFAULT_OPTIONS = ReaderOptions()
