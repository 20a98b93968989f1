"""Synthetic granules, for the demo, the tests and the benchmarks.

The writers state each format afresh and never read the readers' YAML, so that a slip in one shows in the other.
"""

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from satpy_fy3.arguments import output_path
from satpy_fy3.errors import UsageError
from satpy_fy3.times import Time, as_time

__all__ = ["write_samples"]

# Module, function, and the satellites that it writes for, the default first.
_WRITERS = {
    "fy3_mwts_l1": ("sounders", "write_mwts", "CABDEFH"),
    "fy3_mwhs_l1": ("sounders", "write_mwhs", "DCEFH"),
    "fy3_mwri_crm_l2": ("mwri", "write_crm", "CBD"),
    "fy3_mwri_l1": ("mwri", "write_l1", "DABCFGH"),
    "fy3_windrad_l1": ("windrad", "write_l1", "E"),
    "fy3_windrad_l2": ("windrad", "write_l2", "E"),
    "fy3_gnos_pod_l1": ("gnos", "write_orbit", "CDE"),
    "fy3_gnos_ie_l1": ("gnos", "write_occultation", "CDE"),
    "fy3_pmr_l2": ("pmr", "write_pmr", "G"),
    "fy3_mwri_daily_l2": ("daily", "write_daily", "DBC"),
    "fy3_generic_l2": ("daily", "write_soil_moisture", "CD"),
    "fy3_sounder_bufr": ("bufr", "write_bufr", "DC"),
}
# For a reader of several kinds of file: the satellites that have each, the default first.
_KINDS = {
    "fy3_mwri_daily_l2": {"sic": "DBC", "swe": "B", "lst": "C", "sst": "D", "sws": "D"},
    "fy3_sounder_bufr": {"mwts": "DC", "mwhs": "DC"},
}
PRODUCTS = tuple(_WRITERS)


def write_samples(
    product: str,
    folder: str | os.PathLike[str],
    *,
    count: int = 1,
    satellite: str | None = None,
    start: Time | None = None,
    lines: int | None = None,
    band: str = "c",
    compress: bool = False,
    kind: str | None = None,
    degrade: bool = False,
) -> list[Path]:
    """Write synthetic files of a product, to try things on.

    Args:
        product: The name of a reader, such as "fy3_mwts_l1".
        folder: The folder to write to.
        count: The number of consecutive files.
        satellite: A name such as "FY-3D".
        start: When the first file begins. The first orbit crosses a typhoon at 135 E, 18 N.
        lines: The number of scan lines in each file. The default is the full size.
        band: "c" or "ku", for WindRAD L1.
        compress: Whether HDF datasets are compressed with gzip.
        kind: "sic", "swe", "lst", "sst" or "sws" for daily maps, and "mwts" or "mwhs" for BUFR.
        degrade: Whether a sounder wears out, to try `monitor` on. One channel gets noisy from the fifth file on, one
            gets stripes from the sixth, and one fails from the eighth. The seventh file ends early, which leaves a gap.

    Returns:
        The paths of the files, in time order.

    Examples:
        >>> write_samples("fy3_mwri_l1", "samples", count=2, satellite="FY-3D")  # doctest: +SKIP
    """
    write = sample_writer(product, output_path(folder), satellite, start, lines, band, compress, kind, degrade)
    return [write(index) for index in range(count)]


def sample_writer(
    product: str,
    folder: Path,
    satellite: str | None,
    start: Time | None,
    lines: int | None,
    band: str,
    compress: bool,
    kind: str | None,
    degrade: bool = False,
) -> Callable[[int], Path]:
    """Check the request, and return a function that writes the file of a given place in the series."""
    from satpy_fy3.samples.orbit import Orbit
    from satpy_fy3.samples.request import SampleRequest

    if product not in _WRITERS:
        raise UsageError(f"There is no sample of {product!r}; there are {', '.join(PRODUCTS)}")
    module, function, letters = _WRITERS[product]
    kinds = _KINDS.get(product, {"": letters})
    if (kind := kind or next(iter(kinds))) not in kinds:
        raise UsageError(f"{product} has no kind {kind!r}; it has {', '.join(kinds) or 'only one'}")
    letters = kinds[kind]
    letter = (satellite or letters[0]).upper().removeprefix("FY").removeprefix("-").removeprefix("3")
    if letter not in list(letters):
        raise UsageError(
            f"{product} has samples for {', '.join(f'FY-3{each}' for each in sorted(letters))}, not {satellite}"
        )
    if band not in ("c", "ku"):
        raise UsageError(f"band must be 'c' or 'ku', not {band!r}")
    if degrade and module not in ("sounders", "bufr"):
        raise UsageError(f"Only a sounder can degrade, and {product} is not one.")
    write = getattr(import_module(f"{__name__}.{module}"), function)
    first_time = as_time(start)
    folder.mkdir(parents=True, exist_ok=True)
    return lambda index: write(
        SampleRequest(folder, Orbit.of(letter, first_time), index, lines, band, compress, kind, degrade)
    )
