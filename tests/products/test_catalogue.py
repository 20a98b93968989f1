import shutil

import pytest

from tests import files
from tests.files import load
from tests.helpers import run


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
