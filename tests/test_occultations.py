import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3 import FormatWarning, select_event
from satpy_fy3.science.occultation import Status
from satpy_fy3.science.tec import tecu_a_metre
from tests.files import EQUATOR, IE, ORBIT_RADIUS, chapman, load, occultation, scene, write_netcdf

DERIVED = [
    "longitude",
    "latitude",
    "tangent_altitude",
    "tec",
    "electron_density",
    "peak_electron_density",
    "peak_altitude",
]
DERIVED += ["inversion_status", "topside_calibrated"]
BEIDOU = (1561.098e6, 1207.14e6)


@pytest.fixture
def derive(tmp_path):
    def read(series, attrs, name=IE, **options):
        loaded = scene(write_netcdf(tmp_path / name, series, attrs, **options), DERIVED)
        return {name: loaded[name].values[:, 0] for name in DERIVED}

    return read


def assert_inverted(event, density=chapman, tolerance=0.005):
    assert event["inversion_status"][0] == Status.INVERTED
    errors = abs(event["electron_density"] - density(event["tangent_altitude"]))
    assert np.nanmax(errors[event["tangent_altitude"] < 700e3]) < tolerance * 1e12
    assert event["peak_electron_density"][0] == pytest.approx(density(300e3), rel=tolerance)
    assert event["peak_altitude"][0] == pytest.approx(300e3, abs=5e3)


def test_the_factors_for_gps_and_beidou():
    assert_allclose([tecu_a_metre("G"), tecu_a_metre("C")], [9.5196, 8.9932], atol=1e-4)


def test_a_setting_event(derive):
    event = derive(*occultation())
    assert_inverted(event)
    assert np.isfinite(event["electron_density"]).all()
    assert_allclose(event["longitude"], np.linspace(0, 26, 600), atol=1e-4)
    assert_allclose(event["tangent_altitude"][-1], ORBIT_RADIUS * np.cos(np.radians(26)) - EQUATOR, atol=1)


def test_a_rising_event_keeps_the_files_order(derive):
    event = derive(*occultation(np.linspace(-26, 0, 600), setting=0))
    assert_inverted(event)
    assert (np.diff(event["tangent_altitude"]) > 0).all()


@pytest.mark.parametrize("highest", [0, 10])
@pytest.mark.parametrize("climb", [-20, 20])
def test_an_eccentric_orbit_and_noisy_phases(derive, highest, climb):
    series, attrs = occultation(np.arange(highest, -26, -0.0433), climb=climb)
    series["exL2"] += np.random.default_rng(0).normal(0, 0.002, series["exL2"].size)
    event = derive(series, attrs)
    assert event["inversion_status"][0] == Status.INVERTED
    assert np.nanmax(abs(event["electron_density"] - chapman(event["tangent_altitude"]))) < 0.02e12
    assert event["peak_electron_density"][0] == pytest.approx(1e12, rel=0.01)


@pytest.mark.parametrize("letter", "BC")
def test_beidou_on_fy3d_in_netcdf4(derive, letter):
    series, attrs = occultation(frequencies=BEIDOU)
    series = {name.replace("Gps", "Gnss").replace("Time", "time"): values for name, values in series.items()}
    name = IE.replace("IEG", f"IE{letter}").replace("FY3C", "FY3D")
    assert_inverted(derive({**series, "aside": np.ones(3)}, attrs, name, kind="NETCDF4"))


@pytest.mark.parametrize("highest", [26, 8])
def test_upward_rays_are_not_occulting_and_calibrate_the_topside(derive, highest):
    def thick_topside(height):
        return chapman(height) + 1e11 * np.exp(-height / 600e3)

    elevations = np.arange(highest, -26, -0.0433)
    event = derive(*occultation(elevations, thick_topside))
    assert_inverted(event, thick_topside, tolerance=0.005)
    assert event["topside_calibrated"][0] == 1
    assert_array_equal(np.isnan(event["electron_density"]), elevations > 0)
    assert_array_equal(np.isnan(event["latitude"]), elevations > 0)
    assert np.isfinite(event["tec"]).all()


@pytest.mark.parametrize("where", [1, 200, 505, 598])
@pytest.mark.parametrize(("l1_cycles", "l2_cycles"), [(1, 0), (0, -1), (1, 1), (500, 3)])
def test_cycle_slips_are_mended(derive, where, l1_cycles, l2_cycles):
    series, attrs = occultation()
    clean = derive(series, attrs)
    series["exL1"][where:] += l1_cycles * 0.1903
    series["exL2"][where:] += l2_cycles * 0.2442
    event = derive(series, attrs)
    assert_inverted(event)
    assert np.ptp(event["tec"] - clean["tec"]) < 0.05


@pytest.mark.parametrize("slip", [0, 3.0])
@pytest.mark.parametrize("missing", [-999, np.nan, netCDF4.default_fillvals["f8"], 1234.5])
def test_a_short_gap_is_bridged(derive, missing, slip):
    series, attrs = occultation()
    series["exL2"][480:] += slip
    series["exL2"][470:480] = missing
    event = derive(series, attrs, variable_attrs={"exL2": {"FillValue": 1234.5}})
    assert_inverted(event, tolerance=0.01)
    assert np.flatnonzero(np.isnan(event["electron_density"])).tolist() == list(range(470, 480))


def test_a_long_gap_below_the_peak_spoils_only_what_lies_beneath(derive):
    series, attrs = occultation()
    event = derive({name: np.delete(values, np.s_[550:585]) for name, values in series.items()}, attrs)
    assert_inverted(event)
    assert_array_equal(np.isfinite(event["electron_density"]), np.arange(565) < 550)


def changed(name, change, **options):
    series, attrs = occultation(**options)
    return {**series, name: change(series[name])}, attrs


UNINVERTIBLE = {
    Status.NOT_OCCULTING: lambda: occultation(np.linspace(30, 1, 100)),
    Status.TOO_FEW_SAMPLES: lambda: changed("exL2", lambda phase: phase * 0 - 999),
    Status.TOO_NOISY: lambda: changed("exL2", lambda phase: phase + np.random.default_rng(0).normal(0, 0.3, 600)),
    Status.GAP_ABOVE_PEAK: lambda: changed("exL1", lambda phase: np.where(abs(np.arange(600) - 400) < 50, -999, phase)),
    Status.PEAK_NOT_COVERED: lambda: occultation(np.linspace(0, -20, 460)),
    Status.STARTS_TOO_LOW: lambda: occultation(np.linspace(-19, -26, 160)),
    Status.UNPHYSICAL_PROFILE: lambda: occultation(density=lambda height: -chapman(height)),
}


@pytest.mark.parametrize("reason", UNINVERTIBLE)
def test_what_cannot_be_inverted_is_nan_with_a_reason(derive, reason):
    event = derive(*UNINVERTIBLE[reason]())
    assert Status(event["inversion_status"][0]) == reason
    assert np.isnan([event[name] for name in ("electron_density", "peak_electron_density", "peak_altitude")]).all()


def test_an_unknown_frame_or_constellation_is_not_guessed(derive):
    with pytest.warns(FormatWarning, match="frame"):
        event = derive(*occultation(coordinate="local"))
    assert (event["inversion_status"][0], np.isnan(event["longitude"]).all()) == (Status.UNKNOWN_FRAME, True)
    event = derive(*occultation(), IE.replace("IEG", "IEE"))
    assert (event["inversion_status"][0], np.isnan(event["tec"]).all()) == (Status.UNKNOWN_FREQUENCIES, True)


def test_the_yaml_names_the_reasons_as_the_code_does(sample):
    attrs = load(sample("fy3_gnos_ie_l1"), "inversion_status").attrs
    assert dict(zip(attrs["flag_meanings"].upper().split(), attrs["flag_values"], strict=True)) == dict(
        Status.__members__
    )


def test_events_of_one_minute_keep_what_is_theirs(tmp_path):
    paths = [
        write_netcdf(tmp_path / IE, *occultation(exL1qc="good", refsatId=12)),
        write_netcdf(
            tmp_path / IE.replace("G05", "B05"),
            *occultation(np.linspace(-26, 0, 500), frequencies=BEIDOU, setting=0, exL1qc="poor"),
        ),
        write_netcdf(tmp_path / IE.replace("G05", "G06"), *occultation(second=50)),
    ]
    loaded = scene(paths, ["electron_density"])
    density = loaded["electron_density"]
    assert density.shape == (1700, 1)
    beidou = select_event(density, "20150105T060007_C05")
    assert beidou.attrs["area"].shape == beidou.shape == (500, 1)
    assert {name: set(beidou[name].values) for name in ("setting", "l1_quality", "gnss_satellite")} == {
        "setting": {0},
        "l1_quality": {"poor"},
        "gnss_satellite": {"C05"},
    }
    assert_array_equal(beidou, load(paths[1], "electron_density"))
    assert select_event(density, -1).attrs["start_time"].second == 50
    assert density.attrs["area"].shape == (1700, 1)
    with pytest.raises(KeyError, match="0 events"):
        select_event(density, "20150105T060007_G09")
    loaded.save_datasets(filename=str(tmp_path / "day.nc"), pretty=True)
    with xr.open_dataset(tmp_path / "day.nc") as saved:
        assert_array_equal(saved["event"], density["event"])
        assert saved["reference_satellite"].max() == 12
