"""`satpy_fy3.read_occultations`: many occultation files as one table of events, with their profiles."""

import numpy as np
import xarray as xr

from satpy_fy3.aliases import Attributes
from satpy_fy3.catalogue.finding import Filenames, Names
from satpy_fy3.catalogue.readers import load_readers
from satpy_fy3.errors import NoDataError
from satpy_fy3.granules.occultation import OccultationGranule
from satpy_fy3.science.occultation import ALTITUDES
from satpy_fy3.swaths.scheduling import Scheduler
from satpy_fy3.swaths.selection import Selection
from satpy_fy3.swaths.swath import Swath
from satpy_fy3.swaths.wanted import Where
from satpy_fy3.times import Time

# The table's columns, by the names of the reader's datasets.
_COLUMNS = {
    "peak_longitude": "longitude",
    "peak_latitude": "latitude",
    "peak_local_time": "local_time",
    **{name: name for name in ("peak_electron_density", "peak_altitude", "critical_frequency")},
    "azimuth": "azimuth",
}
_DESCRIPTIONS = {
    "time": {"long_name": "UTC time at the F2 peak", "standard_name": "time"},
    "longitude": {"standard_name": "longitude"},
    "latitude": {"standard_name": "latitude"},
    "azimuth": {"long_name": "direction of the ray at the F2 peak, towards the GNSS satellite", "units": "degree"},
    "platform": {"long_name": "FY-3 satellite", "standard_name": "platform_name"},
    "gnss_satellite": {"long_name": "occulted satellite: G for GPS, C for BeiDou"},
    "file": {"long_name": "file that has the event"},
    "altitude": {"long_name": "height above WGS84", "standard_name": "altitude", "units": "m", "positive": "up"},
}


def read_occultations(
    filenames: Filenames,
    *,
    start_time: Time | None = None,
    end_time: Time | None = None,
    node: str | None = None,
    satellite: Names = None,
    beidou_carriers: tuple[str | float, str | float] | None = None,
    on_bad_file: str = "raise",
    progress: bool = False,
    reader: Names = None,
    mask_bad_quality: bool = True,
    scheduler: Scheduler = None,
    where: Where = None,
) -> xr.Dataset:
    """Read and invert GNOS ionospheric occultations. This is what `satpy-fy3 occultations` does.

    Args:
        filenames: Files, folders and globs. Files of other products are ignored.
        start_time: Only events whose peak is at or after this time are kept.
        end_time: Only events whose peak is before this time are kept.
        node: "ascending" or "descending", for the direction in which FY-3 moves at the peak.
        satellite: Only the files of this satellite or these satellites are used.
        beidou_carriers: The two BeiDou signals, by name or in MHz. The default depends on the FY-3 satellite.
        on_bad_file: "raise" stops with a `FormatError`. "skip" lists the file in `attrs["skipped_files"]`.
        progress: Whether to show a progress bar on a terminal.
        reader: As for `grid`.
        mask_bad_quality: As for `grid`.
        scheduler: As for `grid`.
        where: Only events that meet this condition are kept, such as "peak_altitude > 250e3".

    Returns:
        A Dataset on `event`, in time order. It has the F2 peak's `time`, `longitude`, `latitude` and `local_time`
        (mean solar, in hours), `peak_electron_density` (NmF2, m-3), `peak_altitude` (hmF2, m), `critical_frequency`
        (foF2, MHz), `azimuth`, `platform`, `gnss_satellite`, `inversion_status` and `file`. `electron_density` is on
        (event, altitude), every 5 km. An event that could not be inverted has NaN for its peak and its profile, and
        the time at which its ray passed nearest to 300 km.

    Examples:
        >>> events = read_occultations("gnos/2015-01")  # doctest: +SKIP
        >>> events["critical_frequency"].groupby(events["local_time"] // 3).median()  # doctest: +SKIP
    """
    with Selection.of(locals()) as selection:
        found = {
            path: match
            for path, match in selection.find(filenames).items()
            if not match or match.file_type.format == "occultation"
        }
        if not selection.near_the_window(found):
            raise NoDataError("none of the files is an occultation of those times")
        events = [
            event
            for swaths in selection.open_each_product(found)
            for _, event in swaths.map(event_record, swaths.variables(["inversion_status"]))
            if event
        ]
    table = _as_dataset(sorted(events, key=lambda event: (event["time"], event["file"])))
    table.attrs["skipped_files"] = selection.bad_files.messages
    if selection.wanted.condition:
        table.attrs["where"] = selection.wanted.where
    return table


def event_record(swath: Swath) -> Attributes | None:
    """Return the record of a selected event that meets the condition. One that could not be located has one too."""
    granule = swath.granule
    assert isinstance(granule, OccultationGranule)
    meets_condition = swath.reader.meets_condition
    if not swath.lines.any() or (meets_condition is not None and not meets_condition.any()):
        return None
    return {
        **granule.event(),
        "platform": granule.platform_name,
        "gnss_satellite": granule.gnss_satellite,
        "file": swath.file_name,
        "synthetic": granule.is_synthetic,
    }


def _as_dataset(events: list[Attributes]) -> xr.Dataset:
    fields = {name: field for (_, name), field in load_readers()["fy3_gnos_ie_l1"].file_types["gnos_ie"].fields.items()}

    def variable(name: str, dtype: object, dims: tuple[str, ...] = ("event",)) -> xr.Variable:
        values = np.array([event[name] for event in events], dtype).reshape(-1, *[ALTITUDES.size] * (len(dims) - 1))  # type: ignore[call-overload]
        attrs = (
            {key: value for key, value in fields[name].attrs.items() if key != "_FillValue"} if name in fields else {}
        )
        return xr.Variable(dims, values, attrs | _DESCRIPTIONS.get(_COLUMNS.get(name, name), {}))

    variables = {
        "time": variable("time", "M8[ns]"),
        **{column: variable(name, "f4") for name, column in _COLUMNS.items()},
    }
    variables |= {name: variable(name, object) for name in ("platform", "gnss_satellite")}
    variables |= {"inversion_status": variable("inversion_status", "i1"), "file": variable("file", object)}
    variables["electron_density"] = variable("electron_density", "f4", ("event", "altitude"))
    attrs = {"source": "synthetic"} if any(event["synthetic"] for event in events) else {}
    return xr.Dataset(variables, {"altitude": ("altitude", ALTITUDES, _DESCRIPTIONS["altitude"])}, attrs)
