"""`satpy_fy3.grid`."""

from collections.abc import Iterable, Sequence

from satpy import Scene

from satpy_fy3.aliases import Filename
from satpy_fy3.catalogue.finding import Filenames, Names
from satpy_fy3.geography.areas import AreaOrBox
from satpy_fy3.geography.fitting import grid_and_region
from satpy_fy3.gridding.gridder import Gridder, scene_of_run
from satpy_fy3.swaths.recipes import Query
from satpy_fy3.swaths.scheduling import Scheduler
from satpy_fy3.swaths.selection import Selection
from satpy_fy3.swaths.wanted import Where
from satpy_fy3.times import Time


def grid(
    filenames: Filenames,
    datasets: Iterable[Query],
    area: AreaOrBox | None = None,
    *,
    region: Filename | None = None,
    cell: float | None = None,
    statistic: str = "mean",
    method: str = "auto",
    node: str | None = None,
    start_time: Time | None = None,
    end_time: Time | None = None,
    resolution: int | None = None,
    mask_bad_quality: bool = True,
    on_bad_file: str = "raise",
    scheduler: Scheduler = None,
    where: Where = None,
    wind_background: Filename | Sequence[Filename] | None = None,
    beidou_carriers: tuple[str | float, str | float] | None = None,
    reader: Names = None,
    satellite: Names = None,
    progress: bool = False,
) -> Scene:
    """Grid many files of one product in memory, one granule at a time.

    Args:
        filenames: Files, folders, globs, fsspec URLs or FSFiles. Their names choose the reader.
        datasets: Names of datasets or composites, or Satpy queries. "NAME=EXPRESSION" computes a dataset of your own,
            and "DATASET[0]" takes one layer, view or bin. docs/expressions.md has the rules.
        area: A pyresample area, whatever `get_area` takes, or a box (west, south, east, north). With a region it may
            be None, and is then fitted.
        region: A shapefile, GeoJSON or GeoPackage, or "FILE:NAME" for one feature. Cells outside it stay empty.
        cell: For a box, or a region with no area, the size of the cells in degrees.
            The default is 0.1, or less for a small box or region.
        statistic: "mean", "min", "max", "count", "latest", or "std" for the population standard deviation.
        method: "bucket" puts each sample in its cell. "nearest" gives each cell the nearest sample of each granule.
            "auto" takes "nearest" where buckets would leave holes.
        node: "ascending" or "descending". Each scan line is judged on its own.
        start_time: Only lines from this time count. It is text or a datetime, in UTC unless it has a time zone.
        end_time: Only lines before this time count. A file whose name is far from these times is not opened.
        resolution: In metres, for a product that has several. The default is the finest.
        mask_bad_quality: Whether values that the file's quality flags reject are left out.
        on_bad_file: "raise" stops with a `FormatError`. "skip" lists the file in the Scene's `attrs["skipped_files"]`.
        scheduler: The address of a dask.distributed scheduler, a client, or the name of a local scheduler. The
            default is the active client, or else threads.
        wind_background: Files of model winds, from which the wind retrieval of WindRAD L1 chooses its directions.
        beidou_carriers: The two BeiDou signals of occultation files, by name or in MHz.
        reader: Only the files of this reader or these readers are used.
        satellite: Only the files of this satellite or these satellites are used.
        progress: Whether to show progress bars on a terminal.
        where: A condition such as "land_sea_mask == 3", or several that must all hold. A sample is missing if the
            condition is false for it, or rests on a missing value.

    Returns:
        A computed Scene. With each dataset come `<name>_count` and `<name>_mean_time`, and for "latest", `<name>_time`.

    Examples:
        >>> scene = grid("mwri/*.HDF", ["btemp_36.5h"], "global_025deg", node="ascending")  # doctest: +SKIP
        >>> scene["btemp_36.5h"].shape  # doctest: +SKIP
        (720, 1440)
    """
    with Selection.of(locals(), datasets) as selection:
        queries = selection.datasets
        checked, regions = grid_and_region(area, region, cell, len(queries))
        gridder = Gridder(selection.open(filenames), queries, checked, statistic, method, region=regions)
        return scene_of_run(gridder, gridder.run())
