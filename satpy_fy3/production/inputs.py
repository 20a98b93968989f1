"""The files given to a run. None is opened until it is needed."""

import datetime as dt
import os
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from satpy_fy3.errors import FormatError
from satpy_fy3.outputs.record import Input
from satpy_fy3.production.request import Request, digest
from satpy_fy3.products.collection import warn_skipped
from satpy_fy3.products.granule import Granule
from satpy_fy3.windows import Window

_TICK = dt.timedelta(microseconds=1)


class GivenFile:
    def __init__(self, path: str, request: Request) -> None:
        self.path, self.name, self._request = path, os.path.basename(path), request
        self.error: FormatError | None = None
        self.digest = ""
        #: The span of its lines, if an output's record has it.
        self.recorded_span: Window | None = None
        try:
            status = os.stat(path)
            self.stamp = f"{self.name} {status.st_size, status.st_mtime_ns}"
        except OSError:
            self.stamp = ""  # opening it gives the cause
        match = request.product.match(path)
        match = None if match and "unreadable" in match.name_info else match
        self.platform: str = match.name_info["platform_name"] if match else ""
        self.sensor: str = match.name_info["sensor"] if match else ""
        self.named_start: dt.datetime | None = match.name_info["start_time"] if match else None
        self.may_span = Window(*request.product.may_span(match.name_info)) if match else Window()

    @property
    def folder(self) -> str:
        return digest(os.path.dirname(os.path.abspath(self.path)))

    @cached_property
    def granule(self) -> Granule | None:
        """Open it. None means that it failed, and `error` says why."""
        try:
            granule = self._request.product.open(self.path, self._request.options)
            self.digest = granule.source.digest() if self._request.period else self.stamp
        except FormatError as error:
            if not self._request.skip_bad_files:
                raise
            warn_skipped(error)
            self.error = error.with_traceback(None)
            return None
        granule.source.release()  # a month of unpacked copies could fill a disk
        return granule

    @cached_property
    def span(self) -> Window | None:
        """Give the span of its lines, or None if it will not open."""
        if self.recorded_span or not self.granule:
            return self.recorded_span
        from satpy_fy3.gridding.lines import line_seconds

        start = self.granule.start_time
        seconds = [line_seconds(self.granule, swath, start) for swath in self.granule.times]
        first, last = min(each.min() for each in seconds), max(each.max() for each in seconds)
        return Window(start + dt.timedelta(seconds=first), start + dt.timedelta(seconds=last) + _TICK)

    def is_new_to(self, by_stamp: dict[str, Input], window: Window) -> bool:
        """Tell whether it has lines in a window that have not been taken in."""
        known = by_stamp.get(self.stamp)
        return not (known and self.span and self.span.within(window).lies_in(known.added))

    def as_input(self) -> Input:
        assert self.granule
        return Input(
            self.name,
            stamps=[],
            added=[],
            digest=self.digest,
            folder=self.folder,
            platform=self.platform,
            identity=self.granule.identity,
            version=self.granule.version,
            synthetic=self.granule.is_synthetic,
            span=self.span,
        )


def given_files(paths: Sequence[str], request: Request) -> list[GivenFile]:
    files = [GivenFile(path, request) for path in paths]
    alike = Counter(file.stamp for file in files)
    for file in files:
        if file.stamp and alike[file.stamp] > 1:  # only their folders tell them apart
            file.stamp += f" in {file.folder}"
    return files


def by_stamp(inputs: Sequence[Input]) -> dict[str, Input]:
    return {stamp: each for each in inputs for stamp in each.stamps}
