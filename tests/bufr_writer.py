"""A program that prints BUFR messages of a plain list of descriptors, as hexadecimal. It reads their views as JSON."""

import json
import sys

import eccodes

KEYS = {
    1007: "satelliteIdentifier",
    2019: "satelliteInstruments",
    5041: "scanLineNumber",
    5043: "fieldOfViewNumber",
    **dict(zip(range(4001, 4007), ["year", "month", "day", "hour", "minute", "second"], strict=True)),
    5001: "latitude",
    6001: "longitude",
}


def message(views, compressed, satellite=523, instrument=954, replication=31001):
    """A view is its line, its field of view, and its temperatures by channel."""
    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    eccodes.codes_set_array(
        handle,
        f"input{'Extended' * (replication == 31002)}DelayedDescriptorReplicationFactor",
        [len(view[2]) for view in views[: 1 if compressed else None]],
    )
    eccodes.codes_set(handle, "numberOfSubsets", len(views))
    eccodes.codes_set(handle, "compressedData", int(compressed))
    eccodes.codes_set_array(handle, "unexpandedDescriptors", [*KEYS, 102000, replication, 5042, 12163])
    rows = [
        (satellite, instrument, line, view, 2024, 9, 15, 6, 0, 3 * line, 10 + line / 4, 100 + view / 4)
        for line, view, _ in views
    ]
    for key, column in zip(KEYS.values(), zip(*rows, strict=True), strict=True):
        eccodes.codes_set_array(handle, key, column)
    channels = [
        [(int(number), kelvin or eccodes.CODES_MISSING_DOUBLE) for number, kelvin in view[2].items()] for view in views
    ]
    ranked = {f"#{rank}#": column for rank, column in enumerate(zip(*channels, strict=False), 1)}
    for prefix, pairs in (ranked if compressed else {"": [pair for view in channels for pair in view]}).items():
        eccodes.codes_set_array(handle, f"{prefix}channelNumber", [number for number, _ in pairs])
        eccodes.codes_set_double_array(handle, f"{prefix}brightnessTemperature", [kelvin for _, kelvin in pairs])
    eccodes.codes_set(handle, "pack", 1)
    return eccodes.codes_get_message(handle)


if __name__ == "__main__":
    print(*(message(*arguments).hex() for arguments in json.load(sys.stdin)))
