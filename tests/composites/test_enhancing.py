import numpy as np
import pytest
import rasterio
import satpy
from numpy.testing import assert_allclose
from pyresample import create_area_def

from tests import files
from tests.files import CRM, load, scene, write_hdf5
from tests.helpers import pixel

NINJO = {"writer": "ninjogeotiff", "ChannelID": 1, "DataType": "PORN", "SatelliteNameID": 1, "fill_value": 0}
NINJO_TAGS = ("ninjo_Gradient", "ninjo_AxisIntercept")


@pytest.mark.parametrize(
    ("options", "tags", "zero"),
    [
        ({"scale_offset_tags": ("scale", "offset")}, ("scale", "offset"), 0),
        ({**NINJO, "PhysicUnit": "K", "PhysicValue": "T"}, NINJO_TAGS, 0),
        ({**NINJO, "PhysicUnit": "C", "PhysicValue": "Temperature"}, NINJO_TAGS, 273.15),
    ],
)
def test_scale_and_offset_give_the_values_back(tmp_path, options, tags, zero):
    area = create_area_def("patch", 4087, area_extent=(11.125e6, 1.108e6, 11.17e6, 1.13e6), shape=(2, 4))
    path = write_hdf5(tmp_path / CRM, files.crm(v36=np.array([150, 200, 250, 290])))
    local = scene(path, ["btemp_36.5v"]).resample(area)
    local.save_dataset("btemp_36.5v", str(tmp_path / "grey.tif"), **options)
    local.save_dataset("btemp_36.5v", str(tmp_path / "colour.tif"))
    with rasterio.open(tmp_path / "grey.tif") as grey, rasterio.open(tmp_path / "colour.tif") as colour:
        scale, offset = (float(grey.tags()[tag]) for tag in tags)
        assert_allclose(grey.read(1) * scale + offset + zero, local["btemp_36.5v"], atol=0.4)
        assert colour.count == 4


@pytest.mark.parametrize("file", ["generic", "mwri"])
@pytest.mark.parametrize(
    ("name", "standard_name"), [("btemp_36.5v", "toa_brightness_temperature"), ("color37", "fy3_color37")]
)
def test_a_users_enhancement_by_standard_name_wins(tmp_path, file, name, standard_name):
    (tmp_path / "enhancements").mkdir()
    (tmp_path / "enhancements" / f"{file}.yaml").write_text(
        f"enhancements: {{mine: {{standard_name: {standard_name}, operations: [{{name: stretch, method: "
        "!!python/name:satpy.enhancements.contrast.stretch '', "
        "kwargs: {stretch: crude, min_stretch: 0, max_stretch: 510}}]}}"
    )
    path = write_hdf5(tmp_path / CRM, files.crm(v36=200, h36=200, v89=200, h89=200))
    ours = pixel(load(path, "pct89"))
    with satpy.config.set(config_path=[str(tmp_path)]):
        assert set(pixel(load(path, name))) == {100, 255}
        assert pixel(load(path, "pct89")) == ours
