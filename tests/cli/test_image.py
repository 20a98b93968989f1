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
    datasets = files.crm(1, 2, v89=np.array([150, 300]))
    datasets["Geolocation Fields/Longitude"][0][:] = [179.5, -179.5]
    path = write_hdf5(tmp_path / files.CRM, datasets)
    written = run(
        "image", path, "-d", "btemp_89.0v", "--bbox", 175, 5, -175, 15, "--format", "tif", "-o", tmp_path
    ).stdout.strip()
    with rasterio.open(written) as raster:
        west, east, empty = raster.sample([(179.5, 10), (180.5, 10), (177, 7)])
    assert_allclose([west, east], [[48, 18, 59, 255], [122, 4, 3, 255]], atol=1)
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
        ("--area china", 1, "nothing was drawn"),
    ],
)
def test_an_error_is_one_line(sample, tmp_path, options, status, message):
    result = run("image", *sample("fy3_mwts_l1", lines=20), *options.split(), "-o", tmp_path, status=status)
    assert len(result.stderr.splitlines()) == 1
    assert message in result.stderr
    assert not list(tmp_path.iterdir())
