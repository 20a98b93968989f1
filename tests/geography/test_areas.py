import pytest
from numpy.testing import assert_allclose

from satpy_fy3 import area_names, get_area
from satpy_fy3.cli.common import AREA_HELP
from tests.helpers import (
    GLOBE,
    ONE_CELL,
)


@pytest.mark.parametrize(
    ("name", "shape", "corner"),
    [
        ("nsidc_north_25km", (448, 304), (168.35, 30.98)),
        ("nsidc_south_25km", (332, 316), (-42.24, -39.23)),
        ("ease2_global_25km", (584, 1388), (-180, 84.44)),
    ],
)
def test_the_standard_grids_have_their_published_corners(name, shape, corner):
    area = get_area(name)
    assert area.shape == shape
    assert_allclose(
        area.get_lonlat_from_projection_coordinates(area.area_extent[0], area.area_extent[3]), corner, atol=0.01
    )


def test_areas_by_name_and_from_files(tmp_path):
    assert all(get_area(name).area_id == name and name in AREA_HELP for name in area_names())
    assert get_area("euro4").shape == (1024, 1024)
    path = tmp_path / "areas.yaml"
    path.write_text("# 区域\n" + GLOBE.dump(), encoding="gbk")
    assert get_area(path) == GLOBE
    path.write_text(GLOBE.dump() + ONE_CELL.dump(), encoding="utf-16")
    assert get_area(f"{path}:cell") == ONE_CELL
    for wrong, message in ((path, "choose one"), (f"{path}:cel", "Did you mean cell"), ("chna", "Did you mean china")):
        with pytest.raises(ValueError, match=message):
            get_area(wrong)
