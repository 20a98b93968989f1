import re
import shlex
import warnings

import numpy as np
import pytest
import shapely
from pyresample import create_area_def

from satpy_fy3 import FormatWarning, extract, grid, info, read_observations
from tests.files import load, sds
from tests.helpers import findings, run
from tests.maps import LATS, LONS, daily_wind, write_map
from tests.regions import geojson

WORLD = create_area_def("world", 4326, area_extent=(-180, -90, 180, 90), shape=(1, 1))
SHAPE = LATS.size, LONS.size


def map_of(folder, name, values, dtype="f4", **attrs):
    datasets = {"lon": sds(LONS, "f4"), "lat": sds(LATS, "f4"), name: sds(np.resize(values, SHAPE), dtype, **attrs)}
    return write_map(folder, datasets)


@pytest.mark.parametrize(
    ("name", "attrs", "values", "mean"),
    [
        ("wd", {"standard_name": "wind_to_direction", "units": "degree"}, [350, 14], 2),
        ("wind_dir", {"units": "degree"}, [350, 14], 2),
        ("wd", {"standard_name": "wind_to_direction", "units": "radian"}, np.radians([350, 14]), np.radians(2)),
        ("T_nadir", {"units": "degree"}, [-20, -12], -16),
        ("air_dir", {"standard_name": "air_temperature", "units": "degree"}, [-20, -12], -16),
        ("depth", {"units": "cm", "flag_values": [250, 251]}, [4, 250, 6, 251], 5),
    ],
)
def test_a_mean_follows_the_attributes(tmp_path, name, attrs, values, mean):
    assert grid(map_of(tmp_path, name, values, **attrs), [name], WORLD)[name].values.item() == pytest.approx(
        mean, abs=0.01
    )


def test_declared_classes_have_no_mean(tmp_path):
    path = map_of(tmp_path, "ice_type", [1, 1, 3], "i1", flag_values=[1, 2, 3], flag_meanings="water young old")
    with pytest.raises(ValueError, match="ice_type"):
        grid(path, ["ice_type"], WORLD)
    regions = geojson(tmp_path / "sea.json", sea=shapely.box(0, 0, 40, 40))
    assert extract(path, ["ice_type"], regions=regions)["ice_type"].tolist() == [1]


@pytest.mark.parametrize("codes", [[-1], [101, 102, 105], [255], [-1, 110]])
def test_codes_come_with_the_condition_that_masks_them(tmp_path, codes):
    path = map_of(tmp_path, "ice-con", [*range(101), *codes * 30], "i2", units="%")
    with pytest.warns(FormatWarning, match="undeclared codes"):
        assert grid(path, ["ice-con"], WORLD)["ice-con"].values.item() != pytest.approx(50, abs=1)
    condition = info(path)[0]["masked_by"]["ice-con"]
    assert grid(path, ["ice-con"], WORLD, where=condition)["ice-con"].values.item() == pytest.approx(50, abs=0.3)
    for text in (run("info", path).output, run("check", path).output):
        assert shlex.split(text[text.index("--where") :].splitlines()[0])[1].rstrip(".") == condition
    assert list(findings(path)) == [("departure", "codes")]


def test_a_condition_that_masks_only_some_codes_is_still_warned_of(tmp_path):
    path = map_of(tmp_path, "ice", [*range(101), *[110, 255] * 30], "i2", units="%")
    with pytest.warns(FormatWarning, match="ice != 110"):
        grid(path, ["ice"], WORLD, where="ice != 255")


def test_info_describes_each_dataset(tmp_path):
    lines = [" ".join(line.split()) for line in run("info", daily_wind(tmp_path)).output.splitlines()]
    (line,) = (line for line in lines if "wind_speed_selected" in line)
    assert all(part in line for part in ("m s-1", "89 x 180", "Wind speed"))


def test_a_map_of_two_layers_says_how_to_choose_one(tmp_path):
    snow = np.broadcast_to([3, 8], (*SHAPE, 2))
    path = write_map(tmp_path, {"lon": sds(LONS, "f4"), "lat": sds(LATS, "f4"), "SWE": sds(snow, "f4", units="mm")})
    with warnings.catch_warnings(action="always"):
        assert '-d "SWE[0]"' in run("image", path, "-o", tmp_path, status=1).output
    assert grid(path, ["SWE[1]"], WORLD)["SWE_1"].values.item() == 8


@pytest.mark.parametrize(("name", "word"), [("layered[1]", "layered[1]"), ("ice", "ice"), ("ice_D", "ice_D")])
def test_the_condition_names_what_the_user_asked_for(tmp_path, name, word):
    one, other = (np.resize(np.roll([*range(101), *[255] * 30], shift), SHAPE) for shift in (0, 60))
    datasets = {"lon": sds(LONS, "f4"), "lat": sds(LATS, "f4"), "layered": sds([one, other], "i2")}
    path = write_map(tmp_path, datasets | {"ice_A": sds(one, "i2"), "ice_D": sds(other, "i2")})
    with pytest.warns(FormatWarning, match=re.escape(f"where='{word} != 255'")):
        read_observations(path, [name])
    values = read_observations(path, [name], where=f"{word} != 255").iloc[:, -1]
    assert (values.max(), values.mean()) == (100, pytest.approx(50, abs=0.3))


@pytest.mark.parametrize("attrs", [{"flag_values": "1, 5"}, {"flag_values": [1, 5], "units": "Dimensionless"}])
def test_classes_in_other_spellings(tmp_path, attrs):
    array = load(map_of(tmp_path, "kind", [1, 5], "u1", **attrs), "kind")
    assert list(array.attrs["flag_values"]) == np.unique(array).tolist() == [1, 5]
