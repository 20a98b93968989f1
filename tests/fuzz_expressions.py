"""Whatever the text, an expression gives a table or a UsageError, and nothing in it is run.

Usage: python -m tests.fuzz_expressions [RUNS [SEED]]. The text that fails is printed.
"""

import random
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from satpy_fy3 import UsageError, read_observations
from satpy_fy3.swaths.grammar import parse_condition
from tests import files

SEEDS = [
    "sigma0_c_vv[0] - sigma0_c_vv[1] * 2",
    "abs(latitude) < 60 and not quality_flag_c_vv & 512",
    "-20 <= sigma0_c_vv < -5 or longitude ** 2 > 1e4",
    "log10(sqrt(sigma0_mean_c_vv + 40)) / (longitude - 100)",
]
TOKENS = [*"()[]+-*/&<>=!.,:;'\"\\_|^~%@#{}$ \n\t\0", "**", "==", "and", "or", "not", "abs(", "0", "9", "1e308", "1e-9"]
TOKENS += ["latitude", "sigma0_c_vv", "sigma0_c_hh", "sigma0_rgb_c", "[2]", "[99]", "CHANNEL_6", "nan", "inf", "True"]
TOKENS += [
    "__import__('os')",
    ".real",
    "lambda",
    "if",
    "（",
    "）",
    "٣",
    "²",
    "风",
    "\udcff",
    "(" * 60,
    "-" * 60,
    "9" * 400,
]


def mutate(text, chance):
    at = chance.randrange(len(text) + 1)
    token = chance.choice(TOKENS)
    other = chance.choice(SEEDS)
    return chance.choice(
        [
            text[:at] + token + text[at:],
            text[:at] + token + text[at + len(token) :],
            text[:at] + text[at + chance.randint(1, 9) :],
            f"({text}) {chance.choice(['+', '-', '**', '&', '<', '==', 'and', 'or'])} ({other})",
            f"{text} {token} {other}",
        ]
    )


def fuzz(runs, seed, folder):
    datasets = files.windrad()
    datasets["10km/Data Fields/VV/Quality_Flag"] = files.sds(np.arange(24).reshape(4, 6) * 64, "u2")
    path = files.write_hdf5(folder / files.WINDRAD, datasets)
    chance = random.Random(seed)
    outcomes = Counter()
    for _ in range(runs):
        text = chance.choice(SEEDS)
        for _ in range(chance.randint(1, 3)):
            text = mutate(text, chance)
        try:
            outcomes[outcome_of(path, text, is_a_condition=chance.random() < 0.5)] += 1
        except BaseException:
            print(ascii(text))
            raise
    return outcomes


def outcome_of(path, text, is_a_condition):
    request = {"datasets": ["sigma0_c_vv"], "where": text} if is_a_condition else {"datasets": [f"own={text}"]}
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*rests on a missing value everywhere")
        try:
            table = read_observations(path, **request)
        except UsageError as error:
            assert str(error).isprintable()  # noqa: PT017
            return "refused"
    assert not np.isinf(table.iloc[:, 8:].to_numpy(float)).any()
    expression = parse_condition(text, {})
    assert len(str(expression)) > 1000 or parse_condition(str(expression), {}) == expression
    return "computed"


if __name__ == "__main__":
    runs, seed = int((sys.argv[1:] or [20_000])[0]), int((sys.argv[2:] or [0])[0])
    with tempfile.TemporaryDirectory() as folder:
        print(dict(fuzz(runs, seed, Path(folder))))
