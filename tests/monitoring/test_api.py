import datetime as dt
import json
import os
import shutil

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from satpy_fy3 import FormatError, FormatWarning, check, monitor, update_monitor
from tests import files
from tests.helpers import PRODUCTS, findings, run

# The noise of the calibration views, in K, of AMSU-A's channels 6 to 10, 12 and 13.
AMSUA = {
    "20110620T1811": [0.106, 0.111, 0.113, 0.135, 0.169, 0.279, 0.398],
    "20110621T2050": [0.107, 0.117, 0.118, 0.133, 0.173, 0.280, 0.403],
    "20140428T0643": [0.104, 0.113, 0.115, 0.136, 0.178, 0.287, 0.409],
}
WORKING = ["5", "6", "7", "8", "9", "11", "12"]


def write_sounder(folder, start=files.START, lines=60, change=lambda kelvin: None, without=slice(0)):
    datasets = files.mwts(lines, start)
    kelvin = datasets["Data/Earth_Obs_BT"][0] / 100 + np.random.default_rng(start.hour).normal(0, 0.2, (13, lines, 90))
    change(kelvin)
    datasets["Data/Earth_Obs_BT"][0][:] = np.nan_to_num(kelvin * 100).round()
    for name, each in datasets.items():
        each[0] = np.delete(each[0], without, axis=int(name.endswith("_BT")))
    folder.mkdir(exist_ok=True)
    return files.write_hdf5(folder / files.mwts_name(start), datasets)


def amsua_as_mwts(data, orbit, folder, stripes=0.0):
    """AMSU-A's channels 3 to 14 are MWTS's 1 and 3 to 13."""
    amsua = xr.load_dataset(data / "real" / "amsua" / f"amsua_noaa15_{orbit}.nc")
    datasets = files.mwts(amsua.sizes["scan"], pixels=30, step=8)
    kelvin = amsua["temperature"].sel(channel=[3, *range(3, 15)]).transpose("channel", ...).values
    kelvin = kelvin + np.random.default_rng(0).normal(0, stripes, (13, amsua.sizes["scan"], 1))
    datasets["Data/Earth_Obs_BT"][0][:] = np.nan_to_num(kelvin * 100).round()
    datasets["Geolocation/SensorZenith"] = files.sds(amsua["zenith"], "f4")
    return files.write_hdf5(folder / files.MWTS, datasets)


@pytest.mark.filterwarnings("ignore::satpy_fy3.FormatWarning")
@pytest.mark.parametrize("orbit", AMSUA)
def test_real_orbits(data, orbit, tmp_path):
    clean = monitor(amsua_as_mwts(data, orbit, tmp_path)).isel(file=0)
    assert_allclose(clean["noise"].sel(channel=WORKING), AMSUA[orbit], rtol=0.06)
    assert clean["noise"].sel(channel=["1", "2", "3", "4"]).isnull().all()
    assert clean["channel"].values[clean["failed"].values].tolist() == ["10", "13"]
    assert clean["striping"].sel(channel=WORKING[:5]).max() < 0.04
    striped = monitor(amsua_as_mwts(data, orbit, tmp_path, 0.3)).isel(file=0).sel(channel=WORKING)
    assert_allclose(striped["striping"], 0.3, rtol=0.1)
    assert_allclose(striped["noise"], AMSUA[orbit], rtol=0.06)


def test_the_ways_to_fail(tmp_path):
    def change(kelvin):
        kelvin[0], kelvin[5], kelvin[6], kelvin[7, :30] = 250, np.nan, 600, np.nan
        kelvin[8] = np.random.default_rng(0).uniform(60, 340, kelvin[8].shape)
        kelvin[9, :, 40] += 1

    with pytest.warns(FormatWarning):
        row = monitor(write_sounder(tmp_path, change=change)).isel(file=0)
    assert row["channel"].values[row["failed"].values].tolist() == ["1", "6", "7", "9"]
    assert_allclose(row["missing_fraction"].sel(channel=["5", "6", "8"]), [0, 1, 0.5])
    assert_allclose(row["mean"].sel(channel=["5", "8"]), [205, 208], atol=0.02)
    assert_allclose(row["scan_bias"].sel(channel="10", position=[40, 41]), [0, 1], atol=0.1)
    assert row["flag_share"].sel(flag="calibration_status: calibrated_in_orbit") == 1


def test_a_gap_inside_a_file(tmp_path):
    path = write_sounder(tmp_path, lines=300, without=slice(50, 244))
    gap = [files.START + dt.timedelta(seconds=4 * line) for line in (49, 244)]
    result = monitor(path)
    assert [result[side].values.astype("M8[s]").item() for side in ("gap_start", "gap_end")] == gap
    assert_allclose(result["noise"].sel(channel="6"), 0.2, rtol=0.06)
    assert "no data for 13 minutes" in findings(path)["departure", "gap"]
    assert list(map(dt.datetime.fromisoformat, json.loads(run("info", path, "--json").stdout)[0]["gaps"][0])) == gap


def test_files_that_come_late_twice_and_corrected_and_are_purged(tmp_path, monkeypatch):
    inbox, out = tmp_path / "in", tmp_path / "out"
    starts = [files.START + dt.timedelta(minutes=4 * n) for n in range(3)]
    first, last = write_sounder(inbox, starts[0]), write_sounder(inbox, starts[2])
    assert update_monitor(inbox, out).sizes["gap"] == 1
    os.remove(first)
    late = write_sounder(inbox, starts[1])
    shutil.copy(late, tmp_path)
    result = update_monitor([inbox, tmp_path / late.name], out)
    assert (result.sizes["file"], result.sizes["gap"]) == (3, 0)
    write_sounder(inbox, starts[2], change=lambda kelvin: kelvin.__iadd__(2))
    assert_allclose(update_monitor(inbox, out)["mean"].sel(channel="6"), [206, 206, 208], atol=0.02)
    with monkeypatch.context() as patch:
        patch.setattr("satpy_fy3.granules.collection.open_granule", None)
        result = update_monitor([inbox, tmp_path / late.name], out)
    os.remove(last), os.remove(late)
    xr.testing.assert_equal(update_monitor(inbox, out), result)
    assert result["newest_line"].values == np.datetime64(starts[2] + dt.timedelta(seconds=236))


def test_satellites_and_products_stay_apart_whatever_their_order(sample, tmp_path, monkeypatch):
    groups = [
        sample("fy3_mwri_l1", lines=20, count=2),
        sample("fy3_mwts_l1", lines=60, satellite="E"),
        sample("fy3_mwts_l1", lines=60, count=2),
        sample("fy3_mwhs_l1", lines=60),
        sample("fy3_sounder_bufr", lines=30),
    ]
    with monkeypatch.context() as patch:
        patch.setattr("satpy_fy3.monitoring.page.write_page", lambda *_: None)  # One page is enough.
        for group in groups[:-1]:
            update_monitor(group, tmp_path)
    result = update_monitor(groups[-1], tmp_path)
    xr.testing.assert_allclose(
        result, monitor([path for group in groups for path in group]).assign(seen=result["seen"])
    )
    alone = monitor(groups[2])
    own = (
        result["scan_bias"]
        .sel(instrument="FY-3C MWTS-2", drop=True)
        .sel(channel=alone["channel"], position=alone["position"])
    )
    assert_allclose(own, alone["scan_bias"], atol=1e-6)
    assert sorted(each[:10] for each in result["gap_instrument"].values) == ["FY-3C MWTS", "FY-3D MWRI"]
    assert result["noise_is_upper_bound"].values.tolist() == ["MWHS" in name for name in result["file"].values]
    assert result["noise"].notnull().any("channel").sum() == 5


@pytest.mark.parametrize("product", PRODUCTS)
def test_every_product_has_gaps_only_where_a_file_is_absent(product, sample):
    whole = "daily" in product or "gnos" in product
    paths = sample(product, count=3, lines=None if whole else 20)
    assert not [each for report in check(paths[0]) for each in report["findings"] if each["kind"] == "gap"]
    result = monitor(paths)
    assert (result.sizes["file"], result.sizes["instrument"], result.sizes["gap"]) == (3, 1, 0 if whole else 2)
    if "daily" in product:
        assert monitor(paths[::2]).sizes["gap"] == 1


@pytest.mark.parametrize("content", [b"", b"CDF\x01" + bytes(28), "later"])
def test_a_history_that_cannot_be_read_is_kept(content, tmp_path):
    path, stored = write_sounder(tmp_path / "in"), tmp_path / "monitor.nc"
    if content == "later":
        xr.Dataset(attrs={"satpy_fy3_monitor_version": 3}).to_netcdf(stored)
        content = stored.read_bytes()
    stored.write_bytes(content)
    with pytest.raises(FormatError, match=r"monitor\.nc: .*left unchanged"):
        update_monitor(path, tmp_path)
    assert stored.read_bytes() == content
