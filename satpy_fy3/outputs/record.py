"""What an output says of how it was made, so that a later run can tell whether to make it again."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

KEY = "satpy_fy3_record"
_FORMAT_VERSION = 1


@dataclass
class Record:
    settings: dict[str, Any]
    #: Each input's name, with its size and modification time.
    inputs: dict[str, str]
    skipped: list[str]

    def to_json(self) -> str:
        return json.dumps({"format_version": _FORMAT_VERSION, **asdict(self)})


def read_record(path: Path) -> Record | None:
    """Give an output's record, or None if there is no such output or it cannot be read."""
    try:
        content = json.loads(_stored_text(path))
        return Record(content["settings"], content["inputs"], content["skipped"])
    except (OSError, RuntimeError, ValueError, KeyError, AttributeError, SyntaxError):
        return None


def _stored_text(path: Path) -> str:
    if path.suffix.lower() == ".nc":
        import netCDF4

        with netCDF4.Dataset(path.absolute()) as dataset:
            return dataset.getncattr(KEY)
    if path.suffix.lower() == ".png":
        from PIL import Image

        with Image.open(path) as image:
            return image.text[KEY]  # type: ignore[attr-defined]
    import rasterio

    with rasterio.open(path.absolute()) as raster:
        return raster.tags()[KEY]
