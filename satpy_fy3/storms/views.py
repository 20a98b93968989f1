"""`satpy_fy3.storm_passes`, and the values round a storm that each pass has."""

import datetime as dt
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from satpy_fy3.aliases import Attributes, Filename
from satpy_fy3.catalogue.finding import Filenames, FoundFiles, Names
from satpy_fy3.errors import printable
from satpy_fy3.storms.centre import Centre, Storm
from satpy_fy3.storms.cutouts import Cutout, cut_out
from satpy_fy3.storms.passes import StormPass, files_near, find_passes
from satpy_fy3.storms.warm_core import WarmCore, warm_core
from satpy_fy3.swaths.recipes import Query
from satpy_fy3.swaths.scheduling import Scheduler
from satpy_fy3.swaths.selection import Selection
from satpy_fy3.swaths.subjects import best_subject, subjects_named, swath_extent, with_direction
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.swaths.wanted import Where
from satpy_fy3.times import EPOCH, Time, Window

_COLUMNS = ["time", "platform", "sensor", "file", "longitude", "latitude", "coverage", "extrapolated"]


def storm_passes(
    filenames: Filenames,
    storm: Storm,
    *,
    datasets: Iterable[Query] | None = None,
    start_time: Time | None = None,
    end_time: Time | None = None,
    resolution: int | None = None,
    reader: Names = None,
    satellite: Names = None,
    wind_background: Filename | Sequence[Filename] | None = None,
    on_bad_file: str = "skip",
    node: str | None = None,
    mask_bad_quality: bool = True,
    beidou_carriers: tuple[str | float, str | float] | None = None,
    progress: bool = False,
    scheduler: Scheduler = None,
    where: Where = None,
) -> pd.DataFrame:
    """List the passes that have values within 300 km of a storm's centre. This is what `satpy-fy3 storm --list` does.

    Args:
        filenames: Files, folders and globs, which may be of several products.
        storm: A track from `read_track`, or a fixed (longitude, latitude).
        datasets: The datasets that a pass must have a value of. The default is what `storm` draws for each product.
        start_time: As for `grid`.
        end_time: As for `grid`.
        resolution: As for `grid`.
        reader: As for `grid`.
        satellite: As for `grid`.
        wind_background: As for `grid`.
        on_bad_file: "skip" warns, and lists the file in the table's `attrs["skipped_files"]`. "raise" stops.
        node: As for `grid`.
        mask_bad_quality: As for `grid`.
        beidou_carriers: As for `grid`.
        progress: As for `grid`.
        scheduler: As for `grid`.
        where: As for `grid`.

    Returns:
        A row for each pass, in time order: `time`, `platform`, `sensor`, the `file` with the nearest sample, the
        centre's `longitude` and `latitude`, and `coverage`, which is the share of the 300 km circle that has values.
        `extrapolated` marks a pass up to six hours after the track's last fix.

    Examples:
        >>> track = read_track("CH2024BST.txt", "YAGI")  # doctest: +SKIP
        >>> storm_passes("archive/2024-09", track).query("coverage > 0.9")  # doctest: +SKIP
    """
    with Selection.of(locals(), datasets) as selection:
        search = StormSearch(selection, filenames, Centre.of(storm))
        return search.table(list(map(describe_pass, search.passes())))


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
        if variable.name == "warm_core" and variable.recipe and any(map(variable.is_in, storm_pass.granules)):
            core = warm_core(storm_pass)
            return cls(reader, storm_pass, variable, core.mapped, core)
        variable = with_direction(reader, storm_pass.granules, variable)
        extent = swath_extent(storm_pass.swaths)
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

    def __init__(self, selection: Selection, filenames: Filenames, centre: Centre) -> None:
        self.centre = centre
        self._selection = selection
        found = selection.find(filenames)
        _name_later_files(found, centre, selection.window)
        products = selection.open_each_product(files_near(found, centre))
        if selection.datasets:
            self._subjects = subjects_named(products, selection.datasets)
        else:
            self._subjects = [best_subject(swaths, swaths.product.info.storm_pictures) for swaths in products]

    def table(self, rows: Sequence[Attributes], more_columns: Sequence[str] = ()) -> pd.DataFrame:
        table = pd.DataFrame(rows, columns=[*_COLUMNS, *more_columns]).astype({"time": "M8[ns]"})
        table = table.sort_values("time", kind="stable", ignore_index=True)
        table.attrs["skipped_files"] = self._selection.bad_files.messages
        return table

    def passes(self) -> Iterator[list[StormView]]:
        """Yield, for each pass, the datasets that have a value near the centre."""
        for subject in self._subjects:
            for storm_pass in find_passes(subject.files, subject.variables, self.centre):
                views = [StormView.of(subject.files.product.name, storm_pass, each) for each in subject.variables]
                if seen := [view for view in views if view.cutout.near_values.size]:
                    yield seen


def describe_pass(views: Sequence[StormView]) -> Attributes:
    storm_pass, nearest = views[0].storm_pass, views[0].storm_pass.nearest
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
