import numpy as np
from numpy.testing import assert_allclose

from satpy_fy3 import get_area
from satpy_fy3.gridding.gridder import Gridder, scene_of_run
from satpy_fy3.pictures.winds import barb_components
from satpy_fy3.swaths.selection import Selection
from satpy_fy3.swaths.subjects import with_direction
from tests import files
from tests.helpers import PATCH


def test_barbs_turn_with_the_map():
    """On the north polar grid, north at 45 E is to the left. A wind of 10 m/s is 19.4 knots."""
    place = np.array([45.0]), np.array([70.0]), np.array([10.0])
    assert_allclose(barb_components(get_area("global_025deg"), *place, np.array([90])), [[19.438], [0]], atol=1e-3)
    assert_allclose(barb_components(get_area("nsidc_north_25km"), *place, np.array([0])), [[-19.438], [0]], atol=1e-3)


def test_a_barb_is_of_one_observation(tmp_path):
    """The later pass failed, and has a direction all the same."""
    later = files.winds(speed=20, direction=270, flags=1 << 13)
    later["C_band/millisecond_count"][0] += 60_000_000
    paths = [
        files.write_hdf5(tmp_path / files.WINDS, files.winds(speed=7, direction=90, flags=512)),
        files.write_hdf5(tmp_path / files.WINDS.replace("0803", "0943"), later),
    ]
    swaths = Selection().open(paths)
    (speed,) = swaths.variables(["ocean_wind_c"])
    gridder = Gridder(swaths, [with_direction(swaths.product.name, swaths.granules, speed)], PATCH, "latest", "bucket")
    assert_allclose(scene_of_run(gridder, gridder.run())["ocean_wind_c"][:, 0, 0], [7, 90, 1], rtol=1e-6)
