"""Everything that is particular to outputs of format version 1, which satpy_fy3 0.1 wrote.

Such an output has no state, so nothing can be added to it. It knows its inputs only by name, size and modification
time. It is made again in the current format by the first run that is given all its inputs.
"""

from collections.abc import Sequence
from pathlib import Path

from satpy_fy3.aliases import Attributes, Entries

OBSTACLE = "it has format version 1, which cannot be added to"
UPGRADED = "upgraded from format version 1"


def as_format_2(content: Entries) -> Attributes:
    """Translate the JSON of a record. Its `format_version` stays 1."""
    settings, failed = content["settings"], {line.partition(": ")[0] for line in content["skipped"]}
    # A file that did not open has its error for a stamp. If it has several swaths, one can fail and another count.
    inputs = [
        {
            "name": name,
            "stamps": [f"{name} {stamp}"],
            "added": [] if name in failed else [settings["window"]],
            "observations": int(stamp.startswith("(") and (name not in failed or len(settings["method"]) > 1)),
        }
        for name, stamp in content["inputs"].items()
    ]
    kept = {key: settings[key] for key in ("reader", "statistic", "method", "node")}
    kept |= {"datasets": sorted(name for name, _ in settings["datasets"]), "area's name": settings["area"][0]}
    record = {"settings": kept, "inputs": inputs, "skipped": content["skipped"], "window": settings["window"]}
    return {**record, "format_version": 1}


def comparable_settings(settings: Entries, recorded: Entries, area_name: str, path: Path) -> Attributes:
    """Return a run's settings in the form of a record's. Each PNG recorded the datasets of the whole run."""
    datasets = recorded["datasets"] if path.suffix.lower() == ".png" else settings["datasets"]
    return {**settings, "area's name": area_name, "datasets": datasets}


def has_no_more(path: Path, observations: Sequence[int]) -> bool:
    """Return whether an output's counts are within these. This is the test if copying has changed the stamps."""
    if path.suffix.lower() == ".png":
        return False
    if path.suffix.lower() == ".nc":
        import h5py

        with h5py.File(path) as file:
            counts = [file[name][()].sum() for name in file if name.endswith("_count")]
    else:
        import rasterio

        with rasterio.open(path.absolute()) as raster:
            bands = [band for band, name in enumerate(raster.descriptions, 1) if name.endswith("_count")]
            counts = list(raster.read(bands).sum(axis=(1, 2), dtype=float))
    return all(new >= old for old, new in zip(sorted(counts), sorted(observations), strict=False))
