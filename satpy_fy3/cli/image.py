"""satpy-fy3 image"""

from collections import defaultdict
from pathlib import Path

import click

from satpy_fy3 import FormatError
from satpy_fy3.cli import common
from satpy_fy3.cli.finding import find_files


@click.command()
@common.files_argument
@click.option("-d", "--dataset", "datasets", multiple=True, help="A dataset or composite; repeat it for more.")
@click.option("--area", help=common.AREA_HELP)
@click.option("--bbox", nargs=4, type=float, metavar="W S E N", help="In degrees. With E less than W, it crosses 180.")
@click.option(
    "-o", "--output", required=True, type=click.Path(file_okay=False, path_type=Path), help="The folder to write to."
)
@click.option(
    "--format",
    "kind",
    type=click.Choice(["png", "tif"]),
    default="png",
    show_default=True,
    help="A finished map, or a plain GeoTIFF of the same colours.",
)
@common.resolution_option
def image(
    files: tuple[str, ...],
    datasets: tuple[str, ...],
    area: str | None,
    bbox: tuple[float, ...] | None,
    output: Path,
    kind: str,
    resolution: int | None,
) -> None:
    """Draw files on a map, with the latest pass on top.

    With no options, each product gets its best picture on a map that fits its data. A bad file is left out, with a
    warning and an exit status of 1.
    """
    if area and bbox:
        raise common.WrongUsage("Give --area or --bbox, not both.")
    from satpy_fy3.geography.areas import box_area
    from satpy_fy3.gridding.gridder import checked_area
    from satpy_fy3.pictures.drawing import NothingToDraw, Picture, best_pictures
    from satpy_fy3.products.collection import open_collection
    from satpy_fy3.products.options import DEFAULT_OPTIONS

    with common.judging_usage():
        area = area and checked_area(area, 3)
        if bbox:
            box_area(bbox, step=1)  # a wrong box is refused before any file is read
    failed = False
    for paths in _by_product(find_files(files)):
        try:
            with common.judging_usage():
                collection = open_collection(paths, DEFAULT_OPTIONS, skip=True)
                pictures = [Picture(collection, name, resolution) for name in datasets or best_pictures(collection)]
        except (FormatError, NothingToDraw) as error:
            failed = _report(error)
            continue
        for picture in pictures:
            try:
                path = picture.write(output, kind, area, bbox)
                click.echo(path)
            except (FormatError, NothingToDraw) as error:
                failed = _report(error)
            failed |= picture.met_bad_files
    if failed:
        raise SystemExit(1)


def _by_product(paths: list[str]) -> list[list[str]]:
    """Group files that can share a picture. Instruments of one product may number their channels differently."""
    from satpy_fy3.products.catalogue import find_product

    groups = defaultdict(list)
    for path in paths:
        product = find_product(path)
        match = product and product.match(path)
        groups[(product.name, *product.layouts[match[0]].centres.items()) if product and match else path].append(path)
    return list(groups.values())


def _report(error: Exception) -> bool:
    click.echo(f"Error: {error}", err=True)
    return True
