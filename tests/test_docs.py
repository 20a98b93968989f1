"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import subprocess
from pathlib import Path

import nbformat
import pytest
import satpy
from nbclient import NotebookClient
from numpy.testing import assert_allclose

import satpy_fy3
from satpy_fy3.catalogue import specs
from satpy_fy3.catalogue.readers import load_readers
from tests import files
from tests.composites.test_imager import KELVIN
from tests.helpers import run, sounder

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, code) for language, code in found if language in languages]


def promised(code):
    return re.findall("  # prints: (.*)", code)


def run_line(line):
    """Run our own command in this process, which has done its imports."""
    program, *arguments = shlex.split(line, comments=True)
    if program != "satpy-fy3":
        subprocess.run(line, shell=True, check=True)
        return
    assert not set("*?$|&;<>`") & set(re.sub('"[^"$`]*"', "", line)), "that needs a shell"
    printed = run(*arguments).stdout
    assert all(text in printed for text in promised(line)), printed
    for path in re.findall(r"^(?:wrote )?(\S+\.(?:png|nc|csv|tif|html))$", printed, re.MULTILINE):
        assert Path(path).stat().st_size


def test_all_the_examples_run_in_order_in_one_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for page in PAGES:
        names = {"__name__": "__main__"}
        for language, code in blocks(page, "sh", "python"):
            if language == "python":
                capsys.readouterr()
                exec(code, names)
                assert capsys.readouterr().out.splitlines() == promised(code), page.name
            else:
                for line in code.splitlines():
                    run_line(line)


@pytest.mark.parametrize("name", ["province", "occultations"])
def test_the_notebooks_are_stored_without_outputs_and_run(name, tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "notebooks" / f"{name}.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr" and "Warning" in output.text] == []
    assert sum("image/png" in output.get("data", {}) for output in outputs) == {"province": 4, "occultations": 3}[name]


def test_the_reference_and_the_guide_are_complete():
    reference, guide = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("reference.md", "extending.md"))
    assert set(re.findall(r"::: satpy_fy3\.(\w+)$", reference, re.MULTILINE)) == set(satpy_fy3.__all__)
    keys = {key for spec in (specs.FileTypeSpec, specs.SwathSpec, specs.DatasetSpec) for key in spec.__struct_fields__}
    set_by_the_code = {"swath", "fields", "channel", "of_events", "unusable", "is_placed"}
    assert keys - set(re.findall(r"^\| `(\w+)` \| .+ \| `.+` \|$", guide, re.MULTILINE)) == set_by_the_code


def configured_with(page, relative_path, folder):
    (folder / relative_path).parent.mkdir()
    (folder / relative_path).write_text(blocks(ROOT / "docs" / page, "yaml")[0][1])
    return satpy.config.set(config_path=[str(folder)])


def test_the_guides_yaml_is_a_whole_reader(tmp_path):
    path = files.write_hdf5(tmp_path / "FY3D_EXMPL_GBAL_L1_20221212_0806_033KM_MS.HDF", sounder(2, 30))
    with configured_with("extending.md", "readers/fy3_example_l1.yaml", tmp_path):
        scene = satpy.Scene([path], reader="fy3_example_l1")
        scene.load([satpy.DataQuery(frequency_range=31.4)])
    assert_allclose(scene["2"], 202)


def test_the_tie_points_can_be_changed_as_shown(tmp_path):
    datasets = files.crm(**{**KELVIN, "h89": 275 - 47.3})
    datasets["Geolocation Fields/Latidude"][0][:] = 85
    path = files.write_hdf5(tmp_path / files.CRM, datasets)
    assert (files.load(path, "sea_ice_concentration") == 0).all()
    with configured_with("composites.md", "composites/mwri.yaml", tmp_path):
        assert_allclose(files.load(path, "my_sea_ice"), 100 * 1.14 * 0.3 / 47.6, rtol=0.03)


def test_links_and_a_page_for_each_reader():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    assert {page.stem for page in (ROOT / "docs" / "readers").iterdir()} == set(load_readers())
