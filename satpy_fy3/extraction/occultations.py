"""`satpy_fy3.read_occultations`: many occultation files as one table of events, with their profiles."""

import os
from collections.abc import Iterator

import numpy as np
import xarray as xr

from satpy_fy3.aliases import Attributes, Filename
from satpy_fy3.arguments import check_choice, with_progress
from satpy_fy3.catalogue.finding import Filenames, FoundFiles, Names, find_files
from satpy_fy3.catalogue.readers import load_readers
from satpy_fy3.errors import FormatError, NoDataError, warn
from satpy_fy3.granules.collection import open_granule, skips_bad_files, warn_skipped
from satpy_fy3.granules.granule import ReaderOptions
from satpy_fy3.granules.occultation import OccultationGranule
from satpy_fy3.swaths.lines import NODES
from satpy_fy3.times import Time, as_window

ALTITUDES = np.arange(50e3, 901e3, 5e3)
_WIDEST_GAP = 40e3  # m between two samples, across which a profile is still interpolated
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
    check_choice("node", node, (*NODES, None))
    window, options = as_window(start_time, end_time), ReaderOptions(beidou_carriers=beidou_carriers)
    found = {
        path: match
        for path, match in find_files(filenames, None, satellite).items()
        if not match or (match.file_type.format == "occultation" and match.may_span.meets(window))
    }
    if not found:
        raise NoDataError("none of the files is an occultation of those times")
    skipped: list[FormatError] = []
    events = _each_event_once(_events(found, options, skipped if skips_bad_files(on_bad_file) else None, progress))
    events = [
        each
        for each in events
        if window.contains(each["time"].item()) and each["heading"] == NODES.get(str(node), each["heading"])
    ]
    table = _as_dataset(sorted(events, key=lambda each: (each["time"], each["file"])))
    table.attrs["skipped_files"] = list(map(str, skipped))
    return table


def _events(
    found: FoundFiles, options: ReaderOptions, skipped: list[FormatError] | None, progress: bool
) -> Iterator[Attributes]:
    """Yield one small record for each file, so that no file's samples stay in memory."""
    for path, match in with_progress(list(found.items()), "Inverting", progress):
        try:
            granule = open_granule(path, options, match)
            assert isinstance(granule, OccultationGranule)
            yield _event(path, granule)
        except FormatError as error:
            if skipped is None:
                raise
            warn_skipped(error)
            skipped.append(error.with_traceback(None))


def _event(path: Filename, granule: OccultationGranule) -> Attributes:
    profile = granule.profile()
    return {
        **granule.event(),
        "electron_density": _on_common_heights(
            np.asarray(profile["tangent_altitude"]), np.asarray(profile["electron_density"])
        ),
        "platform": granule.platform_name,
        "gnss_satellite": granule.gnss_satellite,
        "file": os.path.basename(str(path)),
        "stream": granule.stream,
        "rank": (granule.version, int(np.isfinite(profile["electron_density"]).sum())),
        "synthetic": granule.is_synthetic,
    }


def _on_common_heights(heights: np.ndarray, density: np.ndarray) -> np.ndarray:
    known = np.isfinite(heights + density)
    heights, first = np.unique(heights[known], return_index=True)
    if heights.size < 2:
        return np.full(ALTITUDES.size, np.nan, np.float32)
    values = np.interp(ALTITUDES, heights, density[known][first], np.nan, np.nan)
    gaps = np.diff(heights)[np.searchsorted(heights, ALTITUDES).clip(1, heights.size - 1) - 1]
    return np.where(gaps <= _WIDEST_GAP, values, np.nan).astype(np.float32)


def _each_event_once(events: Iterator[Attributes]) -> list[Attributes]:
    """Of several files of one event, keep the latest version, and then the one with the fullest profile."""
    best: dict[str, Attributes] = {}
    for event in events:
        if (rival := best.setdefault(event["stream"], event)) is not event:
            best[event["stream"]], other = (event, rival) if event["rank"] > rival["rank"] else (rival, event)
            warn(other["file"], f"left out, as it is the same event as {best[event['stream']]['file']}")
    return list(best.values())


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
