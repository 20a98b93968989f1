import os
import shutil
from pathlib import Path

import pytest


@pytest.fixture
def inputs(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(request.module.FIXTURES, tmp_path / "copy"))
    paths = sorted(Path("inputs").iterdir())
    for path in paths:
        os.utime(path, (1700000000, 1700000000))
    return paths
