import json
import shutil
import subprocess
import sys

import pytest

from tests.helpers import (
    run,
)


@pytest.mark.parametrize("command", ["", "info", "check", "image", "grid", "sample"])
def test_help_imports_nothing_heavy(command):
    program = "import sys; from satpy_fy3.cli import main; main(standalone_mode=False); print(*sys.modules)"
    output = subprocess.run(
        [sys.executable, "-c", program, *command.split(), "--help"], capture_output=True, text=True
    ).stdout
    assert output.startswith("Usage:")
    assert not {"satpy", "numpy", "xarray", "dask"} & set(output.splitlines()[-1].split())


def test_files_folders_and_globs(sample, tmp_path):
    (tmp_path / "deep").mkdir()
    for product in ("fy3_mwts_l1", "fy3_gnos_pod_l1"):
        shutil.copy(sample(product, lines=6)[0], tmp_path / "deep")
    (tmp_path / "notes.txt").touch()
    result = run("info", tmp_path, tmp_path / "*" / "*.SP3", "--json")
    assert [report["reader"] for report in json.loads(result.stdout)] == ["fy3_gnos_pod_l1", "fy3_mwts_l1"]
    assert "notes.txt" in result.stderr
    assert "not that of an FY-3 product" in run("info", tmp_path / "notes.txt", status=1).stderr
    assert "no such file" in run("info", tmp_path / "*.HDF", status=1).stderr
