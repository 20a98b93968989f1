import datetime as dt

import numpy as np
import pandas as pd
import pytest
import satpy
import xarray as xr
import yaml
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3 import extract, get_area, grid, match, monitor, update_monitor
from satpy_fy3.composites import ocean
from satpy_fy3.science import ocean_retrieval
from satpy_fy3.science.ocean_emission import simulate
from tests import files, real

NAMES = ["total_precipitable_water", "cloud_liquid_water", "ocean_retrieval_flag"]
STORED = {"10.7": "Res.1", "18.7": "Res.2", "23.8": "Approx._Res.2", "36.5": "Res.3"}
SEA = simulate(30, 0.05, 7, 295, 53.1)


def crm(folder, kelvin, lons=-140.0, lats=None, incidence=None, start=files.START, unmatched=0):
    """Write channels on (8, line, pixel). By default the swath goes north in the middle of the Pacific."""
    shape = kelvin.shape[1:]
    datasets = {
        name: each for name, each in files.crm(*shape, start).items() if "_TB" not in name and "Incidence" not in name
    }
    lats = np.linspace(0, 1, shape[0])[:, None] if lats is None else lats
    datasets["Geolocation Fields/Longitude"][0][:], datasets["Geolocation Fields/Latidude"][0][:] = lons, lats
    for values, (ghz, side) in zip(kelvin, [(ghz, side) for ghz in STORED for side in "VH"], strict=True):
        datasets[f"TB before resample/{ghz}{side}_{STORED[ghz]}_TB_(Level1)"] = files.crm_temperatures(
            values + unmatched
        )
        datasets[f"TB after resample/{ghz}{side}_Res.1_TB"] = files.crm_temperatures(values)
    if incidence is not None:
        datasets["TB after resample/Earth_Incidence_Angle"] = files.sds(np.broadcast_to(incidence, shape), "f4")
    return files.write_hdf5(folder / f"FY3C_MWRIA_ORBT_L2_CRM_MLT_NUL_{start:%Y%m%d_%H%M}_012KM_MS.HDF", datasets)


def retrieved(path):
    scene = files.scene(path, NAMES)
    return xr.Dataset({name: scene[name] for name in NAMES}).compute().values()


def configured(folder, text):
    (folder / "composites").mkdir()
    (folder / "composites" / "mwri.yaml").write_text(text)
    return satpy.config.set(config_path=[str(folder)])


def with_offsets(folder, ascending, descending):
    offsets = {"ascending_offsets": ascending, "descending_offsets": descending}
    return configured(folder, yaml.safe_dump({"sensor_name": "mwri", "composites": {"_ocean_fit": offsets}}))


def assert_scores(difference, bias, spread, kept):
    assert abs(np.nanmean(difference)) < bias
    assert np.nanstd(difference) < spread
    assert np.isfinite(difference).mean() > kept


def test_points_made_by_another_model(data, tmp_path):
    made = np.load(data / "made" / "ocean_53deg" / "points.npz")
    vapour, cloud, _ = retrieved(crm(tmp_path, made["temperatures"].T.reshape(8, -1, 40), unmatched=9))
    assert_scores(vapour.values.ravel() - made["vapour"], 0.7, 0.5, 0.85)
    assert_scores(cloud.values.ravel() - made["cloud"], 0.01, 0.02, 0.85)


@pytest.fixture(scope="module")
def amsr2(data):
    points = real.opened(data, "imagers/amsr2_rrdp.nc").load()
    points["kelvin"] = points[[f"tb{ghz}{side}" for ghz in (10, 18, 23, 36) for side in "vh"]].to_array("channel")
    return points.isel(point=points["kelvin"].notnull().all("channel"))


def test_real_amsr2_points_without_and_with_offsets(amsr2, tmp_path):
    chosen = (amsr2["reference_ice"] == 0) & (amsr2["era5"] == 1) & (amsr2["model_sst"] > 274)
    points = amsr2.isel(point=chosen & (abs(amsr2["seconds_apart"]) <= 3600))
    path = crm(tmp_path, points["kelvin"].values[..., None], incidence=points["incidence"].values[:, None])
    assert_scores(next(iter(retrieved(path))).values[:, 0] - points["model_vapour"].values, 2, 0.9, 0.7)
    state = (
        points[name].values
        for name in ("model_vapour", "model_cloud_liquid", "model_wind_speed", "model_sst", "incidence")
    )
    is_early = points["time"].dt.year.values == 2016
    offsets = np.nanmedian(
        (points["kelvin"].values - simulate(*state))[:, is_early & (points["model_cloud_liquid"] < 0.1)], axis=1
    )
    assert_allclose(offsets, [3.8, 4.1, 4.9, 4.2, 4.9, 8.1, 3.2, 6.8], atol=0.2)
    with with_offsets(tmp_path, offsets.tolist(), offsets.tolist()):
        assert_scores(
            (next(iter(retrieved(path))).values[:, 0] - points["model_vapour"].values)[~is_early], 0.3, 0.8, 0.8
        )


def test_real_ice_is_flagged_and_real_open_water_is_not(amsr2):
    for ice, least, most in ((100, 0.99, 1), (0, 0, 0.02)):
        points = amsr2.isel(point=amsr2["reference_ice"] == ice)
        flag = ocean.surface_flag(*(points[name].values for name in ("longitude", "latitude", "kelvin")))
        assert least <= (flag[flag != ocean.LAND] == ocean.ICE).mean() <= most


def test_each_reason_for_no_value(tmp_path):
    lats = np.array([-60, -59.5, -59, -20, -19, -18, -17, 18.4, 19.5])[:, None]
    kelvin = np.tile(SEA[:, None, None], (1, 9, 1))
    kelvin[:, 0, 0], kelvin[:, 3, 0] = [250, 230, 250, 232, 248, 232, 243, 228], simulate(50, 0.8, 7, 300, 53.1)
    kelvin[3, 4] += 12
    kelvin[5, 5] = 317.69  # the fill value
    kelvin[:, 6, 0] = simulate(30, 0.05, 7, 295, 55)
    path = crm(tmp_path, kelvin, -155.6, lats, np.where(lats == -17, 55, np.nan))
    vapour, _, flag = retrieved(path)
    assert flag.values[:, 0].tolist() == [2, 2, 0, 3, 4, 255, 0, 1, 1]  # Hawaii's coast is 57 km north of 18.4.
    assert_allclose(vapour[:, 0], np.where(flag[:, 0] == 0, 30, np.nan), atol=0.1)


@pytest.mark.parametrize("product", ["fy3_mwri_crm_l2", "fy3_mwri_l1"])
def test_every_way_in_gives_the_same_from_one_fit(product, sample, monkeypatch):
    path, calls, fit = sample(product, lines=400)[0], [], ocean_retrieval.fit
    monkeypatch.setattr(ocean_retrieval, "fit", lambda *arrays: calls.append(1) or fit(*arrays))
    vapour, cloud, flag = retrieved(path)
    lons, lats = (each.values for each in (vapour.attrs["area"].lons, vapour.attrs["area"].lats))
    assert {0, 1, 2} <= set(np.unique(flag))
    stations = pd.DataFrame({"lon": lons[150:400:9, 100], "lat": lats[150:400:9, 100]})
    assert_array_equal(
        extract(path, NAMES, stations)[NAMES].to_numpy(float).T,
        [each[150:400:9, 100] for each in (vapour, cloud, flag)],
    )
    gridded = grid(path, NAMES[:2], "global_025deg", method="bucket")
    assert gridded[f"{NAMES[0]}_count"].sum() == vapour.count()
    assert len(calls) == 3


def era5(path, start):
    fields = {
        "tcwv": (30, "kg m**-2"),
        "tclw": (0.05, "kg m**-2"),
        "u10": (0, "m s**-1"),
        "v10": (-7, "m s**-1"),
        "sst": (295, "K"),
    }
    coords = {
        "valid_time": pd.date_range(start.date(), periods=5, freq="6h"),
        "latitude": [30, -30],
        "longitude": [200, 240],
    }
    xr.Dataset(
        {name: (list(coords), np.full((5, 2, 2), value), {"units": units}) for name, (value, units) in fields.items()},
        coords,
    ).to_netcdf(path)
    return path


def test_an_offset_in_one_channel_and_node_comes_back_and_is_corrected(tmp_path):
    (inbox := tmp_path / "in").mkdir()
    kelvin, model = np.tile(SEA[:, None, None], (1, 20, 5)), era5(tmp_path / "era5.nc", files.START)
    crm(inbox, kelvin, lats=np.linspace(1, 0, 20)[:, None], start=files.START + dt.timedelta(hours=1))
    kelvin[5] += 2
    crm(inbox, kelvin)
    expected = np.zeros((8, 2))
    expected[5, 0] = 2
    assert_allclose(
        monitor(inbox, background=model)["departure"].sel(channel=list(ocean.CHANNELS)), expected, atol=0.02
    )
    with pytest.warns(UserWarning, match="does not cover 2 file"):
        update_monitor(inbox, tmp_path, background=era5(tmp_path / "old.nc", dt.datetime(2014, 1, 1)))
    assert_allclose(update_monitor(inbox, tmp_path, background=model)["departure"], expected, atol=0.02)
    assert_allclose(update_monitor(inbox, tmp_path)["departure"], expected, atol=0.02)
    assert match(inbox, NAMES[0], model, variable="tcwv")["difference"].abs().max() > 0.5
    with configured(tmp_path, (tmp_path / "index.html").read_text().split("<pre>")[1].split("</pre>")[0]):
        assert match(inbox, NAMES[0], model, variable="tcwv")["difference"].abs().max() < 0.1
        scene = files.scene(sorted(inbox.iterdir()))
        scene.load(NAMES[:1], generate=False)
        with pytest.raises(ValueError, match="does not show the node"):
            scene.resample(get_area((-141, 0, -139, 1), cell=0.1), radius_of_influence=9000)
