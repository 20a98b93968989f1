"""One policy for doubtful values, with a card and without."""

import warnings
from contextlib import nullcontext

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3 import FormatError, FormatWarning
from satpy_fy3.catalogue.readers import load_readers
from satpy_fy3.formats.attributes import Encoding
from satpy_fy3.formats.container import StoredArray
from satpy_fy3.granules.quality import physical_values, scale
from tests import files
from tests.files import CRM, MWTS, WINDS, load, scene, sds, write_hdf4, write_hdf5
from tests.helpers import (
    MILLISECONDS,
    findings,
    name_of,
    run,
    sounder,
)

BT, V89 = "Data/Earth_Obs_BT", "TB before resample/89V_Res.4_TB_(Level1)"


def warned_once(match, path, names):
    """Give the values, and see that `check` says what the one warning says."""
    with pytest.warns(FormatWarning, match=match) as caught:
        values = [array.values for array in map(scene(path, names).__getitem__, names)]
    assert len([each for each in caught if each.category is FormatWarning]) == 1
    assert match in findings(path, status=None)["departure", "mended"]
    return values


@pytest.mark.parametrize("wrong", [[50, 350], [20150, 30000], [0, 20150]])
@pytest.mark.parametrize("has_card", [True, False])
def test_a_range_that_would_blank_good_values_is_set_aside(tmp_path, wrong, has_card):
    datasets = files.mwts() if has_card else sounder(13, 90)
    datasets[BT if has_card else "Earth_Obs_BT"][1]["valid_range"] = wrong
    path = write_hdf5(tmp_path / (MWTS if has_card else name_of("D_MWTSX_GBAL", "033KM_MS")), datasets)
    assert_allclose([each.mean() for each in warned_once("ignored", path, ["1", "2", "3"])], [201, 202, 203])


def test_a_few_plausible_values_outside_the_range_are_missing_and_reported(tmp_path):
    datasets = files.winds(lines=30)
    datasets["C_band/wind_speed_selected"][0][0, 0] = 5500
    datasets["C_band/wind_speed_selected"][1]["valid_range"] = [0, 5000]
    (speed,) = warned_once("outside its valid range", write_hdf5(tmp_path / WINDS, datasets), ["wind_speed_c"])
    assert np.isnan(speed).sum() == 1


def test_a_scaling_that_gives_impossible_values_gives_way_to_the_products(tmp_path):
    datasets = files.crm(v89=200)
    datasets[V89][1]["Slope"] = 1.0
    assert_allclose(warned_once("scaling", write_hdf5(tmp_path / CRM, datasets), ["btemp_89.0v"]), 200, atol=1e-4)


def test_a_fill_that_is_not_declared_is_found_by_its_neighbours(tmp_path):
    datasets = files.crm(1, 4, v89=np.array([200, np.nan, 200, 201]))
    datasets[V89][1]["FillValue"] = 32767
    assert_allclose(
        warned_once("look like an undeclared fill", write_hdf5(tmp_path / CRM, datasets), ["btemp_89.0v"])[0],
        [[200, np.nan, 200, 201]],
        atol=1e-4,
    )
    desert = files.crm(1, 4, v89=np.array([317.5, 317.69, 318, 316]))
    desert[V89][1]["FillValue"] = 32767
    assert load(write_hdf5(tmp_path / CRM, desert), "btemp_89.0v").notnull().all()


def test_mwri_l1s_fill_needs_no_attribute(sample, tmp_path):
    path = tmp_path / sample("fy3_mwri_l1", lines=6)[0].name
    path.write_bytes(sample("fy3_mwri_l1", lines=6)[0].read_bytes())
    with h5py.File(path, "r+") as file:
        temperatures = file["Calibration/EARTH_OBSERVE_BT_10_to_89GHz"]
        del temperatures.attrs["FillValue"]
        temperatures[0, 0, :3] = -999
    assert int(load(path, "btemp_10.7v").isnull().sum()) == 3


@pytest.mark.parametrize(("stored", "declared"), [(-99.9, np.float32(-99.9)), (float(np.float32(-99.9)), -99.9)])
def test_a_fill_in_another_precision_is_no_place(tmp_path, stored, declared):
    datasets = files.mwts(1, pixels=2)
    datasets["Geolocation/Longitude"] = sds([[stored, 100]], "f8", FillValue=declared)
    assert_array_equal(load(write_hdf5(tmp_path / MWTS, datasets), "longitude"), [[np.nan, 100]])


def test_a_fill_that_is_one_of_the_classes_is_set_aside(tmp_path):
    datasets = files.mwts()
    datasets["Geolocation/LandSeaMask"][1]["FillValue"] = 3
    assert_array_equal(warned_once("as its fill", write_hdf5(tmp_path / MWTS, datasets), ["land_sea_mask"]), 3)


@pytest.mark.parametrize("chunks", [None, (1, 4)])
def test_what_was_never_written_is_missing(tmp_path, chunks):
    path = write_hdf5(tmp_path / CRM, files.crm())
    with h5py.File(path, "r+") as file:
        attrs = dict(file.pop(V89).attrs)
        created = file.create_dataset(V89, (3, 4), "i2", chunks=chunks, fillvalue=7)
        created.attrs.update(attrs)
        if chunks:
            created[1] = -12768
    assert_allclose(
        warned_once("never written", path, ["btemp_89.0v"])[0][:, 0],
        [np.nan, 200 if chunks else np.nan, np.nan],
        atol=1e-4,
    )


def test_what_was_never_written_in_hdf4_and_netcdf_is_missing(tmp_path):
    import netCDF4
    from pyhdf.SD import SD, SDC

    file = SD(str(write_hdf4(tmp_path / MWTS, files.mwts())), SDC.WRITE)
    file.create("SolarAzimuth", SDC.UINT16, (4, 90)).endaccess()
    file.end()
    with netCDF4.Dataset(files.write_netcdf(tmp_path / files.IE, *files.occultation()), "a") as event:
        event.createVariable("pL2Snr", "f4", ("time",))
    for name, dataset in ((MWTS, "solar_azimuth_angle"), (files.IE, "snr_l2_p")):
        assert np.isnan(warned_once("never written", tmp_path / name, [dataset])).all()


def test_stretches_of_zero_bytes_are_no_observations_but_the_equator_is(tmp_path):
    datasets = files.crm(4, 8)
    datasets[V89][0][2:] = datasets["Geolocation Fields/Latidude"][0][2:] = 0
    datasets[V89][0][0, 0] = 0
    kelvin, lats = warned_once("zero bytes", write_hdf5(tmp_path / CRM, datasets), ["btemp_89.0v", "latitude"])
    assert_allclose([kelvin[:, 0], lats[:, 0]], [[327.68, 250, np.nan, np.nan], [10, 10.1, np.nan, np.nan]], atol=1e-4)
    datasets = files.crm(4, 8)
    datasets["Geolocation Fields/Latidude"][0] -= 10
    assert load(write_hdf5(tmp_path / CRM, datasets), "latitude").notnull().all()


@pytest.mark.parametrize(
    ("stored", "metres"), [([-15400, 0, 30000], [-154, 0, 300]), ([-154, 0, 8800], [-154, 0, 8800])]
)
def test_crms_terrain_takes_the_scaling_that_fits_the_earth(tmp_path, stored, metres):
    datasets = {**files.crm(1, 3), "DEM_89GHz_Res": sds([stored], "i2", Slope=0.01)}
    assert_allclose(load(write_hdf5(tmp_path / CRM, datasets), "surface_altitude"), [metres], rtol=1e-6)


def test_failed_preprocessing_is_masked_and_check_gives_the_share_and_the_grade(tmp_path):
    datasets = files.mwts()
    datasets["Data/Quality_Flag_Scnlin"][0][:3] = [1000, 1121, 1050]
    path = write_hdf5(tmp_path / MWTS, datasets)
    assert_allclose(load(path, "1")[:, 0], [np.nan, np.nan, 201, 201])
    assert "75.0%" in findings(path)["departure", "quality"]
    assert "Data Quality is 5" in findings(write_hdf5(path, files.mwts(), {"Data Quality": 5}))["departure", "quality"]


@pytest.mark.parametrize(
    ("stored_as", "shape"), [("Geolocation/DEM", (90, 4)), ("Data/Quality_Flag_Scnlin", (3,)), ("Other/DEM", (4, 90))]
)
def test_an_ancillary_dataset_that_does_not_fit_is_left_out(tmp_path, stored_as, shape):
    path = write_hdf5(tmp_path / MWTS, {**files.mwts(), stored_as: sds(np.ones(shape), "u2")})
    assert_allclose(warned_once("is left out", path, ["1"]), 201)


@given(
    st.lists(st.integers(0, 65535), min_size=4, max_size=30),
    st.lists(st.integers(0, 65535), min_size=2, max_size=2, unique=True).map(sorted),
)
def test_whatever_the_range_nothing_impossible_comes_out_and_nothing_plausible_goes_in_silence(counts, declared):
    field, raw, reports = (
        load_readers()["fy3_mwts_l1"].file_types["mwts_fy3c"].fields["swath", "1"],
        np.array([counts], "u2"),
        [],
    )
    with warnings.catch_warnings(action="error"):
        try:
            kelvin = physical_values(
                field,
                StoredArray(raw, {"valid_range": declared, "Slope": 0.01}),
                lambda *warn_once: reports.append(warn_once),
            )
        except ValueError:
            assert ((raw > 40000) | (raw < 270)).any()
            return
    assert not ((kelvin < 2.69) | (kelvin > 400.01)).any()
    assert reports or not np.isnan(kelvin[(raw > 5000) & (raw < 35000) & (raw != 32767)]).any()


@pytest.mark.parametrize(
    ("stored_as", "replacement"),
    [
        ("Earth_Obs_BT", sds(np.full((13, 2, 98), 250), "f4")),
        ("Earth_Obs_BT", sds(np.full((2, 17, 98), 250), "f4")),
        ("Earth_Obs_BT", sds(np.full((17, 2, 98), 25000), "u2")),
        ("Geolocation/Scnlin_mscnt", sds(MILLISECONDS * 10, "u4", Slope=1.0)),
        ("Geolocation/Scnlin_mscnt", sds(MILLISECONDS, "u4", Slope=0.1)),
        ("Geolocation/Scnlin_mscnt", sds((MILLISECONDS - 43_200_000) * 10, "u4", Slope=0.1)),
        ("Geolocation/Scnlin_daycnt", sds([19338] * 2, "u2")),
        ("Geolocation/Scnlin_daycnt", sds([8380] * 16, "u2")),
    ],
    ids=[
        "channels",
        "axis",
        "unscaled",
        "ms slope",
        "0.1 ms slope",
        "from midnight",
        "from 1970",
        "lines",
    ],
)
def test_a_file_that_does_not_fit_points_to_check(tmp_path, stored_as, replacement):
    path = write_hdf5(
        tmp_path / name_of("E_MWTS-_ORBA", "033KM_V0"), sounder(17, 98, slope=0.1) | {stored_as: replacement}
    )
    with pytest.raises(FormatError, match="satpy-fy3 check --json"):
        load(path, "1").compute()
    assert "unreadable" in run("check", path, status=1).stdout


def test_a_few_impossible_temperatures_or_undeclared_fill_are_only_missing(tmp_path):
    datasets = sounder(15, 98, dtype="f4")
    datasets["Earth_Obs_BT"][0][0, 0, :2] = [900, -5]
    datasets["Earth_Obs_BT"][0][1] = 65535
    loaded = scene(write_hdf5(tmp_path / name_of("D_MWHSX_GBAL", "015KM_MS"), datasets), ["1", "2"])
    with pytest.warns(FormatWarning, match="2 physically impossible"):
        assert (int(loaded["1"].count()), int(loaded["2"].count())) == (2 * 98 - 2, 0)


def test_azimuths_ignore_the_valid_range_and_wrap(tmp_path):
    datasets = files.mwts(1, pixels=5)
    stored = [[-9000, 27000, 36000, 0, 65535]]
    datasets["Geolocation/SensorAzimuth"] = sds(stored, "i4", Slope=0.01, valid_range=[0, 18000], FillValue=65535)
    azimuth = load(write_hdf5(tmp_path / MWTS, datasets), "satellite_azimuth_angle")
    assert_array_equal(azimuth[0], [270, 270, 0, 0, np.nan])


@pytest.mark.parametrize(
    ("name", "stored", "expected"),
    [
        ("Latitude", [90, -90.5, 999.9, -9999.9], [90, np.nan, np.nan, np.nan]),
        ("Longitude", [-180, 180, 200, 65535], [-180, 180, np.nan, np.nan]),
        ("Longitude", [179, 181, 359, 999.9], [179, -179, -1, np.nan]),
    ],
)
def test_coordinates_stay_on_the_globe(tmp_path, name, stored, expected):
    datasets = files.mwts(1, pixels=4)
    datasets[f"Geolocation/{name}"] = sds([stored], "f4", FillValue=32767, valid_range=[-180, 180])
    assert_array_equal(load(write_hdf5(tmp_path / MWTS, datasets), name.lower())[0], expected)


NUMBERS = st.sampled_from([-9999, -999, -998, -700, -699, 0, 1, 127, 255, 32767])


@settings(max_examples=300)
@given(
    st.sampled_from(["u1", "i2", "i4", "f2", "f4", "f8"]),
    arrays(int, (2, 5), elements=NUMBERS),
    st.lists(NUMBERS | st.just(0.5), max_size=3),
    st.lists(NUMBERS, min_size=2, max_size=2),
)
def test_it_agrees_with_plain_numpy(dtype, numbers, fills, valid):
    raw = numbers.astype(dtype)
    exact, suspects = raw.astype(float), [-999] if raw.dtype.kind == "i" else []
    is_fill = np.isin(exact, np.array(fills, dtype if raw.dtype.kind == "f" else float))
    scaled = scale(raw, Encoding(tuple(fills), None, 0.01, 327.68), "float32", tuple(valid), suspects)
    np.testing.assert_array_equal(
        scaled.values, np.where(is_fill, np.nan, raw.astype("f4") * 0.01 + 327.68), strict=True
    )
    assert scaled.outside == np.sum(((exact < valid[0]) | (exact > valid[1])) & ~is_fill)
    assert scaled.zeros == np.sum(exact == 0)
    assert scaled.suspects == [
        [np.sum(raw == -999), np.sum((abs(exact + 999) < 300) & (raw != -999))] for _ in suspects
    ]


@pytest.mark.parametrize(("stored", "intercept", "warns"), [(10, 1, True), (100, -90, False)])
def test_an_intercept_on_coordinates_in_degrees_is_a_doubt(tmp_path, stored, intercept, warns):
    datasets = files.mwts()
    datasets["Geolocation/Latitude"] = files.sds(np.full((4, 90), stored), "f4", Intercept=np.float32(intercept))
    with pytest.warns(FormatWarning, match="intercept of 1") if warns else nullcontext():
        assert (files.load(files.write_hdf5(tmp_path / files.MWTS, datasets), "latitude").values == 10).all()
