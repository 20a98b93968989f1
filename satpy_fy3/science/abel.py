"""The Abel inversion of TEC along straight rays.

With R the orbit's radius and p a ray's closest distance to the Earth's centre, let s = sqrt(R^2 - p^2), half the
ray's chord below the orbit. In s, calibrated TEC is smooth even at the top, and

    N(s_r) = 1/pi * integral from 0 to s_r of (dTEC/ds) / sqrt(s_r^2 - s^2) ds.

Only the slope of TEC enters, so the unknown constant of the phases drops out.
"""

from functools import cache

import numpy as np

TECU = 1e16  # electrons a square metre
_STEPS = 800
_TOP_CHORD = 150e3  # m of half chord over which the slope at the top is fitted


def half_chord(radius: np.ndarray, orbit_radius: float) -> np.ndarray:
    """Return s for rays that pass the Earth's centre at `radius`."""
    return np.sqrt(np.maximum(orbit_radius**2 - radius**2, 0))


def electron_density(chord: np.ndarray, tec: np.ndarray) -> np.ndarray:
    """Return density (m-3) at each ray's tangent point, from half chords (m, increasing) and calibrated TEC (TECU)."""
    from scipy.interpolate import CubicSpline

    grid = np.linspace(0, chord[-1], _STEPS + 1)
    # Density is taken as constant, which makes TEC linear in s, above the first ray. So it is in the top 2 km, where
    # the rays crowd together and noise would swamp their slope.
    spline, join = CubicSpline(chord, tec), min(max(chord[0], _TOP_CHORD), chord[-1])
    on_grid = np.where(grid < join, spline(join) + _top_slope(chord, tec) * (grid - join), spline(grid))
    density = _kernel() @ (np.diff(on_grid) * TECU / grid[1])
    return np.interp(chord, grid[1:], density)


def _top_slope(chord: np.ndarray, tec: np.ndarray) -> float:
    """Return dTEC/ds over the highest rays: twice the density there."""
    count = max(3, int(np.searchsorted(chord, chord[0] + _TOP_CHORD)))
    return float(np.polyfit(chord[:count] - chord[0], tec[:count], 1)[0])


@cache
def _kernel() -> np.ndarray:
    """Return the integral's weights for a slope that is constant within each equal step."""
    edges = np.arange(_STEPS + 1)
    return np.diff(np.arcsin(np.minimum(edges / edges[1:, None], 1)), axis=1) / np.pi
