"""`satpy_fy3.match_statistics`"""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from satpy_fy3.arguments import as_list
from satpy_fy3.errors import UsageError


def match_statistics(pairs: pd.DataFrame, by: str | Sequence[str] | None = None) -> pd.DataFrame:
    """Summarise the differences of matched pairs.

    Args:
        pairs: What `match` returns.
        by: A column or several, such as ["platform", "node"], to have a row for each of their values.

    Returns:
        A table of `count`, `bias`, `std`, `rmse` and `correlation`. The standard deviation divides by the count, so
        that rmse² = bias² + std². For directions, the correlation is the circular one of Fisher and Lee (1983).

    Examples:
        >>> match_statistics(pairs, by="node")  # doctest: +SKIP
    """
    if unknown := [name for name in as_list(by) if name not in pairs]:
        raise UsageError(f"The pairs have no column {unknown[0]!r}.")
    # A table that was read from a file has no attributes, but its differences show that they were wrapped.
    turns = abs(pairs["value"] - pairs["reference"] - pairs["difference"]).round()
    cycle = pairs.attrs.get("cycle") or (360 if (turns == 360).any() else None)
    if not as_list(by):
        return pd.DataFrame([_statistics(pairs, cycle)], index=["all"])
    groups = pairs.groupby(as_list(by), observed=True, dropna=False)
    rows = [_statistics(group, cycle) for _, group in groups]
    return pd.DataFrame(rows, groups.size().index, ["count", "bias", "std", "rmse", "correlation"])


def _statistics(pairs: pd.DataFrame, cycle: float | None) -> dict[str, float]:
    values, references, differences = (pairs[name].to_numpy(float) for name in ("value", "reference", "difference"))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Too few pairs give NaN.
        if cycle:
            a, b = (np.exp(2j * np.pi * each / cycle) for each in (values, references))
            spreads = (1 - abs(np.mean(a * a)) ** 2) * (1 - abs(np.mean(b * b)) ** 2)
            correlation = (
                (abs(np.mean(a / b)) ** 2 - abs(np.mean(a * b)) ** 2) / np.sqrt(spreads) if spreads > 1e-12 else np.nan
            )
        else:
            correlation = np.corrcoef(values, references)[0, 1]
        rmse = np.sqrt(np.mean(differences**2))
        return {
            "count": len(pairs),
            "bias": differences.mean(),
            "std": differences.std(),
            "rmse": rmse,
            "correlation": correlation,
        }
