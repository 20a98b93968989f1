"""What an output says of how it was made, so that a later run can tell what is new. docs/formats.md has the form."""

import datetime as dt
import json
from dataclasses import asdict, dataclass, field

from satpy_fy3.aliases import Attributes, Entries
from satpy_fy3.windows import Window

KEY = "satpy_fy3_record"
FORMAT_VERSION = 2


@dataclass
class Input:
    """A file that an output has been given. Copies with the same content are one input."""

    name: str
    stamps: list[str]  # the name, size and modification time of each copy
    added: list[Window]  # the stretches of it that have been taken in
    observations: int = 0  # that it had on the grid
    digest: str = ""
    folder: str = ""  # a fingerprint of where it lay
    platform: str = ""
    identity: str = ""
    version: int = 0
    synthetic: bool = False
    span: Window | None = None  # of all its lines
    used: Window | None = None  # its first and last line in the output's time


@dataclass
class Record:
    settings: Attributes
    inputs: list[Input] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    window: Window = field(default_factory=Window)
    accumulates: bool = False
    time_axis: bool = False
    request: str = ""  # a fingerprint of the options, by which a run with nothing new need not resolve them
    arguments: str = ""  # a fingerprint of the files and folders that were named
    format_version: int = FORMAT_VERSION

    def to_json(self) -> str:
        return json.dumps(asdict(self), default=dt.datetime.isoformat)

    @classmethod
    def from_json(cls, text: str | bytes) -> "Record":
        content = json.loads(text)
        if content["format_version"] == 1:
            return _from_version_1(content)
        if content["format_version"] > FORMAT_VERSION:
            raise ValueError(f"it has format version {content['format_version']}, of a later release")
        inputs = [
            Input(**each | {"added": list(map(_window, each["added"]))} | _spans(each)) for each in content["inputs"]
        ]
        return cls(**content | {"inputs": inputs, "window": _window(content["window"])})

    def differences(self, settings: Entries) -> list[str]:
        """Name the settings that are not the same, of those that the record has."""
        now = json.loads(json.dumps(settings))
        return [key for key, value in self.settings.items() if now.get(key) != value]


def _window(times: list[str | None]) -> Window:
    return Window(*(dt.datetime.fromisoformat(each) if each else None for each in times))


def _spans(entry: Entries) -> dict[str, Window | None]:
    return {key: entry[key] and _window(entry[key]) for key in ("span", "used")}


def _from_version_1(content: Entries) -> Record:
    """It knows its inputs by name and stamp alone, and a file that would not open has its error for a stamp."""
    settings, window = content["settings"], _window(content["settings"]["window"])
    failed = {line.partition(": ")[0] for line in content["skipped"]}
    inputs = [
        Input(name, [f"{name} {stamp}"], [] if name in failed else [window], observations=int(stamp.startswith("(")))
        for name, stamp in content["inputs"].items()
    ]
    for each in inputs:  # of a product with several swaths, one can fail and another count
        each.observations *= each.name not in failed or len(settings["method"]) > 1
    kept = {key: settings[key] for key in ("reader", "statistic", "method", "node")}
    kept |= {"datasets": sorted(name for name, _ in settings["datasets"]), "area's name": settings["area"][0]}
    return Record(kept, inputs, content["skipped"], window, format_version=1)
