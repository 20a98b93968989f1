"""Make longer periods from daily outputs, by merging their running statistics."""

import datetime as dt
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from pyresample.geometry import AreaDefinition

from satpy_fy3.aliases import Attributes, Entries, Filename
from satpy_fy3.errors import FormatError, MachineError, UsageError
from satpy_fy3.geography.areas import get_area
from satpy_fy3.gridding.binning import GridSettings, Target
from satpy_fy3.gridding.gridder import Run
from satpy_fy3.outputs.state import State
from satpy_fy3.outputs.stored import (
    InputRecord,
    Record,
    StoredOutput,
    UnavailableOutput,
    UnreadableOutput,
    names_of_settings,
)
from satpy_fy3.periods.context import GridJob, Intake, RunContext, area_fingerprint, read_state
from satpy_fy3.periods.corrections import modified
from satpy_fy3.periods.inputs import InputFile
from satpy_fy3.periods.request import Request, digest
from satpy_fy3.times import Window

_DAY = dt.timedelta(days=1)
_BY_DATASET = ("datasets", "recipe or channel", "resolution")  # the settings that are lists
_BOX_NAME = re.compile("box" + r"_(-?[\d.e+-]+)" * 5 + "deg")
_DAY_NAME = re.compile(r".*(?<!pentad)(?<!dekad)_(?P<date>\d{8})\.\w+")
_NO_STATE = "has no running statistics, or they are damaged. A tool that rewrote the file may have dropped them"


class DailyOutput(InputFile):
    """A day's output as an input. Its record is read at once, because it has the settings."""

    def __init__(self, path: Filename) -> None:
        super().__init__(path, None)
        self.record, self.area_name = Record({}), ""
        try:
            self.record, attributes = self.stored.record() or self.record, self.stored.attributes()
            self.sensor, self.area_name = attributes["sensor"], attributes["area"]
        except UnreadableOutput as error:
            self.error = FormatError(path, f"is not an output of grid, or it is damaged ({error})")
        except UnavailableOutput as error:
            self.error = MachineError(path, str(error))
        self.platform, self.named_start = "+".join(sorted(self.record.platforms)), self.record.window.start
        start, end = self.record.window
        self.is_named = bool(not self.error and self.record.accumulates and start and end and end - start == _DAY)
        self.may_span = self.record.window if self.is_named else Window()
        if self.error:
            self._place_by_name()

    def _place_by_name(self) -> None:
        """Take the date of a day that cannot be read from its name, so that its month can say that it lacks the day."""
        if match := _DAY_NAME.fullmatch(self.name):
            with suppress(ValueError):
                self.named_start = dt.datetime.strptime(match["date"], "%Y%m%d")
                self.may_span = Window(self.named_start, self.named_start + _DAY)
                self.is_named = True

    @property
    def stored(self) -> StoredOutput:
        return StoredOutput(Path(self.filename))

    @property
    def granules(self) -> set[str]:
        return {each.digest for each in self.record.inputs if each.added}

    @property
    def used_granules(self) -> set[str]:
        return {each.digest for each in self.record.inputs if each.used}

    @property
    def modified(self) -> int:
        return modified(self.stamp)

    def settings(self, datasets: Collection[str]) -> Attributes:
        """Return the recorded settings of some of the datasets, or of all of them if none is named."""
        settings = self.record.settings
        chosen = [index for index, name in enumerate(settings["datasets"]) if name.lower() in datasets or not datasets]
        own: Attributes = {key: [settings[key][index] for index in chosen] for key in _BY_DATASET}
        own["method"] = {swath: settings["method"][swath] for swath in own["resolution"]}
        names = [name.lower() for name in own["datasets"]]
        if expressions := {name: text for name, text in settings.get("expressions", {}).items() if name in names}:
            own["expressions"] = expressions
        return {key: value for key, value in settings.items() if key != "expressions"} | own

    def state(self) -> State:
        try:
            if state := read_state(self.stored, self.record):
                return state
        except UnavailableOutput as error:
            raise MachineError(self.path, str(error)) from error
        if DailyOutput(self.filename).record != self.record:
            raise MachineError(self.path, "could not be read now: another run has changed it")
        raise FormatError(self.path, _NO_STATE)

    def _read_entry(self, request: Request) -> InputRecord:
        try:
            with self.stored.state() as archive:  # The checksums of the arrays stand for the observations.
                arrays = [each.CRC for each in archive.infolist() if each.filename[0].isdigit()]
        except UnreadableOutput as error:
            raise FormatError(self.path, _NO_STATE) from error
        except UnavailableOutput as error:
            raise MachineError(self.path, str(error)) from error
        self.sources |= self.granules
        day, synthetic = self.record.window, any(each.synthetic for each in self.record.inputs)
        fingerprint, identity = digest(day, self.platform, arrays), f"day {self.named_start:%Y%m%d}"
        return InputRecord(self.name, [], [], 0, fingerprint, self.folder, self.platform, identity, 0, synthetic, day)


class DayContext(RunContext):
    def job(self, files: Sequence[InputFile], datasets: Sequence[str], state: State | None = None) -> GridJob:
        return _DayJob(self.request, [file for file in files if isinstance(file, DailyOutput)], datasets)


class _DayJob:
    def __init__(self, request: Request, days: Sequence[DailyOutput], datasets: Sequence[str]) -> None:
        self._request, self._settings = request, days[0].settings([name.lower() for name in datasets])
        stored = {each.variable.name.lower(): each.variable for each in _first_state(days).accumulators}
        self.variables = [stored[name.lower()] for name in datasets]
        assert isinstance(request.area, AreaDefinition)
        self.settings = GridSettings(Target.of(request.area), request.statistic, self._settings["method"], request.node)

    def recorded_settings(self) -> Attributes:
        """The last key keeps granules out of this output, which does not know its scan lines and could count them
        twice.
        """
        return {**self._settings, "kind of input": "daily outputs"}

    def add(self, run: Run, windows: Mapping[InputFile, list[Window]]) -> dict[InputFile, Intake]:
        intakes: dict[InputFile, Intake] = {}
        for day in (file for file in windows if isinstance(file, DailyOutput)):
            try:
                intakes[day] = _merge(day, run)
            except FormatError as error:
                day.fail(error, self._request)
        return intakes


def _merge(day: DailyOutput, run: Run) -> Intake:
    assert day.named_start
    stored, observations = {each.variable.name: each for each in day.state().accumulators}, 0
    for total in run.accumulators:
        part = stored[total.variable.name].complete_statistics().observed()
        later = (day.named_start - run.reference).total_seconds()
        part.tally.time_sums[:] += later * part.tally.counts
        if total.statistics.statistic == "latest":
            part.values[-1] += later
        total.statistics.merge(part)
        observations += part.observations
    times = [moment for each in day.record.inputs for moment in each.used or () if moment]
    return Intake(observations, Window(min(times), max(times)))


def _first_state(days: Sequence[DailyOutput]) -> State:
    for day in days[:-1]:
        with suppress(FormatError):  # Merging the day reports it.
            return day.state()
    return days[-1].state()


def sort_days(
    days: Sequence[DailyOutput], wanted: Entries, period_of: Callable[[DailyOutput], Window]
) -> tuple[list[list[DailyOutput]], dict[str, str]]:
    """Group the days that belong in one output. Also return the days that cannot be used, with the reason.

    `wanted` has the settings that the user gave. A day with other settings is not among the files that are meant.
    """
    datasets = wanted["datasets"]
    satellites = set(wanted["satellites"])
    groups = defaultdict(list)
    unused = {}
    for day in (day for day in days if _has_settings(day, wanted)):
        if satellites and not day.platforms <= satellites:
            unused[day.path] = (
                f"it also holds {', '.join(sorted(day.platforms - satellites))}, which cannot be taken out"
            )
            continue
        settings = day.settings(datasets)
        groups[
            period_of(day),
            day.sensor,
            day.area_name,
            *(str(settings.get(key)) for key in ("reader", "datasets", "statistic", "node", "where")),
        ].append(day)
    usable = []
    for _, group in sorted(groups.items(), key=lambda item: item[1][0].may_span):
        usual = Counter(str(day.settings(datasets)) for day in reversed(group)).most_common(1)[0][0]
        example = next(day for day in group if str(day.settings(datasets)) == usual)
        for day in group:
            if differences := replace(example.record, settings=example.settings(datasets)).differences(
                day.settings(datasets)
            ):
                unused[day.path] = f"it was made with another {names_of_settings(differences)} than {example.name}"
        usable.append(_each_observation_once([day for day in group if day.path not in unused], unused))
    return usable, unused


def _has_settings(day: DailyOutput, wanted: Entries) -> bool:
    settings = day.settings(wanted["datasets"])
    same = all(wanted[key] == settings[key] for key in ("statistic", "node") if key in wanted)
    same &= wanted.get("method", "auto") == "auto" or set(settings["method"].values()) == {wanted["method"]}
    same &= wanted["mask_bad_quality"] or "quality mask" in settings
    same &= wanted["where"] in ("", settings.get("where"))
    same &= wanted["expressions"].items() <= settings.get("expressions", {}).items()
    same &= not wanted["area"] or wanted["area"] == settings["area"]
    same &= not wanted["readers"] or settings["reader"] in wanted["readers"]
    same &= not wanted["satellites"] or not day.platforms.isdisjoint(wanted["satellites"])
    return same and len(settings["datasets"]) >= len(wanted["datasets"])


def _each_observation_once(days: Sequence[DailyOutput], unused: dict[str, str]) -> list[DailyOutput]:
    """Of several outputs of one day and satellite, take the newest that has all the granules, or else the fullest."""
    copies = defaultdict(list)
    for day in days:
        copies[day.may_span].append(day)
    chosen = []
    for group in copies.values():
        kept: list[DailyOutput] = []
        for day in sorted(group, key=partial(_rank, copies=group)):
            rivals = [other for other in kept if other.platforms & day.platforms]
            if not rivals:
                kept.append(day)
            elif not _is_explained_by(day, rivals):
                unused[day.path] = f"it is of the same day and satellite as {rivals[0].path}, but from other files"
        chosen += kept
    return sorted(chosen, key=lambda day: (day.may_span, day.path))


def _rank(day: DailyOutput, copies: Sequence[DailyOutput]) -> tuple[bool, int, int, str]:
    """A copy comes last if newer ones have all its granules, and have corrected one of them."""
    newer = [entry for other in copies if other.modified > day.modified for entry in other.record.inputs if entry.used]
    identities = {entry.identity for entry in newer}
    digests = {entry.digest for entry in newer}
    used = [entry for entry in day.record.inputs if entry.used]
    is_outdated = all(entry.identity in identities for entry in used) and not day.used_granules <= digests
    return is_outdated, -len(day.platforms), -day.record.observations, day.path


def _is_explained_by(day: DailyOutput, rivals: Sequence[DailyOutput]) -> bool:
    """Return whether a copy is the same as the chosen outputs, or is an earlier state of them."""
    if any(rival.modified > day.modified for rival in rivals):
        return day.granules <= set().union(*(rival.granules for rival in rivals))
    of_its_satellites = {
        entry.digest
        for rival in rivals
        for entry in rival.record.inputs
        if entry.used and entry.platforms <= day.platforms
    }
    return day.used_granules == of_its_satellites


def area_of(days: Sequence[DailyOutput]) -> AreaDefinition:
    """Return the area of some days. Outputs of satpy_fy3 0.2 do not define it, so for them it has to be worked out."""
    if defined := _first_state(days).notes.get("area"):
        return AreaDefinition(**defined)
    for guess in (_by_name, _by_coordinates):
        with suppress(Exception):  # The fingerprint shows whether a guess is right.
            area = guess(days[0])
            if area_fingerprint(area) == days[0].record.settings["area"]:
                return area.copy(area_id=days[0].area_name)
    raise UsageError(f"{days[0].path} does not define its area, {days[0].area_name}. Give it with `area=`.")


def _by_name(day: DailyOutput) -> AreaDefinition:
    box = _BOX_NAME.fullmatch(day.area_name)
    area = get_area(list(map(float, box.groups()[:4])), float(box[5])) if box else get_area(day.area_name)
    assert isinstance(area, AreaDefinition)
    return area


def _by_coordinates(day: DailyOutput) -> AreaDefinition:
    from pyresample.utils import get_area_def_from_raster, load_cf_area

    path = os.path.abspath(day.filename)
    return load_cf_area(path)[0] if day.stored.kind == "nc" else get_area_def_from_raster(path)
