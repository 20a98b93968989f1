import json
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
import rasterio
from click.testing import CliRunner
from numpy.testing import assert_allclose
from PIL import Image

from satpy_fy3 import get_area
from satpy_fy3.cli import main
from satpy_fy3.formats.integrity import data_integrity
from satpy_fy3.pictures.fitting import fitting_area
from satpy_fy3.pictures.maps import barb_components
from satpy_fy3.samples import PRODUCTS
from tests import files
from tests.files import MWTS, write_hdf5


def run(*arguments, status=0):
    result = CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def findings(path, status=0):
    report = json.loads(run("check", path, "--json", status=status).stdout)[0]
    return {(each["severity"], each["kind"]): each["message"] for each in report["findings"]}


@pytest.mark.parametrize("command", ["", "info", "check", "image", "grid", "sample"])
def test_help_imports_nothing_heavy(command):
    program = "import sys; from satpy_fy3.cli import main; main(standalone_mode=False); print(*sys.modules)"
    output = subprocess.run(
        [sys.executable, "-c", program, *command.split(), "--help"], capture_output=True, text=True
    ).stdout
    assert output.startswith("Usage:")
    assert not {"satpy", "numpy", "xarray", "dask"} & set(output.splitlines()[-1].split())


def test_info(tmp_path):
    datasets = files.mwts()
    datasets["Data/Quality_Flag_Scnlin"][0][:2] = [1800, 9999]
    datasets["Geolocation/Longitude"][0][:] = (175 + 0.1 * np.arange(90) + 180) % 360 - 180
    path = write_hdf5(tmp_path / MWTS, datasets, {"Orbit Number": 7})
    (report,) = json.loads(run("info", path, "--json").stdout)
    assert (report["reader"], report["platform_name"], report["orbit_number"]) == ("fy3_mwts_l1", "FY-3C", 7)
    assert (report["start_time"], report["end_time"]) == ("2015-01-05T06:00:00.000", "2015-01-05T06:00:12.000")
    assert report["coverage"] == {"south": 10, "north": 10.3, "west": 175, "east": -176.1}
    assert report["quality"]["calibration_status"] == {
        "calibrated_in_orbit": 0.5,
        "blackbody_view_failed": 0.25,
        "unknown": 0.25,
    }
    assert "blackbody_view_failed 25.0%" in run("info", path).stdout


def test_files_folders_and_globs(sample, tmp_path):
    (tmp_path / "deep").mkdir()
    for product in ("fy3_mwts_l1", "fy3_gnos_pod_l1"):
        shutil.copy(sample(product, lines=6)[0], tmp_path / "deep")
    (tmp_path / "notes.txt").touch()
    result = run("info", tmp_path, tmp_path / "*" / "*.SP3", "--json")
    assert [report["reader"] for report in json.loads(result.stdout)] == ["fy3_gnos_pod_l1", "fy3_mwts_l1"]
    assert "notes.txt" in result.stderr
    assert "not that of an FY-3 product" in run("info", tmp_path / "notes.txt", status=1).stderr
    assert "no such file" in run("info", tmp_path / "*.HDF", status=1).stderr


@pytest.mark.parametrize("product", PRODUCTS)
def test_a_sample_passes_check_and_gets_a_picture(product, tmp_path):
    path = run("sample", product, "-o", tmp_path, *([] if "_ie_" in product else ["--lines", 700])).stdout.strip()
    assert run("check", path, "--strict").stdout == f"{path}: ok\n"
    picture = Image.open(run("image", path, "-o", tmp_path / "maps").stdout.strip())
    colours = np.array(picture.convert("RGB")).reshape(-1, 3)
    assert (colours == [176, 0, 32]).all(axis=1).sum() > 1000  # the notice on synthetic data
    assert picture.width > 1000


def test_check_reports_each_kind_of_departure(sample, tmp_path):
    path = shutil.copy(sample("fy3_mwts_l1", lines=6)[0], tmp_path)
    with h5py.File(path, "r+") as file:
        del file["Geolocation/LandCover"]
        file.move("Geolocation/DEM", "Geolocation/Altitude")
        file["Data/Earth_Obs_BT"][2, 0, :3] = 40000
        file["Data/ScnlinNumber2"] = file.pop("Data/ScnlinNumber")[()].astype("i8")
        file.move("Data/ScnlinNumber2", "Data/ScnlinNumber")
    assert findings(path) == {
        ("departure", "missing"): "LandCover is missing",
        ("departure", "renamed"): "DEM is stored as Geolocation/Altitude",
        ("departure", "range"): "Data/Earth_Obs_BT has 3 value(s) out of range for 3: 40000 to 40000",
        ("departure", "type"): "Data/ScnlinNumber is int64, not uint16",
    }
    run("check", path, "--strict", status=1)
    with h5py.File(path, "r+") as file:
        file["Data/Time"][3 * 8 + 3] -= 1
    assert "first at line 3" in findings(path, status=1)["error", "time"]
    assert (
        "4 pixels a line, not 90" in findings(write_hdf5(tmp_path / MWTS, files.mwts(pixels=4)))["departure", "shape"]
    )


def test_check_reads_every_chunk(tmp_path):
    path = write_hdf5(tmp_path / MWTS, files.mwts(), compression="gzip")
    files.damage_chunk(path, "Geolocation/DEM")
    assert "damaged" in findings(path, status=1)["error", "unreadable"]


def test_check_reports_damage_that_the_readers_do_not_meet(tmp_path):
    path = write_hdf5(tmp_path / MWTS, files.mwts())
    with h5py.File(path, "r+") as file:
        h5py.h5d.create(file.id, b"A_type_that_h5py_cannot_read", h5py.h5t.UNIX_D32LE, h5py.h5s.create_simple((1,)))
    assert "damaged" in findings(path, status=1)["error", "unreadable"]


@pytest.mark.parametrize("name", [MWTS.replace("FY3C", "FY3D"), "unknown.h5"])
def test_checks_json_holds_the_structure_of_a_file_that_fails(tmp_path, name):
    datasets = {**files.mwts(), "Data/Earth_Obs_BT": files.sds(np.ones((9, 4, 90)), ">u2", Slope=0.5, FillValue=np.nan)}
    output = run("check", write_hdf5(tmp_path / name, datasets, {"Sensor": b"MWTS"}), "--json", status=1).stdout
    (report,) = json.loads(output, parse_constant=pytest.fail)
    assert report["structure"]["attributes"] == {"Sensor": "MWTS"}
    described = {
        "shape": [9, 4, 90],
        "dtype": "uint16",
        "byte_order": ">",
        "attributes": {"Slope": 0.5, "FillValue": "nan"},
    }
    assert report["structure"]["datasets"]["Data/Earth_Obs_BT"] == described


@pytest.mark.parametrize(
    ("bad_times", "missing", "uncalibrated", "grade"),
    [
        (0, 0, 0, 0),
        (5, 5, 10, 1),
        (6, 5, 0, 2),
        (0, 80, 10, 2),
        (0, 11, 80, 3),
        (81, 0, 80, 4),
        (0, 0, 81, 4),
        (41, 40, 81, 5),
    ],
)
def test_data_integrity(bad_times, missing, uncalibrated, grade):
    counts = {"TimeSeqErr": bad_times, "Missing": missing, "CaliErr": uncalibrated}
    assert (
        data_integrity({"Resampling_lines": 100, **{f"Count_{key}_resampling_lines": n for key, n in counts.items()}})
        == grade
    )


def test_check_recomputes_data_integrity(sample, tmp_path):
    path = shutil.copy(sample("fy3_windrad_l1", lines=6)[0], tmp_path)
    with h5py.File(path, "r+") as file:
        file.attrs["Count_Missing_resampling_lines"] = [3]
    assert findings(path, status=1)["error", "integrity"] == "Data Integrity is 0, but the line counters give 2"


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


def test_a_wrong_sample(tmp_path):
    assert "Did you mean fy3_mwts_l1" in run("sample", "mwts_l2", "-o", tmp_path, status=2).stderr
    assert "not FY-3A" in run("sample", "mwhs_l1", "--satellite", "FY-3A", "-o", tmp_path, status=2).stderr


def test_barbs_turn_with_the_map():
    """On the north polar grid, north at 45 E is to the left. A wind of 10 m/s is 19.4 knots."""
    place = np.array([45.0]), np.array([70.0]), np.array([10.0])
    assert_allclose(barb_components(get_area("global_025deg"), *place, np.array([90])), [[19.438], [0]], atol=1e-3)
    assert_allclose(barb_components(get_area("nsidc_north_25km"), *place, np.array([0])), [[-19.438], [0]], atol=1e-3)


def test_the_fitting_map():
    assert fitting_area(np.array([0, 120, -120]), np.array([70, 85, 75]), 1e4).area_id == "arctic"
    assert fitting_area(np.arange(-180, 180, 10), np.linspace(-80, 80, 36), 1e4).area_extent == (-180, -90, 180, 90)
    assert_allclose(fitting_area(np.array([170, -160]), np.array([0, 20]), 1e4).area_extent, (-192, -2, -158, 22))
