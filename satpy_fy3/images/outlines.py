"""Where one pass ends and another begins, on a map of several."""

import datetime as dt

import numpy as np
from matplotlib.axes import Axes
from pyresample.geometry import AreaDefinition

from satpy_fy3.pictures.basemap import HALO

_APART = 600  # s
_HALF_ORBIT = 3000
_MAX_LABELS = 40
_CELLS = 400  # along the longer side, which is fine enough for an outline


def draw_outlines(axes: Axes, area: AreaDefinition, seconds: np.ndarray, reference: dt.datetime) -> bool:
    """Outline each pass and label it with its time. Return False if there is only one pass, which needs neither."""
    stride = max(1, max(area.shape) // _CELLS)
    seconds = seconds[::stride, ::stride]
    times = np.unique(seconds[np.isfinite(seconds)])
    if (
        min(seconds.shape) < 3
        or not times.size
        or (np.diff(times).max(initial=0) < _APART and np.ptp(times) < 1.2 * _HALF_ORBIT)
    ):
        return False
    from scipy import ndimage

    covered = ndimage.binary_closing(np.pad(np.isfinite(seconds), 4, "edge"), iterations=3)[4:-4, 4:-4]
    nearest = ndimage.distance_transform_edt(np.isnan(seconds), return_distances=False, return_indices=True)
    seconds = ndimage.median_filter(seconds[tuple(nearest)], 9)  # An older pass shows through each missing sample.
    inner = covered & (ndimage.maximum_filter(seconds, 2) - ndimage.minimum_filter(seconds, 2) < _APART)
    x, y = (each[::stride] for each in area.get_proj_vectors())
    axes.contour(
        x, y, ndimage.uniform_filter(inner.astype(float), 2), [0.6], colors="black", linewidths=0.7, zorder=6
    ).set_path_effects(HALO)

    starts = times[np.diff(times, prepend=-np.inf) > _APART]
    start = starts[np.searchsorted(starts, seconds, side="right") - 1]
    passes = start + (seconds - start) // _HALF_ORBIT * _HALF_ORBIT
    found, form = np.unique(passes[inner]), "%H:%M" if times[0] // 86400 == times[-1] // 86400 else "%d %b %H:%M"
    for each in found if found.size <= _MAX_LABELS else ():
        depth = ndimage.distance_transform_edt(np.pad(inner & (passes == each), 1))[1:-1, 1:-1]
        row, column = np.unravel_index(depth.argmax(), depth.shape)
        if depth.max() > 2:
            label = f"{reference + dt.timedelta(seconds=float(seconds[row, column])):{form}}"
            box = {"facecolor": "white", "alpha": 0.85, "pad": 1.5, "linewidth": 0}
            axes.text(x[column], y[row], label, size=8, ha="center", va="center", bbox=box, zorder=8)
    return True
