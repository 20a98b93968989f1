"""A sounder's BUFR messages, put together as a swath."""

from collections.abc import Iterable

import numpy as np

from satpy_fy3.catalogue.specs import DatasetSpec
from satpy_fy3.errors import FormatError
from satpy_fy3.formats import limits
from satpy_fy3.formats.bufr_scans import Scan, read_scan, summary_of
from satpy_fy3.formats.container import StoredArray
from satpy_fy3.granules import scan_times
from satpy_fy3.granules.granule import Fetched, Granule
from satpy_fy3.granules.quality import physical_values

_EVERYTHING = "messages"


class BufrGranule(Granule):
    size_limit = limits.BUFR_BYTES

    def inputs(self, field: DatasetSpec) -> tuple[str, ...]:
        return (_EVERYTHING,)

    def fetch(self, inputs: Iterable[str]) -> Fetched:
        scan = read_scan(self.source)
        self.source.check_unchanged()
        return {_EVERYTHING: scan}

    def decode(self, field: DatasetSpec, fetched: Fetched) -> np.ndarray:
        scan: Scan = fetched[_EVERYTHING]
        values = scan.views.temperatures[int(field.name)] if field.measurement else scan.views.keys[field.stored_as[0]]
        swath = np.full(self.shapes[field.key], np.nan, np.float32)
        swath[scan.lines, scan.pixels] = values[scan.order]
        if "line" in field.per:
            swath[:] = np.fmax.reduce(swath, axis=1, keepdims=True)
        try:
            return physical_values(
                field, StoredArray(swath, {}), lambda kind, text: self.warn_once(kind, f"{field.stored_as[0]} {text}")
            )
        except ValueError as error:
            raise FormatError(self.source, f"cannot give {field.name!r}: {error}") from error

    def _inspect(self) -> None:
        found, swath = summary_of(self.source), self.file_type.swaths[0]
        if found.instrument not in self.file_type.instruments or f"FY-3{found.letter}" != self.platform_name:
            held = f"instrument {found.instrument} of FY-3{found.letter}"
            expected = (
                f"the {self.file_type.sensor} that its name says"
                if "station" in self.name_info
                else "an MWTS or MWHS-2"
            )
            raise FormatError(self.source, f"is BUFR of {held}, and not of {expected}")
        if unknown := [number for number in found.channels if str(number) not in self.file_type.centres]:
            raise FormatError(self.source, f"has a channel {unknown[0]}, which {self.file_type.sensor} has not")
        if not found.channels or not {"longitude", "latitude"} <= set(found.keys):
            raise FormatError(self.source, "lacks coordinates, or brightness temperatures with channel numbers")
        if found.unplaced:
            self.warn_once(
                "left out", f"has {found.unplaced} view(s) with no field of view or no line; they are left out"
            )
        if found.cut_messages:
            self.warn_once("cut", f"has {found.cut_messages} BUFR message(s) that are cut short; they are left out")
        shape = found.times.size, max(swath.pixels or 0, found.numbers[1])
        for field in self.file_type.fields.values():
            if int(field.name) in found.channels if field.measurement else field.stored_as[0] in found.keys:
                self.shapes[field.key] = shape
        self.orbit_number = found.orbit
        if b"Synthetic" in self.source.head()[:100]:
            self.attributes["comment"] = "Synthetic data"
        coordinates = self.file_type.coordinates(swath)
        self.times[swath.name] = scan_times.mask_stray_times(
            found.times.copy(), lambda: self.read(coordinates), self.warn_once
        )
