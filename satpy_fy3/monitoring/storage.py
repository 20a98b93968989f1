"""Store the monitoring history in `monitor.nc`. docs/formats.md describes the format."""

from pathlib import Path

import xarray as xr

from satpy_fy3 import __version__
from satpy_fy3.aliases import Filename
from satpy_fy3.errors import FormatError, machine_fault
from satpy_fy3.outputs.atomic import atomic_write

VERSION = 1
_KEY = "satpy_fy3_monitor_version"
_KEPT = "It was left unchanged. Restore it, or move it away to begin a new history."


def write_history(history: xr.Dataset, path: Path) -> None:
    stored = history.drop_encoding()
    stored.attrs |= {_KEY: VERSION, "title": "FengYun-3 instrument monitoring", "history": f"satpy_fy3 {__version__}"}
    stored.attrs["skipped_files"] = "\n".join(history.attrs["skipped_files"])
    for variable in stored.variables.values():
        if variable.dtype.kind == "M":
            variable.encoding = {"units": "microseconds since 2000-01-01", "dtype": "i8", "_FillValue": -(2**63)}
        if variable.dtype.kind not in "OU":  # The checksums let a damaged file be noticed.
            variable.encoding |= {"zlib": True, "complevel": 1, "fletcher32": True}
    with atomic_write(path) as partial:
        stored.to_netcdf(partial, engine="netcdf4")


def read_history(path: Filename) -> xr.Dataset:
    try:
        history = xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
    except (OSError, RuntimeError, ValueError) as error:
        raise machine_fault(path, error) or FormatError(path, f"cannot be read ({error}). {_KEPT}") from error
    if (version := history.attrs.get(_KEY)) != VERSION:
        cause = (
            "is not a monitoring history" if version is None else f"has format {version}, which needs a later satpy_fy3"
        )
        raise FormatError(path, f"{cause}. {_KEPT}")
    text = [name for name, variable in history.variables.items() if variable.dtype.kind == "U" or not variable.size]
    text = [name for name in text if name != "position" and history[name].ndim == 1]
    return history.assign({name: history[name].astype(object) for name in text}).drop_attrs(deep=False)
