"""satpy-fy3 image"""

import datetime as dt
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from satpy_fy3 import FormatError
from satpy_fy3.cli import common, typed
from satpy_fy3.cli.finding import find_files

if TYPE_CHECKING:
    from satpy_fy3.pictures.drawing import Folder, Picture


@click.command(cls=typed.Command)
@common.files_argument
@common.datasets_option
@click.option("--area", help=common.AREA_HELP)
@common.bbox_option
@click.option("-o", "--output", required=True, type=common.FOLDER, help="The folder to write to.")
@click.option(
    "--format",
    "kind",
    type=typed.choice("png", "tif"),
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
    start: dt.datetime | None,
    end: dt.datetime | None,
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
        raise common.WrongUsage("Give --area or --bbox, not both.")
    if colour_range and not -1e300 < colour_range[0] < colour_range[1] < 1e300:
        raise common.WrongUsage("--range is LOW HIGH, with LOW below HIGH.")
    window = common.window_of(start, end)
    common.import_quickly("satpy_fy3.pictures.drawing")
    from satpy_fy3.geography.area_spec import Box
    from satpy_fy3.geography.areas import box_area
    from satpy_fy3.gridding.gridder import checked_area
    from satpy_fy3.pictures.drawing import Folder, Picture, View
    from satpy_fy3.pictures.subjects import best_subject, open_by_product, subjects_named
    from satpy_fy3.products.options import ReaderOptions

    with common.judging_usage():
        if bbox:
            box_area(bbox, step=1)  # a wrong box is refused before any file is read
        view = View(kind, checked_area(area, 3) if area else None, Box(*bbox) if bbox else None, node, colour_range)
        options = ReaderOptions(wind_background=wind_background)
        collections, errors = open_by_product(find_files(files, **selection), options)
        if datasets:
            subjects = subjects_named(collections, datasets, resolution)
        else:
            subjects = [best_subject(each, [each.product.info["pictures"]], resolution) for each in collections]
        pictures = [Picture(each.files, variable, view, window) for each in subjects for variable in each.variables]
    problems = [
        *errors,
        *(f"{each.files.granules[0].source}: has no measurement to draw" for each in subjects if not each.variables),
    ]
    folder = Folder(common.output_folder(output))
    for picture in pictures:
        problems += _write(picture.each_pass() if each_pass else [picture], picture, folder)
    common.finish(problems, any(each.skipped for each in collections))


def _write(pictures: "Iterable[Picture]", whole: "Picture", folder: "Folder") -> list[Exception | str]:
    """Give the problems. A pass with no value is none, so long as another has one."""
    from satpy_fy3.pictures.subjects import NothingToDraw

    problems: list[Exception | str] = []
    empty: Exception | str = f"no pass of {whole.variable.name} crosses the area at those times, so nothing was drawn"
    drawn = False
    for picture in pictures:
        try:
            common.say(picture.write(folder))
            drawn = True
        except NothingToDraw as error:
            empty = error
        except FormatError as error:
            problems.append(error)
    return problems if drawn or problems else [empty]
