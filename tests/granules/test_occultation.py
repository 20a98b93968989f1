import numpy as np
import pytest

from satpy_fy3 import FormatError, FormatWarning
from satpy_fy3.science.occultation import Status
from tests import files
from tests.files import IE, load, occultation, scene, write_netcdf
from tests.helpers import (
    BEIDOU,
    assert_inverted,
)


@pytest.mark.parametrize(
    ("name", "values", "cause"), [("xLeo", None, "no coordinates"), ("exL2", np.ones(5), "shapes disagree")]
)
def test_occultations_with_no_positions_or_uneven_series(tmp_path, name, values, cause):
    series, attrs = files.occultation()
    series = {key: each for key, each in {**series, name: values}.items() if each is not None}
    with pytest.raises(FormatError, match=cause):
        scene(write_netcdf(tmp_path / IE, series, attrs))


@pytest.mark.parametrize("letter", "BC")
def test_beidou_on_fy3d_in_netcdf4(derive, letter):
    series, attrs = occultation(frequencies=BEIDOU)
    series = {name.replace("Gps", "Gnss").replace("Time", "time"): values for name, values in series.items()}
    name = IE.replace("IEG", f"IE{letter}").replace("FY3C", "FY3D")
    assert_inverted(derive({**series, "aside": np.ones(3)}, attrs, name, kind="NETCDF4"))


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


@pytest.mark.parametrize(
    ("second", "chosen", "stated"), [(1268.52e6, None, "B1I and B3I"), (1207.14e6, ["B1I", 1207.14], "B1I and 1207.14")]
)
def test_beidou_from_fy3e_on_is_b3i_unless_the_user_says(tmp_path, second, chosen, stated):
    path = write_netcdf(
        tmp_path / IE.replace("FY3C", "FY3E").replace("IEG", "IEC"), *occultation(frequencies=(1561.098e6, second))
    )
    peak = load(path, "peak_electron_density", beidou_carriers=chosen)
    assert float(peak[0, 0]) == pytest.approx(1e12, rel=0.005)
    assert peak.attrs["beidou_carriers"] == f"{stated} on FY-3E"
    with pytest.raises(ValueError, match="carriers must be two of"):
        load(path, "tec", beidou_carriers=["B1I", "B9"])


def test_two_satellites_events_of_one_second_are_told_apart(tmp_path):
    names = [IE, IE.replace("FY3C", "FY3D"), IE.replace("G05", "G06")]
    events = load([write_netcdf(tmp_path / name, *occultation()) for name in names], "tec")["event"].values
    assert set(events) == {"20150105T060007_G05_FY-3C", "20150105T060007_G05_FY-3D", "20150105T060007_G06"}
