import datetime as dt

import numpy as np
import pytest
from PIL import Image

from satpy_fy3.samples import _WRITERS, PRODUCTS
from tests.helpers import (
    run,
)

OTHERS = [
    (product, f"--satellite={letter}")
    for product, (*_, letters) in _WRITERS.items()
    for letter in letters[1:]
    if "daily" not in product
]


@pytest.mark.parametrize("product", PRODUCTS)
def test_a_sample_passes_check_and_gets_a_picture(product, tmp_path):
    path = run("sample", product, "-o", tmp_path, *([] if "_ie_" in product else ["--lines", 200])).stdout.strip()
    assert run("check", path, "--strict").stdout == f"{path}: ok\n"
    picture = Image.open(run("image", path, "-o", tmp_path / "maps").stdout.strip())
    colours = np.array(picture.convert("RGB")).reshape(-1, 3)
    assert (colours == [176, 0, 32]).all(axis=1).sum() > 1000  # the notice on synthetic data
    assert picture.width > 1000


def test_a_wrong_sample(tmp_path):
    assert "Did you mean fy3_mwts_l1" in run("sample", "mwts_l2", "-o", tmp_path, status=2).stderr
    assert "not FY-3A" in run("sample", "mwhs_l1", "--satellite", "FY-3A", "-o", tmp_path, status=2).stderr


@pytest.mark.parametrize(("product", "option"), [*OTHERS, ("fy3_windrad_l1", "--band=ku")])
def test_each_sample_works_with_every_command(tmp_path, product, option):
    path = run(
        "sample",
        product,
        option,
        "--lines",
        300 if "_ie_" in product else 12,
        "--start",
        dt.datetime(2024, 1, 1),
        "-o",
        tmp_path,
    ).stdout.strip()
    assert "2024-01-01T00:0" in run("info", path).stdout
    run("check", path, *([] if "_ie_" in product else ["--strict"]))  # later occultations rename a variable
    name = "latitude_ku_vv" if "ku" in option else "latitude"
    run(
        "image",
        path,
        *(["-d", name] if "gnos" in product else []),
        "--area",
        "nsidc_south_25km" if "=G" not in option else "global_025deg",
        "--format",
        "tif",
        "-o",
        tmp_path,
    )
    run("grid", path, "-d", name, "--area", "nsidc_south_25km", "-o", tmp_path / "out.nc")
    assert sorted(each.suffix for each in tmp_path.iterdir() if str(each) != path) == [".nc", ".tif"]
