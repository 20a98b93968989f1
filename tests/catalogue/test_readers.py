import json
import re
import shutil
from pathlib import Path

import pytest
import satpy
import xarray as xr

from satpy_fy3 import FormatError, check, grid, update_grids
from tests import files
from tests.files import load
from tests.helpers import ONE_CELL, cell, run, sounder

EXAMPLE = re.search("```yaml\n(.*?)```", (Path(__file__).parents[2] / "docs" / "extending.md").read_text(), re.DOTALL)[
    1
]


@pytest.mark.parametrize(
    "name", ["FY3D_GNOSX_GBAL_L1_20150105_0600_IEG05_MS.NC", "FY3E_GNOSO_ORBT_L1_20150105_0600_IEG05_V0.NC"]
)
def test_later_occultation_names(tmp_path, name):
    snr = load(files.write_netcdf(tmp_path / name, *files.occultation()), "snr_l1_ca")
    assert snr.attrs["platform_name"] == f"FY-3{name[3]}"


@pytest.mark.parametrize("name", ["{} (1).HDF", "{}(12).HDF.gz", "{} - 副本.HDF", "{} copy.hdf", "{}.HDF.1"])
def test_a_second_download_is_read(tmp_path, name):
    path = files.write_hdf5(tmp_path / name.format(files.MWTS.removesuffix(".HDF")), files.mwts())
    assert load(path, "1").mean() == 201


@pytest.mark.parametrize("form", ["~/{}", "file://{folder}/{}"])
def test_home_and_file_urls(tmp_path, monkeypatch, form):
    monkeypatch.setenv("HOME", str(tmp_path))
    name = form.format(files.write_hdf5(tmp_path / files.MWTS, files.mwts()).name, folder=tmp_path)
    assert load(name, "1").mean() == 201
    assert "MWTS" in run("info", name).stdout


def test_gnos_names_with_no_ending_and_a_start_in_the_observing_attributes(sample, tmp_path):
    series, _ = files.occultation()
    header = {"Observing Beginning Date": "2015-01-05", "Observing Beginning Time": "06:00:07.000", "coordinate": "ECI"}
    event = load(files.write_netcdf(tmp_path / files.IE.replace("_MS", ""), series, header), "snr_l1_ca")
    assert event.attrs["start_time"].second == 7
    (orbit,) = sample("fy3_gnos_pod_l1", lines=6)
    assert load(shutil.copy(orbit, tmp_path / orbit.name.replace("_MS", "")), "altitude").size == 6


def user_config(folder, reader, text):
    (folder / "config" / "readers").mkdir(parents=True, exist_ok=True)
    (folder / "config" / "readers" / f"{reader}.yaml").write_text(text)
    return satpy.config.set(config_path=[str(folder / "config")])


def test_a_users_override_works_alike_everywhere(tmp_path):
    datasets = files.mwts(4, pixels=1)
    datasets["Data/Earth_Obs_BT"][0][0, :, 0] = [20000, 21000, 22000, 30000]
    path = files.write_hdf5(tmp_path / files.MWTS, datasets)
    assert cell(grid([path], ["1"], ONE_CELL), "1_count") == [4]
    with user_config(tmp_path, "fy3_mwts_l1", 'file_types: {mwts_fy3c: {datasets: {"{channel}": {codes: [30000]}}}}'):
        assert load(path, "1").mean() == xr.open_dataset(path, engine="fy3")["1"].mean() == 210
        assert cell(grid([path], ["1"], ONE_CELL), "1", "1_count") == [210, 3]
        (report,) = update_grids(path, "1", ONE_CELL, tmp_path / "out", period="day")
        assert xr.load_dataset(report["output"])["CHANNEL_1"] == 210


def test_a_users_own_reader_works_in_every_command(tmp_path):
    path = files.write_hdf5(tmp_path / "in" / "FY3D_EXMPL_GBAL_L1_20221212_0806_033KM_MS.HDF", sounder(2, 30))
    with user_config(tmp_path, "fy3_example_l1", EXAMPLE):
        assert xr.open_dataset(path, engine="fy3")["2"].mean() == 202
        assert json.loads(run("info", path.parent, "--json").stdout)[0]["reader"] == "fy3_example_l1"
        assert "ok" in run("check", path.parent, "--reader", "example_l1").stdout
        run("image", path.parent, "-o", tmp_path / "maps")
        run("extract", path.parent, "-d", "2", "--lon", 100, "--lat", 10, "-o", tmp_path / "table.csv")
        run("grid", path.parent, "-d", "2", "--area", "china", "--period", "day", "-o", tmp_path / "out")
    assert xr.load_dataset(next((tmp_path / "out").iterdir()))["CHANNEL_2"].mean() == 202
    run("info", path, status=1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("spacing:", "spaceing:", "file_types.example: .*`spaceing`"),
        ("form: counters", "form: counter", "'counter'.*`time.form`"),
        (", Scnlin_mscnt]", "]", "`stored_as` must name 2"),
        ("    sensor: example\n", "", "missing required field `sensor`"),
        ("    resolution: 33000\n", "", "missing required field `resolution`"),
        ("resolution: 33000", "resolution: fine", "`resolution`"),
        ("like: brightness_temperature, ", "", "datasets.1.attrs: the key `long_name` is missing"),
        ("like: brightness_temperature", "like: brightness", "`like` must be one of"),
        ("stored_as: Earth_Obs_BT", "stored: Earth_Obs_BT", "datasets.1: .*`stored`"),
        ("stored_as: Earth_Obs_BT", "masks: [{by: flag, bit: 1}]", "the key `flag` is missing"),
        ("stored_as: Earth_Obs_BT", "dtype: uint8", "the key `fill` is missing"),
        ("      latitude:\n", "", "the key `latitude` is missing"),
        ("pictures:", "picture:", "reader: .*`picture`"),
    ],
)
def test_a_wrong_or_missing_key_is_named_with_its_file(tmp_path, old, new, message):
    path = files.write_hdf5(tmp_path / "FY3D_EXMPL_GBAL_L1_20221212_0806_033KM_MS.HDF", sounder(2, 30))
    assert old in EXAMPLE
    with user_config(tmp_path, "fy3_example_l1", EXAMPLE.replace(old, new)):
        for use in (lambda: satpy.Scene([path], reader="fy3_example_l1"), lambda: check(path)):
            with pytest.raises(FormatError, match=f"fy3_example_l1.yaml: .*{message}"):
                use()
