"""Indices from microwave imagers and scatterometers. All take numpy or xarray arrays."""

from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

Array = TypeVar("Array", np.ndarray, "xr.DataArray")


def normalised_difference(first: Array, second: Array) -> Array:
    """Return a polarization ratio from V and H, or a gradient ratio from two frequencies."""
    return (first - second) / (first + second)


def to_power(decibels: Array) -> Array:
    return 10 ** (decibels / 10)


def to_decibels(power: Array) -> Array:
    return cast(Array, 10 * np.log10(power))


def asi_ice_fraction(difference: Array, water: float, ice: float) -> Array:
    """Return the ASI sea-ice fraction from V minus H at 89 GHz, and its tie points for open water and ice (K).

    The cubic is 0 and 1 at the tie points, where P dC/dP is -1.14 and -0.14, and constant beyond them.
    """
    powers = np.arange(4)
    conditions = [water**powers, ice**powers, powers * water**powers, powers * ice**powers]
    c0, c1, c2, c3 = np.linalg.solve(conditions, [0, 1, -1.14, -0.14]).tolist()
    p = difference.clip(ice, water)
    cubic = (((c3 * p + c2) * p + c1) * p + c0).clip(0, 1)
    # Exactly 0 and 1 at the ends, whatever the rounding. NaN passes through.
    return cast(Array, np.maximum(cubic * (p < water), p <= ice))
