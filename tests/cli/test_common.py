import json
import re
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


def test_verbose_lines_have_times(sample, tmp_path):
    (tmp_path / "notes.txt").touch()
    shutil.copy(sample("fy3_mwts_l1", lines=6)[0], tmp_path)
    lines = run(
        "--verbose", "grid", tmp_path, "-d", "1", "--area", "china", "--period", "day", "-o", tmp_path / "out"
    ).stderr
    levels = [re.match(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ (\w+) ", line)[1] for line in lines.splitlines()]
    assert set(levels) == {"DEBUG", "INFO", "WARNING"}
    assert not run("info", *sample("fy3_mwts_l1", lines=6)).stderr


def test_an_internal_error_is_not_called_wrong_usage(sample, tmp_path, monkeypatch):
    monkeypatch.setattr("satpy_fy3.gridding.gridder._jobs", lambda *_: int("a slip"))
    with pytest.raises(ValueError, match="a slip"):
        run("grid", *sample("fy3_mwts_l1", lines=6), "-d", "1", "--area", "china", "-o", tmp_path)
