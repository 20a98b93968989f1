"""Keep a table from being replaced by a thinner one, when an input has gone bad since the table was written."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from satpy_fy3.catalogue.readers import identify
from satpy_fy3.errors import FormatError
from satpy_fy3.outputs.layers import cf_name
from satpy_fy3.outputs.table_formats import import_parquet
from satpy_fy3.swaths.passes import pass_numbers
from satpy_fy3.times import EPOCH, Window, as_window

_VIEWERS = ("platform", "station", "region")
_COLUMNS = ("time", "file", "coverage", *_VIEWERS)


def refuse_to_thin(path: Path, new: pd.DataFrame, skipped: Sequence[str]) -> None:
    """Raise if the table at a path has rows from one of the skipped files, and the new table lacks them."""
    dataset = next(iter(new.attrs.get("datasets", ())), "")
    old = _stored_rows(path, dataset) if skipped else None
    if old is None:
        return
    window = as_window(*new.attrs.get("window", (None, None)))
    old = old[window.holds(_seconds(old), EPOCH)]
    for name in skipped:
        if "file" in old and "file" in new:
            if (old["file"] == name).any() and not (new["file"] == name).any():
                raise _refusal(path, f"it has rows from {name}")
        # Regions and pairs do not name their files, so the passes at the time of the file are compared.
        elif (match := identify(name)) and _loses_a_pass(old, new, match.may_span, dataset):
            raise _refusal(path, f"the new table lacks some of its values at the time of {name}")


def _refusal(path: Path, cause: str) -> FormatError:
    advice = "To write the table without that file, delete the old table first"
    return FormatError(path, f"was not replaced, because {cause}, which could not be read. {advice}")


def _seconds(table: pd.DataFrame) -> np.ndarray:
    return (table["time"].dt.round("s") - EPOCH).dt.total_seconds().to_numpy()


def _loses_a_pass(old: pd.DataFrame, new: pd.DataFrame, span: Window, dataset: str) -> bool:
    """Return whether a pass has become thinner, or has other values because an earlier version now stands in."""
    compared = dataset if dataset in old and dataset in new else ""
    before = _during(old, span, compared)
    if before.empty:
        return False
    after = _during(new, span, compared)
    after[["weight", "value"]] *= -1
    both = pd.concat([before, after] if len(after) else [before], ignore_index=True)
    passes = pass_numbers(both.groupby(list(_VIEWERS)).ngroup().to_numpy(), both["seconds"].to_numpy())
    lost_weight = np.bincount(passes, both["weight"])
    has_changed = abs(np.bincount(passes, both["value"])) > 1e-6 * np.bincount(passes, abs(both["value"]))
    return bool(((lost_weight > 1e-6) | (has_changed & (lost_weight > -1e-6))).any())


def _during(table: pd.DataFrame, span: Window, dataset: str) -> pd.DataFrame:
    """Return the viewer, time, weight and value of the rows in a span. A region's row weighs as much as it covers."""
    table = table[span.holds(_seconds(table), EPOCH)]
    rows = pd.DataFrame({"seconds": _seconds(table)}, table.index)
    rows["weight"] = table.get("coverage", 1.0)
    rows["value"] = pd.to_numeric(table[dataset], "coerce").astype(float).fillna(0) if dataset else 0.0
    for name in _VIEWERS:
        # CSV has a mark before a name that begins like a formula.
        rows[name] = table[name].astype(str).str.lstrip("'") if name in table else ""
    return rows


def _stored_rows(path: Path, dataset: str) -> pd.DataFrame | None:
    """Return the columns that tell where a stored table's rows are from, or None if there is no such table."""
    try:
        if path.suffix.lower() == ".nc":
            with xr.open_dataset(path, engine="netcdf4", decode_timedelta=False) as stored:
                names = {name: cf_name(name) for name in (*_COLUMNS, dataset) if name}
                rows = pd.DataFrame(
                    {name: stored[key].values for name, key in names.items() if key in stored.variables}
                )
        elif path.suffix.lower() == ".parquet":
            stored_names = import_parquet().read_schema(path).names
            names = {cf_name(name): name for name in (*_COLUMNS, dataset) if name and cf_name(name) in stored_names}
            rows = pd.read_parquet(path, columns=list(names)).rename(columns=names)
            rows["time"] = rows["time"].dt.tz_localize(None)
        else:
            texts = dict.fromkeys(("file", *_VIEWERS), str)
            rows = pd.read_csv(
                path, usecols=lambda name: name in (*_COLUMNS, dataset), dtype=texts, keep_default_na=False
            )
        return rows.assign(time=pd.to_datetime(rows["time"]))
    except (OSError, ValueError, KeyError):
        return None
