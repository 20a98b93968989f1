"""satpy-fy3 image"""

import datetime as dt
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from satpy_fy3 import FormatError
from satpy_fy3.cli import common
from satpy_fy3.errors import UsageError

if TYPE_CHECKING:
    from satpy_fy3.pictures.drawing import Picture, PictureFolder


@click.command(cls=common.Command)
@common.files_argument
@common.datasets_option
@click.option("--area", help=common.AREA_HELP)
@common.bbox_option
@click.option("-o", "--output", required=True, type=common.FOLDER, help="The folder to write to.")
@click.option(
    "--format",
    "kind",
    type=common.choice("png", "tif"),
    default="png",
    show_default=True,
    help="A finished map, or a plain GeoTIFF of the same colours.",
)
@click.option("--each-pass", is_flag=True, help="A picture for each pass over the area, or with none, for each file.")
@common.window_options
@common.node_option
@click.option(
    "--range", "colour_range", nargs=2, type=float, metavar="LOW HIGH", help="Of the colours, in the colour bar's unit."
)
@common.resolution_option
@common.selection_options
@common.background_option
def image(
    files: tuple[str, ...],
    datasets: tuple[str, ...],
    area: str | None,
    bbox: tuple[float, float, float, float] | None,
    output: Path,
    kind: str,
    each_pass: bool,
    start_time: dt.datetime | None,
    end_time: dt.datetime | None,
    node: str | None,
    colour_range: tuple[float, float] | None,
    resolution: int | None,
    wind_background: tuple[str, ...],
    **selection: tuple[str, ...],
) -> None:
    """Draw files on a map, with the latest pass on top.

    With no options, each product gets its best picture on a map that fits its data. A bad file is left out, with a
    warning and an exit status of 1.
    """
    if area and bbox:
        raise UsageError("Give --area or --bbox, not both.")
    if colour_range and not -1e300 < colour_range[0] < colour_range[1] < 1e300:
        raise UsageError("--range is LOW HIGH, with LOW below HIGH.")
    common.import_quickly("satpy_fy3.pictures.drawing")
    from satpy_fy3.ancillary.parsing import as_window
    from satpy_fy3.catalogue.finding import find_files
    from satpy_fy3.geography.areas import Box, box_area, checked_area
    from satpy_fy3.granules.granule import ReaderOptions
    from satpy_fy3.pictures.drawing import MapOptions, Picture, PictureFolder
    from satpy_fy3.sampling.subjects import best_subject, open_by_product, subjects_named

    window = as_window(start_time, end_time)
    if bbox:
        box_area(bbox, step=1)  # a wrong box is refused before any file is read
    view = MapOptions(kind, checked_area(area, 3) if area else None, Box(*bbox) if bbox else None, node, colour_range)
    options = ReaderOptions(wind_background=wind_background)
    collections, errors = open_by_product(find_files(files, selection["reader"], selection["satellite"]), options)
    if datasets:
        subjects = subjects_named(collections, datasets, resolution)
    else:
        subjects = [best_subject(each, [each.product.info.pictures], resolution) for each in collections]
    pictures = [Picture(each.files, variable, view, window) for each in subjects for variable in each.variables]
    problems = [
        *errors,
        *(f"{each.files.granules[0].source}: has no measurement to draw" for each in subjects if not each.variables),
    ]
    folder = PictureFolder(common.output_folder(output))
    for picture in pictures:
        problems += _write(picture.each_pass() if each_pass else [picture], picture, folder)
    common.finish(problems, any(each.skipped for each in collections))


def _write(pictures: "Iterable[Picture]", whole: "Picture", folder: "PictureFolder") -> list[Exception | str]:
    """Write pictures and return the problems. An empty pass is a problem only if all the passes are empty."""
    from satpy_fy3.errors import NoDataError

    problems: list[Exception | str] = []
    empty: Exception | str = f"no pass of {whole.variable.name} crosses the area at those times, so nothing was drawn"
    drawn = False
    for picture in pictures:
        try:
            common.say(picture.write(folder))
            drawn = True
        except NoDataError as error:
            empty = error
        except FormatError as error:
            problems.append(error)
    return problems if drawn or problems else [empty]
