import pytest
from numpy.testing import assert_allclose

from tests import files
from tests.files import MWTS, load, write_hdf4, write_hdf5


@pytest.mark.parametrize(
    "rename",
    [
        str.upper,
        lambda path: path.replace("_", " "),
        lambda path: path.replace("/", " Fields/"),
        lambda path: path.replace("Data/", "QA/").replace("Geolocation", "GeoLocation"),
        lambda path: path.rpartition("/")[2],
    ],
    ids=["case", "spaces", "fields", "moved", "no groups"],
)
@pytest.mark.parametrize("write", [write_hdf5, write_hdf4])
def test_names_and_groups_vary(tmp_path, rename, write):
    path = write(tmp_path / MWTS, {rename(name): value for name, value in files.mwts().items()})
    assert_allclose(load(path, "5"), 205)
