import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from satpy_fy3 import FormatWarning
from tests import files, real
from tests.files import CRM, load, scene, write_hdf5
from tests.helpers import (
    made,
    pixel,
)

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


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("pct37", 2.15 * 240 - 1.15 * 216),
        ("pct89", 1.7 * 275 - 0.7 * 255),
        ("polarization_ratio_18", 20 / 480),
        ("gradient_ratio_36_18", -10 / 490),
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


def test_sea_ice_filters_and_land(tmp_path):
    varied = {"v36": np.array([240, 274, 240, 240, 240, np.nan]), "v23": np.array([248, 248, 271, 248, 248, 248])}
    datasets = files.crm(1, 6, **{**KELVIN, **varied})
    datasets["Geolocation Fields/Latidude"][0][:] = 85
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


def off_oregon(lats=44):
    """Samples that the file calls sea, about 15, 40, 70 and 300 km off a straight coast at 124.13 W."""
    datasets = files.crm(1, 4, **KELVIN)
    datasets["Geolocation Fields/Latidude"][0][:] = lats
    datasets["Geolocation Fields/Longitude"][0][:] = [-124.32, -124.63, -125.05, -128]
    return datasets


@pytest.mark.parametrize(("lats", "expected"), [(44, [np.nan, np.nan, 83.8246, 83.8246]), (10, [0, 0, 0, 0])])
def test_sea_ice_keeps_a_footprint_from_land_and_is_zero_in_the_tropics(tmp_path, lats, expected):
    path = write_hdf5(tmp_path / CRM, off_oregon(lats))
    assert_allclose(load(path, "sea_ice_concentration")[0], expected, rtol=1e-5)


@pytest.mark.parametrize("satellite", "ABCDFGH")
def test_mwri_l1_has_all_the_composites(sample, satellite):
    loaded = scene(sample("fy3_mwri_l1", satellite=satellite, lines=6), [*MWRI, "btemp_89.0v", "btemp_89.0h"])
    assert {*MWRI, "total_precipitable_water", "cloud_liquid_water", "ocean_retrieval_flag"} == set(
        loaded.available_composite_names()
    )
    assert_allclose(loaded["pct89"], 1.7 * loaded["btemp_89.0v"] - 0.7 * loaded["btemp_89.0h"], rtol=1e-6)


def test_sea_ice_on_real_amsr2_points(data, tmp_path):
    points = real.opened(data, "imagers/amsr2_rrdp.nc")
    kelvin = {key: points[f"tb{key[1:]}{key[0]}"].values for key in KELVIN}
    datasets = files.crm(1, points.sizes["point"], **kelvin)
    datasets["Geolocation Fields/Latidude"][0][:] = points["latitude"]
    datasets["Geolocation Fields/Longitude"][0][:] = (points["longitude"] + 180) % 360 - 180
    with warnings.catch_warnings(action="ignore", category=FormatWarning):
        ice = load(write_hdf5(tmp_path / CRM, datasets), "sea_ice_concentration").values[0]
    full, lats = points["reference_ice"].values > 0, points["latitude"].values
    assert np.nanmean(ice[full]) > 97
    assert (ice[~full & np.isfinite(ice)] == 0).mean() > 0.9998
    assert np.nanmax(ice[(lats > -50) & (lats < 35)]) == 0


def test_the_ratios_at_matched_footprints(tmp_path):
    datasets = files.crm(**KELVIN)
    for name, kelvin in {"18.7V": 200, "18.7H": 120, "36.5V": 220}.items():
        datasets[f"TB after resample/{name}_Res.2_TB"] = files.crm_temperatures(np.full((3, 4), kelvin))
    path = write_hdf5(tmp_path / CRM, datasets)
    assert_allclose(load(path, "polarization_ratio_18_res2"), 0.25, rtol=1e-5)
    assert_allclose(load(path, "gradient_ratio_36_18_res2"), 20 / 420, rtol=1e-5)
