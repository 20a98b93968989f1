"""Screen and scale an ordinary array in one compiled pass. Gridding uses it; readers do not wait for numba."""

import numpy as np

from satpy_fy3.formats.scaling import Encoding
from satpy_fy3.products.doubts import NEAR_A_FILL, Suspicions
from satpy_fy3.science.compiling import compiled

_LARGEST = 2e9  # that an int32 holds
_LARGEST_FLOAT = float(np.finfo(np.float32).max)


def scaled_if_beyond_doubt(raw: np.ndarray, encoding: Encoding, suspicions: Suspicions) -> np.ndarray | None:
    """Give what `doubts.believed` would, or None if there is anything for it to judge."""
    if raw.dtype not in (np.int16, np.uint16, np.float32) or len(set(encoding.fills)) != 1:
        return None
    kind, fill = np.float32 if raw.dtype.kind == "f" else np.int32, encoding.fills[0]
    fits = not abs(fill) > _LARGEST_FLOAT if kind is np.float32 else abs(fill) < _LARGEST and fill % 1 == 0
    if not fits:
        return None
    flat, values = np.ascontiguousarray(raw).reshape(-1), np.empty(raw.shape, np.float32)
    low, high = (kind(min(max(each, -_LARGEST), _LARGEST)) for each in suspicions.range)
    scaling = np.float32(encoding.slope or 1), np.float32(encoding.intercept or 0)
    hidden = np.array(suspicions.fills, np.int32)
    is_plain = _screened(flat, kind(fill), low, high, *scaling, suspicions.zeros, hidden, values.reshape(-1))
    return values if is_plain else None


@compiled
def _screened(
    raw: np.ndarray,
    fill: np.ndarray | np.number,
    low: np.number,
    high: np.number,
    slope: np.float32,
    intercept: np.float32,
    too_many_zeros: float,
    hidden_fills: np.ndarray,
    values: np.ndarray,
) -> bool:
    outside, zeros, nan = np.int32(0), np.int32(0), np.float32(np.nan)
    for index in range(raw.size):
        value = raw[index]
        outside = np.int32(outside + (((value < low) | (value > high)) & (value != fill)))
        zeros = np.int32(zeros + (value == 0))
        values[index] = nan if value == fill else np.float32(value) * slope + intercept
    if outside or zeros >= too_many_zeros:
        return False
    for hidden in hidden_fills:
        same, near = np.int32(0), np.int32(0)
        bottom, top = np.int32(hidden - NEAR_A_FILL), np.int32(hidden + NEAR_A_FILL)
        for index in range(raw.size):
            same = np.int32(same + (raw[index] == hidden))
            near = np.int32(near + ((raw[index] > bottom) & (raw[index] < top)))
        if same > near - same:
            return False
    return True
