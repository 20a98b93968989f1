import json
import shutil

import h5py
import numpy as np
import pytest

from tests import files
from tests.composites.test_imager import KELVIN
from tests.files import MWTS, write_hdf5
from tests.helpers import (
    findings,
    run,
)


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
    assert "first at line 3" in findings(path)["departure", "mended"]
    replayed = files.mwts(60)
    replayed["Data/Time"][0][30:] = replayed["Data/Time"][0][:30]
    assert "first at line 30" in findings(write_hdf5(tmp_path / MWTS, replayed), status=1)["error", "time"]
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


def test_check_recomputes_data_integrity(sample, tmp_path):
    path = shutil.copy(sample("fy3_windrad_l1", lines=6)[0], tmp_path)
    with h5py.File(path, "r+") as file:
        file.attrs["Count_Missing_resampling_lines"] = [3]
    assert findings(path, status=1)["error", "integrity"] == "Data Integrity is 0, but the line counters give 2"


def test_what_is_ordinary_is_no_departure(sample, tmp_path):
    (tmp_path / files.POD).write_text(files.sp3({files.epoch(files.START): [files.record("P", "  1", 7000, 1, 1, 1)]}))
    crm = shutil.copy(sample("fy3_mwri_crm_l2", lines=5)[0], tmp_path)
    with h5py.File(crm, "r+") as file:
        del file["Geolocation Fields/SCANLINE_TIME_QC"]
        file["Geolocation Fields/SCANLINE_TIME_QC"] = np.array([[0], [-1], [0], [0], [1]], "i1")
        file["Geolocation Fields/SCANLINE_TIME_QC"].attrs["FillValue"] = [255]
    assert files.load(crm, "scan_time_quality_flag")[:, 0].values.tolist() == [0, 255, 0, 0, 1]
    run("check", tmp_path, *sample("fy3_gnos_ie_l1", satellite="D"), "--strict")
    assert ("departure", "shape") not in findings(
        write_hdf5(tmp_path / files.CRM.replace("3C", "3D"), files.crm(2, 266, **KELVIN)), status=1
    )


def test_check_names_what_the_reader_does_not_offer_and_escapes_control_characters(tmp_path):
    path = write_hdf5(tmp_path / f"\x1b[2J{MWTS}", {**files.mwts(), "New\x1b[31m/Rain": files.sds([1], "u1")})
    output = run("check", path).stdout
    assert "does not offer New\\x1b[31m/Rain\n" in output
    assert "\x1b" not in output + run("info", path).stdout
