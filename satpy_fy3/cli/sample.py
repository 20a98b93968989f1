"""satpy-fy3 sample"""

from typing import Any

import click

from satpy_fy3 import samples
from satpy_fy3.arguments import reader_name, with_progress
from satpy_fy3.cli import common
from satpy_fy3.cli.common import output_folder, say
from satpy_fy3.errors import UsageError, unknown_name


@click.command(epilog=f"PRODUCT is one of {', '.join(samples.PRODUCTS)}.")
@click.argument("product")
@click.option("-o", "--output", required=True, type=common.FOLDER, help="The folder to write to.")
@click.option(
    "-n", "--count", type=click.IntRange(1), default=1, show_default=True, help="How many files, one after another."
)
@click.option("--satellite", type=common.SATELLITE, help="Such as FY-3D.")
@click.option("--start", type=common.TIME, help="When the first file begins, in UTC.")
@click.option("--lines", type=click.IntRange(1), help="Scan lines a file, for small files. The default is full size.")
@click.option("--band", type=common.choice("c", "ku"), default="c", show_default=True, help="For WindRAD L1.")
@click.option("--kind", type=str.lower, help="Of daily map: sic, swe, lst, sst or sws. Of BUFR: mwts or mwhs.")
@click.option("--compress", is_flag=True, help="Gzip-chunk the HDF datasets.")
@click.option("--degrade", is_flag=True, help="Let a sounder wear out over eight files, to try monitor on.")
def sample(product: str, output: str, count: int, **options: Any) -> None:
    """Write synthetic files of a product, to try things on."""
    name = reader_name(product)
    if name not in samples.PRODUCTS:
        raise UsageError(unknown_name("product", product, samples.PRODUCTS))
    write = samples.sample_writer(name, output_folder(output), **options)
    say(*[write(index) for index in with_progress(range(count), "Writing")])
