"""An SP3 file as an xarray Dataset."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from satpy_fy3.aliases import Filename
from satpy_fy3.errors import FormatError, warn
from satpy_fy3.formats import limits
from satpy_fy3.formats.source import Source
from satpy_fy3.formats.sp3.body import Body, check_whole, header_length, split_body
from satpy_fy3.formats.sp3.epochs import read_epochs
from satpy_fy3.formats.sp3.header import Header, read_header
from satpy_fy3.formats.sp3.joining import join_arcs
from satpy_fy3.formats.sp3.records import Records, read_records
from satpy_fy3.formats.sp3.text import Lines
from satpy_fy3.science.timescales import to_utc

_VECTOR, _SCALAR = ("time", "satellite", "xyz"), ("time", "satellite")
# Name, units, the file's unit in those, and the unit of its standard deviation in those.
_POSITIONS = (("position", "m", 1e3, 1e-3), ("clock_bias", "s", 1e-6, 1e-12))
_VELOCITIES = (("velocity", "m s-1", 0.1, 1e-7), ("clock_rate", "s s-1", 1e-10, 1e-16))
_FLAGS = {"clock_event": (75, "E"), "clock_predicted": (76, "P"), "maneuver": (79, "M"), "orbit_predicted": (80, "P")}
_EARTH_GM = 3.986e14


def read_sp3(path: Filename | Source | Iterable[Filename]) -> xr.Dataset:
    """Read precise orbits from SP3 files of any mission.

    A fault that has only one possible repair gives a FormatWarning. Any other is a FormatError with its line number.

    Args:
        path: An SP3 file, plain or compressed, or a list of consecutive files that are joined to one orbit.

    Returns:
        A Dataset with `position` (m) and `velocity` (m s-1) on (time, satellite, xyz), and `clock_bias` (s) and
        `clock_rate` on (time, satellite). The velocity and the rate are there if the file has V records. `time` is in
        the system that the attribute `time_system` names, and `utc` is a second coordinate. The header's fields are
        attributes.

    Examples:
        >>> read_sp3("igs19362.sp3")["position"].sel(satellite="G01")  # doctest: +SKIP
    """
    if isinstance(path, str) or not isinstance(path, Iterable):
        return _read_arc(path if isinstance(path, Source) else Source(path, limits.SP3_BYTES))
    arcs = {str(each): read_sp3(each) for each in path}
    if not arcs:
        raise ValueError("There are no files.")
    return join_arcs(arcs)


def _read_arc(source: Source) -> xr.Dataset:
    lines = Lines(source)
    start = header_length(lines)
    header = read_header(lines, start)
    body = split_body(lines, start)
    system = header.attributes["time_system"]
    times = read_epochs(lines, body.epochs, system)
    positions, velocities = read_records(lines, body.positions), read_records(lines, body.velocities)
    check_whole(lines, body, header.attributes["header_epoch_count"])

    satellites = _satellites(lines, header, positions.names + velocities.names)
    if times.size * len(satellites) > limits.SP3_CELLS:
        raise FormatError(lines.source, f"its epochs times its satellites are past the limit of {limits.SP3_CELLS:,}")
    position_table = _Table(lines, body, positions, satellites)
    variables = position_table.variables(_POSITIONS, header) | position_table.flags()
    if velocities.indices.size:
        variables |= _Table(lines, body, velocities, satellites).variables(_VELOCITIES, header)
        _settle_velocity_unit(lines, times, variables["position"].values, variables["velocity"].values)
    variables["accuracy"] = xr.Variable("satellite", _accuracy(header, satellites), {"units": "m"})
    coordinates = {"time": times, "utc": ("time", to_utc(times, system)), "satellite": satellites, "xyz": list("xyz")}
    declared = " ".join(filter(None, header.satellites))
    return xr.Dataset(variables, coordinates, {**header.attributes, "header_satellites": declared})


def _satellites(lines: Lines, header: Header, recorded: list[str]) -> list[str]:
    """Return the satellites that have records, in the header's order."""
    unlisted = sorted(set(recorded) - set(header.satellites))
    if unlisted:
        warn(lines.source, f"has records of {', '.join(unlisted[:10])}, which its header does not list")
    return [name for name in dict.fromkeys(header.satellites) if name in recorded] + unlisted


def _accuracy(header: Header, satellites: list[str]) -> np.ndarray:
    exponents = dict(zip(header.satellites, header.accuracy_exponents, strict=False))
    return 1e-3 * 2.0 ** np.array([exponents.get(name) or np.nan for name in satellites])


class _Table:
    """Records laid out by epoch and satellite."""

    def __init__(self, lines: Lines, body: Body, records: Records, satellites: list[str]) -> None:
        self._records = records
        self._shape = (body.epochs.size, len(satellites))
        column_of = {name: column for column, name in enumerate(satellites)}
        columns = np.array([column_of[name] for name in records.names])[records.satellite]
        self._cells = body.epoch_of(records.indices) * len(satellites) + columns
        repeated = np.ones(self._cells.size, bool)
        repeated[np.unique(self._cells, return_index=True)[1]] = False
        lines.refuse(records.indices, repeated, "the satellite has this record twice in one epoch")

    def variables(
        self, quantities: tuple[tuple[str, str, float, float], ...], header: Header
    ) -> dict[str, xr.Variable]:
        exponents = self._records.std_exponents()
        bases = (header.attributes.get("position_std_base", 0), header.attributes.get("clock_std_base", 0))
        parts: tuple[tuple[tuple[str, ...], slice | int], ...] = ((_VECTOR, slice(0, 3)), (_SCALAR, 3))
        variables = {}
        for (name, units, scale, std_scale), base, (dims, part) in zip(quantities, bases, parts, strict=True):
            variables[name] = xr.Variable(dims, self._spread(self._records.values[:, part] * scale), {"units": units})
            if exponents is not None and base > 1:
                with np.errstate(over="ignore"):
                    deviations = base ** exponents[:, part] * std_scale
                variables[f"{name}_std"] = xr.Variable(dims, self._spread(deviations), {"units": units})
        return variables

    def flags(self) -> dict[str, xr.Variable]:
        return {name: xr.Variable(_SCALAR, self._spread(self._records.flag(*place))) for name, place in _FLAGS.items()}

    def _spread(self, values: np.ndarray) -> np.ndarray:
        missing = False if values.dtype == bool else np.nan
        table = np.full((self._shape[0] * self._shape[1], *values.shape[1:]), missing)
        table[self._cells] = values
        return table.reshape(*self._shape, *values.shape[1:])


def _settle_velocity_unit(lines: Lines, times: np.ndarray, position: np.ndarray, velocity: np.ndarray) -> None:
    """Correct velocities that are in m/s instead of dm/s, which the distance between epochs reveals."""
    steps = (np.diff(times) / np.timedelta64(1, "s"))[:, None]
    radius, speed = np.linalg.norm(position[1:], axis=2), np.linalg.norm(velocity[1:], axis=2)
    with np.errstate(all="ignore"):
        ratios = np.linalg.norm(np.diff(position, axis=0), axis=2) / steps / speed
        telling = np.isfinite(ratios) & (steps * np.sqrt(_EARTH_GM / radius**3) < 1.5)  # under a quarter turn
    ratio = np.median(ratios[telling]) if telling.any() else 1.0
    if 7 < ratio < 13:
        velocity *= 10
        warn(lines.source, "gives velocities in m/s, not dm/s, as its positions show; they were read so")
    elif not 0.5 < ratio < 2:
        warn(lines.source, f"its positions move {ratio:.3g} times as fast as its velocities say; neither was changed")
