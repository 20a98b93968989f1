import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyresample import create_area_def
from satpy import DataQuery, Scene

from tests import files, real
from tests.files import MWTS, load, scene, write_hdf5
from tests.helpers import (
    made,
    pixel,
)


@pytest.fixture
def sounding(tmp_path):
    """A gradient with latitude, a limb effect of up to 9 K that fades poleward, and a warm core of 5 K off nadir."""
    datasets = files.mwts(500)
    lats, lons = (datasets[f"Geolocation/{name}"][0].astype(float) for name in ("Latitude", "Longitude"))
    zenith = np.radians(datasets["Geolocation/SensorZenith"][0] / 100)
    anomaly = 5 * np.exp(-((lats - 20) ** 2 + (lons - 101.5) ** 2) / 0.8**2)
    nadir = 240 - 0.3 * lats + anomaly
    limb = -(10 - 0.1 * lats) * (1 / np.cos(zenith) - 1)
    datasets["Data/Earth_Obs_BT"][0][:] = np.rint(100 * (nadir + limb))
    return write_hdf5(tmp_path / MWTS, datasets), nadir, anomaly


def test_limb_adjustment_removes_a_known_effect_and_keeps_a_known_anomaly(sounding):
    path, nadir, anomaly = sounding
    assert abs(load(path, "6") - nadir).max() > 8
    adjusted = load(path, DataQuery(name="6", modifiers=("limb_adjusted",)))
    assert abs(adjusted - nadir).max() < 0.1
    assert "empirically" in adjusted.attrs["comment"]
    assert abs(load(path, "warm_core") - anomaly).max() < 0.15


def test_the_sounders_composites_before_and_after_resampling(sounding, when):
    area = create_area_def("swath", 4326, area_extent=(99.95, 9.95, 108.95, 59.95), resolution=0.1)
    path, nadir, anomaly = sounding
    flip = slice(None, None, 1 if when == "before" else -1)
    assert abs(made(path, "warm_core", when, area).values[flip] - anomaly).max() < 0.15
    layers = made(path, "temperature_layers", when, area)[:, flip]
    assert abs(layers - nadir).max() < 0.1
    assert_allclose(pixel(layers), [255 * 12 / 45, 255 * 32 / 37, 255, 255], atol=1)


def test_no_adjustment_is_made_up_from_one_angle(tmp_path):
    datasets = files.mwts()
    datasets["Geolocation/SensorZenith"][0][:] = 5000
    assert load(write_hdf5(tmp_path / MWTS, datasets), "warm_core").isnull().all()


@pytest.mark.parametrize(("satellite", "channels"), [("A", "2 3 4"), ("C", "4 6 8"), ("D", "4 6 8"), ("F", "7 10 12")])
def test_each_sounder_finds_its_own_channels(sample, satellite, channels):
    layers = load(sample("fy3_mwts_l1", satellite=satellite, lines=20), "temperature_layers")
    loaded = scene(sample("fy3_mwts_l1", satellite=satellite, lines=20), channels.split())
    middle = layers.sizes["x"] // 2
    assert_allclose(layers[:, :, middle], [loaded[name][:, middle] for name in channels.split()], atol=0.01)


def test_mw183_humidity(sample):
    loaded = scene(sample("fy3_mwhs_l1", lines=6), ["mw183_humidity", "11", "13", "15"])
    kelvin = np.array([loaded[name][0, 0] for name in ("11", "13", "15")])
    assert_allclose(
        pixel(loaded["mw183_humidity"])[:3], 255 * ((290 - kelvin) / 100) ** (1 / np.array([1.5, 1.2, 1.2])), atol=0.51
    )


def test_with_several_readers_each_composite_keeps_to_its_own_instrument(sample):
    paths = {
        reader: sample(reader, satellite="D", lines=60) for reader in ("fy3_mwts_l1", "fy3_mwhs_l1", "fy3_mwri_l1")
    }
    names = dict(zip(paths, ("warm_core", "mw183_humidity", "sea_ice_concentration"), strict=True))
    together = Scene(paths)
    together.load(["satellite_zenith_angle"])
    assert set(names.values()) <= set(together.available_composite_names())
    together.load(list(names.values()))
    for reader, name in names.items():
        assert_allclose(together[name], load(paths[reader], name), atol=1e-5)
    assert not [name for name in together.available_dataset_names() + together.all_dataset_names() if ":" in name]


@pytest.mark.filterwarnings("ignore:.*stretches of zero bytes")  # one orbit has such a line
@pytest.mark.parametrize("orbit", ["20110620T1811", "20110621T2050", "20140428T0643"])
def test_on_real_amsua_orbits_the_edges_agree_and_a_core_is_kept(data, tmp_path, orbit):
    amsua = real.opened(data, f"amsua/amsua_noaa15_{orbit}.nc")
    plain = load(real.as_mwts(tmp_path, amsua), "warm_core").values
    tropics = np.where(abs(amsua["latitude"]) < 23.5, plain, np.nan)
    assert abs(np.nanmean(tropics[:, 0]) - np.nanmean(tropics[:, -1])) < 0.3
    for column in (0, 15, 29):
        core = real.core_on(amsua, column)[2]
        with_core = load(real.as_mwts(tmp_path / str(column), amsua, core), "warm_core").values
        assert (with_core - plain).ravel()[np.nanargmax(core)] >= 0.9 * 5


def test_too_short_a_piece_gets_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="too short a piece"):
        load(write_hdf5(tmp_path / MWTS, files.mwts(200)), "warm_core").compute()
