"""Whether a map of the land, or of the sea, lies the right way round."""

import numpy as np

_SEEMS = ", and it seems to be "
_MIN_CELLS = 200  # with fewer values, nothing can be told
_ALWAYS_WRONG, _NEVER_WRONG = 0.15, 0.01  # shares of the values that lie on the wrong surface


def misfit(values: np.ndarray, forbidden: np.ndarray) -> str | None:
    """Say how a map fails to fit, if it does. `forbidden` marks the cells where it should have no value."""
    present = np.isfinite(values)
    if np.count_nonzero(values[forbidden] == 0) > 0.9 * np.count_nonzero(forbidden) or present.all():
        present &= values != 0  # it has zeros for the other surface
    if (count := np.count_nonzero(present)) < _MIN_CELLS:
        return None
    share = np.count_nonzero(present & forbidden) / count
    if share <= _NEVER_WRONG:
        return None
    others = {name: np.count_nonzero(turned & forbidden) / count for name, turned in _turns(present).items()}
    best = min(others, key=others.__getitem__)
    if others[best] < share / 3:
        return f"{share:.0%} of its values lie on the wrong surface{_SEEMS}{best}"
    return f"{share:.0%} of its values lie on the wrong surface" if share > _ALWAYS_WRONG else None


def _turns(present: np.ndarray) -> dict[str, np.ndarray]:
    turns = {"upside down": present[::-1], "mirrored": present[:, ::-1], "turned by half a circle": present[::-1, ::-1]}
    if present.shape[0] == present.shape[1]:
        turns |= {"transposed": present.T, "turned left": np.rot90(present, -1), "turned right": np.rot90(present)}
    return turns | {"shifted by half its width": np.roll(present, present.shape[1] // 2, axis=1)}


def is_turned(values: np.ndarray, sea: np.ndarray, land: np.ndarray) -> str | None:
    """Say how a map of an unknown product seems to be turned. It may be a map of the land, of the sea, or of both."""
    causes = [misfit(values, forbidden) for forbidden in (sea, land)]
    turns = [cause.partition(_SEEMS)[2] for cause in causes if cause]
    return next(filter(None, turns), None) if all(causes) else None
