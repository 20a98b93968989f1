"""`satpy_fy3.storm_passes`, and the values round a storm that each pass has."""

import datetime as dt
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd
import xarray as xr

from satpy_fy3.aliases import Attributes, Filename
from satpy_fy3.arguments import as_list
from satpy_fy3.catalogue.finding import Filenames, FoundFiles, Names, find_files
from satpy_fy3.errors import FormatError, printable
from satpy_fy3.granules.collection import skips_bad_files
from satpy_fy3.granules.granule import ReaderOptions
from satpy_fy3.storms.centre import Centre
from satpy_fy3.storms.cutouts import Cutout, cut_out
from satpy_fy3.storms.passes import StormPass, find_passes
from satpy_fy3.storms.warm_core import WarmCore, warm_core
from satpy_fy3.swaths.subjects import best_subject, open_by_product, subjects_named, swath_extent, with_direction
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import EPOCH, Time, Window, as_window

#: A track from `read_track`, or a fixed longitude and latitude.
Storm = xr.Dataset | tuple[float, float]
_COLUMNS = ["time", "platform", "sensor", "file", "longitude", "latitude", "coverage", "extrapolated"]


def storm_passes(
    filenames: Filenames,
    storm: Storm,
    *,
    datasets: Iterable[str] | None = None,
    start_time: Time | None = None,
    end_time: Time | None = None,
    resolution: int | None = None,
    reader: Names = None,
    satellite: Names = None,
    wind_background: Filename | Sequence[Filename] | None = None,
    on_bad_file: str = "skip",
) -> pd.DataFrame:
    """List the passes that have values within 300 km of a storm's centre. This is what `satpy-fy3 storm --list` does.

    Args:
        filenames: Files, folders and globs, which may be of several products.
        storm: A track from `read_track`, or a fixed (longitude, latitude).
        datasets: The datasets that a pass must have a value of. The default is what `storm` draws for each product.
        start_time: Only passes from this time are listed.
        end_time: Only passes before this time are listed.
        resolution: As for `grid`.
        reader: As for `grid`.
        satellite: As for `grid`.
        wind_background: As for `grid`.
        on_bad_file: "skip" warns, and lists the file in the table's `attrs["skipped_files"]`. "raise" stops.

    Returns:
        A row for each pass, in time order: `time`, `platform`, `sensor`, the `file` with the nearest sample, the
        centre's `longitude` and `latitude`, and `coverage`, which is the share of the 300 km circle that has values.
        `extrapolated` marks a pass up to six hours after the track's last fix.

    Examples:
        >>> track = read_track("CH2024BST.txt", "YAGI")  # doctest: +SKIP
        >>> storm_passes("archive/2024-09", track).query("coverage > 0.9")  # doctest: +SKIP
    """
    skip, window = skips_bad_files(on_bad_file), as_window(start_time, end_time)
    options, found = ReaderOptions(wind_background=wind_background), find_files(filenames, reader, satellite)
    search = StormSearch(found, Centre.of(storm), window, as_list(datasets), resolution, options)
    table = search.table(list(map(describe_pass, search.passes())))
    if search.errors and not skip:
        raise search.errors[0]
    return table


@dataclass(frozen=True)
class StormView:
    """One dataset round a storm in one pass."""

    reader: str
    storm_pass: StormPass
    variable: Variable
    cutout: Cutout
    core: WarmCore | None = None
    extent: Cutout | None = None  # see `swath_extent`

    @classmethod
    def of(cls, reader: str, storm_pass: StormPass, variable: Variable) -> "StormView":
        if variable.name == "warm_core" and any(map(variable.is_in, storm_pass.granules)):
            core = warm_core(reader, storm_pass)
            return cls(reader, storm_pass, variable, core.mapped, core)
        variable = with_direction(reader, storm_pass.granules, variable)
        extent = swath_extent(reader, storm_pass.granules, variable)
        return cls(
            reader,
            storm_pass,
            variable,
            cut_out(storm_pass, variable),
            None,
            cut_out(storm_pass, extent) if extent else None,
        )


class StormSearch:
    """The files that may have seen a storm, opened, and the datasets to take from them."""

    def __init__(
        self,
        found: FoundFiles,
        centre: Centre,
        window: Window,
        datasets: Sequence[str],
        resolution: int | None,
        options: ReaderOptions,
    ) -> None:
        self.centre, self._window = centre, window
        # The names decide what is opened, so an archive is not opened whole. Orbits and daily maps have no passes.
        near = {
            path: match
            for path, match in found.items()
            if not match or (match.product.info.storm_pictures and match.may_span.meets(window.within(centre.span)))
        }
        _name_later_files(found, centre, window)
        self._collections, self._unopened = open_by_product(near, options)
        if datasets:
            self._subjects = subjects_named(self._collections, datasets, resolution)
        else:
            self._subjects = [
                best_subject(each, each.product.info.storm_pictures, resolution) for each in self._collections
            ]

    @property
    def errors(self) -> list[FormatError]:
        return [*self._unopened, *(error for each in self._collections for error in each.skipped)]

    def table(self, rows: Sequence[Attributes], more_columns: Sequence[str] = ()) -> pd.DataFrame:
        table = pd.DataFrame(rows, columns=[*_COLUMNS, *more_columns]).astype({"time": "M8[ns]"})
        table = table.sort_values("time", kind="stable", ignore_index=True)
        table.attrs["skipped_files"] = list(map(str, self.errors))
        return table

    def passes(self) -> Iterator[list[StormView]]:
        """Yield, for each pass, the datasets that have a value near the centre."""
        for subject in self._subjects:
            for storm_pass in find_passes(subject.files, subject.variables, self.centre, self._window):
                try:
                    views = [StormView.of(subject.files.product.name, storm_pass, each) for each in subject.variables]
                except FormatError as error:
                    subject.files.skip_or_raise(error)
                    continue
                if seen := [view for view in views if view.cutout.near_values.size]:
                    yield seen


def describe_pass(views: Sequence[StormView]) -> Attributes:
    storm_pass, nearest = views[0].storm_pass, views[0].storm_pass.granules[0]
    source = storm_pass.time, nearest.platform_name, nearest.file_type.sensor, nearest.source.name
    numbers = *storm_pass.place, max(view.cutout.coverage() for view in views)
    return dict(
        zip(_COLUMNS, (*source, *(round(number, 3) for number in numbers), storm_pass.is_extrapolated), strict=True)
    )


def _name_later_files(found: FoundFiles, centre: Centre, window: Window) -> None:
    """Warn of files that come too long after a track, because in real time they are the ones that are wanted."""
    if not (end := centre.span.end):
        return
    starts = {
        os.path.basename(str(path)): match.name_info["start_time"]
        for path, match in found.items()
        if match and match.product.info.storm_pictures
    }
    if later := sorted(
        (name for name, start in starts.items() if start >= end and window.contains(start)), key=starts.__getitem__
    ):
        fix = EPOCH + dt.timedelta(seconds=centre.last_fix)
        listed = printable(", ".join(later[:3]) + " and more" * (len(later) > 3))
        warnings.warn(
            f"The track ends at {fix:%F %R}, so {len(later)} file(s) from over six hours later are not used: {listed}",
            stacklevel=2,
        )
