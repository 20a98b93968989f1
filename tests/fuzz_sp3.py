"""Whatever the bytes, read_sp3 gives a sound dataset or a FormatError.

Usage: python -m tests.fuzz_sp3 [RUNS [SEED]]. An input that fails is left in output/fuzz.
"""

import datetime as dt
import gzip
import os
import random
import sys
import warnings
from collections import Counter
from pathlib import Path

import ncompress
import numpy as np

from satpy_fy3 import FormatError, FormatWarning, read_sp3
from tests.files import START, epoch, record, sp3

TOKENS = [
    b"*",
    b"P",
    b"V",
    b"EOF",
    b"\n",
    b"\r",
    b" ",
    b"-",
    b"+",
    b".",
    b"0",
    b"9",
    b"60",
    b"24",
    b"1e9",
    b"nan",
    b"\0",
]
TOKENS += [b"9" * 14, b"\xff\xfe", b"%c", b"%f", b"++", b"##", b"/*", b"EP", b"UTC", "٣".encode(), "轨".encode("gbk")]
PACKERS = [gzip.compress, ncompress.compress, lambda content: content.decode("latin-1").encode("utf-16")]


def seeds():
    rows = [record("P", "G01", 7000, -1, 2, 3) + " 18 18 18 219 EP  MP", record("V", "G01", 1, 75000, 3, 4)]
    rows += ["EP    55   55", record("P", "  2", 1, 2, 3), "P  3   2505.2320381 -10564.8157502  -5129.3143873"]
    epochs = {epoch(START + dt.timedelta(seconds=30 * step)): rows for step in range(3)}
    found = [sp3(epochs, "UTC", "c", "G01  2  3").encode(), sp3({epoch(START): rows[:1]}, eof=False).encode()]
    if folder := os.environ.get("FY3_TEST_DATA"):
        found += [
            path.read_bytes() for path in sorted(Path(folder).glob("real/sp3/*.sp3")) if path.stat().st_size < 10_000
        ]
    return found


def mutate(content, chance):
    at = chance.randrange(len(content) + 1)
    token = chance.choice(TOKENS) if chance.random() < 0.7 else chance.randbytes(chance.randint(1, 4))
    lines = content.split(b"\n")
    one, other = chance.randrange(len(lines)), chance.randrange(len(lines))
    return chance.choice(
        [
            content[:at] + token + content[at + len(token) :],
            content[:at] + token + content[at + len(token) :],
            content[:at] + token + content[at:],
            content[:at] + content[at + chance.randint(1, 70) :],
            content[:at],
            b"\n".join(lines[:one] + lines[one + 1 :]),
            b"\n".join([*lines[:one], lines[other], *lines[one:]]),
        ]
    )


def fuzz(runs, seed, folder):
    chance, originals, outcomes = random.Random(seed), seeds(), Counter()
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "input.sp3"
    for _ in range(runs):
        content = chance.choice(originals)
        for _ in range(chance.randint(1, 3)):
            content = mutate(content, chance)
        if chance.random() < 0.1:
            content = mutate(chance.choice(PACKERS)(content), chance)
        path.unlink(missing_ok=True)
        path.write_bytes(content)
        outcomes[outcome_of(path)] += 1
    path.unlink()
    return outcomes


def outcome_of(path):
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", FormatWarning)
        warnings.filterwarnings("ignore", "Leap seconds are known")
        try:
            orbit = read_sp3(path)
        except FormatError:
            return "refused"
    assert (np.diff(orbit["time"]) > np.timedelta64(0, "s")).all()
    assert not np.isinf(orbit["position"]).any()
    return "read"


if __name__ == "__main__":
    runs, seed = int((sys.argv[1:] or [100_000])[0]), int((sys.argv[2:] or [0])[0])
    print(dict(fuzz(runs, seed, Path("output/fuzz"))))
