import gc
import os
import shutil
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

from satpy_fy3.samples import write_samples
from tests.files import (
    IE,
    scene,
    write_netcdf,
)
from tests.helpers import (
    DERIVED,
    EVENING,
    GLOBE,
    loopback_cluster,
)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real and independently made files."""
    folder = os.environ.get("FY3_TEST_DATA")
    if not folder:
        pytest.skip("FY3_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(autouse=True)
def survivors_frozen():
    """Or else each collection of garbage would search all the libraries' objects again."""
    gc.collect()
    gc.freeze()


def pytest_sessionfinish():
    gc.unfreeze()


@pytest.fixture(scope="session")
def real_winds(data):
    return next((data / "real" / "windrad_l2").glob("*.HDF"))


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    """Give synthetic files, written once for all the processes of a run. Tests must not change them."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own

    @cache
    def write(product, **options):
        given = sorted((name, value) for name, value in options.items() if value is not None)
        folder = shared / f"{product}_{zlib.crc32(repr(given).encode()):x}"
        if not folder.exists():
            draft = tmp_path_factory.mktemp(product)
            names = [path.name for path in write_samples(product, draft / "files", **options)]
            (draft / "order").write_text("\n".join(names))
            with suppress(OSError):  # another process was quicker
                draft.rename(folder)
        return [folder / "files" / name for name in (folder / "order").read_text().splitlines()]

    return write


@pytest.fixture(scope="session")
def cluster():
    with loopback_cluster(threads_per_worker=2) as local:
        yield local


@pytest.fixture(params=["before", "after"])
def when(request):
    """Whether the composite is made before resampling or after it."""
    return request.param


@pytest.fixture
def derive(tmp_path):
    def read(series, attrs, name=IE, **options):
        loaded = scene(write_netcdf(tmp_path / name, series, attrs, **options), DERIVED)
        return {name: loaded[name].values[:, 0] for name in DERIVED}

    return read


@pytest.fixture
def globe(tmp_path):
    (tmp_path / "globe.yaml").write_text(GLOBE.dump())
    return tmp_path / "globe.yaml"


@pytest.fixture
def days(sample, tmp_path):
    """Three files: in September, across midnight, and in October."""
    (tmp_path / "in").mkdir()
    return [shutil.copy(path, tmp_path / "in") for path in sample("fy3_mwts_l1", count=3, start=EVENING, compress=True)]
