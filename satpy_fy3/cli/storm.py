"""satpy-fy3 storm"""

import datetime as dt
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from satpy_fy3 import FormatError
from satpy_fy3.aliases import Attributes
from satpy_fy3.cli import common, typed
from satpy_fy3.cli.finding import find_files
from satpy_fy3.windows import Window

if TYPE_CHECKING:
    from satpy_fy3.passes.centre import Centre
    from satpy_fy3.pictures.storms import StormView
    from satpy_fy3.pictures.subjects import Subject


@click.command(cls=typed.Command, short_help="List and draw the passes over a storm.")
@common.files_argument
@click.option(
    "--track", metavar="FILE", help="An ATCF b-deck, a CMA best track, IBTrACS, or a CSV of time, lon and lat."
)
@click.option("--name", help="The storm's name or id, if the file has several.")
@common.place_options
@common.datasets_option
@click.option("--list", "only_list", is_flag=True, help="List the passes, and draw nothing.")
@click.option("--json", "as_json", is_flag=True, help="List them as JSON.")
@click.option(
    "-o", "--output", type=common.FOLDER, default=".", help="The folder to write to. The default is this one."
)
@common.window_options
@common.resolution_option
@common.selection_options
@common.background_option
def storm(
    files: tuple[str, ...],
    track: str | None,
    name: str | None,
    lon: float | None,
    lat: float | None,
    datasets: tuple[str, ...],
    only_list: bool,
    as_json: bool,
    output: Path,
    start: dt.datetime | None,
    end: dt.datetime | None,
    resolution: int | None,
    wind_background: tuple[str, ...],
    **selection: tuple[str, ...],
) -> None:
    """Draw each pass that has values within 300 km of a storm's centre, or of a fixed place.

    A bad file is left out, with a warning and an exit status of 1.
    """
    place, window = common.place_or_file(lon, lat, track, "--track"), common.window_of(start, end)
    common.import_quickly("satpy_fy3.pictures.storms")
    from satpy_fy3.formats.tracks import read_track
    from satpy_fy3.passes.centre import Centre
    from satpy_fy3.pictures.subjects import best_subject, open_by_product, subjects_named
    from satpy_fy3.products.options import ReaderOptions

    with common.judging_usage():
        centre = Centre.fixed(*place, name) if place else Centre.on_track(read_track(str(track), name))
        paths = _may_have_seen(find_files(files, **selection), window.within(centre.span))
        collections, errors = open_by_product(paths, ReaderOptions(wind_background=wind_background))
        if datasets:
            subjects = subjects_named(collections, datasets, resolution)
        else:
            subjects = [best_subject(each, each.product.info["storm_pictures"], resolution) for each in collections]
    passes = (views for subject in subjects for views in _passes(subject, centre, window))
    problems = list[object](errors)
    span = f" between {centre.span.start:%F %R} and {centre.span.end:%F %R}" if track else ""
    none = f"no pass has values within 300 km of {centre.name}{span}"
    if only_list or as_json:
        if not _list(sorted(map(_report, passes), key=lambda report: report["time"]), as_json):
            common.say(f"Warning: {none}", err=True)
    elif not _draw(passes, common.output_folder(output)):
        problems.append(none)
    common.finish(problems, any(each.skipped for each in collections))


def _may_have_seen(paths: Sequence[str], window: Window) -> list[str]:
    """Go by the names, so that an archive is not opened whole. Orbits, occultations and daily maps have no passes."""
    from satpy_fy3.products.catalogue import identify

    def may_have(path: str) -> bool:
        if not (found := identify(path)):
            return True  # to be reported
        product, match = found
        return "storm_pictures" in product.info and window.meets(Window(*product.may_span(match.name_info)))

    return list(filter(may_have, paths))


def _passes(subject: "Subject", centre: "Centre", window: Window) -> "Iterator[list[StormView]]":
    from satpy_fy3.passes.storms import storm_passes
    from satpy_fy3.pictures.storms import StormView

    for storm_pass in storm_passes(subject.files, subject.variables, centre, window):
        try:
            views = [StormView.of(subject.files.product.name, storm_pass, each) for each in subject.variables]
        except FormatError as error:
            subject.files.skip_or_raise(error)
            continue
        if seen := [view for view in views if view.cutout.near_values.size]:
            yield seen


def _report(views: "Sequence[StormView]") -> Attributes:
    storm_pass, nearest = views[0].storm_pass, views[0].storm_pass.granules[0]
    return {
        "time": storm_pass.time.isoformat(),
        "platform": nearest.platform_name,
        "sensor": nearest.layout.sensor,
        "file": nearest.source.name,
        "longitude": round(storm_pass.place[0], 3),
        "latitude": round(storm_pass.place[1], 3),
        "coverage": round(max(view.cutout.coverage() for view in views), 3),
    }


def _list(reports: Sequence[Attributes], as_json: bool) -> int:
    row = "{time}  {platform}  {sensor:8} {longitude:8.2f} {latitude:7.2f}  {coverage:4.0%}  {file}"
    if as_json:
        common.print_json(reports)
    else:
        common.say("time (UTC)           satellite, sensor    lon     lat  seen  file", *map(row.format_map, reports))
    return len(reports)


def _draw(passes: "Iterator[list[StormView]]", output: Path) -> int:
    from satpy_fy3.pictures.drawing import Folder

    folder, count = Folder(output), 0
    for views in passes:
        common.say(*(view.write(folder) for view in views))
        count += 1
    return count
