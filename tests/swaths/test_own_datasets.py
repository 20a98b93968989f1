"""Users' own datasets and conditions, through the public functions."""

import json
import re
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import satpy_fy3
from satpy_fy3 import FormatWarning, UsageError, draw, extract, grid, match, read_observations
from tests import files
from tests.files import START, sds, write_hdf5
from tests.granules.test_generic import SOIL, on_land
from tests.helpers import GLOBE, ONE_CELL, PATCH, cell, run
from tests.regions import geojson

PD = "pd=btemp_36.5v-btemp_36.5h"
SNOW = "FY3C_MWRIX_GBAL_L2_SWE_MLT_ESD_20200120_POAD_025KM_MS.HDF"


@pytest.fixture
def imager(tmp_path):
    """V minus H is 10, 20, 30 and 40 K across the scan. The last pixel is land."""
    datasets = files.crm(v36=250, h36=[240, 230, 220, 210], v89=260, h89=250)
    datasets["TB after resample/Land_sea_Mask_89GHz_Res"][0][:, 3] = 1
    return write_hdf5(tmp_path / files.CRM, datasets)


def texts(figure):
    return " ".join(" ".join(each.get_text() for each in figure.findobj(Text)).split())


def colour_range(figure):
    return figure.axes[-1].get_xlim()


@pytest.mark.parametrize("method", ["bucket", "nearest"])
def test_a_polarization_difference_over_the_sea(imager, method):
    scene = grid(imager, [PD, "pct37"], PATCH, method=method, where="land_sea_mask==3 and pd>15")
    assert_allclose(scene["pd"], [[np.nan, 20, 30, np.nan]] * 2, atol=1e-3)
    assert_allclose(scene["pct37"][0], [np.nan, 250 + 1.15 * 20, 250 + 1.15 * 30, np.nan], atol=1e-3)
    assert scene["pd"].attrs["units"] == "K"
    assert not {"standard_name", "polarization", "frequency_range"} & set(scene["pd"].attrs)
    assert scene["pd_count"].attrs["where"] == "land_sea_mask == 3 and btemp_36.5v - btemp_36.5h > 15"


def test_composites_in_expressions_and_conditions(imager):
    plain = read_observations(imager, ["pct37", "color37"])
    table = read_observations(imager, ["more=PCT37+1", "color37[1]", "color37"], where="pct37 > 270")
    expected = plain[plain["pct37"] > 270]
    assert len(table) == 9
    assert_allclose(
        table[["more", "color37_1", "color37_B"]], expected[["pct37", "color37_G", "color37_B"]] + [1, 0, 0]
    )


@pytest.mark.parametrize(
    ("expression", "units"),
    [
        ("btemp_36.5v + btemp_36.5h - btemp_89.0h", "K"),
        ("abs(-btemp_36.5v + 250)", "K"),
        ("btemp_36.5v - 273.15", None),
        ("btemp_36.5v / btemp_36.5h", None),
        ("1.8 * btemp_36.5v", None),
        ("btemp_36.5v - land_sea_mask", None),
        ("btemp_36.5h > 225", "1"),
    ],
)
def test_units_are_kept_only_where_they_are_certain(imager, tmp_path, expression, units):
    run("grid", imager, "-d", f"own={expression}", "--area", "china", "--time-axis", "-o", tmp_path / "own.nc")
    assert xr.load_dataset(tmp_path / "own.nc")["own"].attrs.get("units") == units


@pytest.mark.parametrize("kind", ["nc", "tif", "png"])
def test_outputs_say_how_they_were_made(imager, tmp_path, kind):
    path = tmp_path / f"out.{kind}"
    run("grid", imager, "-d", PD, "--where", "land_sea_mask==3", "--where", "latitude>0", "--area", "china", "-o", path)
    with {"nc": xr.open_dataset, "tif": rasterio.open, "png": Image.open}[kind](path) as file:
        attrs = file.attrs if kind == "nc" else file.tags() if kind == "tif" else file.info
    assert attrs["where"] == "land_sea_mask == 3 and latitude > 0"
    assert attrs["expressions"] == "pd = btemp_36.5v - btemp_36.5h"


@pytest.mark.parametrize("source", ["files", "grid"])
def test_a_picture_has_a_fitted_scale_and_a_caption(imager, source):
    name = "btemp_pd=btemp_36.5v-btemp_36.5h"
    where = {"where": "land_sea_mask==3"}
    if source == "files":
        figure = draw(imager, name, area=PATCH, units="degC", **where)
    else:
        figure = draw(grid(imager, [name], PATCH, **where), name, units="degC")
    assert colour_range(figure) == pytest.approx((10, 30), abs=0.01)
    assert "The values are btemp_36.5v - btemp_36.5h. Only samples where land_sea_mask == 3 are used." in texts(figure)


def test_a_difference_of_both_signs_is_centred_on_zero(imager):
    figure = draw(imager, "d=btemp_36.5v-btemp_36.5h-15", area=PATCH)
    assert colour_range(figure) == pytest.approx((-25, 25), abs=0.01)


def test_a_scene_takes_no_expression_and_no_condition(imager):
    scene = files.scene(imager, ["btemp_36.5v", "btemp_36.5h"])
    for arguments in ({"dataset": PD}, {"dataset": "btemp_36.5v", "where": "latitude>0"}):
        with pytest.raises(UsageError, match="the files themselves"):
            draw(scene, **arguments)
    scene["TB[K]"] = scene["btemp_36.5v"].assign_attrs(long_name="my own")
    assert "my own" in texts(draw(scene, "TB[K]", area=PATCH))


def test_pictures_of_two_conditions_do_not_replace_each_other(imager, tmp_path):
    for surface in (1, 3):
        options = ["-d", PD, "--where", f"land_sea_mask=={surface}", "-o", tmp_path / "maps"]
        run("image", imager, *options, "--bbox", 99, 9, 101, 11)
        run("storm", imager, *options, "--lon", 100, "--lat", 10)
    assert len(list((tmp_path / "maps").glob("*.png"))) == 4


def test_a_storms_peak_is_the_highest_value_that_meets_the_condition(imager):
    table = satpy_fy3.save_storm_pictures(imager, (100, 10), None, datasets=[PD], where="land_sea_mask==3")
    assert table[["peak", "peak_units"]].values.tolist() == [[30, "K"]]


def test_a_condition_hides_a_warm_core_but_does_not_change_it(sample):
    def peak(where):
        table = satpy_fy3.save_storm_pictures(
            sample("fy3_mwts_l1"), (135, 18), None, datasets=["warm_core"], where=where
        )
        return table["peak"].item()

    assert peak("abs(latitude - 18) < 1 and abs(longitude - 135) < 1") == peak(None) > 5
    assert peak("longitude > 137") < 3


def test_a_warm_cores_condition_follows_its_samples_into_another_file(sample, tmp_path):
    """The first copy lacks the condition's dataset south of the storm, so the second supplies those lines."""
    (whole,) = sample("fy3_mwts_l1")
    with h5py.File(shutil.copy(whole, tmp_path), "r+") as file:
        is_south = file["Geolocation/Latitude"][:, 45:46] < 16
        mask = file["Geolocation/LandSeaMask"]
        mask[:] = np.where(is_south, 255, mask[:])
    shutil.copy(whole, tmp_path / whole.name.replace("_1245_", "_1246_"))
    request = {"datasets": ["warm_core"], "where": "land_sea_mask > 0 and latitude < 16.5"}
    found, expected = (satpy_fy3.save_storm_pictures(given, (135, 18), None, **request) for given in (tmp_path, whole))
    assert found[["peak", "coverage"]].values.tolist() == expected[["peak", "coverage"]].values.tolist()


def test_a_difference_is_matched_in_celsius_without_an_offset(imager):
    buoy = pd.DataFrame({"time": [START], "lon": [100.3], "lat": [10.0], "t (degC)": [28]})
    pairs = match(imager, PD, buoy, where="land_sea_mask==3")
    assert_allclose(pairs[["value", "reference"]], [[30, 28]], atol=1e-3)
    assert "Only samples where land_sea_mask == 3" in texts(satpy_fy3.draw_matches(pairs))
    with pytest.warns(UserWarning, match="units of c are not known.*'degC'"):
        assert match(imager, "c=btemp_36.5v-273.15", buoy)["reference"].item() == 28


def test_another_satellite_gets_the_same_expression_but_not_the_condition(imager, tmp_path):
    other = write_hdf5(tmp_path / "other" / files.CRM, files.crm(v36=250, h36=245))
    pairs = match(imager, PD, other, where="pd>15")
    assert_allclose(pairs[["value", "reference"]], [[20, 5], [30, 5], [40, 5]] * 3, atol=1e-3)
    assert_allclose(match(imager, PD, other, variable="pd")["reference"], 5, atol=1e-3)
    assert_allclose(match(imager, PD, other, variable="v=btemp_36.5v-btemp_36.5h+1")["reference"], 6, atol=1e-3)


def test_channel_numbers_are_not_taken_for_another_satellites(sample):
    ours, theirs = (sample("fy3_mwts_l1", satellite=letter, lines=20) for letter in "CE")
    with pytest.raises(UsageError, match="CHANNEL_6 is called 10 in the reference"):
        match(ours, "d=CHANNEL_6-CHANNEL_5", theirs)


@pytest.mark.filterwarnings("ignore:.*undeclared codes")
def test_one_layer_of_a_snow_map_without_its_code(tmp_path):
    layers = np.stack([on_land("ease_north_25km", depth) for depth in (20, 50)], axis=-1)
    lons, lats = satpy_fy3.get_area("ease_north_25km").get_lonlats()
    layers[(abs(lons - 100) < 2) & (abs(lats - 50) < 5), 1] = 999
    path = write_hdf5(tmp_path / SNOW, {"SWE_Northern_Daily": sds(layers, "i2", FillValue=-999, units="mm")})
    layer, where = "SWE_Northern_Daily[1]", "SWE_Northern_Daily[1] != 999"

    assert grid(path, [layer], GLOBE, statistic="max")["SWE_Northern_Daily_1"].max() == 999
    scene = grid(path, [layer, "SWE_Northern_Daily[0]"], GLOBE, statistic="max", where=where)
    assert [scene[f"SWE_Northern_Daily_{n}"].max() for n in (0, 1)] == [20, 50]
    assert scene["SWE_Northern_Daily_1"].attrs["units"] == "mm"
    region = geojson(tmp_path / "steppe.json", steppe=shapely.box(96, 47, 104, 53))
    (row,) = extract(path, [layer], region=region, where=where).to_dict("records")
    assert (row["SWE_Northern_Daily_1"], row["coverage"]) == (pytest.approx(50), pytest.approx(0.5, abs=0.03))
    both = extract(path, ["SWE_Northern_Daily"], (100, 50), where="SWE_Northern_Daily != 999")
    assert_array_equal(both[["SWE_Northern_Daily_0", "SWE_Northern_Daily_1"]], [[20, np.nan]])
    with pytest.raises(UsageError, match=re.escape('Choose one, as in "SWE_Northern_Daily[0]"')):
        draw(path, layer, where="SWE_Northern_Daily != 999")


def test_views_are_chosen_or_masked_one_by_one(tmp_path):
    path = write_hdf5(tmp_path / files.WINDRAD, files.windrad(vv=(-10, -20, -30)))
    names = ["sigma0_c_vv", "SIGMA0_C_VV[1]", "more=sigma0_c_vv+10"]
    assert_allclose(cell(grid(path, names, ONE_CELL), "sigma0_c_vv_1", "more"), [-20, -4.318], atol=1e-3)
    scene = grid(path, names[:1], ONE_CELL, where="sigma0_c_vv < -15")
    assert_allclose(cell(scene, "sigma0_c_vv", "sigma0_c_vv_count"), [-22.596, 48], atol=1e-3)
    table = read_observations(path, names[:1], where="sigma0_c_vv < -15")
    assert_array_equal(table.iloc[0, 8:].astype(float), [np.nan, -20, -30])
    with pytest.raises(UsageError, match="column sigma0_c_vv_1 is asked for twice"):
        read_observations(path, names[:2])


def test_a_file_with_fewer_views_adds_nothing_to_a_later_view(tmp_path):
    write_hdf5(tmp_path / files.WINDRAD, files.windrad(vv=(-10, -20, -30)))
    write_hdf5(tmp_path / files.WINDRAD.replace("FY3E", "FY3H"), files.windrad(vv=(-5, -5)))
    with pytest.warns(FormatWarning, match="only 2 layer"):
        assert cell(grid(tmp_path, ["sigma0_c_vv[2]"], ONE_CELL), "sigma0_c_vv_2_count") == [24]


def test_the_bins_of_the_rain_radar(sample, monkeypatch):
    monkeypatch.setattr("satpy_fy3.formats.limits.PIECE_VALUES", 7 * 59 * 400)
    path = sample("fy3_pmr_l2", lines=20)
    scene = files.scene(path, ["bin_altitude", "satellite_zenith_angle"])
    heights, zenith = scene["bin_altitude"].values, scene["satellite_zenith_angle"].values
    table = read_observations(path, ["bin_altitude[300]", "step=bin_altitude[300]-bin_altitude[301]"])
    assert_array_equal(table["bin_altitude_300"], heights[300].ravel())
    assert_allclose(table["step"], (heights[300] - heights[301]).ravel())
    table = read_observations(path, ["km=bin_altitude/1000"], where="bin_altitude < 5e3 and satellite_zenith_angle < 2")
    assert_allclose(table.iloc[:, 8:], np.where(heights < 5e3, heights / 1000, np.nan)[:, zenith < 2].T, rtol=1e-6)


def test_directions_stay_directions(tmp_path):
    datasets = files.winds(direction=[350, 10, 350, 10])
    datasets["C_band/model_dir"] = sds(np.full((2, 4), 50), "i2", Slope=0.1)
    path = write_hdf5(tmp_path / files.WINDS, datasets)
    names = ["turned=wind_direction_c+180", "error=wind_direction_c-model_wind_direction_c", "same=wind_direction_c"]
    turned, error, same = cell(grid(path, names, ONE_CELL), "turned", "error", "same")
    assert_allclose([turned, error, np.cos(np.radians(same))], [180, -5, 1], atol=1e-3)
    size = "abs(wind_direction_c-model_wind_direction_c)"
    assert_allclose(read_observations(path, [names[1], f"size={size}"]).iloc[:2, 8:], [[-15, 15], [5, 5]], atol=1e-3)
    assert len(read_observations(path, ["wind_speed_c"], where=f"{size} < 45")) == 8
    assert_allclose(cell(grid(path, names[1:2], ONE_CELL, statistic="std"), "error"), 10, atol=1e-3)


def test_the_generic_readers_names_with_signs(tmp_path):
    depth = on_land("ease_global_25km", 7)
    path = write_hdf5(
        tmp_path / SOIL, {name: sds(depth, "i2", FillValue=-999) for name in ("TB-89", "Depth (A)", "T[K]")}
    )
    table = extract(path, ["sum=TB_89+Depth_A", "TB-89", "T[K]"], (100, 50))
    assert table[["sum", "TB-89", "T[K]"]].values.tolist() == [[14, 7, 7]]
    with pytest.raises(UsageError, match="Did you mean TB_89"):
        extract(path, ["TB-89"], (100, 50), where="TB-89 != 999")


def test_the_real_winds_without_rain(real_winds):
    with h5py.File(real_winds) as file:
        speed, model, flags = (
            file[f"Ku_band/{name}"][:] for name in ("wind_speed_selected", "model_speed", "wvc_quality_flag")
        )
    known = (speed != 32767) & (model != 32767)
    dry = known & (flags & 512 == 0)
    assert 1000 < dry.sum() < known.sum() - 100
    names = ["bias=wind_speed_ku-model_wind_speed_ku"]
    scene = grid(real_winds, names, GLOBE, method="bucket", where="not quality_flag_ku & 512")
    assert scene["bias_count"].sum() == dry.sum()
    assert (scene["bias"] * scene["bias_count"]).sum() / dry.sum() == pytest.approx(
        (speed - model)[dry].mean() / 100, abs=1e-5
    )
    usual = read_observations(real_winds, where="not quality_flag_ku & 512")
    assert all(name.endswith("_ku") for name in usual.columns[8:])


def test_occultations(sample, tmp_path):
    paths = sample("fy3_gnos_ie_l1", count=6)
    events = satpy_fy3.read_occultations(paths).to_dataframe().groupby("event").first()
    limit = events["peak_altitude"].median()
    expected = events[events["peak_altitude"] > limit]
    where = f"peak_altitude > {limit}"
    run("occultations", *paths, "--where", where, "-o", tmp_path / "events.csv")
    assert pd.read_csv(tmp_path / "events.csv")["file"].tolist() == expected["file"].tolist()
    table = read_observations(paths, ["km=peak_altitude/1000", "north=latitude+0*peak_altitude"], where=where)
    assert_allclose(table[["km", "north"]], expected[["peak_altitude", "latitude"]] / [1000, 1], rtol=1e-6)
    along = read_observations(paths, ["share=electron_density/peak_electron_density"], where=where)
    assert_allclose(along.groupby("file", observed=True)["share"].max()[expected["file"]], 1, atol=0.02)
    assert along["file"].nunique() == 3
    for name in ("km=peak_altitude/1000", "electron_density"):
        assert "3 of 3 events" in texts(draw(paths, name, where=where))
    with pytest.raises(UsageError, match="tec varies along the ray path"):
        satpy_fy3.read_occultations(paths, where="tec > 0")


def test_an_earlier_version_does_not_stand_in_for_what_is_left_out(tmp_path):
    """The reprocessing has flagged rain and found no wind on the lines that both files have."""
    write_hdf5(tmp_path / files.WINDS, files.winds(lines=3, speed=9))
    later = files.WINDS.replace("0803", "0804").replace("V0", "V1")
    write_hdf5(tmp_path / later, files.winds(lines=2, speed=0, flags=512))
    for names, where in ((["wind_speed_c"], "not quality_flag_c & 512"), (["log=log10(wind_speed_c)"], None)):
        assert read_observations(tmp_path, names, where=where)["line"].tolist() == [2] * 4
        scene = grid(tmp_path, names, ONE_CELL, where=where)
        assert cell(scene, scene.attrs["field_names"][1]) == [4]


def test_a_file_without_the_conditions_dataset_is_named(tmp_path):
    write_hdf5(tmp_path / files.WINDS, files.winds())
    datasets = files.winds()
    del datasets["C_band/wvc_quality_flag"]
    write_hdf5(tmp_path / files.WINDS.replace("FY3E", "FY3H"), datasets)
    with pytest.warns(FormatWarning, match="FY3H.*has no quality_flag_c, and so adds nothing to wind_speed_c"):
        assert len(read_observations(tmp_path, ["wind_speed_c"], where="quality_flag_c == 64")) == 8


def test_an_expression_chooses_its_product(imager, tmp_path):
    write_hdf5(tmp_path / files.MWTS, files.mwts())
    assert_allclose(read_observations(tmp_path, ["d=CHANNEL_6-channel_4"])["d"], 2, atol=1e-3)
    assert len(satpy_fy3.save_images(tmp_path, tmp_path / "maps", [PD], area=PATCH, format="tif")["pictures"]) == 1
    with pytest.raises(UsageError, match=r"no dataset 'btemp_36\.5x'"):
        draw(tmp_path, "pd=btemp_36.5v-btemp_36.5x")


@pytest.mark.parametrize(
    ("datasets", "where", "message"),
    [
        (["d=wind_speed_c-wind_sped_c"], None, r"Did you mean wind_speed_c.*\"wind_sped_c\" at character 16"),
        (
            ["d=wind_speed_c-wind_speed_ku"],
            None,
            r"wind_speed_ku and wind_speed_c are on different swaths \(ku and c\)",
        ),
        (["wind_speed_c", "wind_speed_ku"], "quality_flag_c==0", "quality_flag_c and wind_speed_ku are on different"),
        (["wind_speed_c=wind_speed_c*2"], None, "called wind_speed_c already"),
        (["ocean_wind_c=wind_speed_c*2"], None, "called ocean_wind_c already"),
        (["wind_speed_c*2"], None, 'needs a name, as in "my_name=wind_speed_c\\*2"'),
        (["b=a+1", "a=wind_speed_c"], None, "a is used before it is defined"),
        (["wind_speed_c[0]"], None, "has no layers"),
        (["wind_speed_c"], "latitude[0] > 0", "no dataset 'latitude'|has no layers"),
        (["wind_speed_c"], "3 & wind_speed_c", "is no flag"),
        (["wind_speed_c", "wind_speed_c_count=wind_speed_c"], None, "both be stored as wind_speed_c_count"),
    ],
)
def test_wrong_requests(tmp_path, datasets, where, message):
    path = write_hdf5(tmp_path / files.WINDS, files.winds(("C_band", "Ku_band")))
    with pytest.raises(UsageError, match=message):
        grid(path, datasets, ONE_CELL, where=where)


def test_every_command_takes_a_condition(imager, tmp_path):
    (tmp_path / "buoy.csv").write_text(f"time,lon,lat,t (K)\n{START},100.3,10,28\n")
    options = [imager, "-d", PD, "--where", "land_sea_mask==3"]
    run("extract", *options, "--lon", 100.2, "--lat", 10, "-o", tmp_path / "station.nc")
    stored = xr.load_dataset(tmp_path / "station.nc")["pd"]
    assert (stored.item(), stored.attrs["where"]) == (pytest.approx(30, abs=1e-3), "land_sea_mask == 3")
    printed = run("match", *options, "--with", tmp_path / "buoy.csv", "-o", tmp_path / "pairs.csv", "--json").stdout
    assert json.loads(printed)[0]["bias"] == pytest.approx(2, abs=1e-3)
    assert (
        "at character 1 "
        in run("storm", imager, "--where", "sea==3", "--lon", 100, "--lat", 10, "--list", status=2).stderr
    )
