import gzip
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from satpy_fy3 import FormatError
from satpy_fy3.ancillary.models import Model

DAY = pd.Timestamp("2023-09-15")
PLACES = np.array([-1.0, 20.5]), np.array([11.0, -5.5]), np.full(2, np.datetime64("2023-09-15T08:00"))
NO_SLACK = np.timedelta64(0, "s")


def winds(hours=(6, 12)):
    """u is the hour plus the latitude, and v is the longitude from -180 to 180."""
    grid = xr.Dataset(
        coords={
            "time": DAY + pd.to_timedelta(hours, "h"),
            "lat": np.arange(90, -91, -10.0),
            "lon": np.arange(0, 360, 10.0),
        }
    )
    u, v = xr.broadcast(xr.DataArray(list(hours), dims="time") + grid["lat"], (grid["lon"] + 180) % 360 - 180)
    return grid.assign(u10=u, v10=v)


def forecast(with_valid_time):
    field = (
        winds()
        .rename(time="step")
        .assign_coords(step=pd.to_timedelta([30, 36], "h"))
        .expand_dims(time=[DAY - pd.Timedelta(days=1)])
    )
    return field.assign_coords(valid_time=field["time"] + field["step"]) if with_valid_time else field


def with_calendar(units, calendar):
    field = winds()
    field["time"].encoding = {"units": units, "calendar": calendar, "dtype": "f8"}
    return field


def on_level(name, values, units):
    field = winds().rename(u10="u", v10="v").expand_dims({name: values})
    field["u"].attrs["standard_name"], field["v"].attrs["standard_name"] = "eastward_wind", "northward_wind"
    field[name].attrs["units"] = units
    return field


def saved(folder, *fields, **options):
    for number, field in enumerate(fields):
        field.to_netcdf(folder / f"{number}.nc", **options)
    return sorted(folder.glob("*.nc"))


def assert_right(paths):
    assert_allclose([each.at(*PLACES, NO_SLACK) for each in Model(paths).wind()], [[19, 2.5], [-1, 20.5]], atol=1e-3)


FORMS = {
    "one file": lambda: [winds()],
    "a file a step, and one twice": lambda: [winds([12]).isel(time=0), winds([6]), winds([0, 6])],
    "u and v apart": lambda: [winds()[["v10"]], winds()[["u10"]]],
    "a region across Greenwich": lambda: [winds().sel(lon=[0, 10, 20, 30, 340, 350])],
    "two regions": lambda: [winds().sel(lat=slice(30, 0)), winds().sel(lat=slice(0, -30))],
    "transposed": lambda: [winds().transpose("lon", "time", "lat")],
    "a forecast": lambda: [forecast(True)],
    "a forecast with no valid time": lambda: [forecast(False)],
    "an analysis and an older forecast": lambda: [forecast(True) * 0, winds()],
    "the year 1": lambda: [with_calendar("days since 0001-01-01", "proleptic_gregorian")],
    "no leap days": lambda: [with_calendar("days since 1850-01-01", "noleap")],
    "heights": lambda: [on_level("height", [100.0, 10.0], "m") * xr.DataArray([5, 1], dims="height")],
    "two versions": lambda: [
        winds().expand_dims(expver=[1, 5]).where(xr.DataArray([[1, 0], [0, 1]], dims=("expver", "time")))
    ],
}


@pytest.mark.parametrize("form", FORMS)
def test_models_as_they_are_delivered(form, tmp_path):
    with xr.set_options(keep_attrs=True):
        assert_right(saved(tmp_path, *FORMS[form]()))


def test_zip_gzip_and_netcdf_3(tmp_path):
    first, second = saved(tmp_path, winds([6]), winds([12]), format="NETCDF3_64BIT")
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.write(first, "../data_0.nc")
    second.write_bytes(gzip.compress(second.read_bytes()))
    assert_right([tmp_path / "download.zip", second])
    first.write_bytes(first.read_bytes()[:-500])
    with pytest.raises(FormatError, match=r"0\.nc: it is cut short"):
        Model([first])


def test_grib(tmp_path):
    program = """
import eccodes, numpy as np, sys
lon, lat = np.meshgrid(np.arange(0, 360, 10.), np.arange(90, -91, -10.))
with open(sys.argv[1], "wb") as file:
    for step in (6, 12):
        for name, values in (("10u", lat + step), ("10v", (lon + 180) % 360 - 180)):
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
            grid = dict(Ni=36, Nj=19, latitudeOfFirstGridPointInDegrees=90, latitudeOfLastGridPointInDegrees=-90,
                longitudeOfFirstGridPointInDegrees=0, longitudeOfLastGridPointInDegrees=350,
                iDirectionIncrementInDegrees=10, jDirectionIncrementInDegrees=10)
            for key, value in dict(grid, dataDate=20230915, dataTime=0, step=step, shortName=name).items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, values.ravel())
            eccodes.codes_write(message, file)
"""
    subprocess.run([sys.executable, "-c", program, tmp_path / "winds"], check=True)
    assert_right([tmp_path / "winds"])
    assert [each.name for each in tmp_path.iterdir()] == ["winds"]


@pytest.mark.parametrize(
    "level", [("pressure_level", [200.0], "hPa"), ("level", [10.0], "hPa"), ("height", [100.0], "m")]
)
@pytest.mark.parametrize("scalar", [False, True])
def test_winds_aloft_are_refused(level, scalar, tmp_path):
    with pytest.raises(FormatError, match=f"no 10 m wind.*{level[0]}"):
        Model(saved(tmp_path, on_level(*level).squeeze() if scalar else on_level(*level))).wind()


def test_a_missing_day_is_not_bridged(tmp_path):
    u, _ = Model(saved(tmp_path, winds([0, 6]), winds([48, 54]))).wind()
    assert np.isnan(u.at(*PLACES, NO_SLACK)).all()


def test_real_files(data):
    folder = data / "real" / "ancillary"
    u, _ = Model([folder / "era5_winds_20251104.nc"]).wind()
    time = np.array(["2025-11-04T10:20"], "M8[ns]")
    expected = xr.load_dataset(folder / "era5_winds_20251104.nc")["u10"].interp(
        longitude=8.31, latitude=50.02, valid_time=time
    )
    assert_allclose(u.at(np.array([8.31]), np.array([50.02]), time, NO_SLACK), expected, rtol=1e-5)
    with pytest.raises(FormatError, match=r"no 10 m wind.*isobaricInhPa"):
        Model([folder / "uv_on_different_levels.grib"]).wind()
