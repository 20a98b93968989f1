"""satpy-fy3 export"""

from typing import Any

import click

import satpy_fy3
from satpy_fy3.arguments import TABLE_SUFFIXES
from satpy_fy3.cli import common


@click.command(cls=common.Command, short_help="Write every sample as a row of Parquet, CSV or netCDF.")
@common.files_argument
@common.datasets_option
@click.option("--area", help=common.AREA_HELP)
@common.bbox_option
@click.option("--region", metavar="FILE", help=f"{common.REGION_HELP} Only the samples in it are written.")
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(),
    help="A .parquet, .csv or .nc file, or a folder, which gets Parquet files by UTC day.",
)
@click.option("--overwrite", is_flag=True, help="Replace a file even if the new one has fewer rows.")
@common.observation_options
def export(
    files: tuple[str, ...],
    datasets: tuple[str, ...],
    area: str | None,
    bbox: common.Box | None,
    output: str,
    **options: Any,
) -> None:
    """Write a table with a row for each sample, in time order. A sample that several files have is there once.

    Without -d, the table has the product's measurements and viewing angles. A bad file is left out, with a warning and
    an exit status of 1.
    """
    place = common.area_or_box(area, bbox)
    common.import_quickly("satpy_fy3.extraction.exporting")
    if not output.lower().rstrip("/\\").endswith(TABLE_SUFFIXES):
        common.output_folder(output)  # This warns of a name such as table.txt.
    written = satpy_fy3.export(
        files, datasets, output, area=place, on_bad_file="skip", progress=True, callback=common.say, **options
    )
    common.finish([], bool(written.skipped_files))
