import shutil

import dask
import h5py
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from satpy_fy3 import FormatError, FormatWarning, grid
from tests import files, real
from tests.helpers import GLOBE, refuse_to_compute
from tests.science.test_winds import apart, linearised

NAMES = [f"retrieved_wind_{name}_c" for name in ("speed", "direction", "residual", "flag")]


def retrieved(path, **options):
    with dask.config.set(scheduler=refuse_to_compute):
        loaded = files.scene(path, NAMES, **options)
    return *dask.compute(*(loaded[name].data for name in NAMES)), loaded[NAMES[1]].attrs


@pytest.fixture
def made(data, tmp_path):
    folder = data / "made" / "windrad_backscatter"
    return shutil.copyfile(path := next(folder.glob("FY3*")), tmp_path / path.name), np.load(folder / "truth.npz")


def turn_azimuths(path, degrees):
    def turn(name, dataset):
        if name.endswith("SensorAzimuth"):
            slope, stored = np.ravel(dataset.attrs.get("Slope", 1))[0], dataset[:]
            dataset[:] = np.where(
                (stored * slope >= 0) & (stored * slope <= 360), (stored * slope + degrees) % 360 / slope, stored
            )

    with h5py.File(path, "r+") as file:
        file.visititems(turn)


@pytest.mark.parametrize("background", [False, True])
@pytest.mark.parametrize("turn", [0, 180])
def test_backscatter_made_from_real_winds(made, real_winds, turn, background):
    path, truth = made
    sense = retrieved(path)[-1]["azimuth_sense"]
    turn_azimuths(path, turn)
    speed, direction, _, _, attrs = retrieved(path, wind_background=real_winds if background else None)
    assert np.isfinite(speed[np.isfinite(truth["wind_speed"])]).mean() > 0.95
    assert np.sqrt(np.nanmean((speed - truth["wind_speed"]) ** 2)) < 0.7
    judged = np.isfinite(speed) & (truth["wind_speed"] > 4)
    assert (apart(direction, truth["wind_direction"])[judged] < 45).mean() > (0.95 if background else 0.9)
    assert (attrs["azimuth_sense"] == sense) == (turn == 0)
    assert ("may be reversed" in attrs["comment"]) != background


def test_azimuths_that_fit_neither_sense_give_no_direction(made):
    turn_azimuths(made[0], 90)
    with pytest.warns(FormatWarning, match="neither sense"):
        speed, direction, _, flag, attrs = retrieved(made[0])
    assert np.isnan(direction).all()
    assert set(flag[np.isfinite(speed)]) == {5}
    assert attrs["azimuth_sense"] == "unknown"


def two_views_alike(tmp_path):
    """A wind of 10 m/s towards 90, seen so that its opposite fits nearly as well. Three cells are spoiled."""
    lat, lon = files.coordinates(9, 16, lat=10, lon=-0.8)
    look = np.where(np.arange(16) < 8, 270, 90)[:, None] + np.array([-50, 0, 50]) + np.zeros((9, 1, 1))
    sigma0, sea = 16 * np.log10(linearised(40, 10, 270 - look)), np.ones((9, 16))
    sea[0, 0], sigma0[0, 1, 0], sigma0[0, 2] = 0.5, np.nan, [-2, -35, -2]
    datasets = {
        "Latitude": lat,
        "Longitude": lon,
        "Sigma0": files.sds(sigma0, "f4"),
        "SeaPercentage": files.sds(sea, "f4"),
    }
    datasets |= {"SensorZenith": files.sds(look * 0 + 40, "f4"), "SensorAzimuth": files.sds(look, "f4")}
    datasets["Day_Count"], datasets["Millisecond_Count"] = files.counters(9)
    return files.write_hdf5(tmp_path / files.WINDRAD, {f"20km/VV/{name}": each for name, each in datasets.items()})


def model(path, names, lats, lons, hours=(6, 12), east=(5, 5)):
    u = np.reshape(east, (-1, 1, 1)) * np.ones((len(lats), len(lons)))
    coords = {names[2]: np.datetime64("2022-12-12", "ns") + np.array(hours, "m8[h]"), names[3]: lats, names[4]: lons}
    xr.Dataset({names[0]: (names[2:], u), names[1]: (names[2:], 0 * u)}, coords).to_netcdf(path)
    return path


ERA5 = ("u10", "v10", "valid_time", "latitude", "longitude"), np.arange(90, -91, -5.0), np.arange(0, 360, 5.0)
GFS = (
    ("UGRD_10maboveground", "VGRD_10maboveground", "time", "lat", "lon"),
    np.arange(-90, 91, 5.0),
    np.arange(-180, 180, 5.0),
)


@pytest.mark.parametrize("form", [ERA5, GFS])
@pytest.mark.parametrize(("east", "towards"), [((-2, 10), 90), ((-10, 10), 270)])
def test_a_background_is_interpolated_to_the_pass(tmp_path, form, east, towards):
    """08:06 is 35% of the way from 06:00 to 12:00."""
    direction = retrieved(two_views_alike(tmp_path), wind_background=model(tmp_path / "model.nc", *form, east=east))[1]
    assert apart(direction[1:], towards).max() < 30


@pytest.mark.parametrize("change", [{"hours": (12, 18)}, {"hours": (0, 18)}])
def test_a_background_that_does_not_cover_the_pass(tmp_path, change):
    background = model(tmp_path / "model.nc", **dict(zip(("names", "lats", "lons"), ERA5, strict=True)) | change)
    with pytest.raises(FormatError, match=r"model\.nc: it does not cover the pass"):
        retrieved(two_views_alike(tmp_path), wind_background=background)


def test_the_flag_says_why_and_the_engine_and_grid_agree(tmp_path):
    path = two_views_alike(tmp_path)
    speed, _, _, flag, _ = retrieved(path)
    assert flag[0, :4].tolist() == [1, 3, 4, 0]
    assert (np.isnan(speed) == (flag != 0)).all()
    assert_allclose(speed[1:], 10, atol=0.2)
    assert_allclose(xr.open_dataset(path, engine="fy3")[NAMES[0]], speed)
    assert grid([path], NAMES[:1], GLOBE, statistic="count")[NAMES[0]].sum() == 9 * 16 - 3


def test_ice_on_a_real_ascat_orbit_is_flagged_only_in_cold_seas(data, tmp_path):
    ascat = real.opened(data, "scatterometers/ascat_orbit_20170220T0509.nc")
    flag, lats = retrieved(real.as_windrad(tmp_path, ascat))[3], ascat["latitude"].values
    assert (flag[(lats > 80) & (flag != 1)] == 2).mean() > 0.8
    assert (flag[(abs(lats) < 45) & (flag != 1)] == 0).mean() > 0.95


def test_backgrounds_are_used_together_and_only_where_they_reach(tmp_path):
    path = two_views_alike(tmp_path)
    steps = [model(tmp_path / f"{hour}.nc", *ERA5, hours=[hour], east=[-5]) for hour in (12, 6)]
    assert apart(retrieved(path, wind_background=steps)[1][1:], 270).max() < 30
    elsewhere = model(tmp_path / "north.nc", ERA5[0], np.arange(30, 60.0), ERA5[2], east=(-5, -5))
    with pytest.warns(FormatWarning, match="no values on the swath"):
        assert_allclose(retrieved(path, wind_background=elsewhere)[1], retrieved(path)[1])
