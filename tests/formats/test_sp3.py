import codecs
import datetime as dt
import gzip
import json
import warnings

import ncompress
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import satpy_fy3
from satpy_fy3 import FormatError, FormatWarning, read_sp3
from tests import files, fuzz_sp3
from tests.files import START, epoch, record, sp3
from tests.helpers import (
    moments,
    read_quietly,
)

POSITION = "P  1  20104.806030 -13217.390413 -11082.789291     70.501167"


VELOCITY = "V  1  16258.524750  -3529.015750 -20611.427050    -62.540600"


FIRST, SECOND = (epoch(START + dt.timedelta(hours=6 * step)) for step in range(2))


PLAIN = sp3({FIRST: [POSITION, VELOCITY], SECOND: [POSITION, VELOCITY]})


@pytest.fixture
def read(tmp_path):
    def parse(content):
        (tmp_path / "orbit").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sp3(tmp_path / "orbit")

    return parse


@given(
    moments,
    st.integers(1, 10**9),
    arrays(
        "i8",
        st.tuples(st.integers(1, 5), st.integers(1, 4), st.just(8)),
        elements=st.integers(-(10**11), 10**11).filter(bool),
    ),
)
def test_an_sp3_round_trip(tmp_path_factory, start, step, millionths):
    names = ["G01", "R24", "C59", "L74"][: millionths.shape[1]]
    moments, numbers = [start + dt.timedelta(microseconds=step * n) for n in range(len(millionths))], millionths / 1e6
    epochs = {
        files.epoch(moment): [
            line
            for name, row in zip(names, rows, strict=True)
            for line in (files.record("P", name, *row[:4]), files.record("V", name, *row[4:]))
        ]
        for moment, rows in zip(moments, numbers, strict=True)
    }
    path = tmp_path_factory.getbasetemp() / "round_trip.sp3"
    path.write_text(files.sp3(epochs, "TAI", "d", "".join(names)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FormatWarning)  # random velocities contradict random positions
        orbit = read_sp3(path)
    assert_array_equal(orbit["time"], np.array(moments, "M8[ns]"))
    assert_array_equal(orbit["position"], numbers[..., :3] * 1e3)
    assert_array_equal(orbit["clock_bias"], numbers[..., 3] * 1e-6)
    assert_allclose(
        orbit["velocity"], numbers[..., 4:7] * (1 if any("m/s" in str(each.message) for each in caught) else 0.1)
    )
    assert_array_equal(orbit["clock_rate"], numbers[..., 7] * 1e-10)


def test_a_short_run_of_the_fuzzer(tmp_path):
    outcomes = fuzz_sp3.fuzz(1500, seed=0, folder=tmp_path)
    assert outcomes["read"] > 100
    assert outcomes["refused"] > 100


def test_every_real_sp3_file(data):
    expectations = json.loads((data / "real" / "sp3" / "expected.json").read_text())
    assert len(expectations) >= 21
    for name, expected in expectations.items():
        orbit = read_quietly(data / "real" / "sp3" / name)
        assert orbit.sizes["time"] == expected["epoch_count"], name
        assert orbit.sizes["satellite"] == expected["satellite_count"], name
        assert orbit.attrs["time_system"] == expected["time_system"], name
        assert int(orbit["position"].count()) == 3 * (expected["p_records"] - expected["zero_positions"]), name
        assert ("velocity" in orbit) == (expected["v_records"] > 0), name
        if expected["first_position"]["clock_microseconds"] is not None:
            assert int(orbit["clock_bias"].count()) == expected["p_records"] - expected["bad_clocks"], name
        for index, end in ((0, "first"), (-1, "last")):
            assert orbit["time"][index] == np.datetime64(expected[f"{end}_epoch"]), name
            wanted = expected[f"{end}_position"]
            satellite = f"G{int(wanted['id']):02}" if wanted["id"][0] == " " else wanted["id"]
            found = orbit.isel(time=index).sel(satellite=satellite)
            np.testing.assert_allclose(found["position"], np.array(wanted["km"]) * 1000, rtol=1e-14)
            clock = wanted["clock_microseconds"]
            np.testing.assert_allclose(found["clock_bias"], np.nan if clock in (None, 999999.999999) else clock * 1e-6)


def test_real_velocities_in_metres_a_second_are_recognised(data):
    with pytest.warns(satpy_fy3.FormatWarning, match="m/s"):
        topex = satpy_fy3.read_sp3(data / "real" / "sp3" / "grgtop03.b97344.e97348.D_S.sp3")
    np.testing.assert_allclose(topex["velocity"][-1, 0], [2761.164213, 3605.070993, -5287.859136])


def test_the_cards_example_in_si_units(read):
    orbit = read(sp3({"  1999  1  6 17 15   .00000000": [POSITION, VELOCITY]}))
    assert orbit["position"].dims == ("time", "satellite", "xyz")
    assert orbit["satellite"].values.tolist() == ["G01"]
    assert_allclose(orbit["position"][0, 0], [20104806.030, -13217390.413, -11082789.291], rtol=1e-15)
    assert_allclose(orbit["velocity"][0, 0], [1625.8524750, -352.9015750, -2061.1427050], rtol=1e-15)
    assert_allclose([orbit["clock_bias"].item(), orbit["clock_rate"].item()], [70.501167e-6, -62.5406e-10])
    assert (orbit["time"][0], orbit["utc"][0]) == (
        np.datetime64("1999-01-06T17:15"),
        np.datetime64("1999-01-06T17:14:47"),
    )
    header = {"version": "a", "data_used": "D", "coordinate_system": "ITRF", "orbit_type": "FIT", "agency": "NSMC"}
    header |= {"time_system": "GPS", "gps_week": 1826, "epoch_interval": 30, "comments": "a comment"}
    assert header.items() <= orbit.attrs.items()
    assert orbit["accuracy"].item() == 0.032


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        lambda text: text.encode("utf-16-le"),
        lambda text: "".join(line.ljust(80) + "\n" for line in text.splitlines()).encode(),
        lambda text: ("\n" + text.replace("\n", "\n  \n\n")).encode(),
        lambda text: text.rstrip().encode(),
        lambda text: text.encode() + b"\x1a",
        lambda text: text.replace("/* a", "%/* a").encode(),
        lambda text: text.replace(VELOCITY, f"EP    55   55   55     222\n{VELOCITY}\nEV    22   22").encode(),
        lambda text: gzip.compress(text.encode()),
        lambda text: ncompress.compress(text.encode()),
    ],
)
def test_as_an_editor_or_a_transfer_leaves_it(read, resave):
    xr.testing.assert_identical(read(resave(PLAIN)), read(PLAIN))


@pytest.mark.parametrize("encoding", ["gbk", "utf-8", "utf-16"])
def test_chinese_comments(read, encoding):
    assert read(PLAIN.replace("a comment", "精密轨道").encode(encoding)).attrs["comments"] == "精密轨道"


@pytest.mark.parametrize("version", " abcd")
def test_versions(read, version):
    assert read(sp3({FIRST: [POSITION]}, version=version)).attrs["version"] == version.strip()


@pytest.mark.parametrize(
    ("system", "ahead"), [("ccc", 16), ("GPS", 16), ("GAL", 16), ("BDT", 2), ("TAI", 35), ("UTC", 0), ("GLO", 0)]
)
def test_time_systems(read, system, ahead):
    orbit = read(sp3({FIRST: [POSITION]}, system))
    assert orbit["time"][0] - orbit["utc"][0] == np.timedelta64(ahead, "s")


def test_missing_values(read):
    rows = [record("P", "  1", 0, 0, 0, 5), record("P", "  2", 7000, 0, 1, 999999.999999), record("P", "  3", 1, 2, 3)]
    orbit = read(sp3({FIRST: rows, SECOND: rows[2:]}, satellites="  1  2  3"))
    assert_array_equal(orbit["position"][:, :, 0], [[np.nan, 7e6, 1e3], [np.nan, np.nan, 1e3]])
    assert_allclose(orbit["clock_bias"][0], [5e-6, np.nan, np.nan])
    assert "velocity" not in orbit


def test_more_than_99_satellites(read):
    names = [f"{letter}{number:02}" for letter in "GRCE" for number in range(1, 31)]
    rows = [record("P", name, index + 1, 1, 1) for index, name in enumerate(names)]
    orbit = read(sp3({FIRST: rows}, version="d", satellites="".join(names)))
    assert orbit["satellite"].values.tolist() == names
    assert orbit["position"].sel(satellite="E30", xyz="x").item() == 120_000


def test_deviations_and_flags_after_the_clock(read):
    orbit = read(sp3({FIRST: [POSITION + " 18 10  2 219 EP  MP"], SECOND: [POSITION]})).isel(satellite=0)
    assert_allclose(orbit["position_std"], [[0.0555112, 0.00931323, 0.0015625], [np.nan] * 3], rtol=1e-5)
    assert_allclose(orbit["clock_bias_std"][0], 223.1138e-12, rtol=1e-5)
    for flag in ("clock_event", "clock_predicted", "maneuver", "orbit_predicted"):
        assert orbit[flag].values.tolist() == [True, False]


def test_seven_decimals(read):
    expected = [2505232.0381, -10564815.7502, -5129314.3873]
    assert_allclose(read(sp3({FIRST: ["P  1  2505.2320381-10564.8157502 -5129.3143873"]}))["position"][0, 0], expected)
    with pytest.warns(FormatWarning, match="too wide"):
        assert_allclose(
            read(sp3({FIRST: ["P  1   2505.2320381 -10564.8157502  -5129.3143873"]}))["position"][0, 0], expected
        )


@pytest.mark.parametrize(
    "written",
    [
        "  2015 12 31 23 59 60.00000000",
        "  2015 12 31 23 60  0.00000000",
        "  2015 12 31 24  0  0.00000000",
        "  2016  1  1 24  0  0.00000000",
        "  2016  1  0 24  0  0.00000000",
        " 2016  1  1  0  0  0.00000000",
        "   2016  1  1  0  0  0.00000000",
    ],
)
@pytest.mark.parametrize("is_last", [False, True])
def test_odd_epochs_are_mended_with_a_warning(read, written, is_last):
    epochs = ["  2015 12 31 23 58  0.1234", written, "  2016  1  1  0  2  0.00000000"][: 2 if is_last else 3]
    with pytest.warns(FormatWarning, match="first on line 10"):
        times = read(sp3({each: [POSITION] for each in epochs}))["time"]
    assert_array_equal(times[:2], np.array(["2015-12-31T23:58:00.1234", "2016-01-01"], "M8[ns]"))


def test_a_true_leap_second_keeps_its_place(read):
    epochs = ["  2016 12 31 23 59 59.0", "  2016 12 31 23 59 60.0", "  2017  1  1  0  0  0.0"]
    times = read(sp3({each: [POSITION] for each in epochs}, "UTC"))["time"]
    assert_array_equal(times[1:], np.array(["2016-12-31T23:59:59.999999999", "2017-01-01"], "M8[ns]"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"eof": False}, "no EOF"),
        ({"count": 7}, "declares 7 epochs and holds 2"),
        ({"satellites": "  2"}, "does not list"),
    ],
)
def test_harmless_faults_warn(read, options, message):
    with pytest.warns(FormatWarning, match=message):
        assert read(sp3({FIRST: [POSITION], SECOND: [POSITION]}, **options)).sizes["time"] == 2


@pytest.mark.parametrize(("written", "message"), [(7500, "in m/s"), (7.5, "10000 times|1e.04 times")])
def test_velocities_that_the_positions_contradict(read, written, message):
    moments = [START + dt.timedelta(seconds=second) for second in range(3)]
    epochs = {
        epoch(at): [record("P", "  1", 7200, 7.5 * n, 0), record("V", "  1", 0, written, 0)]
        for n, at in enumerate(moments)
    }
    with pytest.warns(FormatWarning, match=message):
        assert read(sp3(epochs))["velocity"][0, 0, 1] == pytest.approx(7500 if written == 7500 else 0.75)


@pytest.mark.parametrize(
    "line",
    [
        POSITION[:40],
        POSITION[:56],
        POSITION[:3],
        POSITION.replace("20104", "2O104"),
        POSITION.replace("20104", "2104"),
        POSITION.replace("20104", "201044"),
        POSITION.replace("20104", "20 04"),
        POSITION.replace("20104.", "201045"),
        POSITION.replace("70.5", "770.5"),
        POSITION.replace("20104.806030", "         nan"),
        POSITION.replace("20104.806030", "2.010480e+04"),
        POSITION.replace("P  1", "P ?1"),
        " " + POSITION,
        "garbage",
        VELOCITY,
        "*  2015  1  5  7",
        "*  2015 13  5  7  0  0.00000000",
        "*  2015  2 30  7  0  0.00000000",
        "*  2015  1  5  5  0  0.00000000",
        "*" + FIRST,
    ],
)
def test_a_cut_or_garbled_record_gives_its_line_number(read, line):
    with pytest.raises(FormatError, match="orbit, line 11: ") as refusal:
        read("\n" + sp3({FIRST: [VELOCITY, line], SECOND: [POSITION]}))
    assert refusal.value.line == 11


def test_a_file_cut_at_any_byte_never_gives_less_in_silence(read):
    whole = PLAIN.index("\nEOF")
    for length in range(whole):
        with pytest.raises(FormatError):
            read(PLAIN[:length])


@pytest.mark.parametrize(
    ("content", "cause"), [(PLAIN + PLAIN, "after EOF"), (PLAIN.replace("cc cc ccc", "cc cc XYZ"), "time system")]
)
def test_what_would_lose_or_shift_data_is_refused(read, content, cause):
    with pytest.raises(FormatError, match=cause):
        read(content)


def test_consecutive_arcs_are_joined(tmp_path):
    def arc(name, first, kilometres, system="GPS", satellites=("G01",)):
        moments = (START + dt.timedelta(seconds=30 * step) for step in (first, first + 1))
        epochs = {epoch(at): [record("P", each, kilometres, 1, 1, 1) for each in satellites] for at in moments}
        (tmp_path / name).write_text(sp3(epochs, system, "c", "".join(satellites)))
        return tmp_path / name

    orbit = read_sp3([arc("b", 1, 8000, satellites=("G01", "G02")), arc("a", 0, 7000)])
    assert_array_equal(orbit["position"].sel(xyz="x") / 1000, [[7000, np.nan], [8000, 8000], [8000, 8000]])
    assert (orbit["maneuver"].dtype, orbit.attrs["time_system"], orbit["utc"].size) == (bool, "GPS", 3)
    with pytest.raises(FormatError, match="c: is in UTC time, and cannot be joined"):
        read_sp3([tmp_path / "a", arc("c", 2, 7000, "UTC")])
