"""What the package is measured against."""

import dask
import h5py
import netCDF4
import numpy as np
from satpy import Scene

from satpy_fy3.science import cmod


def bare_read(paths, keys):
    """Read, mask, scale and join with nothing but h5py and numpy."""
    parts = {key: [] for key in keys}
    for path in paths:
        with h5py.File(path) as file:
            for key in keys:
                dataset = file[key]
                stored, attrs = dataset[()], dataset.attrs
                low, high = attrs["valid_range"].tolist()
                values = stored.astype(np.float32) * attrs["Slope"][0] + attrs["Intercept"][0]
                values[(stored == attrs["FillValue"].item()) | (stored < low) | (stored > high)] = np.nan
                parts[key].append(values)
    return [
        arrays[0] if len(arrays) == 1 else np.concatenate(arrays, axis=1 if "_BT" in key else 0)
        for key, arrays in parts.items()
    ]


def all_datasets(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return [name for name in names if isinstance(file[name], h5py.Dataset)]


def scene_read(paths, reader, names=None):
    scene = Scene(paths, reader=reader)
    scene.load(names or scene.available_dataset_ids())
    return dask.compute(*(array.data for array in scene))


def scene_resample(paths, reader, names, area, resampler):
    scene = Scene(paths, reader=reader)
    scene.load(names)
    return dask.compute(*(array.data for array in scene.resample(area, resampler=resampler)))


def plain_wind_search(measured, incidence, look):
    """Give each cell's best of 100 speeds and 144 directions. The arrays are on (cell, view)."""
    speeds, towards, best = np.linspace(0.5, 50, 100), np.arange(144) * 2.5, []
    for first in range(0, len(measured), 50):
        cells = slice(first, first + 50)
        terms = cmod.harmonics(incidence[cells, :, None], speeds).astype(np.float32)[..., None, :]
        angles = np.radians(towards + 180 - look[cells, :, None, None]).astype(np.float32)
        modelled = terms[..., 0] + terms[..., 1] * np.cos(angles) + terms[..., 2] * np.cos(2 * angles)
        best.append(
            np.nansum((modelled - measured[cells, :, None, None]) ** 2, axis=1).reshape(-1, 14_400).argmin(axis=1)
        )
    return np.concatenate(best)


def plain_gridding(paths, keys):
    """Grid means at 0.25 degrees with h5py and numpy.bincount, as users do without this package."""
    size = 720 * 1440
    sums, counts = np.zeros((len(keys), size)), np.zeros((len(keys), size))
    for path in paths:
        lons, lats, *channels = bare_read(
            [path], ["Geolocation Fields/Longitude", "Geolocation Fields/Latidude", *keys]
        )
        located = np.isfinite(lons + lats)
        rows, columns = ((90 - lats[located]) * 4).astype(int).clip(max=719), ((lons[located] + 180) * 4).astype(int)
        cells = rows * 1440 + columns % 1440
        for index, channel in enumerate(channels):
            good = np.isfinite(values := channel[located])
            sums[index] += np.bincount(cells[good], values[good], size)
            counts[index] += np.bincount(cells[good], minlength=size)
    return sums / np.where(counts, counts, np.nan)


def bare_netcdf(paths):
    for path in paths:
        with netCDF4.Dataset(path) as file:
            vars(file), [variable[:] for variable in file.variables.values()]
