"""The names that BUFR arrives under. Only EUMETSAT's says what the file holds; for the others, it is read."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress

from satpy_fy3.aliases import Attributes, Filename
from satpy_fy3.catalogue.specs import FileTypeSpec
from satpy_fy3.errors import FormatError
from satpy_fy3.formats import limits
from satpy_fy3.formats.bufr_scans import OtherSatellite, summary_of
from satpy_fy3.formats.source import Source

_EUMETSAT = re.compile(
    r".*W_XX-EUMETSAT-(?P<station>\w+),(?P<kind>MWTS|MWHS),DBNET\+FY3(?P<letter>[A-Z])\+"
    r".*_(?P<start>\d{8}_\d{4})_FY3.*BUFR\.BIN"
)
_OTHERS = re.compile(r".*\.BUFR|.*W_XX-EUMETSAT-\w+,MW[HT]S,.*\.BIN|(A_)?IN[KT]N\d\d[_ ]?[A-Z]{4}.*")
_PACKED = re.compile(r"\.(GZ|BZ2|Z)$")


def is_bufr_name(name: str) -> bool:
    return bool(_OTHERS.fullmatch(_PACKED.sub("", name)))


def match_bufr(
    filename: Filename, name: str, file_types: Sequence[FileTypeSpec]
) -> tuple[FileTypeSpec, Attributes] | None:
    """Return the file type of a BUFR file, and what its name or content says. `name` is in upper case.

    A file that no type can read is given to the first type, which reports the cause when it opens the file.
    """
    if not is_bufr_name(name):
        return None
    if match := _EUMETSAT.fullmatch(_PACKED.sub("", name)):
        with suppress(ValueError):
            start, letter = dt.datetime.strptime(match["start"], "%Y%m%d_%H%M"), match["letter"]
            info = {"start_time": start, "station": match["station"], "platform_name": f"FY-3{letter}"}
            fitting = (
                each for each in file_types if letter in each.satellites and match["kind"].lower() in each.sensor
            )
            return next(((each, {**info, "sensor": each.sensor}) for each in fitting), None)
    return match_bufr_content(filename, file_types)


def match_bufr_content(filename: Filename, file_types: Sequence[FileTypeSpec]) -> tuple[FileTypeSpec, Attributes]:
    info = _by_content(filename)
    # Some instrument codes serve for several generations, so the satellite's own instrument is preferred.
    code, letter = info.get("instrument"), str(info["platform_name"])[-1]
    own = [each for each in file_types if code in each.instruments and letter in each.satellites]
    chosen = (own or [each for each in file_types if (code,) == each.instruments[:1]] or file_types)[0]
    return chosen, {**info, "sensor": chosen.sensor}


def _by_content(filename: Filename) -> Attributes:
    try:
        found = summary_of(Source(filename, limits.BUFR_BYTES))
    except FormatError as error:
        why = {"unreadable": True, "foreign": isinstance(error, OtherSatellite)}
        return {"platform_name": "FY-3", "start_time": dt.datetime(2000, 1, 1), **why}
    known = found.times[found.times == found.times].astype("M8[us]")
    times = {"start_time": known.min().item(), "end_time": known.max().item()}
    return {
        "platform_name": f"FY-3{found.letter}",
        "instrument": found.instrument,
        "views": (found.views, found.numbers),
        **times,
    }
