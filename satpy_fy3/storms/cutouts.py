"""The samples round a storm in one pass, and a smooth map of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from pyproj import Proj
from pyresample.geometry import AreaDefinition

from satpy_fy3.granules.granule import Granule
from satpy_fy3.science.microwave import to_decibels, to_power
from satpy_fy3.science.sphere import distance
from satpy_fy3.science.triangles import mesh_of, neighbour_spacing
from satpy_fy3.storms.passes import NEAR, StormPass
from satpy_fy3.swaths.lines import line_seconds
from satpy_fy3.swaths.swath_values import SwathValues
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.times import EPOCH

HALF_WIDTH = 700e3  # m, of a storm's picture
_KEPT = 1150e3  # m from the centre: the picture's corners, and a sounder's neighbours beyond them


@dataclass(frozen=True)
class Cutout:
    points: np.ndarray  # on (sample, 2): metres east and north of the centre
    spacing: np.ndarray  # m between each sample and its neighbours
    values: np.ndarray  # on (band, sample)

    @property
    def metres(self) -> np.ndarray:
        return np.hypot(*self.points.T)

    @property
    def near_values(self) -> np.ndarray:
        """The samples near the centre that have a value."""
        return self.values[:, (self.metres <= NEAR) & np.isfinite(self.values).all(axis=0)]

    def at(self, x: np.ndarray, y: np.ndarray, smooth: bool = True) -> np.ndarray:
        """Return values between the samples, on (band, ...). Classes and directions must not be `smooth`."""
        return mesh_of(self.points, self.spacing).interpolate(self.values, x, y, smooth)

    def coverage(self) -> float:
        """Return the share of the circle round the centre that lies among samples with values."""
        x, y = np.meshgrid(*[np.linspace(-NEAR, NEAR, 80)] * 2)
        inside = np.hypot(x, y) <= NEAR
        return float(np.isfinite(self.at(x[inside], y[inside], smooth=False)).all(axis=0).mean())

    def with_values(self, values: np.ndarray) -> "Cutout":
        return replace(self, values=values)


def storm_area(storm_pass: StormPass, pixels: int = 560) -> AreaDefinition:
    """Return a square in which distances and bearings from the centre are true."""
    lon, lat = storm_pass.place
    crs = f"+proj=aeqd +lon_0={lon} +lat_0={lat} +R=6371009"
    return AreaDefinition("storm", "storm", "storm", crs, pixels, pixels, (-HALF_WIDTH,) * 2 + (HALF_WIDTH,) * 2)


def cut_out(storm_pass: StormPass, variable: Variable) -> Cutout:
    parts = []
    for granule in filter(variable.is_in, storm_pass.granules):
        with SwathValues(granule, [variable]) as swath:
            near = samples_near(storm_pass, granule, swath)
            if (lines := np.flatnonzero(near.any(axis=1))).size:
                stretch = slice(lines[0], lines[-1] + 1)
                values = _as_bands(variable, next(swath.on(stretch))[1])
                parts.append(cutout_of(storm_pass, swath, near, values[:, near[stretch]]))
    return join_cutouts(parts, len(variable.bands) or 1)


def samples_near(storm_pass: StormPass, granule: Granule, swath: SwathValues) -> np.ndarray:
    near = np.zeros(swath.lons.shape, bool)
    lines = storm_pass.window.holds(line_seconds(granule, swath.swath.name, EPOCH), EPOCH)
    near[lines] = distance(swath.lons[lines], swath.lats[lines], *storm_pass.place) <= _KEPT
    return near


def cutout_of(storm_pass: StormPass, swath: SwathValues, near: np.ndarray, values: np.ndarray) -> Cutout:
    lines = near.any(axis=1)
    points = np.stack(Proj(storm_area(storm_pass).crs)(swath.lons[lines], swath.lats[lines]), axis=-1)
    points[~np.isfinite(points)] = np.nan
    spacing = neighbour_spacing(points, swath.swath.spacing or swath.swath.resolution)
    return Cutout(points[near[lines]], np.broadcast_to(spacing, near.shape)[near], values)


def join_cutouts(parts: Sequence[Cutout], bands: int) -> Cutout:
    """Join the cutouts of several files. Of a sample that two files have, the one with a value is kept."""
    points = np.concatenate([np.empty((0, 2)), *(each.points for each in parts)])
    spacing = np.concatenate([[], *(each.spacing for each in parts)])
    values = np.concatenate([np.empty((bands, 0), np.float32), *(each.values for each in parts)], axis=1)
    best_first = np.argsort(np.isnan(values).sum(axis=0), kind="stable")
    kept = best_first[np.unique(points[best_first].round(-1), axis=0, return_index=True)[1]]
    return Cutout(points[kept], spacing[kept], values[:, kept])


def _as_bands(variable: Variable, values: np.ndarray) -> np.ndarray:
    """Reduce a sample's views or bins to their mean. For classes and angles, the first is taken."""
    if values.ndim == 2 or variable.bands:
        return values.reshape(-1, *values.shape[-2:])
    if variable.kind in ("class", "angle"):
        return values[:1]
    linear = np.ma.masked_invalid(to_power(values) if variable.kind == "decibel" else values)
    mean = linear.mean(axis=0, keepdims=True).filled(np.nan)
    return to_decibels(mean) if variable.kind == "decibel" else mean
