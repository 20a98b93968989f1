"""Judge a file by its content, if its name is not one that we know."""

import datetime as dt
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress

from satpy_fy3.aliases import Attributes, Entries, Filename
from satpy_fy3.catalogue.bufr_names import match_bufr_content
from satpy_fy3.catalogue.readers import ProductFile, ReaderSpec, identify, without_copy_mark
from satpy_fy3.catalogue.specs import FileTypeSpec
from satpy_fy3.errors import FormatError, MachineError
from satpy_fy3.formats.attributes import clean_attributes, header_time, lookup, observing_time
from satpy_fy3.formats.opening import open_any, sniff
from satpy_fy3.formats.source import Source
from satpy_fy3.granules.collection import open_granule
from satpy_fy3.granules.generic_layout import ANY_PROJECTION

_SATELLITE = re.compile(r"FY-?3([A-H])(?![A-Z])", re.IGNORECASE)
_OCCULTED = re.compile(r"\.([GBCE])(\d\d)\b")  # as in FY3C.2016.259.12.49.G05
_DATE = re.compile(r"(?<!\d)20\d\d-?[01]\d-?[0-3]\d(?!\d)")
_SENSORS = {
    "windrad": "windrad|wrad|wind",
    "mwri": "mwri|radiation imager",
    "mwts": "mwts|temperature sound",
    "mwhs": "mwhs|humidity sound",
}
_NODE = re.compile(r"(?i)(?<![a-z])(orb[ad]|asc(ending)?|desc(ending)?)(?![a-z])")
_DAY = dt.timedelta(days=1)
_SECOND = dt.timedelta(seconds=1)
_ALMOST_A_DAY = dt.timedelta(hours=20)


def match_by_content(filename: Filename, readers: Iterable[ReaderSpec]) -> ProductFile:
    """Return the reader and the file type that fit a file, or raise a FormatError that says why none does."""
    readers = list(readers)
    source = Source(filename)
    if b"BUFR" in source.head()[:200]:
        return _bufr(filename, readers)
    header = _header(source)
    original = lookup(header, "File Name")
    if isinstance(original, str) and (named := identify(os.path.basename(original.replace("\\", "/")))):
        # The header's name is believed only if the content fits it. A product may keep the name of its input.
        own = [each for each in (reader.match(named.filename) for reader in readers) if each]
        if found := _best([each._replace(filename=filename) for each in own]):
            return found
    info = _name_info(source, header)
    for is_generic in (False, True):
        if found := _best(
            _candidates(filename, [each for each in readers if each.is_generic == is_generic], header, info)
        ):
            return found
    names = readers[0].name if len(readers) == 1 else "any reader"
    needs = ", which needs the instrument in the header or the name" if names == "fy3_generic_l2" else ""
    raise FormatError(filename, f"its name is not known, and its content does not fit {names}{needs}")


def _bufr(filename: Filename, readers: list[ReaderSpec]) -> ProductFile:
    for reader in readers:
        if file_types := [each for each in reader.file_types.values() if each.format == "bufr"]:
            return ProductFile(filename, reader, *match_bufr_content(filename, file_types))
    raise FormatError(filename, "its name is not known, and it is BUFR, which fy3_sounder_bufr reads")


def _header(source: Source) -> Attributes:
    if re.match(rb"(\xef\xbb\xbf)?#[a-d][PV]", source.head()):
        from satpy_fy3.formats.sp3 import read_sp3

        with warnings.catch_warnings(action="ignore"):  # Opening the file gives them.
            orbit = read_sp3(source)
        return {
            "start": orbit["utc"].values[0].astype("M8[us]").item(),
            "Satellite Name": orbit.attrs.get("comments"),
            "is_sp3": True,
        }
    sniff(source)
    with open_any(source) as file:
        return clean_attributes(file.attributes())


def _name_info(source: Source, header: Entries) -> Attributes:
    """Return what a name would say. The file's own name is the last resort for the satellite and for the date."""
    name = os.path.basename(source.name)
    texts = [str(lookup(header, key)) for key in ("Satellite Name", "satName", "platform")]
    satellite = next(filter(None, map(_SATELLITE.search, [*texts, name])), None)
    start = header.get("start") or header_time(header) or observing_time(header, "Beginning")
    day = None if start else _date_in(name)
    if not (satellite and (start or day)):
        lacking = "its time" if satellite else "its FY-3 satellite"
        raise FormatError(source, f"its name is not known, and neither its header nor its name tells {lacking}")
    info = {"platform_name": f"FY-3{satellite[1].upper()}", "start_time": start or day}
    node = _NODE.search(name)
    direction = node[0].upper().removeprefix("ORB")[0] if node else str(lookup(header, "Orbit Direction"))[:1]
    return info | ({"direction": direction} if direction in ("A", "D") else {})


def _date_in(name: str) -> dt.datetime | None:
    with suppress(ValueError):
        return dt.datetime.fromisoformat(date[0].replace("-", "")) if (date := _DATE.search(name)) else None
    return None


def _period(header: Entries, start: dt.datetime) -> Attributes:
    """Return the whole days that a file is of, or nothing for a part of a day. A day's first pass may begin early."""
    if not (header_time(header) or observing_time(header, "Beginning")):  # The name has only a date.
        return {"start_time": start, "end_time": start + _DAY - _SECOND}
    end = observing_time(header, "Ending") or start
    first, stop = (dt.datetime.combine(each + _DAY / 2, dt.time()) for each in (start, end))
    return {"start_time": first, "end_time": max(stop, first + _DAY) - _SECOND} if end - start > _ALMOST_A_DAY else {}


def _candidates(
    filename: Filename, readers: Iterable[ReaderSpec], header: Entries, info: Entries
) -> Iterator[ProductFile]:
    for reader in readers:
        for file_type in reader.file_types.values():
            fits = info["platform_name"][-1] in file_type.satellites and (file_type.format == "orbit") == (
                "is_sp3" in header
            )
            more = _of_the_format(file_type, header, info, os.path.basename(str(filename))) if fits else None
            if more is not None:
                yield ProductFile(filename, reader, file_type, {**info, **more, "sensor": file_type.sensor})


def _of_the_format(file_type: FileTypeSpec, header: Entries, info: Entries, name: str) -> Attributes | None:
    """Return what the names of a file type say besides, or None if the header rules that type out."""
    sensor = " ".join(str(lookup(header, key) or "") for key in ("Sensor Name", "Sensor Identification Code")).lower()
    own = file_type.sensor.partition("-")[0]
    is_own_sensor = bool(re.search(_SENSORS.get(own, own), sensor))
    if file_type.format == "bufr" or (
        sensor.strip() and not is_own_sensor and any(re.search(each, sensor) for each in _SENSORS.values())
    ):
        return None
    start, has_node = info["start_time"], "direction" in info
    period = _period(header, start)
    if file_type.format == "daily_map":
        return {"start_time": period.get("start_time", dt.datetime.combine(start, dt.time()))}
    if file_type.format == "occultation":
        occulted = _OCCULTED.search(str(lookup(header, "fileStamp")))
        return {"constellation": occulted[1], "prn": int(occulted[2])} if occulted else None
    if file_type.format != "generic":
        return {}
    is_own_sensor |= not sensor.strip() and bool(re.search(_SENSORS.get(own, own), name.lower()))
    if not is_own_sensor or str(lookup(header, "Data Level")).upper().startswith("L1"):
        return None
    projection = str(lookup(header, "Projection Type"))
    return {
        "product": str(lookup(header, "Dataset Name") or "unknown"),
        "projection": projection if projection in ("GLL", "ESD", "PSG", "ORBT") else ANY_PROJECTION,
        "sampling": 0,
        **period,
        # Two maps of one day may be its two nodes, so only a copy's name makes a file the same granule.
        **({"own_name": without_copy_mark(name)} if period and not has_node else {}),
    }


def _best(candidates: Iterable[ProductFile]) -> ProductFile | None:
    """Open the file as each candidate. Return the one that finds the most measurements, and then the most datasets."""
    merits = []
    for candidate in candidates:
        try:
            with warnings.catch_warnings(action="ignore"):  # Those of the one that fits are given when it is opened.
                granule = open_granule(candidate.filename, match=candidate)
        except MachineError:
            raise
        except FormatError:
            continue
        measurements = sum(field.measurement for field in granule.fields)
        if measurements or candidate.file_type.format == "orbit":
            merits.append(((measurements, len(granule.fields)), candidate))
    return max(merits, key=lambda each: each[0])[1] if merits else None
