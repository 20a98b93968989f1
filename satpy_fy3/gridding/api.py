"""`satpy_fy3.grid`, and the planned run behind it."""

import datetime as dt
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from dask.base import get_scheduler
from pyresample.geometry import AreaDefinition, DynamicAreaDefinition, SwathDefinition
from satpy import Scene

from satpy_fy3.errors import FormatError
from satpy_fy3.geography.areas import cell_size, get_area
from satpy_fy3.gridding.lines import Share, share_out
from satpy_fy3.gridding.quantities import Quantity, find_quantities
from satpy_fy3.gridding.reduction import reduce_shares
from satpy_fy3.gridding.result import as_scene
from satpy_fy3.gridding.statistics import STATISTICS, check_statistic
from satpy_fy3.gridding.tallying import NODES, Method
from satpy_fy3.products.collection import Collection, open_collection, skips_bad_files, warn_skipped
from satpy_fy3.products.granule import Granule
from satpy_fy3.products.layout import Swath

METHODS = ("auto", "bucket", "nearest")
MOST_VALUES = 200_000_000  # cells times fields, at 20 bytes each while they are summed


def grid(
    filenames: Iterable[Any],
    datasets: Iterable[Any],
    area: Any,
    *,
    statistic: str = "mean",
    method: str = "auto",
    node: str | None = None,
    start_time: dt.datetime | None = None,
    end_time: dt.datetime | None = None,
    resolution: int | None = None,
    mask_bad_quality: bool = True,
    on_bad_file: str = "raise",
    scheduler: Any = None,
) -> Scene:
    """Grid many files of one product, a granule at a time, and give the computed result as a Scene.

    Beside each dataset stand `<name>_count` and `<name>_mean_time`, and for "latest", `<name>_time`.

    Args:
        filenames: Paths or FSFiles. Their names choose the reader.
        datasets: Names of datasets or composites, or Satpy queries.
        area: A pyresample area, or whatever `get_area` takes.
        statistic: "mean", "min", "max", "count" or "latest".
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
    """
    datasets = _listed(datasets)
    area = checked_area(area, len(datasets))
    files = open_collection(_listed(filenames), mask_bad_quality, skips_bad_files(on_bad_file))
    gridder = Gridder(files, datasets, area, statistic, method, node, resolution)
    with connected(scheduler) as client:
        return gridder.run(start_time, end_time, client)


class Gridder:
    """Files, datasets and settings that have been checked, and can be run for any time window."""

    def __init__(
        self,
        files: Collection,
        datasets: Sequence[Any],
        area: Any,
        statistic: str = "mean",
        method: str = "auto",
        node: str | None = None,
        resolution: int | None = None,
    ) -> None:
        choices = {"statistic": (statistic, STATISTICS), "method": (method, METHODS), "node": (node, (*NODES, None))}
        for name, (value, allowed) in choices.items():
            if value not in allowed:
                raise ValueError(f"{name} must be one of {', '.join(map(str, allowed))}, not {value!r}")
        if not datasets:
            raise ValueError("There is no dataset to grid.")
        self.files = files
        self.quantities = find_quantities(files.product.name, files.granules, datasets, resolution)
        for quantity in self.quantities:
            check_statistic(quantity, statistic)
        if isinstance(area, DynamicAreaDefinition):
            area = _frozen(area, files.granules, self.quantities[0])
        area = checked_area(area, sum(len(quantity.bands) or 1 for quantity in self.quantities))
        placings = {each.swath.name: _placing(method, statistic, each.swath, area) for each in self.quantities}
        self.method = Method(area, statistic, placings, node, files.skip_bad_files)

    def run(self, start: dt.datetime | None = None, end: dt.datetime | None = None, scheduler: Any = None) -> Scene:
        start, end = _naive_utc(start), _naive_utc(end)
        if start and end and start >= end:
            raise ValueError(f"The time window ends ({end}) before it starts ({start}).")
        reference = self._reference(start)
        jobs = self._jobs(start, end)
        fields, errors = reduce_shares(jobs, self.quantities, self.method, scheduler)
        for error in errors:
            warn_skipped(error)
        failed = {error.filename for error in errors}
        shares = [share for share, _ in jobs if share.granule.source.name not in failed]
        scene = as_scene(dict(zip(self.quantities, fields, strict=True)), self.method, shares, self.files, reference)
        scene.attrs["errors"] = [*self.files.skipped, *errors]
        scene.attrs["skipped_files"] = [str(error) for error in scene.attrs["errors"]]
        return scene

    def sources(self, start: dt.datetime | None, end: dt.datetime | None) -> list[Granule]:
        """Give the granules that have lines in a window, whether or not another has those lines too."""
        shares = [share for share, _ in self._jobs(start, end)]
        return list(dict.fromkeys(each.granule for share in shares for each in (share, *(r[0] for r in share.repeats))))

    def _reference(self, start: dt.datetime | None) -> dt.datetime:
        """Give the midnight from which times are counted."""
        first = self.files.granules[0].start_time
        return dt.datetime.combine(max(start or first, first), dt.time())

    def _jobs(self, start: dt.datetime | None, end: dt.datetime | None) -> list[tuple[Share, list[Quantity]]]:
        slack = dt.timedelta(hours=2)  # for lines with no time of their own, which lie beyond the known ones
        granules = [
            granule
            for granule in self.files.granules
            if (not start or granule.end_time + slack >= start) and (not end or granule.start_time - slack < end)
        ]
        jobs = []
        for swath in self.method.placings:
            quantities = [quantity for quantity in self.quantities if quantity.swath.name == swath]
            having = [granule for granule in granules if any(quantity.is_in(granule) for quantity in quantities)]
            jobs += [(share, quantities) for share in share_out(having, swath, self._reference(start), start, end)]
        return sorted(jobs, key=lambda job: job[0].granule.start_time)


def checked_area(area: Any, fields: int) -> Any:
    """Look an area up, and refuse one that is no grid or is too large."""
    area = get_area(area) if isinstance(area, str | os.PathLike) else area
    if not isinstance(area, AreaDefinition | DynamicAreaDefinition):
        raise ValueError(f"The area must be a grid, not a {type(area).__name__}; Scene.resample takes swaths.")
    if isinstance(area, AreaDefinition) and area.size * fields > MOST_VALUES:
        raise ValueError(
            f"{area.height:,} by {area.width:,} cells for {fields} field(s) is past the limit of {MOST_VALUES:,} "
            "values; take a coarser or smaller area, or fewer datasets at a time."
        )
    return area


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """Give a client for an address, and anything else as it is."""
    if not (isinstance(scheduler, str) and ":" in scheduler):
        get_scheduler(scheduler=scheduler)  # refuses a wrong name
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise OSError("A scheduler's address needs dask.distributed: pip install distributed") from error
    with Client(scheduler, set_as_default=False) as client:
        yield client


def _listed(items: Any) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def _naive_utc(moment: dt.datetime | None) -> dt.datetime | None:
    return moment.astimezone(dt.UTC).replace(tzinfo=None) if moment and moment.tzinfo else moment


def _placing(method: str, statistic: str, swath: Swath, area: AreaDefinition) -> str:
    if method != "auto":
        return method
    # However the swath is turned, a cell as wide as the samples' diagonal holds at least one of them.
    leaves_holes = swath.spacing is not None and cell_size(area) < 1.5 * swath.spacing
    return "nearest" if leaves_holes and statistic != "count" else "bucket"


def _frozen(area: DynamicAreaDefinition, granules: Sequence[Granule], quantity: Quantity) -> AreaDefinition:
    """Fit an area that has no extent yet to the data."""
    import xarray as xr

    coordinates = []
    for granule in filter(quantity.is_in, granules):
        try:
            coordinates.append(granule.read(granule.layout.coordinates(quantity.swath)))
        except FormatError:
            continue  # the gridding reports it
    if not coordinates:
        raise ValueError(f"No file has coordinates to fit the area {area.area_id} to.")
    attrs = {"resolution": quantity.swath.resolution}
    lons, lats = (
        xr.DataArray(np.concatenate(parts), dims=("y", "x"), attrs=attrs) for parts in zip(*coordinates, strict=True)
    )
    return area.freeze(SwathDefinition(lons, lats))
