"""A program that writes compressed BUFR messages of one sequence, from a JSON list of their values by key."""

import json
import sys


def _message(sequence: int, values: dict[str, list[float]]) -> bytes:
    import eccodes

    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    header = {"masterTablesVersionNumber": 30, "dataCategory": 3, "compressedData": 1}
    for key, value in {**header, "numberOfSubsets": len(values["latitude"]), "unexpandedDescriptors": sequence}.items():
        eccodes.codes_set(handle, key, value)
    for key, column in values.items():
        eccodes.codes_set_double_array(handle, key, column)
    eccodes.codes_set(handle, "pack", 1)
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return message


if __name__ == "__main__":
    sys.stdout.buffer.writelines(_message(int(sys.argv[1]), values) for values in json.load(sys.stdin))
