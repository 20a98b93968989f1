import os
import pickle
import shutil
from functools import cache
from pathlib import Path

import pytest
import yaml
from distributed import LocalCluster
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


@pytest.fixture(scope="session", autouse=True)
def yaml_parsed_once():
    """Satpy parses its YAML afresh, in pure Python, for each Scene and image."""
    load, parsed = yaml.load, {}

    def load_once(stream, Loader):
        text = stream if isinstance(stream, str | bytes) else stream.read()
        if (text, Loader) not in parsed:
            parsed[text, Loader] = pickle.dumps(load(text, Loader))
        return pickle.loads(parsed[text, Loader])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(yaml, "load", load_once)
        yield


@pytest.fixture(scope="session")
def real_winds(data):
    return next((data / "real" / "windrad_l2").glob("*.HDF"))


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    """Give synthetic files, written once. Tests must not change them."""

    @cache
    def write(product, **options):
        return write_samples(product, tmp_path_factory.mktemp(product), **options)

    return write


@pytest.fixture(scope="session")
def cluster():

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=2, silence_logs=60, **loopback) as local:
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
