import datetime as dt

import numpy as np
from matplotlib.figure import Figure

from satpy_fy3.geography.areas import box_area
from satpy_fy3.images.outlines import draw_outlines


def test_passes_that_touch_are_each_timed_and_one_alone_is_not():
    area, axes, day = box_area((0, 0, 60, 40), 1), Figure().subplots(), dt.datetime(2024, 9, 15)
    seconds = np.full(area.shape, 3600.0)
    assert not draw_outlines(axes, area, seconds, day)
    seconds[:, 30:] += 12 * 3600
    assert draw_outlines(axes, area, seconds, day)
    assert [(text.get_text(), text.get_position()[0] > 30) for text in axes.texts] == [
        ("01:00", False),
        ("13:00", True),
    ]
