"""What the name of any level 2 or 3 file says."""

import calendar
import datetime as dt
import re

from satpy_fy3.aliases import Attributes

_NAME = re.compile(
    r"FY3._(?P<instrument>[\w-]{5})_(?P<extent>[A-Z\d-]{4})_(?P<level>L[23][A-Z]?)_(?P<product>[\w-]+?)_(?P<date>\d{8})"
    r"_(?P<period>[A-Z\d]{4})(?P<rest>(?:_[A-Z\d-]+?)*?)(?:_V(?P<version>\d+)|_MS)?\.(?:HDF5?|H5|NC4?)"
)
_PROJECTIONS = {"GLL", "ESD", "PSG"}


def read_name(name: str) -> Attributes | None:
    """Return the parts of a name in upper case, or None if it is not of a level 2 or 3 file in HDF or netCDF."""
    if not (match := _NAME.fullmatch(name)):
        return None
    try:
        times = _times(dt.datetime.strptime(match["date"], "%Y%m%d"), match["period"])
    except ValueError:
        return None
    sampling = re.search(r"_(\d{3})KM", match["rest"])
    return {
        **{key: match[key] for key in ("instrument", "extent", "rest")},
        **times,
        "product": "_".join([match["product"], *([] if match["period"].isdigit() else [match["period"]])]),
        "projection": next((word for word in match["product"].split("_")[1:] if word in _PROJECTIONS), ""),
        "sampling": int(sampling[1]) if sampling else 0,
        "version": int(match["version"] or 0),
    }


def _times(day: dt.datetime, period: str) -> dict[str, dt.datetime]:
    """Return an orbit's start, or the day, dekad or month in which the date lies. The date is usually its last day."""
    if period.isdigit():
        return {"start_time": day.replace(hour=int(period[:2]), minute=int(period[2:]))}
    last = calendar.monthrange(day.year, day.month)[1]
    dekad = min((day.day - 1) // 10, 2) * 10 + 1
    spans = {"OAM": (1, last), "OTD": (dekad, last if dekad == 21 else dekad + 9)}
    first, last = spans.get(period[1:], (day.day, day.day))
    return {"start_time": day.replace(day=first), "end_time": day.replace(day=last, hour=23, minute=59, second=59)}
