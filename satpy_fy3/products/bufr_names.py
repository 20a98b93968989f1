"""The names that BUFR arrives under. Only EUMETSAT's says what the file holds; for the others, it is read."""

import datetime as dt
import re
from contextlib import suppress

from satpy_fy3.aliases import Attributes, Entries, Filename
from satpy_fy3.errors import FormatError

_EUMETSAT = re.compile(
    r".*W_XX-EUMETSAT-(?P<station>\w+),(?P<kind>MWTS|MWHS),DBNET\+FY3(?P<letter>[A-Z])\+"
    r".*_(?P<start>\d{8}_\d{4})_FY3.*BUFR\.BIN"
)
_OTHERS = re.compile(r".*\.BUFR|.*W_XX-EUMETSAT-\w+,MW[HT]S,.*\.BIN|(A_)?IN[KT]N\d\d[_ ]?[A-Z]{4}.*")
_PACKED = re.compile(r"\.(GZ|BZ2|Z)$")


def is_bufr_name(name: str) -> bool:
    return bool(_OTHERS.fullmatch(_PACKED.sub("", name)))


def parse_bufr_name(filename: Filename, name: str, file_type: Entries) -> Attributes | None:
    """`name` is in upper case. A file that no type can read goes to the one of MWTS-1, whose opening says why."""
    if not is_bufr_name(name):
        return None
    sensor = file_type["sensor"]
    if match := _EUMETSAT.fullmatch(_PACKED.sub("", name)):
        with suppress(ValueError):
            start = dt.datetime.strptime(match["start"], "%Y%m%d_%H%M")
            info = {
                "start_time": start,
                "station": match["station"],
                "platform_name": f"FY-3{match['letter']}",
                "sensor": sensor,
            }
            return (
                info
                if match["letter"] in file_type["satellites"] and sensor.startswith(match["kind"].lower())
                else None
            )
    info = _by_content(filename)
    return {**info, "sensor": sensor} if _type_of(info) == (sensor, file_type["satellites"]) else None


def _by_content(filename: Filename) -> Attributes:
    from satpy_fy3.formats.limits import BUFR_BYTES
    from satpy_fy3.formats.source import Source
    from satpy_fy3.products.bufr import OtherSatellite, summary_of

    try:
        found = summary_of(Source(filename, BUFR_BYTES))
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


def _type_of(info: Entries) -> tuple[str, str]:
    """Prefer the satellite's own instrument of that code, since some codes serve for several generations."""
    from satpy_fy3.formats.config import load_config

    types = list(load_config("readers/fy3_sounder_bufr.yaml")["file_types"].values())
    code, letter = info.get("instrument"), info["platform_name"][-1]
    own = [each for each in types if code in each["instruments"] and letter in each["satellites"]]
    chosen = (own or [each for each in types if code == each["instruments"][0]] or types)[0]
    return chosen["sensor"], chosen["satellites"]
