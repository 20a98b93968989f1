"""Keep a table from being replaced by a thinner one, when an input has gone bad since the table was written."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from satpy_fy3.catalogue.readers import identify
from satpy_fy3.errors import FormatError
from satpy_fy3.swaths.passes import pass_numbers
from satpy_fy3.times import EPOCH, Window

_VIEWERS = ("platform", "station", "region")
_COLUMNS = ("time", "file", "coverage", *_VIEWERS)


def refuse_to_thin(path: Path, new: pd.DataFrame, skipped: Sequence[str]) -> None:
    """Raise if the table at a path has rows from one of the skipped files, and the new table lacks them."""
    old = _stored_rows(path) if skipped else None
    for name in skipped if old is not None else ():
        if _loses_rows(old, new, name):
            cause = f"was not replaced, because it has rows from {name}, which could not be read"
            raise FormatError(path, f"{cause}. To write the table without that file, delete the old table first")


def _loses_rows(old: pd.DataFrame, new: pd.DataFrame, name: str) -> bool:
    if "file" in old and "file" in new:
        return bool((old["file"] == name).any() and not (new["file"] == name).any())
    # Regions and pairs do not name their files, so the passes at the time of the file are compared.
    match = identify(name)
    return bool(match and _has_a_thinner_pass(_during(old, match.may_span), _during(new, match.may_span)))


def _during(table: pd.DataFrame, span: Window) -> pd.DataFrame:
    """Return the viewer, time and weight of the rows in a span. A region's row weighs as much as it covers."""
    seconds = (table["time"].dt.round("s") - EPOCH).dt.total_seconds()
    inside = span.holds(seconds.to_numpy(), EPOCH)
    rows = pd.DataFrame({"seconds": seconds, "weight": table.get("coverage", 1.0)})[inside]
    for name in _VIEWERS:
        # CSV has a mark before a name that begins like a formula.
        rows[name] = table[name][inside].astype(str).str.lstrip("'") if name in table else ""
    return rows


def _has_a_thinner_pass(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    if old.empty:
        return False
    both = pd.concat([old, new.assign(weight=-new["weight"])] if len(new) else [old], ignore_index=True)
    passes = pass_numbers(both.groupby(list(_VIEWERS)).ngroup().to_numpy(), both["seconds"].to_numpy())
    return bool(np.bincount(passes, both["weight"]).max() > 1e-6)


def _stored_rows(path: Path) -> pd.DataFrame | None:
    """Return the columns that tell where a stored table's rows are from, or None if there is no such table."""
    try:
        if path.suffix.lower() == ".nc":
            with xr.open_dataset(path, engine="netcdf4", decode_timedelta=False) as stored:
                rows = pd.DataFrame({name: stored[name].values for name in _COLUMNS if name in stored.variables})
        else:
            texts = dict.fromkeys(("file", *_VIEWERS), str)
            rows = pd.read_csv(path, usecols=lambda name: name in _COLUMNS, dtype=texts, keep_default_na=False)
        return rows.assign(time=pd.to_datetime(rows["time"]))
    except (OSError, ValueError, KeyError):
        return None
