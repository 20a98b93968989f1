"""What the package is measured against."""

import dask
import h5py
import netCDF4
import numpy as np
from satpy import Scene

from satpy_fy3.science import cmod
from satpy_fy3.science import ocean_emission as model
from satpy_fy3.science.ocean_retrieval import CHANNEL_ERROR, NUDGE, PRIOR, PRIOR_SPREAD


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


def scene_to_netcdf(paths, reader, names, area, path):
    """Satpy writes only the means, and does not compress them."""
    scene = Scene(paths, reader=reader)
    scene.load(names)
    scene.resample(area, resampler="bucket_avg").save_datasets(writer="cf", filename=str(path))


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


def plain_emission(vapour, cloud, wind, sst, incidence):
    """The sea's eight channels in numpy, with the package's own coefficients."""
    flat = model.flat_sea(sst, incidence)
    vapour, cloud, wind, sst, incidence = (each[:, None] for each in (vapour, cloud, wind, sst, incidence))
    v, b = vapour.clip(0, 48), model.B
    contrast = (sst - (273.16 + 0.8337 * v - 3.029e-5 * v**3.33)).clip(-20, 20)
    v = vapour.clip(max=58)
    down = b[0] + v * (b[1] + v * (b[2] + v * (b[3] + v * b[4]))) + 1.05 * b[5] * contrast * (1 - contrast**2 / 1200)
    down += (vapour - v) * (b[1] + v * (2 * b[2] + v * (3 * b[3] + v * 4 * b[4])))
    depth = (
        model.A_OXYGEN[0] + model.A_OXYGEN[1] * (down - 270) + vapour * (model.A_VAPOUR[0] + model.A_VAPOUR[1] * vapour)
    )
    depth += model.A_LIQUID[0] * (1 - model.A_LIQUID[1] * ((sst + 273) / 2 - 283)) * cloud
    by_frequency = (
        down,
        down + b[6] + b[7] * vapour,
        np.exp(-depth / np.cos(np.radians(incidence))),
        (model.SLOPE_PER_WIND * wind).clip(max=0.069),
    )
    down, up, through, slope = (each.repeat(2, axis=1) for each in by_frequency)
    calm, r, m = np.tile([3, 7], 4), model.R, model.M
    foam = m[0] * wind + (m[1] - m[0]) * ((wind.clip(calm, 12) - calm) ** 2 / (2 * (12 - calm)) + (wind - 12).clip(0))
    reflectivity = (1 - foam) * (
        flat - (r[0] + r[1] * (incidence - 53) + (r[2] + r[3] * (incidence - 53)) * (sst - 288)) * wind
    )
    scattering = (slope - 70 * slope * slope * slope) * model.SCATTERING * through ** np.tile([3.4, 2], 4)
    sky = (1 + scattering) * (1 - through) * (down - 2.7) + 2.7
    return up * (1 - through) + through * ((1 - reflectivity) * sst + reflectivity * sky)


def plain_ocean_fit(temperatures, incidence):
    state = np.tile(PRIOR, (incidence.size, 1))
    for _ in range(4):
        simulated = plain_emission(*state.T, incidence)
        slopes = np.stack(
            [plain_emission(*(state + each).T, incidence) - simulated for each in np.diag(NUDGE * PRIOR_SPREAD)], 1
        )
        slopes /= NUDGE * CHANNEL_ERROR
        pull = (
            slopes @ ((temperatures.T - simulated) / CHANNEL_ERROR)[..., None]
            + ((PRIOR - state) / PRIOR_SPREAD)[..., None]
        )
        state += np.linalg.solve(slopes @ slopes.transpose(0, 2, 1) + np.eye(4), pull)[..., 0] * PRIOR_SPREAD
    return state[:, 0]
