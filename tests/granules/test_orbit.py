import datetime as dt

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3 import FormatWarning
from tests.files import POD, START, epoch, load, record, scene, sp3


def test_the_ground_track_is_geodetic_and_files_join(tmp_path):
    places = [(0, -7214.137, 0), (0, 0, 7192.752314), (5108.732148, 0, 5078.489678)]  # 836 km up, at 0, 90 and 45 N
    paths = []
    for hour, place in enumerate(places):
        paths.append(tmp_path / POD.replace("0600", f"0{6 + hour}00"))
        paths[-1].write_text(sp3({epoch(START + dt.timedelta(hours=hour)): [record("P", "  1", *place)]}))
    track = scene(paths[::-1], ["longitude", "latitude", "altitude"])
    assert_allclose(track["longitude"][:, 0], [-90, 0, 0], atol=1e-9)
    assert_allclose(track["latitude"][:, 0], [0, 90, 45], atol=1e-4)
    assert_allclose(track["altitude"][:, 0], 836e3, atol=0.01)
    assert track["altitude"]["acq_time"][0] == np.datetime64("2015-01-05T05:59:44")
    assert "velocity_x" not in track.available_dataset_names()


def test_each_sample_names_its_satellite(tmp_path):
    rows = [record("P", "L01", 7000, 1, 1), record("P", "L02", 7100, 1, 1)]
    (tmp_path / POD).write_text(sp3({epoch(START): rows}, satellites="L01L02"))
    position = load(tmp_path / POD, "position_x")
    assert_array_equal(position["satellite"], ["L01", "L02"])
    assert_array_equal(position[:, 0], [7e6, 7.1e6])


def longitude_in(frame, folder):
    (folder / POD).write_text(sp3({epoch(START): [record("P", "  1", 7000, 0, 0, 1)]}, "UTC").replace("ITRF", frame))
    return load(folder / POD, "longitude").values.item()


def test_inertial_frames_are_obeyed_and_an_unknown_one_is_reported(tmp_path):
    """Mean sidereal time is 194.517 degrees, and precession since 2000 has moved the equinox by 0.192."""
    found = [longitude_in(frame, tmp_path) for frame in ("IGS14", "TEME", "MOD", "EME2K")]
    assert_allclose(found, [0, 165.483, 165.483, 165.675], atol=0.002)
    for frame, taken, expected in (("INERT", "J2000", 165.675), ("LOCAL", "Earth-fixed", 0)):
        with pytest.warns(FormatWarning, match=f"taken as {taken}"):
            assert longitude_in(frame, tmp_path) == pytest.approx(expected, abs=0.002)
