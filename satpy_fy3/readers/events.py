"""Pick one occultation out of many."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr


def select_event(dataset: "xr.DataArray", event: str | int) -> "xr.DataArray":
    """Select one occultation from a dataset of many.

    Args:
        dataset: A dataset of the reader fy3_gnos_ie_l1.
        event: A value of the `event` coordinate, such as "20150105T105607_G05", or the event's index in time order.

    Returns:
        The event's samples, with an area and times to match.

    Examples:
        >>> profile = select_event(scene["electron_density"], 0)  # doctest: +SKIP
    """
    import numpy as np

    labels, stamps = dataset["event"].values, dataset["file_stamp"].values
    starts = np.flatnonzero(np.append(True, (labels[1:] != labels[:-1]) | (stamps[1:] != stamps[:-1])))
    found = np.flatnonzero(labels[starts] == event) if isinstance(event, str) else [range(starts.size)[event]]
    if len(found) != 1:
        raise KeyError(f"{len(found)} events are named {event!r}; the first of the {starts.size} is {labels[0]!r}")
    rows = slice(*np.append(starts, labels.size)[found[0] : found[0] + 2].tolist())
    selected = dataset.isel(y=rows).copy(deep=False)
    if "area" in selected.attrs:
        selected.attrs["area"] = selected.attrs["area"][rows, :]
    times = selected["acq_time"].dropna("y").values.astype("M8[us]")
    if times.size:
        selected.attrs |= {"start_time": times.min().item(), "end_time": times.max().item()}
    return selected
