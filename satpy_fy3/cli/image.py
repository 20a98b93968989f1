"""satpy-fy3 image"""

from typing import Any

import click

import satpy_fy3
from satpy_fy3.cli import common


@click.command(cls=common.Command)
@common.files_argument
@common.datasets_option
@click.option("--area", help=common.AREA_HELP)
@common.bbox_option
@click.option("--region", metavar="FILE", help=f"{common.REGION_HELP} It is outlined, and the map fits it.")
@click.option("-o", "--output", required=True, type=common.FOLDER, help="The folder to write to.")
@click.option(
    "--format",
    type=common.choice("png", "tif"),
    default="png",
    show_default=True,
    help="A finished map, or a plain GeoTIFF of the same colours.",
)
@click.option("--each-pass", is_flag=True, help="A picture for each pass over the area, or with none, for each file.")
@common.style_options
@common.observation_options
def image(
    files: tuple[str, ...],
    area: str | None,
    bbox: common.Box | None,
    output: str,
    **options: Any,
) -> None:
    """Draw files on a map, with the latest pass on top.

    With no options, each product gets its best picture on a map that fits its data. A bad file is left out, with a
    warning and an exit status of 1.
    """
    place = common.area_or_box(area, bbox)
    common.import_quickly("satpy_fy3.images.api")
    result = satpy_fy3.save_images(
        files, common.output_folder(output), area=place, callback=common.say, progress=True, **options
    )
    common.finish(result["problems"], bool(result["skipped_files"]))
