"""`satpy_fy3.grid`."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import TypeVar, cast

from satpy import Scene

from satpy_fy3.aliases import Filename
from satpy_fy3.geography.areas import Area
from satpy_fy3.gridding.gridder import Gridder, checked_area
from satpy_fy3.gridding.recipes import Query
from satpy_fy3.gridding.result import scene_of_run
from satpy_fy3.gridding.scheduling import Scheduler, connected
from satpy_fy3.products.collection import open_collection, skips_bad_files
from satpy_fy3.products.options import ReaderOptions
from satpy_fy3.windows import Window

_Item = TypeVar("_Item")


def grid(
    filenames: Iterable[Filename],
    datasets: Iterable[Query],
    area: Area | Filename,
    *,
    statistic: str = "mean",
    method: str = "auto",
    node: str | None = None,
    start_time: dt.datetime | None = None,
    end_time: dt.datetime | None = None,
    resolution: int | None = None,
    mask_bad_quality: bool = True,
    on_bad_file: str = "raise",
    scheduler: Scheduler = None,
    wind_background: Filename | Sequence[Filename] | None = None,
    beidou_carriers: tuple[str | float, str | float] | None = None,
) -> Scene:
    """Grid many files of one product, a granule at a time, and give the computed result as a Scene.

    With each dataset come `<name>_count` and `<name>_mean_time`, and for "latest", `<name>_time`.

    Args:
        filenames: Paths or FSFiles. Their names choose the reader.
        datasets: Names of datasets or composites, or Satpy queries.
        area: A pyresample area, or whatever `get_area` takes.
        statistic: "mean", "min", "max", "count", "latest", or "std" for the population standard deviation.
        method: "bucket" puts each sample in its cell; "nearest" gives each cell the nearest sample of each granule;
            "auto" takes nearest where buckets would leave holes.
        node: "ascending" or "descending", judged line by line.
        start_time: Only lines from this time count. It is UTC unless it has a time zone.
        end_time: Only lines before this time count.
        resolution: In metres, for a product that has several. The default is the finest.
        mask_bad_quality: As for the readers.
        on_bad_file: "raise" or "skip". The Scene's `attrs["skipped_files"]` lists what was skipped, and why.
        scheduler: The address of a dask.distributed scheduler, a client, or the name of a local scheduler. The
            default is the active client, or else threads.
        wind_background: As for the reader fy3_windrad_l1.
        beidou_carriers: As for the reader fy3_gnos_ie_l1.
    """
    queries: list[Query] = listed(datasets)
    window = Window.checked(start_time, end_time)
    checked = checked_area(area, len(queries))
    files = open_collection(
        listed(filenames),
        ReaderOptions(mask_bad_quality, beidou_carriers, wind_background),
        skips_bad_files(on_bad_file),
    )
    gridder = Gridder(files, queries, checked, statistic, method, node, resolution)
    with connected(scheduler) as client:
        return scene_of_run(gridder, gridder.run(window, client))


def listed(items: Iterable[_Item] | _Item) -> list[_Item]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [cast(_Item, items)]
