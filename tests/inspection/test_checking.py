import pytest

from satpy_fy3.inspection.checking import data_integrity


@pytest.mark.parametrize(
    ("bad_times", "missing", "uncalibrated", "grade"),
    [
        (0, 0, 0, 0),
        (5, 5, 10, 1),
        (6, 5, 0, 2),
        (0, 80, 10, 2),
        (0, 11, 80, 3),
        (81, 0, 80, 4),
        (0, 0, 81, 4),
        (41, 40, 81, 5),
    ],
)
def test_data_integrity(bad_times, missing, uncalibrated, grade):
    counts = {"TimeSeqErr": bad_times, "Missing": missing, "CaliErr": uncalibrated}
    assert (
        data_integrity({"Resampling_lines": 100, **{f"Count_{key}_resampling_lines": n for key, n in counts.items()}})
        == grade
    )
