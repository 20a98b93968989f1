"""An occultation is one observation, at its F2 peak."""

import datetime as dt
import gzip
import json
import shutil
from pathlib import Path

import erfa
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from PIL import Image

from satpy_fy3 import FormatError, FormatWarning, extract, get_area, grid, read_occultations
from satpy_fy3.science.occultation import critical_frequency, mean_solar_time
from tests import files
from tests.helpers import GLOBE, cell, run
from tests.outputs.test_netcdf import cf_complaints

NMF2 = "peak_electron_density"
# The test event's rays lie in the equator's plane. The one that touches 300 km does so this far east of the satellite.
PEAK_LONGITUDE = np.degrees(np.arccos((files.EQUATOR + 300e3) / files.ORBIT_RADIUS))


def event(folder, minute=0, elevations=None, ending="MS", **attrs):
    name = files.IE.replace("0600", f"06{minute:02}").replace("MS", ending)
    folder.mkdir(exist_ok=True)
    return files.write_netcdf(folder / name, *files.occultation(elevations, **{"minute": minute, **attrs}))


def test_the_table_of_an_untidy_folder(tmp_path):
    first, _, _ = (
        event(tmp_path, 30),
        event(tmp_path, 0, np.linspace(0, -20, 460)),
        event(tmp_path, 40).write_text("<html>"),
    )
    (tmp_path / f"{first.name}.gz").write_bytes(gzip.compress(first.read_bytes()))
    with pytest.raises(FormatError, match="HTML"):
        read_occultations(tmp_path)
    with pytest.warns(FormatWarning, match="same granule|skipped"):
        events = read_occultations(tmp_path, on_bad_file="skip")
    assert (events["inversion_status"].values.tolist(), len(events.attrs["skipped_files"])) == ([7, 0], 1)
    assert events.isel(event=0)[["longitude", NMF2, "electron_density"]].count().to_array().sum() == 0
    good = events.isel(event=1)
    seconds = 7 + 599 * PEAK_LONGITUDE / 26
    assert abs(good["time"] - np.datetime64("2015-01-05T06:30") - np.timedelta64(round(seconds), "s")) < np.timedelta64(
        6, "s"
    )
    names = ["longitude", "latitude", "local_time", "azimuth", "critical_frequency"]
    assert_allclose(
        good[names].to_array(), [PEAK_LONGITUDE, 0, 6.5 + seconds / 3600 + PEAK_LONGITUDE / 15, 90, 8.98], atol=0.1
    )
    inside = good["electron_density"].sel(altitude=slice(100e3, 700e3))
    assert_allclose(inside, files.chapman(inside["altitude"].values), atol=5e9)
    assert np.isnan(good["electron_density"].sel(altitude=[50e3, 900e3])).all()


def test_fof2_and_local_time_are_ucars(data):
    for path in (data / "real" / "cosmic").iterdir():
        with netCDF4.Dataset(path) as file:
            assert critical_frequency(file.edmax * 1e6) == pytest.approx(file.critfreq, rel=2e-4)
            utc = np.datetime64("1980-01-06") + np.timedelta64(int(file.edmaxtime) - 16, "s")
            assert mean_solar_time(utc, file.edmaxlon) == pytest.approx(file.edmaxlct, abs=0.02)


def test_fof2_and_the_peaks_position_from_ucars_rays(data, tmp_path):
    """Each ray is rebuilt from UCAR's tangent point and azimuth, with its calibrated TEC as the phase."""
    for path in (data / "real" / "cosmic").iterdir():
        with netCDF4.Dataset(path) as file:
            km, lat, lon, azimuth, tec = (
                file[name][::-1].filled().astype(float)
                for name in ("MSL_alt", "GEO_lat", "GEO_lon", "OCC_azi", "TEC_cal")
            )
            ucar = vars(file)
        tangent = erfa.gd2gc(erfa.WGS84, np.radians(lon), np.radians(lat), km * 1e3)
        up = tangent / np.linalg.norm(tangent, axis=1, keepdims=True)
        east = np.cross([0, 0, 1], up) / np.hypot(up[:, :1], up[:, 1:2])
        along = np.sin(np.radians(azimuth))[:, None] * east + np.cos(np.radians(azimuth))[:, None] * np.cross(up, east)
        radius = np.linalg.norm(tangent, axis=1, keepdims=True)
        leo = tangent - along * np.sqrt((radius[0] + 1e3 * (ucar["edorbalt"] - km[0])) ** 2 - radius**2)
        series = {"Time": np.arange(km.size, dtype=float), "exL1": tec / 9.5196, "exL2": 0 * tec + 1}
        for body, position in (("Leo", leo), ("Gps", tangent + 25e6 * along)):
            series |= {axis + body: values / 1e3 for axis, values in zip("xyz", position.T, strict=True)}
        ours = read_occultations(files.write_netcdf(tmp_path / files.IE, series, files.occultation()[1])).isel(event=0)
        assert ours["critical_frequency"] == pytest.approx(ucar["critfreq"], rel=0.01)
        assert_allclose([ours["longitude"], ours["latitude"]], [ucar["edmaxlon"], ucar["edmaxlat"]], atol=0.1)
        assert (ours["azimuth"] - ucar["edmaxaz"] + 180) % 360 == pytest.approx(180, abs=0.2)


def test_the_command_writes_a_table_and_cf_netcdf(sample, tmp_path):
    folder = shutil.copytree(sample("fy3_gnos_ie_l1", count=5)[0].parent, tmp_path / "in")
    for kind in ("csv", "nc"):
        run("occultations", folder, "-o", tmp_path / f"events.{kind}")
    table, stored = pd.read_csv(tmp_path / "events.csv"), xr.load_dataset(tmp_path / "events.nc")
    assert_allclose(table[NMF2], read_occultations(folder)[NMF2], rtol=1e-6)
    assert (list(table)[:4], stored["electron_density"].shape) == (
        ["time", "longitude", "latitude", "local_time"],
        (5, 171),
    )
    assert not cf_complaints(tmp_path / "events.nc")
    next(folder.iterdir()).write_text("<html>")
    assert "was not replaced" in run("occultations", folder, "-o", tmp_path / "events.csv", status=1).stderr


@pytest.mark.parametrize("method", ["auto", "nearest"])
def test_grid_counts_an_event_once_at_its_peak(tmp_path, method):
    area = get_area((-0.5, -0.5, 30.5, 0.5), cell=1)
    result = grid([event(tmp_path), event(tmp_path, 30)], [NMF2, "tec"], area, method=method)
    assert np.flatnonzero(result[f"{NMF2}_count"]).tolist() == [round(PEAK_LONGITUDE)]
    assert (int(result[f"{NMF2}_count"].sum()), int(result["tec_count"].sum()) > 50) == (2, True)
    assert float(result[f"{NMF2}_mean_time"].max()) == pytest.approx(6.25 * 3600 + 7 + 599 * PEAK_LONGITUDE / 26, abs=6)


def test_local_times_are_averaged_round_the_clock(tmp_path):
    paths = []
    for hour in (21, 23):
        name = files.IE.replace("0600", f"{hour}24")
        paths.append(files.write_netcdf(tmp_path / name, *files.occultation(hour=hour, minute=24)))
    (mean,) = cell(grid(paths, ["peak_local_time"], get_area((0, -5, 40, 35), cell=40)), "peak_local_time")
    assert (mean + 12) % 24 == pytest.approx(12, abs=0.05)


def test_an_event_across_midnight_is_in_the_day_of_its_peak(tmp_path):
    path = files.write_netcdf(tmp_path / files.IE.replace("0600", "2355"), *files.occultation(hour=23, minute=55))
    result = run(
        "grid", path, "-d", NMF2, "--area", "global_025deg", "--period", "day", "--json", "-o", tmp_path / "out"
    )
    assert [(each["period"], each["held"]) for each in json.loads(result.stdout) if each["output"]] == [
        ("20150106", [str(path)])
    ]


def test_the_node_is_the_satellites(sample):
    paths = sample("fy3_gnos_ie_l1", count=35)
    speeds = [files.load(path, "leo_velocity_z").values for path in paths]
    north = [path for path, speed in zip(paths, speeds, strict=True) if (speed > 0).all()]
    for name, all_of_them in ((NMF2, len(north)), ("tec", int(grid(north, ["tec"], GLOBE)["tec_count"].sum()))):
        counts = [
            int(grid(north, [name], GLOBE, node=node)[f"{name}_count"].sum()) for node in ("ascending", "descending")
        ]
        assert counts == [all_of_them, 0]
    assert read_occultations(north, node="descending").sizes["event"] == 0 < len(north)


def test_extract_measures_from_the_peak(tmp_path):
    stations = pd.DataFrame({"name": ["under the top", "sonde"], "lon": [0.5, PEAK_LONGITUDE], "lat": [0, 2]})
    table = extract(event(tmp_path), NMF2, stations)
    assert (table["station"].tolist(), table["distance"][0]) == (["sonde"], pytest.approx(222e3, abs=3e3))
    assert len(extract(tmp_path, NMF2, stations, radius=2000e3)) == 1
    with pytest.raises(ValueError, match="at most 500 km"):
        extract(tmp_path, "tec", stations, radius=2000e3)


def test_an_output_that_counted_samples_is_remade_and_never_added_to(sample, tmp_path):
    released = Path(__file__).parents[1] / "released" / "format_2"
    old = Path(shutil.copy(next(released.glob("daily/*gnos*")), tmp_path))
    late = sample("fy3_gnos_ie_l1", count=3, lines=500, start=dt.datetime(2015, 1, 5, 1))[2]
    paths = [*sorted((released / "events").iterdir()), late]
    options = ["-d", NMF2, "--area", released / "coarse.yaml", "--period", "day", "-o", tmp_path]
    assert "every sample of its ray path" in run("grid", paths[2], *options, status=1).stderr
    assert "make that day again" in run("grid", old, "--period", "month", "-o", tmp_path / "month", status=1).stderr
    assert "made again" in run("grid", *paths, *options).stdout
    assert xr.load_dataset(old)[f"{NMF2}_count"].sum() == (read_occultations(paths)["inversion_status"] == 0).sum()


def test_a_picture_maps_the_dataset_asked_for(sample, tmp_path):
    names = [NMF2, "peak_altitude", "inversion_status"]
    printed = run("image", *sample("fy3_gnos_ie_l1", count=5), *(f"-d{name}" for name in names), "-o", tmp_path).stdout
    maps = [np.asarray(Image.open(path))[150:-250, 700:] for path in printed.split()]
    assert (maps[0] != maps[1]).any()
    assert (maps[0] != maps[2]).any()
