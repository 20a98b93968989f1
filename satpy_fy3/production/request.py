"""What a run is asked for, and what it answers."""

import hashlib
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from satpy_fy3 import __version__
from satpy_fy3.errors import FormatError
from satpy_fy3.formats.config import ETC
from satpy_fy3.geography.area_spec import AreaSpec
from satpy_fy3.products.catalogue import Product
from satpy_fy3.products.options import DEFAULT_OPTIONS, ReaderOptions
from satpy_fy3.windows import Window


@dataclass(frozen=True)
class Request:
    product: Product
    datasets: tuple[str, ...]
    area: AreaSpec
    output: Path  # a file, or a folder
    kind: str = "nc"
    statistic: str = "mean"
    method: str = "auto"
    node: str | None = None
    resolution: int | None = None
    period: str | None = None
    window: Window = field(default_factory=Window)
    time_axis: bool = False
    overwrite: bool = False
    skip_bad_files: bool = True
    options: ReaderOptions = DEFAULT_OPTIONS
    satellites: tuple[str, ...] = ()  # if the user chose them
    arguments: tuple[str, ...] = ()  # the files, folders and globs as named
    #: The fingerprints of earlier requests that were found to give the same settings, as after an upgrade.
    equivalents: set[str] = field(default_factory=set, compare=False)

    @cached_property
    def fingerprint(self) -> str:
        """Cover all that can change the settings. While this stays the same, they need not be worked out."""
        choices = self.statistic, self.method, self.node, self.resolution, self.time_axis, self.options
        window = None if self.period else self.window
        configuration = [path.read_bytes() for path in _configuration_files()]
        return digest(
            __version__, self.product.name, self.datasets, self.area.definition(), choices, window, configuration
        )

    @cached_property
    def arguments_fingerprint(self) -> str:
        return digest(sorted(map(os.path.abspath, self.arguments)), self.satellites)


@dataclass
class Outcome:
    """What became of one output."""

    path: Path
    period: str
    action: str = "no data"  # or "wrote", "up to date", "kept"
    note: str = ""
    added: list[str] = field(default_factory=list)
    skipped: list[FormatError] = field(default_factory=list)
    unused: dict[str, str] = field(default_factory=dict)  # sound files that could not be used, and why
    refused: bool = False  # whether the output is not what was asked for


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:16]


def _configuration_files() -> Iterator[Path]:
    """List the YAML in which Satpy may find a recipe or an area, without importing it."""
    import donfig

    settings = donfig.Config("satpy", paths=_satpy_settings_folders())
    listed = [settings.get("config_path", []), os.environ.get("SATPY_CONFIG_PATH", ""), _live_config_path()]
    folders = [part for each in listed for part in (each.split(os.pathsep) if isinstance(each, str) else each) if part]
    for folder in dict.fromkeys([ETC, *map(Path, folders)]):
        yield from sorted([*folder.glob("composites/*.yaml"), *folder.glob("areas.yaml")])


def _satpy_settings_folders() -> list[str]:
    import platformdirs

    own = [os.path.join(sys.prefix, "etc", "satpy"), platformdirs.user_config_dir("satpy", "pytroll")]
    return [os.environ.get("SATPY_ROOT_CONFIG", "/etc/satpy"), *own, os.path.expanduser("~/.satpy")]


def _live_config_path() -> list[str]:
    return sys.modules["satpy"].config.get("config_path") if "satpy" in sys.modules else []
