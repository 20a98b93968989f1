"""Interpolate a field on a grid of longitude and latitude."""

import numpy as np

_WIDEST_STEP = 2.5  # times those around it, so that one missing row or column is bridged


def bilinear(
    grid_lons: np.ndarray,
    grid_lats: np.ndarray,
    field: np.ndarray,
    lons: np.ndarray,
    lats: np.ndarray,
    is_nearest: bool = False,
) -> np.ndarray:
    """Return a field on (latitude, longitude) at some places.

    It is NaN outside the grid, in a hole of an axis, and beside a missing value.

    The axes may run either way and begin anywhere, and a global grid is closed round the Earth. With
    `is_nearest`, each place takes the value of its own cell instead, as classes must.
    """
    from scipy.ndimage import map_coordinates

    east = _eastward(grid_lons)
    columns, rows = np.argsort(east), np.argsort(grid_lats)
    east, north = east[columns], grid_lats[rows]
    if 1e-6 < east[0] + 360 - east[-1] < 1.5 * (east[1] - east[0]):
        east, columns = np.append(east, east[0] + 360), np.append(columns, columns[0])
    step = north[1] - north[0]  # A global grid's last row may stop one step short of the pole.
    lats = lats.clip(north[0] if north[0] - step <= -90 else -90, north[-1] if north[-1] + step >= 90 else 90)
    x = _index_on(east, (lons.astype(float) - east[0]) % 360 + east[0])
    y = _index_on(north, lats)
    result, inside = np.full(lons.shape, np.nan), np.isfinite(x + y)
    order = 0 if is_nearest else 1
    result[inside] = map_coordinates(field[rows][:, columns], [y[inside], x[inside]], float, order, mode="nearest")
    return result


def _index_on(axis: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """Return where some degrees lie on a rising axis, such as 2.5. A step much wider than those around is a hole."""
    from scipy.ndimage import median_filter

    indices = np.interp(degrees, axis, np.arange(axis.size), np.nan, np.nan)
    steps = np.diff(axis)
    for hole in np.flatnonzero(steps > _WIDEST_STEP * median_filter(steps, 5, mode="mirror")):
        indices[(indices > hole) & (indices < hole + 1)] = np.nan
    return indices


def _eastward(lons: np.ndarray) -> np.ndarray:
    """Return longitudes that begin after their widest gap, so that a region across 0 or 180 is in one piece."""
    ordered = np.sort(lons)
    gaps = np.diff(ordered)
    if gaps.max() <= 1.5 * max(np.median(gaps), ordered[0] + 360 - ordered[-1]):
        return lons
    return np.where(lons <= ordered[gaps.argmax()], lons + 360, lons)
