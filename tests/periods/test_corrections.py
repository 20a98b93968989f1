"""A correction wins, stays, and is never deleted unless it has won."""

import os
import shutil

import numpy as np
import pytest

from tests.periods.chain import piece
from tests.periods.test_updating import mean_of

NAN = np.nan


def dated(path, day):
    os.utime(path, (0, 1.6e9 + 86400 * day))
    return path


@pytest.mark.parametrize("in_one_run", [True, False])
@pytest.mark.parametrize(
    ("kelvin", "holes", "lines"), [([220] * 4, 1, 11 / 3), ([220, NAN, 220, 220], 0, 3)], ids=["a sample", "a line"]
)
def test_a_correction_with_fewer_values_wins(chain, in_one_run, kelvin, holes, lines):
    faulty = dated(piece(chain.inbox / "a", 0, [250] * 4), 1)
    if not in_one_run:
        chain.grid()
    corrected = dated(piece(chain.inbox / "b", 0, kelvin, holes=holes), 2)
    (report,) = chain.grid()
    assert (mean_of(chain), chain.lines_held()) == (pytest.approx(221), [lines])
    assert (report["held"], "fewer" in report["note"]) == ([str(faulty), str(corrected)], not in_one_run)
    assert chain.actions() == ["up to date"]


@pytest.mark.parametrize("in_one_run", [True, False])
@pytest.mark.parametrize("kelvin", [[NAN] * 4, [220, 220, NAN, NAN], [NAN, NAN, NAN, 220], [220, 220]])
def test_a_newer_file_that_is_blank_or_cut_short_loses_and_is_not_held(chain, in_one_run, kelvin):
    first = dated(piece(chain.inbox / "a", 0, [250] * 4), 1)
    if not in_one_run:
        chain.grid()
    newer = dated(piece(chain.inbox / "b", 0, kelvin), 2)
    reports = chain.grid(status=None)
    assert str(newer) in chain.stderr
    for (report,) in (reports, chain.grid(status=None)):
        assert (report["held"], mean_of(chain), chain.lines_held()) == ([str(first)], pytest.approx(251), [4])


@pytest.mark.parametrize("copy", [shutil.copy, shutil.copy2], ids=["with a new date", "with its old date"])
@pytest.mark.parametrize("folder", ["", "again"])
def test_a_replaced_file_stays_replaced(chain, tmp_path, copy, folder):
    original = dated(piece(tmp_path / "archive", 0, [250] * 2), 1)
    shutil.copy2(original, chain.inbox)
    chain.grid()
    for kelvin in (230, 220):
        chain.arrive(0, [kelvin] * 2)
        chain.grid()
    (chain.inbox / folder).mkdir(exist_ok=True)
    resent = copy(original, chain.inbox / folder)
    assert (str(resent) in chain.grid()[0]["held"], mean_of(chain)) == (True, pytest.approx(221))
    chain.grid("--method", "nearest", status=0 if folder else 1)
    assert mean_of(chain) == pytest.approx(221, abs=1)
    chain.purge()
    shutil.copy2(original, chain.inbox)
    chain.grid("--overwrite")
    assert mean_of(chain) == pytest.approx(251)


def test_a_file_with_an_older_date_is_no_correction_until_it_is_touched(chain):
    other = chain.arrive(10, [220] * 2)
    dated(chain.arrive(0, [220] * 2), 2)
    chain.grid()
    older = dated(chain.arrive(0, [240] * 2), 1)
    assert (chain.grid()[0]["held"], mean_of(chain), "is older" in chain.stderr) == (
        [str(other)],
        pytest.approx(221),
        True,
    )
    os.utime(older)
    assert (len(chain.grid()[0]["held"]), mean_of(chain)) == (2, pytest.approx(231))


def test_a_correction_wins_although_the_faulty_file_was_copied_after_it(chain):
    faulty = dated(piece(chain.inbox / "a", 0, [250] * 2), 1)
    chain.grid()
    dated(piece(chain.inbox / "b", 0, [220] * 2), 2)
    dated(faulty, 3)
    chain.grid()
    assert mean_of(chain) == pytest.approx(221)
