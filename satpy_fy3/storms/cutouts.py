"""The samples round a storm in one pass, and a smooth map of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from pyproj import Proj
from pyresample.geometry import AreaDefinition

from satpy_fy3.science.sphere import distance
from satpy_fy3.science.triangles import mesh_of, neighbour_spacing
from satpy_fy3.storms.passes import NEAR, StormPass
from satpy_fy3.swaths.swath import Swath
from satpy_fy3.swaths.variables import Variable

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


def storm_area(place: tuple[float, float], pixels: int = 560) -> AreaDefinition:
    """Return a square in which distances and bearings from the centre are true."""
    lon, lat = place
    crs = f"+proj=aeqd +lon_0={lon} +lat_0={lat} +R=6371009"
    return AreaDefinition("storm", "storm", "storm", crs, pixels, pixels, (-HALF_WIDTH,) * 2 + (HALF_WIDTH,) * 2)


def cut_out(storm_pass: StormPass, variable: Variable) -> Cutout:
    parts = storm_pass.swaths.map(partial(_cutout_of_variable, place=storm_pass.place), [variable])
    return join_cutouts([part for _, part in parts if part], len(variable.bands) or 1)


def _cutout_of_variable(swath: Swath, place: tuple[float, float]) -> Cutout | None:
    near = samples_near(swath, place)
    if not near.any():
        return None
    ((variable, values),) = swath.at(*np.nonzero(near))
    if values.ndim > 1 and not variable.bands:
        values = variable.averaging.mean(values).astype(values.dtype)  # over the views
    return cutout_of(swath, place, near, np.atleast_2d(values))


def samples_near(swath: Swath, place: tuple[float, float]) -> np.ndarray:
    near = np.zeros(swath.lons.shape, bool)
    near[swath.lines] = distance(swath.lons[swath.lines], swath.lats[swath.lines], *place) <= _KEPT
    return near


def cutout_of(swath: Swath, place: tuple[float, float], near: np.ndarray, values: np.ndarray) -> Cutout:
    near_lines = np.flatnonzero(near.any(axis=1))
    lines = slice(near_lines[0], near_lines[-1] + 1)  # with those in between, because the spacing needs neighbours
    points = np.stack(Proj(storm_area(place).crs)(swath.lons[lines], swath.lats[lines]), axis=-1)
    points[~np.isfinite(points)] = np.nan
    spacing = neighbour_spacing(points, swath.spec.spacing or swath.spec.resolution)
    return Cutout(points[near[lines]], np.broadcast_to(spacing, near.shape)[near], values)


def join_cutouts(parts: Sequence[Cutout], bands: int) -> Cutout:
    points = np.concatenate([np.empty((0, 2)), *(part.points for part in parts)])
    spacing = np.concatenate([[], *(part.spacing for part in parts)])
    values = np.concatenate([np.empty((bands, 0), np.float32), *(part.values for part in parts)], axis=1)
    return Cutout(points, spacing, values)
