"""Whatever the damage to an HDF4, HDF5, netCDF or BUFR file, it is read or refused, and the process lives.

Usage: python -m tests.fuzz_containers [RUNS [SEED]]. An input that fails is left in output/fuzz.
"""

import random
import struct
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from satpy_fy3 import FormatWarning
from satpy_fy3.formats import limits
from satpy_fy3.inspection.checking import check_file
from satpy_fy3.samples import write_samples
from tests import files


def with_an_overlong_version(hdf4):
    """The library reads the first element, its version, into a short buffer on the stack."""
    assert struct.unpack_from(">H", hdf4, 10) == (30,)
    return hdf4[:18] + struct.pack(">I", 2000) + hdf4[22:]


def originals(folder):
    swath, event = files.mwts(3, pixels=6), files.occultation(np.linspace(0, -26, 40))
    header = {"Satellite Name": np.bytes_("FY-3C"), "Orbit Number": 7, "Annotation": "of variable length"}
    writers = {
        "HDF4": lambda: files.write_hdf4(folder / "HDF4" / files.MWTS, swath),
        "HDF5": lambda: files.write_hdf5(folder / files.MWTS, swath, header),
        "HDF5 gzip": lambda: files.write_hdf5(folder / files.MWTS, swath, header, compression="gzip", shuffle=True),
        "netCDF-3": lambda: files.write_netcdf(folder / files.IE, *event),
        "netCDF-4": lambda: files.write_netcdf(folder / files.IE, *event, "NETCDF4"),
        "BUFR": lambda: write_samples("fy3_sounder_bufr", folder, lines=2)[0].rename(folder / "pass.bufr"),
    }
    for kind, write in writers.items():
        path = write()
        yield kind, path.name, path.read_bytes()
        path.unlink()


def damaged(content, chance):
    result = bytearray(content)
    for _ in range(chance.choice([1, 2, 4, 16])):
        at = chance.randrange(8, len(result) if chance.random() < 0.7 else min(len(result), 2500))
        patch = chance.choice([chance.randbytes(1), chance.randbytes(4), b"\xff" * 4, bytes(8), b"\x7f"])
        result[at : at + len(patch)] = patch
    return result[: chance.randrange(len(result))] if chance.random() < 0.05 else result


def fuzz(runs, seed, folder):
    chance, outcomes = random.Random(seed), Counter()
    folder.mkdir(parents=True, exist_ok=True)
    sound = list(originals(folder))
    for run in range(runs):
        kind, name, content = sound[run % len(sound)]
        path = folder / name
        path.write_bytes(damaged(content, chance))
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", FormatWarning)
            report = check_file(str(path))  # it reads every dataset and attribute
        words = " ".join(finding["message"] for finding in report["findings"])
        outcome = next((word for word in ("crashed", "hung") if word in words), "read" if report["ok"] else "refused")
        outcomes[f"{kind} {outcome}"] += 1
        path.unlink()
    return outcomes


if __name__ == "__main__":
    runs, seed = int((sys.argv[1:] or [5000])[0]), int((sys.argv[2:] or [0])[0])
    limits.LIBRARY_SECONDS = 3  # hangs are common enough to slow the run
    print(dict(sorted(fuzz(runs, seed, Path("output/fuzz")).items())))
