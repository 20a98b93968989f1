"""Imports point one way."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import satpy_fy3

PACKAGE = Path(satpy_fy3.__file__).parent
ANYWHERE = {"aliases", "windows", "errors", "suggestions", "__version__", "FormatError", "FormatWarning"}
# Imports point down this list.
LAYERS = [
    "cli",
    "pictures",
    "production",
    "outputs",
    "inspection",
    "passes",
    "gridding",
    "readers",
    "composites",
    "products",
    "geography",
    "formats",
    "science",
]
MAY_IMPORT = {folder: set(LAYERS[place:]) for place, folder in enumerate(LAYERS)}
MAY_IMPORT["cli"].add("samples")


def imports_of(folder):
    found = set()
    for path in (PACKAGE / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                found |= {f"{node.module}.{alias.name}" for alias in node.names}
    assert found
    return found


def test_every_folder_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == {*MAY_IMPORT, "samples"}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_point_one_way(folder):
    ours = {name.split(".")[1] for name in imports_of(folder) if name.startswith("satpy_fy3.")}
    assert ours <= MAY_IMPORT[folder] | ANYWHERE | {folder}


@pytest.mark.parametrize(
    ("folder", "banned"),
    [
        ("products", {"satpy", "dask", "h5py"}),
        ("formats", {"satpy", "dask"}),
        ("science", {"satpy", "h5py", "netCDF4", "pyhdf"}),
    ],
)
def test_the_lower_layers_know_no_satpy(folder, banned):
    assert not {name.split(".")[0] for name in imports_of(folder)} & banned


def test_the_samples_share_only_the_coastlines_with_the_readers():
    ours = {name for name in imports_of("samples") if name.startswith("satpy_fy3.") and ".samples." not in name}
    assert ours == {"satpy_fy3.geography.gshhg"}


def test_listing_the_readers_imports_no_file_or_plotting_library():
    program = """
import sys, satpy_fy3
assert "numpy" not in sys.modules
import satpy.readers.core.yaml_reader
before = set(sys.modules)
import satpy_fy3.readers.reader, satpy_fy3.readers.engine, satpy_fy3.composites.scales
print(*set(sys.modules) - before)"""
    added = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert not {"h5py", "pyhdf", "netCDF4", "matplotlib", "rasterio", "erfa"} & set(added)


def test_the_tests_mirror_the_package():
    tests = Path(__file__).parent
    for path in set(tests.glob("*/test_*.py")) - set(tests.glob("released/*")):
        module = PACKAGE / path.parent.name / path.stem.removeprefix("test_")
        assert module.is_dir() or module.with_suffix(".py").exists(), path


def test_the_public_names_are_there():
    assert all(callable(getattr(satpy_fy3, name)) for name in satpy_fy3.__all__)
