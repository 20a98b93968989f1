"""The one way from a user's files and keywords to the observations that count."""

import datetime as dt
import itertools
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from numbers import Real
from typing import Self, TypeVar

from satpy_fy3.aliases import Attributes, Entries, Filename
from satpy_fy3.arguments import as_list, check_choice, satellite_name
from satpy_fy3.catalogue.finding import Filenames, FoundFiles, find_files, one_product
from satpy_fy3.catalogue.readers import ProductFile, ReaderSpec
from satpy_fy3.errors import FormatError, NoDataError, UsageError
from satpy_fy3.granules.collection import BadFiles, check_same_channels, open_granule, open_granules, say_if_generic
from satpy_fy3.granules.copies import in_order_once_each
from satpy_fy3.granules.granule import DEFAULT_OPTIONS, Granule, ReaderOptions
from satpy_fy3.granules.unnamed import match_by_content
from satpy_fy3.swaths.lines import NODES, line_seconds
from satpy_fy3.swaths.lookup import Lookup
from satpy_fy3.swaths.maps import by_layer, check_node
from satpy_fy3.swaths.recipes import Query
from satpy_fy3.swaths.scheduling import Workers
from satpy_fy3.swaths.shares import Share, SwathFile, share_out
from satpy_fy3.swaths.swath import Swath, work_on_share
from satpy_fy3.swaths.variables import Variable
from satpy_fy3.swaths.wanted import Wanted
from satpy_fy3.times import EPOCH, Window, as_window

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Selection:
    """The keywords that the public functions share, once they are checked. Use it in a `with` block."""

    window: Window = field(default_factory=Window)
    node: str | None = None
    readers: tuple[str, ...] = ()
    satellites: tuple[str, ...] = ()
    resolution: int | None = None
    options: ReaderOptions = DEFAULT_OPTIONS
    bad_files: BadFiles = field(default_factory=BadFiles)
    workers: Workers = field(default_factory=Workers)
    wanted: Wanted = field(default_factory=Wanted)

    @classmethod
    def of(cls, arguments: Entries, datasets: object = None) -> Self:
        """Take the shared keywords from a public function's `locals()`, so that the function cannot forget one."""
        check_choice("node", arguments.get("node"), (*NODES, None))
        if not isinstance(arguments.get("resolution") or 0, Real):
            raise UsageError(f"A resolution is a number of metres, not {arguments['resolution']!r}.")
        options = ReaderOptions(
            mask_bad_quality=arguments.get("mask_bad_quality", True),
            beidou_carriers=arguments.get("beidou_carriers"),
            wind_background=arguments.get("wind_background"),
        )
        return cls(
            window=as_window(arguments.get("start_time"), arguments.get("end_time")),
            node=arguments.get("node"),
            readers=tuple(as_list(arguments.get("reader"))),
            satellites=tuple(map(satellite_name, as_list(arguments.get("satellite")))),
            resolution=arguments.get("resolution"),
            options=options,
            bad_files=BadFiles.of(arguments.get("on_bad_file", "raise")),
            workers=Workers(arguments.get("scheduler"), arguments.get("progress", False)),
            wanted=Wanted.of(datasets, arguments.get("where")),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.workers.close()

    @property
    def datasets(self) -> tuple[Query, ...]:
        """The names or queries of the datasets that were asked for."""
        return self.wanted.names

    @property
    def is_everything(self) -> bool:
        """Whether no keyword chooses among the files, or changes how they are read."""
        return self == Selection(bad_files=self.bad_files, workers=self.workers)

    def table_attributes(self) -> Attributes:
        """Return what a table says of its selection, which `save_table` needs before it replaces another."""
        return {
            "skipped_files": self.bad_files.messages,
            "skipped_names": self.bad_files.names,
            "window": [moment and moment.isoformat() for moment in self.window],
            **({"where": self.wanted.where} if self.wanted.condition else {}),
        }

    def within(self, window: Window) -> Self:
        """Return the selection with a narrower window. The two share their workers and their list of bad files."""
        return replace(self, window=self.window.within(window))

    def with_own_bad_files(self) -> Self:
        """Return the selection with a new list of bad files, for work whose bad files are reported separately."""
        return replace(self, bad_files=BadFiles(self.bad_files.skip))

    def find(self, filenames: Filenames) -> FoundFiles:
        """Return the files of the chosen readers and satellites, whatever their times.

        A file is opened only if a reader is chosen and its name is not known.
        """
        return find_files(filenames, self.readers, self.satellites, match_by_content)

    def reaches(self, span: Window) -> bool:
        """Return whether a file whose lines lie within this span can have one in the window."""
        return span.meets(self.window)

    def has_lines_of(self, granule: Granule) -> bool:
        """Return whether an open file has a line in the window."""
        return any(self.window.holds(line_seconds(granule, swath, EPOCH), EPOCH).any() for swath in granule.times)

    def near_the_window(self, found: FoundFiles) -> FoundFiles:
        """Drop the files whose names place them outside the window. A file of no product stays, to be reported."""
        return {path: match for path, match in found.items() if not match or self.reaches(match.may_span)}

    def open(self, filenames: Filenames) -> "Swaths":
        """Open the files of the one product that has the datasets."""
        product, found = one_product(self.find(filenames), self.wanted.sources_of(*self.datasets))
        granules = self._open_near(found) or self._examples(found)
        if not granules:
            raise self.bad_files.first_among(found) or NoDataError("none of the files is of those times")
        return self.swaths_of(product, granules)

    def open_each_product(self, found: FoundFiles) -> list["Swaths"]:
        """Open files of any products. Return the groups that can share a picture, if they have a readable file."""
        matches = {str(path): match for path, match in found.items() if match}
        groups: dict[tuple[ReaderSpec, Hashable], list[Granule]] = defaultdict(list)
        for granule in self._open_near(found):
            match = matches[granule.source.name]
            groups[match.product, _instrument(match)].append(granule)
        return [self.swaths_of(product, granules) for (product, _), granules in groups.items()]

    def open_in_turn(self, found: FoundFiles, label: str) -> Iterator[Granule]:
        """Open each file only when it is asked for, for work that takes every copy of a granule."""
        waiting = dict(found)
        margin = dt.timedelta()
        while near := replace(self, window=self.window.widened(margin)).near_the_window(waiting):
            waiting = {path: match for path, match in waiting.items() if path not in near}
            matches = {str(path): match for path, match in near.items()}
            for granule in open_granules(
                self.workers.with_progress(list(near.items()), label), self.options, self.bad_files
            ):
                # If one name is wrong, as in another time zone, its neighbours' names probably are too.
                margin = max(margin, self._check_name(granule, matches[granule.source.name]))
                yield granule

    def open_file(self, path: Filename, match: ProductFile | None) -> Granule:
        """Open one file, for a caller that keeps the file's error in its own report."""
        granule = open_granule(path, self.options, match)
        self._check_name(granule, match)
        return granule

    def swaths_of(self, product: ReaderSpec, granules: Iterable[Granule]) -> "Swaths":
        """Put open files in time order, and keep the best copy of each granule."""
        kept = in_order_once_each(granules, self.bad_files)
        check_same_channels(kept)
        say_if_generic(kept)
        return Swaths(self, product, kept)

    def map(
        self, work: Callable[[_Item], _Result], items: Iterable[_Item], label: str = ""
    ) -> Iterator[tuple[_Item, _Result]]:
        """Do some work on each item, and yield the items with their results, in order.

        An item whose file is bad is skipped or raised, as the user chose. With a label, there is a progress bar.
        """
        steps: Iterable[object] = itertools.count()
        if label:
            items = list(items)
            steps = self.workers.with_progress(items, label)
        under_way: deque[_Item] = deque()

        def tasks() -> Iterator[Callable[[], _Result | FormatError]]:
            for item in items:
                under_way.append(item)
                yield partial(_attempt, work, item)

        for _, result in zip(steps, self.workers.results_of(tasks()), strict=bool(label)):
            item = under_way.popleft()
            if isinstance(result, FormatError):
                self.bad_files.skip_or_raise(result)
            else:
                yield item, result

    def _check_name(self, granule: Granule, match: ProductFile | None) -> dt.timedelta:
        """Return how far a file's lines lie outside the times that its name allows, and warn if that can matter."""
        earliest, latest = match.may_span if match else Window()
        if self.window == Window() or not earliest or not latest:
            return dt.timedelta()
        beyond = max(earliest - granule.start_time, granule.end_time - latest, dt.timedelta())
        if beyond:
            times = f"from {granule.start_time:%F %R} to {granule.end_time:%F %R}"
            granule.warn_once("name", f"its lines, {times}, do not fit its name. A time window can miss such files")
        return beyond

    def _open_near(self, found: FoundFiles) -> list[Granule]:
        granules = []
        for granule in self.open_in_turn(found, "Opening"):
            granule.source.release()  # A month of unpacked copies could fill a disk.
            granules.append(granule)
        return granules

    def _examples(self, found: FoundFiles) -> list[Granule]:
        """Open one file of each type. If no file is in the window, only these can describe the empty result."""
        examples: dict[str, Granule] = {}
        for path, match in found.items():
            if match and not self.reaches(match.may_span) and match.file_type.name not in examples:
                with suppress(FormatError):
                    examples[match.file_type.name] = self.open_file(path, match)
        return list(examples.values())


@dataclass(frozen=True)
class Swaths:
    """The open files of one product, in time order, with the best copy of each granule."""

    selection: Selection
    product: ReaderSpec
    granules: Sequence[Granule]

    @cached_property
    def lookup(self) -> Lookup:
        return Lookup(self.product, self.granules, self.selection.resolution, self.selection.wanted)

    def variables(
        self, datasets: Sequence[Query | Variable], known: Mapping[str, Variable] | None = None
    ) -> list[Variable]:
        """Look datasets up, as `Lookup.variables` does, and refuse those that the selection does not suit."""
        variables = self.lookup.variables(datasets, known)
        check_node(self.granules, variables, self.selection.node)
        return variables

    def within(self, window: Window) -> "Swaths":
        return replace(self, selection=self.selection.within(window))

    def on_node(self, node: str) -> "Swaths":
        return replace(self, selection=replace(self.selection, node=node))

    def time_doubts(self, variables: Sequence[Variable]) -> str:
        """Return how the times of some variables were estimated, or an empty text if all are the files' own."""
        doubts = (
            granule.time_doubt(each.swath.name)
            for granule in self.granules
            for each in variables
            if each.is_in(granule)
        )
        return "; ".join(dict.fromkeys(filter(None, doubts)))

    def without_condition(self) -> "Swaths":
        wanted = replace(self.selection.wanted, condition=None)
        return replace(self, selection=replace(self.selection, wanted=wanted))

    def of_one_pass(self, platform: str, window: Window) -> "Swaths":
        """Return one satellite's files in a narrower window."""
        slack = dt.timedelta(hours=1)  # Lines without a time can lie outside their file's known times.
        own = [
            granule
            for granule in self.granules
            if granule.platform_name == platform
            and window.meets(Window(granule.start_time, granule.end_time).widened(slack))
        ]
        narrower = self.selection.within(window)
        return Swaths(narrower, self.product, list(filter(narrower.has_lines_of, own)))

    def map(
        self, work: Callable[[Swath], _Result], variables: Sequence[Variable], label: str = ""
    ) -> Iterator[tuple[Granule, _Result]]:
        """Do some work on the selected lines of each file, and yield the files with their results, in time order.

        A file comes once for each swath that the variables are on. It comes again if it stands in for lines that are
        blank or unreadable in a better file.
        """
        results = self.map_shares(work, self.shares(variables), label)
        return ((granule, result) for _, granule, result in results)

    def shares(self, variables: Sequence[Variable]) -> list[Share]:
        return share_out(self.swath_files(variables))

    def map_shares(
        self, work: Callable[[Swath], _Result], shares: Sequence[Share], label: str = ""
    ) -> Iterator[tuple[Share, Granule, _Result]]:
        """Do the same as `map` for some of the `shares`, and say which share each result belongs to."""
        for share, outcomes in self.selection.map(partial(work_on_share, work), shares, label):
            granules = {file.path: file.granule for file in (share.file, *share.rivals)}
            for path, result in outcomes:
                if isinstance(result, FormatError):
                    self.selection.bad_files.skip_or_raise(result)
                else:
                    yield share, granules[path], result

    def swath_files(
        self,
        variables: Sequence[Variable],
        reference: dt.datetime = EPOCH,
        windows: Mapping[Granule, Sequence[Window]] | None = None,
    ) -> list[SwathFile]:
        """Return the swaths that have one of the variables and a line in the window, in the order of their first lines.

        Their times are counted from `reference`. A period gives each of its files its own `windows`.
        """
        if windows is None:
            windows = dict.fromkeys(self.granules, (self.selection.window,))
        granules = [granule for granule in self.granules if granule in windows]
        if any(variable.swath.of_events for variable in variables):
            granules = self._with_event_times(granules)
        by_swath = defaultdict(list)
        for variable in variables:
            by_swath[variable.swath.name].append(variable)
        node = self.selection.node
        groups = [group for of_a_swath in by_swath.values() for group in by_layer(of_a_swath, node).items()]
        files = [
            SwathFile.of(granule, its_variables, windows[granule], node, reference, layer)
            for granule in granules
            for layer, its_variables in groups
            if any(variable.is_in(granule, layer) for variable in its_variables)
        ]
        for file in files:
            _warn_if_cut_by_an_estimate(file, windows[file.granule])
        return sorted((file for file in files if file.in_window.any()), key=lambda file: file.lines.first)

    def _with_event_times(self, granules: Sequence[Granule]) -> list[Granule]:
        """Invert occultations, and return those that can be read. The time of an event is the time of its peak."""
        from satpy_fy3.granules.occultation import OccultationGranule

        occultations = [granule for granule in granules if isinstance(granule, OccultationGranule)]
        waiting = [granule for granule in occultations if not granule.knows_its_event]
        for granule, event in self.selection.map(OccultationGranule.event, waiting, "Inverting"):
            granule.keep_event(event)
        return [granule for granule in occultations if granule.knows_its_event]


def _warn_if_cut_by_an_estimate(file: SwathFile, windows: Sequence[Window]) -> None:
    if doubt := file.granule.time_doubt(file.swath_name):
        start, end = file.granule.possible_span
        if edges := [edge for window in windows for edge in window if edge and start < edge < end]:
            cause = f"which of its samples lie before {edges[0]:%F %T} is only an estimate"
            file.granule.warn_once("estimated times", f"{cause}. Its times are taken from {doubt}")


def _attempt(work: Callable[[_Item], _Result], item: _Item) -> _Result | FormatError:
    try:
        return work(item)
    except FormatError as error:
        return error.with_traceback(None)


def _instrument(match: ProductFile) -> Hashable:
    """Tell apart the instruments of one reader, which may number their channels differently."""
    generic_product = match.name_info["product"] if match.product.is_generic else None
    return generic_product, *match.file_type.centres.items()
