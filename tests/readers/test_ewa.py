import numpy as np
import pytest

from satpy_fy3 import FormatWarning
from tests.files import scene
from tests.helpers import GLOBE


def test_blocks_that_span_two_passes_give_a_warning_with_ewa_alone(sample):
    odd = scene(sample("fy3_mwri_l1", count=3, lines=43)[::2], ["btemp_36.5h"])
    assert np.isfinite(odd.resample(GLOBE)["btemp_36.5h"]).any()
    with pytest.warns(FormatWarning, match="EWA cannot divide"):
        odd.resample(GLOBE, resampler="ewa")
    even = scene(sample("fy3_mwri_l1", count=3, lines=45)[::2], ["btemp_36.5h"])
    assert even["btemp_36.5h"].attrs["area"].lons.attrs["rows_per_scan"] == 3
    even.resample(GLOBE, resampler="ewa")
