"""Where a storm is, and how strong, at any time."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import xarray as xr

from satpy_fy3.ancillary.stations import Place, as_place, is_place, place_name
from satpy_fy3.errors import UsageError
from satpy_fy3.times import EPOCH, Window

#: A track from `read_track`, or a fixed longitude and latitude.
Storm = xr.Dataset | Place
_EXTRAPOLATED_FOR = 6 * 3600  # s


@dataclass(frozen=True, eq=False)
class Centre:
    """The position and the wind of a storm over time. Times are seconds from `EPOCH`."""

    name: str
    span: Window
    seconds: np.ndarray
    lons: np.ndarray  # with no jump at the date line
    lats: np.ndarray
    winds: np.ndarray
    last_fix: float = np.inf  # After it, the centre is extrapolated.

    @classmethod
    def of(cls, storm: Storm, name: str | None = None) -> "Centre":
        if isinstance(storm, xr.Dataset):
            return cls.on_track(storm)
        if not is_place(storm):
            raise UsageError(f"A storm is a track from read_track, or (longitude, latitude), not {storm!r}.")
        return cls.fixed(*as_place(storm), name)

    @classmethod
    def on_track(cls, track: xr.Dataset) -> "Centre":
        seconds = (track["time"].values - np.datetime64(EPOCH)) / np.timedelta64(1, "s")
        span = Window(
            *(EPOCH + dt.timedelta(seconds=each) for each in (seconds[0], seconds[-1] + _EXTRAPOLATED_FOR + 1))
        )
        name = track.attrs["name"].replace("(nameless)", "")
        lons = np.unwrap(track["longitude"].values, period=360)
        label = name if name[:1].isalnum() else track.attrs["id"] or "storm"
        # The storm goes on as it moved in its last six hours.
        seconds, lons, lats = (
            np.append(each, 2 * each[-1] - _before_the_end(seconds, each))
            for each in (seconds, lons, track["latitude"].values)
        )
        seconds[-1] = seconds[-2] + _EXTRAPOLATED_FOR
        return cls(
            label, span, seconds, lons, lats.clip(-90, 90), np.append(track["wind_speed"].values, np.nan), seconds[-2]
        )

    @classmethod
    def fixed(cls, lon: float, lat: float, name: str | None = None) -> "Centre":
        return cls(name or place_name(lon, lat), Window(), *np.array([[0], [lon], [lat], [np.nan]]))

    def at(self, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (np.interp(seconds, self.seconds, self.lons) + 180) % 360 - 180, np.interp(
            seconds, self.seconds, self.lats
        )

    def wind_at(self, seconds: float) -> float:
        known = np.isfinite(self.winds)
        return (
            float(np.interp(seconds, self.seconds[known], self.winds[known], np.nan, np.nan)) if known.any() else np.nan
        )


def _before_the_end(seconds: np.ndarray, values: np.ndarray) -> float:
    """Return the value six hours before the last fix. A shorter track is continued backwards at its own pace."""
    length = min(np.ptp(seconds), _EXTRAPOLATED_FOR)
    change = values[-1] - np.interp(seconds[-1] - length, seconds, values)
    return values[-1] - change * _EXTRAPOLATED_FOR / max(length, 1)
