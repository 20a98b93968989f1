import datetime as dt

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose

from satpy_fy3 import get_area
from tests import files
from tests.files import write_hdf5
from tests.helpers import (
    findings,
    run,
)


def test_the_real_winds_pass_check_and_are_drawn(real_winds, tmp_path):
    assert findings(real_winds) == {}
    assert "ocean_wind_dual" in run("image", real_winds, "-o", tmp_path).stdout


def test_a_plain_geotiff_across_the_date_line(tmp_path):
    datasets = files.crm(1, 2, v89=np.array([105, 305]))
    datasets["Geolocation Fields/Longitude"][0][:] = [179.5, -179.5]
    path = write_hdf5(tmp_path / files.CRM, datasets)
    written = run(
        "image", path, "-d", "btemp_89.0v", "--bbox", 175, 5, -175, 15, "--format", "tif", "-o", tmp_path
    ).stdout.strip()
    with rasterio.open(written) as raster:
        west, east, empty = raster.sample([(179.5, 10), (180.5, 10), (177, 7)])
    assert_allclose([west, east], [[242, 242, 242, 255], [255, 255, 255, 255]], atol=1)
    assert empty[3] == 0


def test_image_draws_the_good_files_and_reports_the_bad(sample, tmp_path):
    good = sample("fy3_mwts_l1", lines=20)[0]
    bad = tmp_path / good.name.replace("1245", "1400")
    bad.write_text("<html>")
    result = run(
        "image",
        good,
        bad,
        "-d",
        "land_cover",
        "-d",
        "5",
        "--area",
        "nsidc_south_25km",
        "-o",
        tmp_path / "maps",
        status=1,
    )
    assert len(list((tmp_path / "maps").iterdir())) == 2
    assert f"{bad}: skipped: is an HTML" in result.stderr


def test_an_areas_name_cannot_lead_out_of_the_folder(sample, tmp_path):
    (tmp_path / "area.yaml").write_text(get_area("nsidc_south_25km").dump().replace("nsidc_south_25km", "../$x$/up"))
    run(
        "image",
        *sample("fy3_mwts_l1", lines=20),
        "--area",
        tmp_path / "area.yaml",
        "--format",
        "tif",
        "-o",
        tmp_path / "maps",
    )
    assert [path.parent.name for path in tmp_path.rglob("*.tif")] == ["maps"]


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("-d temperature_layer", 2, "Did you mean temperature_layers"),
        ("--area north_west_pacific", 2, "Did you mean northwest_pacific"),
        ("--area china --bbox 0 0 1 1", 2, "not both"),
        ("--bbox 0 50 10 40", 2, "S below N"),
        ("--range 200 300", 2, "is an RGB"),
        ("-d 1 --range 300 200", 2, "LOW below HIGH"),
        ("--start 2030-01-01", 1, "at those times"),
        ("--area china --each-pass", 1, "no pass"),
        ("--area china", 1, "nothing was drawn"),
    ],
)
def test_an_error_is_one_line(sample, tmp_path, options, status, message):
    result = run("image", *sample("fy3_mwts_l1", lines=20), *options.split(), "-o", tmp_path, status=status)
    assert len(result.stderr.splitlines()) == 1
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


def passes(folder):
    """Two files that are one pass, and a pass 12 hours later."""
    starts = [files.START + dt.timedelta(seconds=each) for each in (0, 80, 43_200)]
    return [write_hdf5(folder / files.mwts_name(start), files.mwts(20, start)) for start in starts]


@pytest.mark.parametrize(
    ("options", "times"),
    [
        ("", ["1800"]),
        ("--each-pass", ["0600", "1800"]),
        ("--end 2015-01-05T20:00+08:00 --node Ascending --satellite 3c --reader MWTS_L1", ["0601"]),
    ],
)
def test_choosing_passes(tmp_path, options, times):
    command = (
        "image",
        *passes(tmp_path),
        "-d",
        "1",
        "--bbox",
        "99E,9N,110E,13N",
        "--format",
        "TIF",
        "-o",
        tmp_path / "maps",
    )
    written = run(*command, *options.split()).stdout.split()
    assert [name.split("20150105_")[1][:3] for name in written] == [each[:3] for each in times]


def test_a_range_sets_the_colours(tmp_path):
    written = run(
        "image", passes(tmp_path)[0], "-d", "1", "--range", 201, 210, "--format", "tif", "-o", tmp_path
    ).stdout
    with rasterio.open(written.strip()) as raster:
        assert_allclose(next(raster.sample([(104, 11)])), [48, 18, 59, 255], atol=1)


def test_a_mixed_folder_is_drawn_from_the_files_that_have_the_name(sample, tmp_path):
    both = [sample(each, lines=6, satellite="C")[0] for each in ("fy3_mwri_l1", "fy3_mwri_crm_l2", "fy3_mwts_l1")]
    run("image", *both, "-d", "PCT89", "--format", "tif", "-o", tmp_path)
    assert len(list(tmp_path.iterdir())) == 2


def test_occultations_outside_the_box_are_not_drawn(tmp_path):
    path = files.write_netcdf(tmp_path / files.IE, *files.occultation())
    assert "no event" in run("image", path, "--bbox", 100, 30, 120, 50, "-o", tmp_path, status=1).stderr
