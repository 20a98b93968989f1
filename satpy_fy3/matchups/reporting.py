"""What `match` says of one dataset's pairs: how the reference was read, what is doubtful, and why there is no pair."""

import numpy as np
import pandas as pd

from satpy_fy3.matchups.conversion import IMPOSSIBLE, Quantity
from satpy_fy3.matchups.point_reference import REPEATED
from satpy_fy3.matchups.references import DAY, Reference
from satpy_fy3.matchups.statistics import mean_on_the_circle
from satpy_fy3.swaths.selection import Swaths
from satpy_fy3.swaths.variables import Variable

_ENOUGH_PAIRS = 100_000  # to notice a gross difference
_GROSS_FACTOR = 5  # A wrong factor of ten seldom shows as exactly ten.
_GROSS_DIFFERENCES = {"K": 200, "degC": 200, "dB": 9, "dBZ": 20}


def read_as(reference: Reference) -> dict[str, str]:
    account = reference.account
    counts = [f"{count:,} {cause}" for cause, count in sorted(reference.left_out().items()) if count]
    return {
        "variable": account.variable,
        "units": str(reference.conversion),
        "times": "; FY-3's are estimated from ".join([account.times, _estimates(reference)])
        if reference.estimates
        else account.times,
        "station": account.station,
        "level": account.level,
        "left_out": f"of the values that were read, {'; '.join(counts)}" if counts else "nothing",
    }


def _estimates(reference: Reference) -> str:
    return ", and from ".join(reference.estimates)


def doubts(reference: Reference, parts: list[pd.DataFrame], quantity: Quantity) -> list[str]:
    """Return the warnings about a dataset's pairs."""
    messages = [*reference.conversion.warnings, *reference.account.warnings]
    if reference.estimates:
        advice = " If that hour is wrong, give `local_time=`." if "overpass" in _estimates(reference) else ""
        messages.append(f"FY-3's times are not in the files, and are estimated from {_estimates(reference)}.{advice}")
    left_out = reference.left_out()
    if left_out[IMPOSSIBLE]:
        messages.append(reference.conversion.warning_of(left_out[IMPOSSIBLE]))
    if left_out[REPEATED]:
        messages.append(
            f"{left_out[REPEATED]:,} record(s) repeat a station's place and time with another value, and the first is "
            "used. If they differ in their depth or station, name that column with `columns=`."
        )
    stride = max(1, sum(map(len, parts)) // _ENOUGH_PAIRS)
    some = [part[["value", "reference", "difference"]][::stride] for part in parts]
    gross = _gross_difference(pd.concat(some), quantity) if parts else ""
    if gross:
        messages.append(f"{quantity.name} and the reference differ grossly: {gross}.")
    return messages


def _gross_difference(pairs: pd.DataFrame, quantity: Quantity) -> str:
    advice = "Check the reference's variable, and give its true units with `units=`"
    if quantity.kind == "class":
        return ""
    if quantity.kind == "angle":
        turn = quantity.cycle[1]
        is_opposite = abs(mean_on_the_circle(pairs["difference"].to_numpy(float), turn)) > 3 * turn / 8
        return "most directions are opposite. Check `directions=`" if is_opposite and quantity.sense else ""
    apart = abs(pairs["difference"].mean())
    if apart > _GROSS_DIFFERENCES.get(quantity.units or "", np.inf):
        return f"on average by {apart:.0f} {quantity.units}. {advice}"
    ours = pairs["value"].abs().mean()
    theirs = pairs["reference"].abs().mean()
    if quantity.kind == "linear" and 0 < _GROSS_FACTOR * min(ours, theirs) < max(ours, theirs):
        return f"its values are {ours:.3g} on average, and the reference's are {theirs:.3g}. {advice}"
    return ""


def why_no_pair(reference: Reference, swaths: Swaths, ours: Variable) -> str:
    if reference.obstacle:
        return f"There is no pair, because {reference.obstacle}."
    spans = []
    is_near = False
    for samples in reference.samples_of(swaths, [ours], label=""):
        seconds = samples.seconds[np.isfinite(samples.values).any(axis=1)]
        if seconds.size:
            spans.append((seconds.min(), seconds.max() + DAY * samples.is_map))
            is_near = is_near or reference.is_near(samples)
    theirs = reference.times()
    if not spans or not theirs.size:
        return f"There is no pair, because the {'reference has' if spans else 'chosen lines have'} no valid value."
    apart = min(np.maximum(theirs[:, 0] - last, first - theirs[:, 1]).min() for first, last in spans)
    has_spans = reference.account.has_spans
    if apart > (0 if has_spans else reference.seconds):
        return f"There is no pair, because of time. The reference is {apart / 3600:,.1f} hours or more from the data."
    if is_near:
        limit = "the spans" if has_spans else f"{reference.seconds / 60:g} minutes"
        return (
            f"There is no pair, because of time. Samples lie near the reference, but not within {limit} of its records."
        )
    reach = (
        f"within {reference.radius / 1000:g} km of the reference"
        if reference.radius
        else "where the reference has values"
    )
    return f"There is no pair, because of distance. No valid sample lies {reach}."
