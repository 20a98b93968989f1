"""Bring a reference's values to a dataset's units and sense of direction, and drop those that it cannot have."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from satpy_fy3.ancillary.units import are_the_same, can_convert, convert, is_unit, per_second
from satpy_fy3.errors import UsageError
from satpy_fy3.formats.cf_values import mask
from satpy_fy3.granules.granule import Granule
from satpy_fy3.swaths.variables import Variable

IMPOSSIBLE = "impossible"
SENSES = ("from", "towards")
_NO_LIMITS = (-1e30, 1e30)
# For computed datasets, which have no limits in a reader, and for WindRAD's speeds, whose limit lets the code 99 pass.
_LIMITS = {
    "wind_speed": (0, 90, "m s-1"),
    "eastward_wind": (-90, 90, "m s-1"),
    "northward_wind": (-90, 90, "m s-1"),
    "toa_brightness_temperature": (2.7, 400, "K"),
    "sea_ice_area_fraction": (0, 100, "%"),
    "atmosphere_mass_content_of_water_vapor": (0, 98, "kg m-2"),
    "atmosphere_mass_content_of_cloud_liquid_water": (-0.5, 20, "kg m-2"),
    "peak_electron_density": (0, 1e13, "m-3"),
    "peak_altitude": (50e3, 1500e3, "m"),
    "critical_frequency": (0, 30, "MHz"),
}
_ROUNDING = 0.01  # Packed files have rain of -0.0003 mm/h, and ice of 100.001%.
_LIKELY_CODES = (-1, -8, -9, -9.9, -88, -99, -99.9)
_MOST_RAIN_IN_AN_HOUR = 500  # mm. The world's records grow about as the square root of the time, and stay below this.
# "From" and "to" state a sense only at the end of a phrase, and not in "0 to 360" or "from true north".
_ENDS_A_PHRASE = r"(?= *($|[,;:()\[\]]|dir|deg|which))"
_WORDS = {
    "from": rf"\bfrom{_ENDS_A_PHRASE}|来向|meteorological convention",
    "towards": rf"\b(to|towards?){_ENDS_A_PHRASE}|去向|oceanographic convention",
}


@dataclass(frozen=True)
class Quantity:
    """What a reference's values are converted to."""

    name: str
    units: str | None  # None if they are not known
    limits: tuple[float, float] = _NO_LIMITS
    kind: str = "linear"  # as a Variable's
    cycle: tuple[float, float] = (0, 360)
    sense: str = ""  # of a direction: "from", "towards" or "unknown"
    is_difference: bool = False

    @classmethod
    def of(cls, variable: Variable, granules: Sequence[Granule]) -> "Quantity":
        attrs = variable.attrs
        units = attrs.get("units", None if "computed" in attrs else "1")
        is_difference = attrs.get("computed") == "as a difference"
        limits = _limits(variable, granules)
        return cls(variable.name, units, limits, variable.kind, variable.cycle, _sense(variable), is_difference)

    @property
    def is_rain(self) -> bool:
        return self.units == "mm h-1"

    def is_rate_of(self, units: str | None) -> bool:
        """Return whether values in these units are amounts of which this quantity is the rate."""
        return bool(units and self.units and self.kind == "linear" and can_convert(per_second(units), self.units))


#: Each of u and v, before a speed or a direction is made from them.
WIND_COMPONENT = Quantity("a wind's component", "m s-1", _LIMITS["eastward_wind"][:2])


class Conversion:
    """`stated` are the reference's own units, and `given` the user's. `description` may state a direction's sense."""

    def __init__(
        self,
        quantity: Quantity,
        stated: str | None,
        given: str | None = None,
        description: str = "",
        directions: str | None = None,
    ) -> None:
        self.quantity = quantity
        self.warnings: list[str] = []
        self._units = self._chosen_units(stated, given)
        #: Whether the values are sums, which become rates when they are divided by their span.
        self.is_amount = quantity.is_rate_of(self._units)
        self._sense = self._chosen_sense(description, directions)
        self._source = "as declared" if given else "as the reference states" if stated else "assumed"
        self._typical_impossible = np.nan
        #: The number of values that have been converted and kept.
        self.possible = 0
        self._converted(np.zeros(1), 1)  # Units that do not fit are refused before anything is read.

    def __call__(self, values: np.ndarray, seconds: np.ndarray | float, left_out: Counter[str]) -> np.ndarray:
        """Return the values as the dataset would have them. `seconds` are the spans of amounts."""
        converted = self._converted(values, seconds)
        low, high = self._limits_for(converted)
        margin = min(_ROUNDING, 1e-4 * (high - low))
        impossible = (converted < low - margin) | (converted > high + margin)
        if self.is_amount and self.quantity.is_rain:
            hours = np.asarray(seconds) / 3600
            impossible |= converted * hours > _MOST_RAIN_IN_AN_HOUR * np.sqrt(hours)
        if impossible.any():
            self._typical_impossible = np.quantile(values[impossible], 0.5, method="lower")
        mask(converted, impossible, IMPOSSIBLE, left_out)
        converted[impossible] = np.nan  # also infinity
        self.possible += int(np.isfinite(converted).sum())
        return self._turned(converted.clip(low, high))

    def _turned(self, values: np.ndarray) -> np.ndarray:
        """Return directions in the dataset's sense and range. Other values stay as they are."""
        if self.quantity.kind != "angle":
            return values
        lowest, turn = self.quantity.cycle
        is_opposite = {self._sense, self.quantity.sense} == set(SENSES)
        return (values + (turn / 2 if is_opposite else 0) - lowest) % turn + lowest

    def warning_of(self, impossible: int) -> str:
        low, high = self.quantity.limits
        limits = f", which lies from {low:g} to {high:g} {self.quantity.units}" if (low, high) != _NO_LIMITS else ""
        advice = " Most values are such, so check the variable, or give its true units with `units=`."
        return (
            f"{impossible:,} value(s) of the reference, such as {self._typical_impossible:g}, are left out as "
            f"impossible for {self.quantity.name}{limits}.{advice if impossible > self.possible else ''}"
        )

    def __str__(self) -> str:
        if self.quantity.units is None:
            return "not converted, as the dataset's units are not known"
        words = f"{self._units}, {self._source}"
        if self.is_amount:
            words += f"; divided by the span, and converted to {self.quantity.units}"
        elif not are_the_same(self._units, self.quantity.units):
            words += f"; converted to {self.quantity.units}"
        return f"{words}; directions are '{self._sense}'" if self._sense else words

    def _converted(self, values: np.ndarray, seconds: np.ndarray | float) -> np.ndarray:
        values = np.array(values, float)
        wanted = self.quantity.units
        if wanted is None:
            return values
        if self.is_amount:
            with np.errstate(divide="ignore", invalid="ignore"):
                return convert(values / seconds, per_second(self._units), wanted)
        try:
            # A difference of 1 degC is one of 1 K.
            zero = convert(np.zeros(1), self._units, wanted) if self.quantity.is_difference else 0
            return convert(values, self._units, wanted) - zero
        except UsageError as error:
            raise UsageError(
                f"The reference cannot be compared with {self.quantity.name}. {error} Check `variable=` and `units=`."
            ) from None

    def _limits_for(self, values: np.ndarray) -> tuple[float, float]:
        """Angles run over one turn from 0. Some references centre theirs on 0, but a lone negative number is a code."""
        if self.quantity.kind != "angle":
            return self.quantity.limits
        half = self.quantity.cycle[1] / 2
        negatives = np.setdiff1d(values[(values < 0) & (values >= -half)], _LIKELY_CODES)
        is_centred = negatives.size > 1 and not ((values > half) & (values <= 2 * half)).any()
        return -half if is_centred or not self.quantity.sense else 0, 2 * half

    def _chosen_units(self, stated: str | None, given: str | None) -> str:
        quantity = self.quantity
        if quantity.units is None:
            aside = f", which are in {given or stated!r}," if given or stated else ""
            self.warnings.append(
                f"The units of {quantity.name} are not known, so the reference's values{aside} are not converted."
            )
        elif given and stated and is_unit(stated) and not are_the_same(stated, given):
            self.warnings.append(f"The reference says that its units are {stated!r}, but {given!r} is used instead.")
        elif not (given or stated) and quantity.kind not in ("angle", "class"):
            self.warnings.append(
                f"The reference does not state its units, so they are taken as {quantity.units!r}. "
                "If they are not, give `units=`."
            )
        return given or stated or quantity.units or "1"

    def _chosen_sense(self, description: str, given: str | None) -> str:
        if self.quantity.sense == "unknown":
            self.warnings.append(
                f"It is not known whether {self.quantity.name} is 'from' or 'towards', so directions are not turned."
            )
        if self.quantity.sense not in SENSES:
            return ""
        stated = sense_in(description)
        if given and stated and given != stated:
            self.warnings.append(
                f"The reference says that its directions are '{stated}', but '{given}' is used instead."
            )
        if not (given or stated):
            raise UsageError(
                "Say whether the reference's directions are those that the wind comes from or blows towards, with "
                "`directions='from'` or `directions='towards'`. Buoys and weather stations usually report 'from'."
            )
        return given or stated


def sense_in(description: str) -> str:
    """Return "from" or "towards" if a description states exactly one of them."""
    words = description.lower().replace("_", " ")
    stated = [sense for sense, form in _WORDS.items() if re.search(form, words)]
    return stated[0] if len(stated) == 1 else ""


def _sense(variable: Variable) -> str:
    attrs = variable.attrs
    if "averaged_as" in attrs or (attrs.get("computed") == "by the user" and variable.kind == "angle"):
        return "unknown"
    standard_name = str(attrs.get("standard_name"))
    if not standard_name.endswith("_direction"):
        return ""
    return "from" if "_from_" in standard_name else "towards"


def _limits(variable: Variable, granules: Sequence[Granule]) -> tuple[float, float]:
    if variable.kind == "angle":
        return 0, variable.cycle[1]
    low, high, units = _LIMITS.get(variable.attrs.get("standard_name", variable.name), (*_NO_LIMITS, ""))
    if units and can_convert(units, variable.attrs.get("units", "1")):
        low, high = convert(np.array([low, high], float), units, variable.attrs.get("units", "1"))
        return low, high
    fields = (granule.file_type.fields.get((variable.swath.name, variable.name)) for granule in granules)
    return next((field.limits for field in fields if field and field.limits), _NO_LIMITS)
