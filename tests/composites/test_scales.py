import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3.catalogue.readers import load_readers
from satpy_fy3.composites.scales import scale_for
from tests import files
from tests.files import CRM, load, scene, write_hdf5
from tests.helpers import (
    pixels,
)


def test_every_field_of_every_layout_has_a_fixed_scale():
    for product in load_readers().values():
        for field in (field for file_type in product.file_types.values() for field in file_type.fields.values()):
            scale = scale_for({**field.attrs, "name": field.name, "sensor": product.info.sensors[0]})
            assert scale.low < scale.high, field.name
            assert len(scale.colours) == (len(scale.classes) or (1200 if scale.breaks else 256)), field.name


@pytest.mark.parametrize("product", sorted(set(load_readers()) - {"fy3_generic_l2"}))
def test_colours_do_not_depend_on_the_rest_of_the_image(sample, product):
    loaded = scene(sample(product, lines=None if "_ie_" in product else 12))
    loaded.load(loaded.available_composite_names() + loaded.available_dataset_names()[::4])
    for array in loaded:
        array = array.isel(view=0, bin=0, missing_dims="ignore")
        whole, part = (pixels(each) for each in (array, array[..., -3:, :1]))
        assert whole.shape[2] == 4
        assert_array_equal(part, whole[-3:, :1], array.attrs["name"])


def test_a_scale_runs_from_end_to_end_of_its_colour_map(tmp_path):
    path = write_hdf5(tmp_path / CRM, files.crm(1, 4, v18=np.array([100, 140, 300, np.nan])))
    colours = pixels(load(path, "btemp_18.7v"))[0]
    assert_allclose(colours[:3], [[48, 18, 59, 255], [48, 18, 59, 255], [122, 4, 3, 255]], atol=1)
    assert colours[3, 3] == 0
