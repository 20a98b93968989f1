"""Imports point one way."""

import ast
import graphlib
import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import satpy_fy3

PACKAGE = Path(satpy_fy3.__file__).parent
ANYWHERE = {"aliases", "arguments", "errors", "times", "workarounds", "__version__", "FormatError", "FormatWarning"}
# Imports point down this list.
LAYERS = [
    "cli",
    "images",
    "storms",
    "matchups",
    "extraction",
    "monitoring",
    "inspection",
    "periods",
    "pictures",
    "outputs",
    "gridding",
    "swaths",
    "readers",
    "composites",
    "granules",
    "geography",
    "catalogue",
    "ancillary",
    "formats",
    "science",
]
MAY_IMPORT = {folder: set(LAYERS[place:]) for place, folder in enumerate(LAYERS)}
MAY_IMPORT["cli"].add("samples")
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports_in(path):
    """List what a module imports, also inside its functions."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            found |= {f"{node.module}.{alias.name}" for alias in node.names}
    return found


def imports_of(folder):
    found = {name for path in (PACKAGE / folder).rglob("*.py") for name in imports_in(path)}
    assert found
    return found


def test_there_is_no_circle_of_imports():
    """The package's own __init__ is left out, because it imports its public functions only when they are used."""
    graph = {
        module: {name if name in MODULES else name.rpartition(".")[0] for name in imports_in(path)} & set(MODULES)
        for module, path in MODULES.items()
        if module != "satpy_fy3"
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_only_one_module_uses_the_private_names_of_other_libraries():
    documented = {"_replace", "_asdict", "_fields", "_class", "_name"}  # by namedtuple and by pyhdf
    users = set()
    for module, path in MODULES.items():
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        attributes = [
            node for node in nodes if isinstance(node, ast.Attribute) and re.fullmatch("_[a-z_]*[a-z]", node.attr)
        ]
        own = {node.attr for node in attributes if getattr(node.value, "id", "") == "self"}
        own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        private = {node.attr for node in attributes if not node.attr.startswith("__")} - own - documented
        if private or any(re.search(r"\._[a-z]", name) for name in imports_in(path)):
            users.add(module)
    assert users == {"satpy_fy3.workarounds"}


@pytest.mark.parametrize("name", [*(name for name in satpy_fy3.__all__ if name.islower()), "samples.write_samples"])
def test_public_functions_document_every_argument(name):
    function = pkgutil.resolve_name(f"satpy_fy3.{name}") if "." in name else getattr(satpy_fy3, name)
    assert all(section in function.__doc__ for section in ("Returns:", "Examples:"))
    assert [each for each in inspect.signature(function).parameters if f" {each}: " not in function.__doc__] == []


def test_every_folder_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == {*MAY_IMPORT, "samples"}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_point_one_way(folder):
    ours = {name.split(".")[1] for name in imports_of(folder) if name.startswith("satpy_fy3.")}
    assert ours <= MAY_IMPORT[folder] | ANYWHERE | {folder}


@pytest.mark.parametrize(
    ("folder", "banned"),
    [
        ("granules", {"satpy", "dask", "h5py"}),
        ("formats", {"satpy", "dask"}),
        ("science", {"satpy", "h5py", "netCDF4", "pyhdf"}),
    ],
)
def test_the_lower_layers_know_no_satpy(folder, banned):
    assert not {name.split(".")[0] for name in imports_of(folder)} & banned


TASKS = {
    "images": {"draw", "save_images"},
    "storms": {"storm_passes", "save_storm_pictures"},
    "matchups": {"match", "match_statistics", "draw_matches"},
    "extraction": {"extract", "export", "read_observations", "read_occultations"},
    "monitoring": {"monitor", "monitor_problems", "update_monitor"},
    "inspection": {"info", "check"},
    "periods": {"update_grids"},
    "gridding": {"grid"},
}


@pytest.mark.parametrize("folder", TASKS)
def test_a_tasks_functions_are_in_its_folder(folder):
    assert {getattr(satpy_fy3, name).__module__.split(".")[1] for name in TASKS[folder]} == {folder}


@pytest.mark.parametrize("folder", [*TASKS, "pictures"])
def test_only_the_selection_finds_opens_and_schedules_files(folder):
    of_the_selection = {"find_files", "open_granule", "open_granules", "in_order_once_each", "SwathValues"}
    of_the_selection |= {"warn_skipped", "with_progress", "results_of", "ThreadPoolExecutor", "KDTree", "tree_of"}
    # `info` and `check` describe each file as it is. A grid turns its sums into fields in threads, without any file.
    allowed = {"inspection": {"open_granule"}, "gridding": {"results_of"}}.get(folder, set())
    assert {name.rpartition(".")[2] for name in imports_of(folder)} & of_the_selection == allowed


def test_the_samples_share_no_format_with_the_readers():
    ours = {name for name in imports_of("samples") if name.startswith("satpy_fy3.") and ".samples." not in name}
    assert ours == {
        "satpy_fy3.geography.gshhg",
        "satpy_fy3.arguments.output_path",
        "satpy_fy3.errors.UsageError",
        "satpy_fy3.times.Time",
        "satpy_fy3.times.as_time",
        "satpy_fy3.science.ocean_emission.simulate",
    }


def test_listing_the_readers_imports_no_file_or_plotting_library():
    program = """
import sys, satpy_fy3
assert "numpy" not in sys.modules
import satpy.readers.core.yaml_reader
before = set(sys.modules)
import satpy_fy3.readers.reader, satpy_fy3.readers.engine, satpy_fy3.composites.scales
print(*set(sys.modules) - before)"""
    added = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert not {"h5py", "pyhdf", "netCDF4", "matplotlib", "rasterio", "erfa", "numba"} & set(added)


def test_the_tests_mirror_the_package():
    tests = Path(__file__).parent
    for path in set(tests.glob("*/test_*.py")) - set(tests.glob("released/*")):
        module = PACKAGE / path.parent.name / path.stem.removeprefix("test_")
        assert module.is_dir() or module.with_suffix(".py").exists(), path


def test_the_public_names_are_there():
    assert all(callable(getattr(satpy_fy3, name)) for name in satpy_fy3.__all__)
