"""The blocks of records that a `PointReference` works on, from tables and from netCDF, GRIB or xarray."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from satpy_fy3.ancillary.records import joined_records
from satpy_fy3.ancillary.timing import Timing
from satpy_fy3.ancillary.variables import Part
from satpy_fy3.formats.fields import Step
from satpy_fy3.matchups.conversion import Conversion
from satpy_fy3.matchups.point_reference import Block
from satpy_fy3.matchups.references import epoch_seconds, repeated

_ROWS_IN_A_BLOCK = 100_000


def blocks_of_tables(
    tables: Sequence[pd.DataFrame], timing: Timing, conversion: Conversion, left_out: Counter[str]
) -> list[Block]:
    """Convert the tables that `read_records` has made, and cut them in time order."""
    parts = []
    for table in tables:
        columns = {name: table[name].array if name == "station" else table[name].to_numpy() for name in table}
        spans = timing.in_utc(columns["time"], None, columns["zone"])
        parts.append(_records(columns["value"], columns, spans, conversion, left_out))
    records = joined_records(parts)
    order = np.argsort(records["start"].to_numpy(), kind="stable")
    blocks = []
    for first in range(0, order.size, _ROWS_IN_A_BLOCK):
        rows = order[first : first + _ROWS_IN_A_BLOCK]
        starts, ends = (records[name].to_numpy()[rows] for name in ("start", "end"))
        blocks.append(Block(starts.min(), ends.max(), partial(_rows, records, rows)))
    return blocks


def blocks_of_fields(parts: Sequence[Part], timing: Timing, conversion: Conversion) -> list[Block]:
    """Return the blocks with the shortest forecasts first, because of equally good records the first is used."""
    steps = [(part, step) for part in parts for step in part.field.steps]
    blocks = []
    for part, step in sorted(steps, key=lambda each: each[1].lead):
        bounds = [np.array([time]) for time in step.bounds or (step.time, step.last)]
        starts, ends = timing.in_utc(np.array([step.time, step.last]), bounds, part.field.zone)
        read = partial(_read_step, part, step, timing, conversion)
        blocks.append(Block(epoch_seconds(starts).min(), epoch_seconds(ends).max(), read, step.lead))
    return blocks


def _rows(records: pd.DataFrame, rows: np.ndarray, _: Counter[str]) -> pd.DataFrame:
    return records.take(rows)


def _read_step(part: Part, step: Step, timing: Timing, conversion: Conversion, left_out: Counter[str]) -> pd.DataFrame:
    values, masked, columns = part.read(step, conversion.quantity.kind == "class")
    left_out += masked
    times = columns["time"]
    bounds = [np.full(times.size, time) for time in step.bounds or ()]
    if "start" in columns:
        bounds = [columns["start"], columns["end"]]
    spans = timing.in_utc(times, bounds, part.field.zone)
    return _records(values, {**columns, "zone": timing.offset(part.field.zone)}, spans, conversion, left_out)


def _records(
    values: np.ndarray,
    columns: Mapping[str, np.ndarray],
    spans: tuple[np.ndarray, np.ndarray],
    conversion: Conversion,
    left_out: Counter[str],
) -> pd.DataFrame:
    starts, ends = map(epoch_seconds, spans)
    lons = columns["longitude"].astype(float, copy=False)
    lats = columns["latitude"].astype(float, copy=False)
    is_placed = (abs(lons) <= 360) & (abs(lats) <= 90) & np.isfinite(starts + ends)
    left_out += Counter({"without a position or time": np.count_nonzero(np.isfinite(values) & ~is_placed)})
    records = {
        "start": starts,
        "end": ends,
        "zone": np.full(values.size, np.asarray(columns["zone"], "m8[s]").astype("i4")),
        "longitude": np.where(abs(lons) > 180, lons - np.copysign(360, lons), lons),
        "latitude": lats,
        "depth": abs(columns["depth"]).astype("f4") if "depth" in columns else np.float32("nan"),
        "station": pd.Categorical(columns["station"]) if "station" in columns else repeated("", values.size),
        "value": conversion(values, ends - starts, left_out),
    }
    is_usable = is_placed & np.isfinite(values)
    table = pd.DataFrame(records, copy=False)
    return table if is_usable.all() else table[is_usable]
