"""`satpy_fy3.grid`."""

from collections.abc import Iterable, Sequence

from satpy import Scene

from satpy_fy3.aliases import Filename
from satpy_fy3.arguments import as_list
from satpy_fy3.catalogue.finding import Filenames, Names, find_files, one_product
from satpy_fy3.geography.areas import Area
from satpy_fy3.geography.fitting import grid_and_region
from satpy_fy3.granules.collection import open_collection, skips_bad_files
from satpy_fy3.granules.granule import ReaderOptions
from satpy_fy3.gridding.gridder import Gridder, scene_of_run
from satpy_fy3.swaths.recipes import Query
from satpy_fy3.swaths.scheduling import Scheduler, connected
from satpy_fy3.times import Time, as_window


def grid(
    filenames: Filenames,
    datasets: Iterable[Query],
    area: Area | Filename | None = None,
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
    wind_background: Filename | Sequence[Filename] | None = None,
    beidou_carriers: tuple[str | float, str | float] | None = None,
    reader: Names = None,
    satellite: Names = None,
) -> Scene:
    """Grid many files of one product in memory, one granule at a time.

    Args:
        filenames: Files, folders, globs or FSFiles. Their names choose the reader.
        datasets: Names of datasets or composites, or Satpy queries.
        area: A pyresample area, or whatever `get_area` takes. With a region it may be None, and is then fitted.
        region: A shapefile, GeoJSON or GeoPackage, or "FILE:NAME" for one feature. Cells outside it stay empty.
        cell: With a region and no area, the size of the cells in degrees. The default is 0.1, or less for a small one.
        statistic: "mean", "min", "max", "count", "latest", or "std" for the population standard deviation.
        method: "bucket" puts each sample in its cell. "nearest" gives each cell the nearest sample of each granule.
            "auto" takes "nearest" where buckets would leave holes.
        node: "ascending" or "descending". Each scan line is judged on its own.
        start_time: Only lines from this time count. It is text or a datetime, in UTC unless it has a time zone.
        end_time: Only lines before this time count.
        resolution: In metres, for a product that has several. The default is the finest.
        mask_bad_quality: Whether values that the file's quality flags reject are left out.
        on_bad_file: "raise" stops with a `FormatError`. "skip" lists the file in the Scene's `attrs["skipped_files"]`.
        scheduler: The address of a dask.distributed scheduler, a client, or the name of a local scheduler. The
            default is the active client, or else threads.
        wind_background: Files of model winds, from which the wind retrieval of WindRAD L1 chooses its directions.
        beidou_carriers: The two BeiDou signals of occultation files, by name or in MHz.
        reader: Only the files of this reader or these readers are used.
        satellite: Only the files of this satellite or these satellites are used.

    Returns:
        A computed Scene. With each dataset come `<name>_count` and `<name>_mean_time`, and for "latest", `<name>_time`.

    Examples:
        >>> scene = grid("mwri/*.HDF", ["btemp_36.5h"], "global_025deg", node="ascending")  # doctest: +SKIP
        >>> scene["btemp_36.5h"].shape  # doctest: +SKIP
        (720, 1440)
    """
    queries: list[Query] = as_list(datasets)
    window, (checked, regions) = as_window(start_time, end_time), grid_and_region(area, region, cell, len(queries))
    options, skip = ReaderOptions(mask_bad_quality, beidou_carriers, wind_background), skips_bad_files(on_bad_file)
    found = find_files(filenames, reader, satellite)
    files = open_collection(*one_product(found, queries), options, skip)
    gridder = Gridder(files, queries, checked, statistic, method, node, resolution, region=regions)
    with connected(scheduler) as client:
        return scene_of_run(gridder, gridder.run(window, client))
