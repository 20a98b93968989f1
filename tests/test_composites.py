"""Values and pixels against the recipes."""

import dask
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyresample import create_area_def
from satpy import DataQuery
from satpy.enhancements.enhancer import get_enhanced_image

from satpy_fy3.composites.scales import scale_for
from satpy_fy3.readers.products import products
from satpy_fy3.science.microwave import asi_ice_fraction
from tests import files
from tests.files import CRM, MWTS, WINDRAD, WINDS, load, scene, write_hdf5
from tests.test_satpy import refuse_to_compute

PATCH = create_area_def("patch", 4326, area_extent=(99.95, 9.95, 100.35, 10.15), resolution=0.1)
KELVIN = {"v18": 250, "h18": 230, "v23": 248, "v36": 240, "h36": 216, "v89": 275, "h89": 255}
MWRI = [
    "color37",
    "color89",
    "pct37",
    "pct89",
    "polarization_ratio_18",
    "gradient_ratio_36_18",
    "sea_ice_concentration",
]


def pixels(array):
    return get_enhanced_image(array).finalize()[0].transpose("y", "x", "bands").values


def pixel(array):
    return pixels(array)[0, 0].tolist()


def made(path, name, when, area=PATCH):
    loaded = scene(path)
    with dask.config.set(scheduler=refuse_to_compute):
        loaded.load([name], generate=when == "before")
        return (loaded if when == "before" else loaded.resample(area))[name]


@pytest.fixture(params=["before", "after"])
def when(request):
    """Whether the composite is made before resampling or after it."""
    return request.param


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("pct37", 2.15 * 240 - 1.15 * 216),
        ("pct89", 1.7 * 275 - 0.7 * 255),
        ("polarization_ratio_18", 20 / 480),
        ("gradient_ratio_36_18", -10 / 490),
        ("sea_ice_concentration", 83.8246),
    ],
)
def test_mwri_fields(tmp_path, name, expected, when):
    field = made(write_hdf5(tmp_path / CRM, files.crm(**KELVIN)), name, when)
    assert_allclose(field, expected, rtol=1e-5)
    assert field.dtype == np.float32
    assert field.attrs.get("standard_name") != "toa_brightness_temperature"


@pytest.mark.parametrize(
    ("name", "fractions"),
    [("color37", [(280 - 268.344) / 20, 60 / 120, 56 / 140]), ("color89", [(310 - 291.36) / 90, 15 / 60, 5 / 20])],
)
def test_mwri_colours(tmp_path, name, fractions, when):
    colours = pixel(made(write_hdf5(tmp_path / CRM, files.crm(**KELVIN)), name, when))
    assert_allclose(colours, np.array([*fractions, 1]) * 255, atol=0.51)


def test_the_asi_cubic():
    differences = np.array([5, 11.7, 20, 30, 40, 47, 80, np.nan])
    assert_allclose(
        asi_ice_fraction(differences, 47, 11.7), [1, 1, 0.838246, 0.532424, 0.198184, 0, 0, np.nan], atol=1e-6
    )


def test_sea_ice_filters_and_land(tmp_path):
    varied = {"v36": np.array([240, 274, 240, 240, 240, np.nan]), "v23": np.array([248, 248, 271, 248, 248, 248])}
    datasets = files.crm(1, 6, **{**KELVIN, **varied})
    datasets["TB after resample/Land_sea_Mask_89GHz_Res"][0][0, 3:5] = [1, 5]
    ice = load(write_hdf5(tmp_path / CRM, datasets), "sea_ice_concentration")
    assert_allclose(ice[0], [83.8246, 0, 0, np.nan, np.nan, np.nan], rtol=1e-5)


def test_sea_ice_masks_land_by_the_coastline_if_the_file_has_no_mask(tmp_path):
    datasets = files.crm(1, 2, **KELVIN)
    del datasets["TB after resample/Land_sea_Mask_89GHz_Res"]
    datasets["Geolocation Fields/Latidude"][0][:] = [[85, 65]]  # the Arctic Ocean and Siberia
    assert_allclose(
        load(write_hdf5(tmp_path / CRM, datasets), "sea_ice_concentration")[0], [83.8246, np.nan], rtol=1e-5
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


def test_views_are_averaged_as_linear_power(tmp_path, when):
    path = write_hdf5(tmp_path / WINDRAD, files.windrad(hh=[-9999.9] * 3))
    assert_allclose(made(path, "sigma0_mean_c_vv", when), 10 * np.log10(0.055), rtol=1e-6)
    assert made(path, "sigma0_mean_c_hh", when).isnull().all()


def test_the_radar_rgb_joins_two_swaths(tmp_path, when):
    rgb = made(write_hdf5(tmp_path / WINDRAD, files.windrad(vv=[-15] * 3, hh=[-17] * 3)), "sigma0_rgb_c", when)
    assert_allclose(rgb.transpose("y", "x", "bands"), np.broadcast_to([-15, -17, 2], (*rgb.shape[1:], 3)), rtol=1e-6)
    assert_allclose(pixel(rgb), [127.5, 102, 102, 255], atol=0.51)


def test_the_radar_rgb_at_the_coarser_resolution(sample):
    loaded = scene(sample("fy3_windrad_l1", lines=6))
    loaded.load(["sigma0_rgb_c"], resolution=20000)
    assert loaded["sigma0_rgb_c"].shape == (3, 3, 70)


def test_ocean_wind_masks_failed_ice_and_land(tmp_path, when):
    flags = np.array([[64 + 2**9 + 2**16, 2**13, 2**14, 2**15], [2**7, 0, 64, 2**11]])
    wind = made(write_hdf5(tmp_path / WINDS, files.winds(flags=flags)), "ocean_wind_c", when)
    assert_allclose(wind[:: 1 if when == "before" else -1], [[7, np.nan, np.nan, np.nan], [7, 7, 7, 7]])


def test_ocean_wind_masks_an_unknown_flag(tmp_path):
    assert load(write_hdf5(tmp_path / WINDS, files.winds(flags=2**31 - 1)), "ocean_wind_c").isnull().all()


def test_averaged_flags_are_not_read_as_bits(tmp_path):
    loaded = scene(write_hdf5(tmp_path / WINDS, files.winds()))
    loaded.load(["ocean_wind_c"], generate=False)
    with pytest.raises(ValueError, match="generate=True"):
        loaded.resample(PATCH, resampler="bucket_avg")


def test_every_field_of_every_layout_has_a_fixed_scale():
    for product in products().values():
        for field in (field for layout in product.layouts.values() for field in layout.fields.values()):
            scale = scale_for({**field.attrs, "name": field.name})
            assert scale.low < scale.high, field.name
            assert len(scale.colours) == (len(scale.classes) or 256), field.name


@pytest.mark.parametrize("product", sorted(products()))
def test_colours_do_not_depend_on_the_rest_of_the_image(sample, product):
    loaded = scene(sample(product, lines=None if "_ie_" in product else 12))
    loaded.load(loaded.available_composite_names() + loaded.available_dataset_names()[::4])
    for array in loaded:
        array = array.isel(view=0) if "view" in array.dims else array
        whole, part = (pixels(each) for each in (array, array[..., -3:, :1]))
        assert whole.shape[2] == 4
        assert_array_equal(part, whole[-3:, :1], array.attrs["name"])


def test_a_scale_runs_from_end_to_end_of_its_colour_map(tmp_path):
    path = write_hdf5(tmp_path / CRM, files.crm(1, 4, v89=np.array([100, 150, 300, np.nan])))
    colours = pixels(load(path, "btemp_89.0v"))[0]
    assert_allclose(colours[:3], [[48, 18, 59, 255], [48, 18, 59, 255], [122, 4, 3, 255]], atol=1)
    assert colours[3, 3] == 0


@pytest.mark.parametrize("satellite", "ABCDFGH")
def test_mwri_l1_has_all_the_composites(sample, satellite):
    loaded = scene(sample("fy3_mwri_l1", satellite=satellite, lines=6), [*MWRI, "btemp_89.0v", "btemp_89.0h"])
    assert set(MWRI) == set(loaded.available_composite_names())
    assert_allclose(loaded["pct89"], 1.7 * loaded["btemp_89.0v"] - 0.7 * loaded["btemp_89.0h"], rtol=1e-6)
