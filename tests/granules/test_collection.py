import gzip
import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from satpy.readers.core.grouping import group_files

from satpy_fy3 import FormatError, FormatWarning
from tests import files
from tests.files import load, scene, write_hdf5
from tests.helpers import (
    ARRIVALS,
    PRODUCTS,
)

SPOILERS = {
    "is empty": lambda content: b"",
    "cut short|cut or garbled": lambda content: content[: len(content) * 3 // 4],
    "HTML": lambda content: b"<!DOCTYPE html>\n<html><body>Please log in</body></html>",
    "compressed stream ends": lambda content: gzip.compress(content, 1)[:-40],
    "cannot be opened or unpacked": lambda content: gzip.compress(content, 1)[:-8] + bytes(8),
    "starts with": lambda content: b"GRIB" + bytes(range(200)),
}


@pytest.mark.parametrize("product", PRODUCTS)
def test_one_scan_given_twice_counts_once(sample, product, tmp_path):
    original = sample(product, lines=1)[0]
    twin = ARRIVALS["gz"](tmp_path, f"BABJ_{original.name}", original.read_bytes())
    name = scene(original).available_dataset_names()[0]
    with pytest.warns(FormatWarning, match="same granule"):
        joined = load([original, twin, original], name)
    assert joined.sizes["y"] == (896 if "daily" in product else 1)
    assert_array_equal(joined, load(original, name))


def test_of_two_versions_the_newer_is_read(tmp_path):
    old = write_hdf5(tmp_path / files.WINDS, files.winds(speed=5))
    new = write_hdf5(tmp_path / files.WINDS.replace("V0", "V1"), files.winds(speed=6))
    with pytest.warns(FormatWarning, match="V0.HDF: left out"):
        assert_allclose(load([old, new], "wind_speed_c"), np.full((2, 4), 6))


@pytest.mark.parametrize("on_bad_file", ["raise", "skip"])
@pytest.mark.parametrize(
    ("product", "satellites", "message"),
    [
        ("fy3_mwts_l1", "DE", "17 channels.*13 channels"),
        ("fy3_mwri_l1", "CD", "266 pixels.*254 pixels"),
        ("fy3_mwhs_l1", "DE", "166.0 GHz.*150.0 GHz"),
    ],
)
def test_files_that_cannot_be_joined_are_refused_with_advice(sample, product, satellites, message, on_bad_file):

    paths = [str(sample(product, satellite=letter, lines=6)[0]) for letter in satellites]
    with pytest.raises(FormatError, match=f"{message}.*group_files"):
        scene(paths, on_bad_file=on_bad_file)
    assert [group[product] for group in group_files(paths, reader=product, group_keys=["platform_name"])] == [
        paths[:1],
        paths[1:],
    ]


@pytest.mark.parametrize("cause", SPOILERS)
@pytest.mark.parametrize("product", PRODUCTS)
def test_a_spoilt_file_is_refused_or_skipped(sample, product, cause, tmp_path):
    good, other = sample(product, count=2, lines=400 if "_ie_" in product else 30)
    bad = tmp_path / other.name
    content = other.read_bytes()
    if "bufr" in product and "cut short" in cause:  # Only a file with no whole message is refused.
        content = content[:500]
    bad.write_bytes(SPOILERS[cause](content))
    name = scene(good).available_dataset_names()[0]
    with pytest.raises(FormatError, match=cause) as refusal:
        scene([good, bad])
    assert str(bad) in str(pickle.loads(pickle.dumps(refusal.value)))
    with pytest.warns(FormatWarning, match=re.escape(f"{bad.name}: skipped")):
        assert_array_equal(load([good, bad], name, on_bad_file="skip"), load(good, name))
