"""An output on disk: where each kind keeps its record and its state. It imports little, for runs with nothing new."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from satpy_fy3.outputs.record import KEY, Record

KINDS = {".nc": "nc", ".tif": "tif", ".tiff": "tif", ".png": "png"}
STATE_GROUP = "satpy_fy3_state"
_FAULTS = (OSError, RuntimeError, ValueError, LookupError, TypeError, SyntaxError, zipfile.BadZipFile, zlib.error)


class UnreadableOutput(Exception):
    """A file is where an output should be, but what it holds cannot be told."""


@dataclass(frozen=True)
class StoredOutput:
    path: Path

    @property
    def kind(self) -> str:
        return KINDS[self.path.suffix.lower()]

    @property
    def sidecar(self) -> Path:
        """Give where a PNG keeps its state. That is written first, so it is never behind the picture."""
        return self.path.with_name(f"{self.path.name}.state")

    def record(self) -> Record | None:
        """Give the record, or None if there is no such output."""
        with _reading():
            if self.sidecar.exists():
                with zipfile.ZipFile(self.sidecar) as archive:
                    return Record.from_json(archive.read("record.json"))
            return Record.from_json(self._own_record()) if self.path.exists() else None

    def shows(self, record: Record) -> bool:
        """Tell whether a PNG is there, and drawn from its present state."""
        try:
            with _reading():
                return not self.sidecar.exists() or Record.from_json(self._own_record()) == record
        except UnreadableOutput:
            return False

    def rename(self, to: "StoredOutput") -> None:
        if self.sidecar.exists():
            self.sidecar.rename(to.sidecar)
        self.path.rename(to.path)

    @contextmanager
    def state(self) -> Iterator[zipfile.ZipFile]:
        """Open the state. In a GeoTIFF it follows the last tile, where readers of TIFF do not look."""
        with _reading():
            if self.kind == "nc":
                import h5py

                with h5py.File(self.path) as file:
                    content = file[STATE_GROUP]["archive"][()].tobytes()
            else:
                content = (self.sidecar if self.kind == "png" else self.path).read_bytes()
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                yield archive

    def counts(self) -> list[float] | None:
        """Give the sum of each count, for an output that has no state. A PNG has none."""
        with _reading():
            if self.kind == "nc":
                import h5py

                with h5py.File(self.path) as file:
                    return [file[name][()].sum() for name in file if name.endswith("_count")]
            if self.kind == "tif":
                import rasterio

                with rasterio.open(self.path.absolute()) as raster:
                    bands = [band for band, name in enumerate(raster.descriptions, 1) if name.endswith("_count")]
                    return list(raster.read(bands).sum(axis=(1, 2), dtype=float))
        return None

    def _own_record(self) -> str | bytes:
        if self.kind == "nc":
            import h5py

            with h5py.File(self.path) as file:
                return file.attrs[KEY]
        if self.kind == "png":
            from PIL import Image

            with Image.open(self.path) as image:
                return image.info[KEY]
        import rasterio

        with rasterio.open(self.path.absolute()) as raster:
            return raster.tags()[KEY]


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except _FAULTS as error:
        raise UnreadableOutput(str(error).strip("'\"")) from error
