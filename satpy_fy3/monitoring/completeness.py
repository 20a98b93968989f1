"""The share of missing values in a product that is not of brightness temperatures.

Such a product may have values only over the sea or only over land, so a swath's sea and land are counted apart.
"""

import numpy as np

from satpy_fy3.geography import gshhg
from satpy_fy3.monitoring.channels import FEWEST_LINES
from satpy_fy3.monitoring.zones import is_far_from_coasts

_SURFACES = {" over the sea": gshhg.SEA, " over land": gshhg.LAND}
#: The samples to count, by the words that are added to a dataset's name. This one is for maps and profiles.
AS_A_WHOLE: dict[str, np.ndarray | None] = {"": None}


def parts_of(lons: np.ndarray, lats: np.ndarray) -> dict[str, np.ndarray | None]:
    """Mark a swath's samples over the sea and over land. A part that has too few is left out."""
    parts = {words: is_far_from_coasts(surface, lons, lats) for words, surface in _SURFACES.items()}
    return {words: part for words, part in parts.items() if part.sum() >= FEWEST_LINES * lats.shape[1]}


def dataset_of(name: str) -> str:
    """Return the name of a share without the words for its part."""
    for words in _SURFACES:
        name = name.removesuffix(words)
    return name


def must_have_values(parts: dict[str, np.ndarray | None]) -> bool:
    """Return whether any product would have some values in these parts."""
    return parts.keys() in (AS_A_WHOLE.keys(), _SURFACES.keys())


def missing_shares(name: str, known: np.ndarray | None, parts: dict[str, np.ndarray | None]) -> dict[str, float]:
    """`known` marks the samples that have a value. It is None if the file lacks the dataset."""
    if known is None:
        return {name + words: 1 for words in parts}
    return {name + words: 1 - (known if part is None else known[part]).mean() for words, part in parts.items()}
