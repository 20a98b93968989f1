"""Tables as CSV, CF netCDF and Parquet. Each can be written a part at a time, so that it need not fit in memory."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from satpy_fy3 import __version__
from satpy_fy3.aliases import Attributes
from satpy_fy3.errors import UsageError
from satpy_fy3.outputs.layers import cf_name
from satpy_fy3.outputs.netcdf import cf_variable
from satpy_fy3.times import EPOCH
from satpy_fy3.workarounds import netcdf_lock

if TYPE_CHECKING:
    import pyarrow

#: A function that adds some rows to a file.
AddRows = Callable[[pd.DataFrame], None]
TIME_ENCODING = {"units": "seconds since 2000-01-01", "calendar": "standard"}
_OF_THE_SAMPLE = {
    "station": {"long_name": "station"},
    "region": {"long_name": "region"},
    "time": {"standard_name": "time", **TIME_ENCODING},
    "coverage": {"long_name": "share of the region in which the first dataset has values", "units": "1"},
    "platform": {"standard_name": "platform_name"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east"},
    "latitude": {"standard_name": "latitude", "units": "degrees_north"},
    "distance": {"long_name": "distance from the station to the sample", "units": "m"},
    "time_difference": {"long_name": "time of the sample minus that of the reference", "units": "s"},
    "station_id": {"long_name": "the station's id in the user's list"},
    "node": {"long_name": "whether the satellite was ascending or descending"},
    "dataset": {"long_name": "dataset of the value"},
    "reference_longitude": {"long_name": "longitude of the reference", "units": "degree"},
    "reference_latitude": {"long_name": "latitude of the reference", "units": "degree"},
    "file": {"long_name": "file that has the sample"},
    "line": {"long_name": "line of the sample in its file, counted from 0", "units": "1"},
    "pixel": {"long_name": "place of the sample in its line, counted from 0", "units": "1"},
}
_COORDINATES = ("time", "longitude", "latitude", "station", "region")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NO_INTEGER = np.iinfo(np.int32).min
_NO_FLOAT = 9.969209968386869e36  # netCDF's default fill value
_ROWS_IN_A_CHUNK = 2**15
PARQUET_KEY = "satpy_fy3"
#: The attributes of a table that say how its samples were chosen.
CHOICES = ("where", "selected_node", "selected_area", "selected_region", "reading_options")


@contextmanager
def csv_file(path: Path, template: pd.DataFrame, is_for_excel: bool = False) -> Iterator[AddRows]:
    """Write CSV with a byte-order mark, which Excel needs to recognise UTF-8.

    Excel also misreads fractions of a second and time zones, so for Excel the times have neither.
    """
    header = [cf_name(name) if str(name).isdigit() and not is_for_excel else _as_text(name) for name in template]
    texts = [template[name].astype("category").cat.categories for name in template if _is_text(template[name])]
    # Python quotes a carriage return only if it ends lines with one. Unquoted, it would split its row.
    has_returns = any("\r" in str(cell) for column in (header, *texts) for cell in column)
    options = {"index": False, "lineterminator": "\r\n" if has_returns else None}

    def add(table: pd.DataFrame) -> None:
        shown = table.copy(deep=False)
        for name in filter(lambda name: _is_text(table[name]), table):
            shown[name] = table[name].map(_as_text)
        shown["time"] = table["time"].dt.round("s") if is_for_excel else _exact_times(table["time"])
        if is_for_excel and _is_of_the_sample(table, "distance"):
            shown["distance"] = table["distance"].round().astype("Int64")
        shown.to_csv(file, header=False, date_format="%Y-%m-%d %H:%M:%S", **options)

    with open(path, "w", encoding="utf-8-sig", newline="") as file:
        template.iloc[:0].to_csv(file, header=header, **options)
        yield add


def _exact_times(times: pd.Series) -> pd.Categorical:
    """Format each time once, because all the samples of a line share it."""
    codes, unique = pd.factorize(times)
    return pd.Categorical.from_codes(codes, unique.strftime("%Y-%m-%dT%H:%M:%S.%fZ"))


def _is_text(column: pd.Series) -> bool:
    return column.dtype.kind in "OU"


def _as_text(cell: object) -> object:
    """Mark text that begins like a formula, because a spreadsheet would run it."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def point_dataset(table: pd.DataFrame) -> xr.Dataset:
    """Describe a table by CF's conventions for points."""
    variables = {}
    _check_names(table)
    for name in table:
        if _is_of_the_sample(table, name):
            variables[name] = xr.Variable("obs", _plain_values(table[name]), _OF_THE_SAMPLE[name], {"_FillValue": None})
        else:
            variables[cf_name(str(name))] = _dataset_variable(table[name], _description(table, name))
    attrs = {"Conventions": "CF-1.9", **_file_attributes(table)}
    if not _is_of_the_sample(table, "region"):  # A region is no point.
        attrs["featureType"] = "point"
    return xr.Dataset(variables, attrs=attrs).set_coords(
        [name for name in _COORDINATES if _is_of_the_sample(table, name)]
    )


def _is_of_the_sample(table: pd.DataFrame, name: str) -> bool:
    """Return whether a column is one of ours. A dataset can have the name of one that only other tables have."""
    return name in table and name in _OF_THE_SAMPLE and name not in table.attrs.get("datasets", ())


def _check_names(table: pd.DataFrame) -> None:
    columns: dict[str, int] = {}
    for number, name in enumerate(table):
        stored_name = cf_name(str(name))
        if (first := columns.setdefault(stored_name, number)) != number:
            raise UsageError(
                f"The columns {table.columns[first]} and {name} would both be stored as {stored_name}. Rename one."
            )


@contextmanager
def netcdf_file(path: Path, template: pd.DataFrame) -> Iterator[AddRows]:
    """Write observations as CF points. The template's categories give the longest text of each column."""
    import netCDF4

    _empty_point_dataset(template).to_netcdf(path, engine="netcdf4", unlimited_dims=["obs"])

    def add(table: pd.DataFrame) -> None:
        first = file.dimensions["obs"].size
        for name in table:
            stored = file[cf_name(name)]
            values = _stored_values(table[name], stored.shape[-1])
            with netcdf_lock():
                stored[first : first + len(table)] = values

    with netcdf_lock():
        file = netCDF4.Dataset(path, "a")
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        for variable in file.variables.values():  # The default of 16 MB for each column would fill the memory.
            variable.set_var_chunk_cache(2 * _ROWS_IN_A_CHUNK * variable.dtype.itemsize * math.prod(variable.shape[1:]))
    try:
        yield add
    finally:
        with netcdf_lock():
            file.close()


def _empty_point_dataset(template: pd.DataFrame) -> xr.Dataset:
    dataset = point_dataset(template)
    for name in template:
        column = template[name]
        variable = dataset[cf_name(name)].variable
        encoding = {**variable.encoding, "zlib": True, "complevel": 1, "chunksizes": (_ROWS_IN_A_CHUNK,)}
        if _is_text(column):  # Characters compress, whereas netCDF's strings take about 100 bytes each.
            width = max(len(text.encode()) for text in column.cat.categories)
            attrs = {**variable.attrs, "_Encoding": "utf-8"}
            encoding |= {"char_dim_name": f"{name}_length", "chunksizes": (_ROWS_IN_A_CHUNK, width)}
            dataset[name] = xr.Variable("obs", np.empty(0, f"S{width}"), attrs, encoding)
        elif isinstance(column.dtype, pd.Int64Dtype):  # Any usual fill value may yet come as a value.
            variable.encoding = encoding | {"_FillValue": _NO_INTEGER}
        elif _is_of_the_sample(template, name):
            variable.encoding = encoding
        else:  # NCO does not take NaN for missing.
            variable.encoding = encoding | {"_FillValue": _NO_FLOAT}
    return dataset


def _stored_values(column: pd.Series, width: int) -> np.ndarray:
    if _is_text(column):
        texts = np.array([text.encode() for text in column.cat.categories], f"S{width}")
        return texts[column.cat.codes].view("S1").reshape(-1, width)
    if isinstance(column.dtype, pd.Int64Dtype):
        return column.to_numpy(np.int32, na_value=_NO_INTEGER)
    return _plain_values(column) if column.name == "time" else column.fillna(_NO_FLOAT).to_numpy()


def _plain_values(column: pd.Series) -> np.ndarray:
    if column.name == "time":
        return (column - EPOCH).dt.total_seconds().to_numpy()
    if _is_text(column):
        return column.astype(object).fillna("").to_numpy(object)
    return column.to_numpy(np.int32 if column.dtype.kind == "i" else float)


def _dataset_variable(column: pd.Series, attrs: Attributes) -> xr.Variable:
    if pd.api.types.is_integer_dtype(column):
        dtype = np.int64 if (column.astype(float).abs() >= -_NO_INTEGER).any() else np.int32
        # A height can be -1, and so can any dataset of the generic reader.
        fill = np.iinfo(dtype).min if (column == -1).any() else -1
        return cf_variable(
            ("obs",), str(column.name), column.to_numpy(dtype, na_value=fill), {**attrs, "_FillValue": fill}
        )
    if column.dtype.kind == "f":
        return cf_variable(("obs",), str(column.name), column.to_numpy(), dict(attrs))
    if _is_text(column):
        return xr.Variable("obs", column.astype(object).fillna("").map(str).to_numpy(object), attrs)
    return xr.Variable("obs", column.to_numpy(), attrs)  # a column that the user has added


def import_parquet() -> ModuleType:
    try:
        import pyarrow.parquet
    except ImportError as error:
        raise OSError("Parquet needs pyarrow: pip install 'satpy_fy3[parquet]'") from error
    return pyarrow.parquet


@contextmanager
def parquet_file(path: Path, template: pd.DataFrame) -> Iterator[AddRows]:
    """Write Parquet. Each column's description is in its field, and also in the file's metadata, which SQL can read."""
    parquet = import_parquet()
    import pyarrow

    def columns_of(table: pd.DataFrame) -> list[pyarrow.Array]:
        return [_arrow_array(table[name]) for name in table]

    metadata = parquet_metadata(template)
    fields = [
        pyarrow.field(name, column.type, metadata=description)
        for (name, description), column in zip(metadata["columns"].items(), columns_of(template), strict=True)
    ]
    schema = pyarrow.schema(fields, {PARQUET_KEY: json.dumps(metadata, ensure_ascii=False)})
    # The file is opened here, because pyarrow would take some names for URLs.
    with open(path, "wb") as file, parquet.ParquetWriter(file, schema) as writer:
        yield lambda table: writer.write_table(pyarrow.Table.from_arrays(columns_of(table), schema=schema))


def parquet_metadata(table: pd.DataFrame) -> Attributes:
    _check_names(table)
    columns = {cf_name(str(name)): _parquet_description(table, name) for name in table}
    return {**_file_attributes(table), "columns": columns}


def _arrow_array(column: pd.Series) -> "pyarrow.Array":
    """Convert a column. Missing values become null, because SQL's mean of anything with NaN is NaN."""
    import pyarrow

    if column.name == "time":
        return pyarrow.array(column.to_numpy("M8[us]"), pyarrow.timestamp("us", "UTC"), from_pandas=True)
    if not _is_text(column):
        return pyarrow.array(column, from_pandas=True)
    labels = column.astype("category").cat
    texts = [str(text) for text in labels.categories]
    codes = labels.codes.to_numpy(np.int32)
    is_missing = np.array([*(not text for text in texts), True])[codes]  # pandas has the code -1 for missing.
    return pyarrow.DictionaryArray.from_arrays(pyarrow.array(codes, mask=is_missing), pyarrow.array(texts, "string"))


def _parquet_description(table: pd.DataFrame, name: str) -> dict[str, str]:
    if name == "time":
        return {"standard_name": "time", "long_name": "time in UTC"}
    is_ours = _is_of_the_sample(table, name)
    description = _OF_THE_SAMPLE[name] if is_ours else {**_description(table, name), "original_name": name}
    description = {"long_name": description.get("standard_name", name), **description}
    return {
        key: " ".join(map(str, value)) if isinstance(value, list | np.ndarray) else str(value)
        for key, value in description.items()
    }


def _description(table: pd.DataFrame, name: str) -> Attributes:
    return table.attrs.get("datasets", {}).get(name, {"long_name": str(name)})


def _file_attributes(table: pd.DataFrame) -> dict[str, str]:
    attrs = {
        "title": table.attrs.get("title", "FengYun-3 observations"),
        "history": f"Extracted by satpy_fy3 {__version__}",
    }
    if table.attrs.get("synthetic"):
        attrs["source"] = "synthetic"
    attrs |= {f"reference_{key}": text for key, text in table.attrs.get("read_as", {}).items()}
    attrs |= {key: table.attrs[key] for key in ("coverage_of", "estimated_times") if key in table.attrs}
    return attrs | {key: table.attrs[key] for key in CHOICES if key in table.attrs}
