"""One policy for doubtful values, with a card and without."""

import warnings

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3 import FormatWarning
from satpy_fy3.formats.container import Stored
from satpy_fy3.products.catalogue import products
from satpy_fy3.products.decoding import decode
from tests import files
from tests.files import CRM, MWTS, WINDS, load, scene, sds, write_hdf4, write_hdf5
from tests.helpers import findings, name_of, sounder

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
    assert_allclose([each.mean() for each in warned_once("set aside", path, ["1", "2", "3"])], [201, 202, 203])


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
        warned_once("look like a fill", write_hdf5(tmp_path / CRM, datasets), ["btemp_89.0v"])[0],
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
        products()["fy3_mwts_l1"].layouts["mwts_fy3c"].fields["swath", "1"],
        np.array([counts], "u2"),
        [],
    )
    with warnings.catch_warnings(action="error"):
        try:
            kelvin = decode(
                field, Stored(raw, {"valid_range": declared, "Slope": 0.01}), lambda *doubt: reports.append(doubt)
            )
        except ValueError:
            assert ((raw > 40000) | (raw < 270)).any()
            return
    assert not ((kelvin < 2.69) | (kelvin > 400.01)).any()
    assert reports or not np.isnan(kelvin[(raw > 5000) & (raw < 35000) & (raw != 32767)]).any()
