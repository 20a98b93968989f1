import numpy as np
from numpy.testing import assert_allclose

from satpy_fy3 import grid
from satpy_fy3.pictures.maps import draw_field, enhanced, map_page
from tests import files
from tests.helpers import PATCH, pixels


def wind_map(tmp_path, name, **values):
    path = files.write_hdf5(tmp_path / files.WINDS, files.winds(**values))
    return grid([path], [name], PATCH, statistic="latest", method="bucket")[name]


def test_wind_colours_change_at_the_warning_thresholds_as_in_satpy(tmp_path):
    array = wind_map(tmp_path, "wind_speed_c", speed=np.array([33.5, 34.5, 49.5, 50.5]) * 0.514444)
    ours = np.moveaxis(enhanced(array)[0], 0, -1).astype(int)
    green, yellow, orange, red = ours[0, :, :3]
    assert green[1] > 200 > green[0]
    assert min(yellow[:2]) > 220
    assert orange[0] > 240 > 180 > orange[1] > 120
    assert red[0] > 220 > 60 > red[1]
    assert_allclose(ours, pixels(array), atol=2)


def test_a_bit_flag_is_drawn_by_its_meanings(tmp_path):
    array = wind_map(tmp_path, "quality_flag_c", flags=np.array([64, 512 + 64, 512, 2**15 + 512]))
    page = map_page(array)
    draw_field(page, array)
    labels = [text.get_text() for text in page.figure.legends[0].get_texts()]
    assert labels == ["no documented bit", "rain detected", "some portion of wvc is over land"]
    colours = enhanced(array)[0][:, 0].T.tolist()
    assert colours[0] != colours[1] == colours[2] != colours[3]
    assert_allclose(colours, pixels(array)[0], atol=1)
