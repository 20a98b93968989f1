"""`satpy_fy3.read_observations`: every selected sample as a row."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals
from pyresample.geometry import AreaDefinition

from satpy_fy3.aliases import Filename
from satpy_fy3.catalogue.finding import Filenames, Names
from satpy_fy3.catalogue.specs import DatasetSpec
from satpy_fy3.errors import NoDataError
from satpy_fy3.extraction.columns import Layout, finished, sample_columns
from satpy_fy3.geography.areas import AreaOrBox, as_box, box_area, checked_area
from satpy_fy3.granules.granule import Granule
from satpy_fy3.gridding.binning import Target, by_bucket
from satpy_fy3.swaths.lines import NODE_NAMES, SAME_LINE_WITHIN
from satpy_fy3.swaths.recipes import Query
from satpy_fy3.swaths.scheduling import Scheduler
from satpy_fy3.swaths.selection import Selection, Swaths
from satpy_fy3.swaths.swath import Swath, file_name
from satpy_fy3.swaths.wanted import Where
from satpy_fy3.times import Time, times_from_seconds

if TYPE_CHECKING:
    from satpy_fy3.ancillary.regions import Regions

FIRST_COLUMNS = ("time", "longitude", "latitude", "platform", "node", "file", "line", "pixel")
_LAYOUT = Layout("FengYun-3 observations", FIRST_COLUMNS)
_NUMBERS = {"time": "M8[ns]", "longitude": "f4", "latitude": "f4", "line": "i4", "pixel": "i4"}
_TEXTS = ("platform", "node", "file")
_CELLS_IN_A_PART = 2_000_000  # at least, so that small files do not make small writes
_VIEWING_ANGLES = ("satellite_zenith_angle", "satellite_azimuth_angle")


def read_observations(
    filenames: Filenames,
    datasets: Iterable[Query] | None = None,
    *,
    area: AreaOrBox | None = None,
    region: Filename | None = None,
    node: str | None = None,
    start_time: Time | None = None,
    end_time: Time | None = None,
    resolution: int | None = None,
    mask_bad_quality: bool = True,
    on_bad_file: str = "raise",
    wind_background: Filename | Sequence[Filename] | None = None,
    beidou_carriers: tuple[str | float, str | float] | None = None,
    reader: Names = None,
    satellite: Names = None,
    progress: bool = False,
    scheduler: Scheduler = None,
    where: Where = None,
) -> pd.DataFrame:
    """Return the observations that the other functions work on, as a table with a row for each sample.

    The whole table is held in memory. For many files, choose a time window or an area, or use `export`.

    Args:
        filenames: Files, folders, globs and URLs of one product.
        datasets: As for `grid`. The default is the product's measurements and viewing angles, without PMR's profiles.
        area: Only the samples in this area are returned. It is a pyresample area, whatever `get_area` takes, or a box
            (west, south, east, north).
        region: Only the samples in this shapefile, GeoJSON or GeoPackage are returned. "FILE:NAME" takes one feature.
        node: As for `grid`.
        start_time: As for `grid`.
        end_time: As for `grid`.
        resolution: As for `grid`.
        mask_bad_quality: As for `grid`.
        on_bad_file: "raise" stops with a `FormatError`. "skip" lists the file in the table's `attrs["skipped_files"]`.
        wind_background: As for `grid`.
        beidou_carriers: As for `grid`.
        reader: As for `grid`.
        satellite: As for `grid`.
        progress: As for `grid`.
        scheduler: As for `grid`.
        where: As for `grid`.

    Returns:
        A row for each sample that has a position and a value of any of the datasets, in time order. A sample that
        several files have is there once. The columns are `time` (UTC), `longitude`, `latitude`, `platform`, `node`,
        `file`, and the sample's `line` and `pixel` in that file, counted from 0. The datasets follow, named as in
        `extract`. Datasets on different swaths, such as WindRAD's bands, are in different rows.

    Examples:
        >>> table = read_observations("mwri", ["btemp_36.5h"], area=(120, 8, 150, 30))  # doctest: +SKIP
        >>> table.groupby("node", observed=True)["btemp_36.5h"].mean()  # doctest: +SKIP
    """
    with Selection.of(locals(), datasets) as selection:
        return Observations(selection, filenames, area, region).whole()


class Observations:
    """The rows that a selection has. Nothing but the files' metadata is read until they are asked for."""

    def __init__(
        self, selection: Selection, filenames: Filenames, area: AreaOrBox | None, region: Filename | None
    ) -> None:
        self._bounds = _Bounds.of(area, region)
        self.swaths = selection.open(filenames)
        self._variables = self.swaths.variables(selection.datasets or _usual_datasets(self.swaths))

    def whole(self) -> pd.DataFrame:
        return self._finished([rows for _, rows in self._of_each_file()])

    def template(self) -> pd.DataFrame:
        """Return a table with no rows. Its columns of text have every category that can occur."""
        table = self._finished([])
        granules = self.swaths.granules
        texts = {
            "platform": {granule.platform_name for granule in granules},
            "node": set(NODE_NAMES),
            "file": {file_name(granule) for granule in granules},
        }
        for name, categories in texts.items():
            table[name] = pd.Categorical([], sorted(categories))
        table.attrs |= self._choices()
        return table

    def _choices(self) -> dict[str, str]:
        """Describe the choices, other than the condition, that make one table's rows unlike another's."""
        from satpy_fy3.periods.context import area_fingerprint

        selection = self.swaths.selection
        target = self._bounds.target
        regions = self._bounds.regions
        choices = {
            "selected_node": selection.node,
            "selected_area": target and area_fingerprint(target.area),
            "selected_region": regions and regions.fingerprint,
            "reading_options": "" if selection.options.mask_bad_quality else "mask_bad_quality=False",
        }
        return {key: str(value) for key, value in choices.items() if value}

    def line_times(self) -> Iterator[tuple[Granule, np.ndarray]]:
        """Yield the times of each swath's lines in the window, whether or not they have rows."""
        for file in self.swaths.swath_files(self._variables):
            yield file.granule, times_from_seconds(file.lines.seconds[file.in_window])

    def in_parts(self) -> Iterator[pd.DataFrame]:
        """Yield the rows of `whole` as they are read. Only those of the files that overlap in time are held."""
        waiting: list[pd.DataFrame] = []
        ready: list[pd.DataFrame] = []
        for earliest, rows in self._of_each_file():
            cuts = [part["time"].searchsorted(earliest) for part in waiting]
            ready += [part.iloc[:cut] for part, cut in zip(waiting, cuts, strict=True) if cut]
            waiting = [part.iloc[cut:] for part, cut in zip(waiting, cuts, strict=True) if cut < len(part)]
            waiting.append(_in_time_order(rows))
            if sum(part.size for part in ready) >= _CELLS_IN_A_PART:
                yield self._finished(ready)
                ready = []
        if ready or waiting:
            yield self._finished(ready + waiting)

    def _of_each_file(self) -> Iterator[tuple[np.datetime64, pd.DataFrame]]:
        """Yield a time and the rows of each file. No row of this file or of a later one is earlier than that time."""
        work = partial(_rows, bounds=self._bounds)
        for share, _, rows in self.swaths.map_shares(work, self.swaths.shares(self._variables), "Reading"):
            if rows is not None:
                # A file that stands in for this one may give the same line a slightly earlier time.
                earliest = np.array([share.file.lines.first - 2 * SAME_LINE_WITHIN])
                yield times_from_seconds(earliest)[0], rows

    def _finished(self, parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
        return finished(_joined(parts), _LAYOUT, self._variables, self.swaths)


@dataclass(frozen=True)
class _Bounds:
    """The area and the region in which samples must lie."""

    target: Target | None
    regions: "Regions | None"

    @classmethod
    def of(cls, area: AreaOrBox | None, region: Filename | None) -> "_Bounds":
        from satpy_fy3.ancillary.regions import read_regions

        if box := as_box(area):
            area = box_area(box, step=360)
        checked = None if area is None else checked_area(area, fields=0)
        # An area without an extent is fitted to the samples, so they all lie in it.
        target = Target.of(checked) if isinstance(checked, AreaDefinition) else None
        return cls(target, read_regions(region) if region else None)

    def contain(self, swath: Swath) -> np.ndarray:
        inside = swath.selected
        if self.target:
            inside &= by_bucket(self.target, swath.lons, swath.lats).cells >= 0
        if self.regions:
            inside &= self.regions.contain(swath.lons.astype(float), swath.lats.astype(float))
        return inside


def _usual_datasets(swaths: Swaths) -> list[str]:
    resolution = swaths.selection.resolution
    fields = dict.fromkeys(field for granule in swaths.granules for field in granule.fields)
    usable = [field for field in fields if resolution in (None, field.swath.resolution) and not field.swath.unusable]
    suits = {swath: swaths.lookup.suits_the_condition(swath) for swath in {field.swath for field in usable}}
    if any(suits.values()):  # Otherwise, looking the datasets up gives the reason.
        usable = [field for field in usable if suits[field.swath]]
    # An orbit has no measurement. Its positions and velocities are all that it has.
    usual = [field for field in usable if _is_usual(field)] or [field for field in usable if not field.is_coordinate]
    if not usual:
        where = f" at {resolution} m" if resolution else " that can be placed"
        raise NoDataError(f"{swaths.granules[0].source}: has no dataset{where}")
    return list(dict.fromkeys(field.name for field in usual))


def _is_usual(field: DatasetSpec) -> bool:
    return (field.measurement or field.name.startswith(_VIEWING_ANGLES)) and not field.in_pieces


def _rows(swath: Swath, bounds: _Bounds) -> pd.DataFrame | None:
    line, pixel = np.nonzero(bounds.contain(swath))
    if not line.size:
        return None
    values = sample_columns(swath, line, pixel)
    has_a_value = np.any([np.isfinite(column) for column in values.values()], axis=0)
    if not has_a_value.any():
        return None
    line = line[has_a_value]
    pixel = pixel[has_a_value]
    columns = {
        "time": _times(swath, line, pixel),
        "longitude": swath.lons[line, pixel],
        "latitude": swath.lats[line, pixel],
        "platform": pd.Categorical([swath.granule.platform_name])[np.zeros_like(line)],
        "node": pd.Categorical(NODE_NAMES)[swath.headings[line]],
        "file": pd.Categorical(swath.origins.files)[line],
        "line": swath.origins.lines[line].astype(np.int32),
        "pixel": pixel.astype(np.int32),
    }
    columns |= {key: column[has_a_value] for key, column in values.items()}
    return pd.DataFrame(columns, copy=False)


def _times(swath: Swath, line: np.ndarray, pixel: np.ndarray) -> np.ndarray:
    if swath.sample_seconds is None:
        return times_from_seconds(swath.seconds)[line]
    return times_from_seconds(swath.seconds_at(line, pixel))


def _joined(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join the files' rows in time order. Text is kept as categories, because each name is repeated many times."""
    if not parts:
        numbers = {name: np.empty(0, dtype) for name, dtype in _NUMBERS.items()}
        return pd.DataFrame(numbers | dict.fromkeys(_TEXTS, pd.Categorical([])))
    texts = {name: union_categoricals([part.pop(name) for part in parts], sort_categories=True) for name in _TEXTS}
    table = pd.concat(parts, ignore_index=True)
    columns = dict(table.items()) | {name: column.remove_unused_categories() for name, column in texts.items()}
    return _in_time_order(pd.DataFrame(columns, copy=False))


def _in_time_order(table: pd.DataFrame) -> pd.DataFrame:
    if table["time"].is_monotonic_increasing:
        return table
    return table.sort_values("time", kind="stable", ignore_index=True)
