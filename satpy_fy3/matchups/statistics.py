"""`satpy_fy3.match_statistics`"""

import re
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from satpy_fy3.arguments import as_list
from satpy_fy3.errors import UsageError


def match_statistics(pairs: pd.DataFrame, by: str | Sequence[str] | None = None) -> pd.DataFrame:
    """Summarise the differences of matched pairs.

    Args:
        pairs: What `match` returns.
        by: A column or several, such as ["platform", "node"], to have a row for each of their values. Several
            datasets always get rows of their own.

    Returns:
        A table of `count`, `bias`, `std`, `rmse` and `correlation`. The standard deviation divides by the count, so
        that rmse² = bias² + std². If most directions are reversed, their bias is near 180 degrees and their standard
        deviation is taken about it. The correlation of directions is the circular one of Fisher and Lee (1983).
        Classes and flags have only a count.

    Examples:
        >>> match_statistics(pairs, by="node")  # doctest: +SKIP
    """
    if unknown := [name for name in as_list(by) if name not in pairs]:
        raise UsageError(f"The pairs have no column {unknown[0]!r}.")
    names = as_list(by)
    if "dataset" in pairs and "dataset" not in names and pairs["dataset"].nunique() > 1:
        names = ["dataset", *names]
    if not names:
        return pd.DataFrame([_statistics(pairs, _cycle(pairs, pairs.attrs))], index=["all"])
    groups = pairs.groupby(names, observed=True, dropna=False)
    rows = [_statistics(group, _cycle(group, pairs.attrs)) for _, group in groups]
    return pd.DataFrame(rows, groups.size().index, ["count", "bias", "std", "rmse", "correlation"])


def mean_on_the_circle(angles: np.ndarray, turn: float) -> float:
    """Return the direction of the mean of unit vectors, within half a turn of 0."""
    return float(np.angle(np.exp(2j * np.pi * angles / turn).mean()) * turn / (2 * np.pi))


def _cycle(pairs: pd.DataFrame, attrs: Mapping) -> float | None:
    """Return the length of a full turn if one dataset's pairs are angles."""
    name = pairs["dataset"].iloc[0] if "dataset" in pairs and len(pairs) else None
    if cycle := attrs.get("matched", {}).get(name, attrs).get("cycle"):
        return cycle
    # A table that was read from a file has no attributes, but the dataset's name or wrapped differences show angles.
    if not attrs.get("matched") and re.search(r"(?i)direction|azimuth|(?<![a-z])dir(?![a-z])", str(name)):
        return 360
    turns = abs(pairs["value"] - pairs["reference"] - pairs["difference"]).round()
    return 360 if (turns == 360).any() else None


def _statistics(pairs: pd.DataFrame, cycle: float | None) -> dict[str, float]:
    values, references, differences = (pairs[name].to_numpy(float) for name in ("value", "reference", "difference"))
    if np.isnan(differences).all():  # There are no pairs, or they are of classes.
        return {"count": len(pairs), **dict.fromkeys(["bias", "std", "rmse", "correlation"], np.nan)}
    rmse = np.sqrt(np.mean(differences**2))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Too few pairs give NaN.
        correlation = (
            _circular_correlation(values, references, cycle) if cycle else np.corrcoef(values, references)[0, 1]
        )
    bias = differences.mean()
    if cycle and abs(mean_on_the_circle(differences, cycle)) > cycle / 4:
        # Most directions are reversed. They are counted from 0 to 360 degrees, so that +179 and -179 lie together.
        differences = differences % cycle
        bias = differences.mean() - (cycle if differences.mean() > cycle / 2 else 0)
    return {"count": len(pairs), "bias": bias, "std": differences.std(), "rmse": rmse, "correlation": correlation}


def _circular_correlation(values: np.ndarray, references: np.ndarray, cycle: float) -> float:
    a = np.exp(2j * np.pi * values / cycle)
    b = np.exp(2j * np.pi * references / cycle)
    spreads = (1 - abs(np.mean(a * a)) ** 2) * (1 - abs(np.mean(b * b)) ** 2)
    return (abs(np.mean(a / b)) ** 2 - abs(np.mean(a * b)) ** 2) / np.sqrt(spreads) if spreads > 1e-12 else np.nan
