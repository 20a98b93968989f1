"""All that a program can rely on, as one flat mapping.

To snapshot a release, put its checkout first on PYTHONPATH and run `python tests/released/surface.py > COMMIT.json`.
"""

import inspect
import json
import re
import tempfile
from pathlib import Path

import click
import xarray as xr
from satpy import Scene

import satpy_fy3
from satpy_fy3.cli import main
from satpy_fy3.samples import write_samples

# A sample of each file type: the satellite's letter, then the band or the kind if the reader has several.
SAMPLES = {
    "fy3_mwts_l1": ["A", "C", "D", "E"],
    "fy3_mwhs_l1": ["D", "E"],
    "fy3_mwri_crm_l2": ["C"],
    "fy3_mwri_l1": ["A", "D", "F", "G"],
    "fy3_windrad_l1": ["E", "E ku"],
    "fy3_windrad_l2": ["E"],
    "fy3_gnos_pod_l1": ["C"],
    "fy3_gnos_ie_l1": ["C"],
    "fy3_pmr_l2": ["G"],
    "fy3_mwri_daily_l2": ["D sic", "B swe", "C lst", "D sst", "D sws"],
    "fy3_sounder_bufr": ["D mwts", "D mwhs"],
    "fy3_generic_l2": ["C", "D"],
}


def described(array):
    return {"units": array.attrs.get("units"), "type": array.dtype.name, "dims": " ".join(array.dims)}


def datasets(reader, folder):
    for kind in SAMPLES[reader]:
        satellite, _, variant = kind.partition(" ")
        options = {"band": "ku"} if variant == "ku" else {"kind": variant or None}
        (path,) = write_samples(reader, folder, satellite=satellite, lines=6, **options)
        scene = Scene([path], reader=reader)
        scene.load(scene.available_dataset_ids() + scene.available_composite_names())
        for array in scene:
            facts = {**described(array), "coords": sorted(array.coords)}
            yield f"{reader} {kind}: {array.attrs['name']} at {array.attrs['resolution']}", facts
        for name, variable in xr.open_dataset(path, engine="fy3").variables.items():
            yield f"{reader} {kind}: {name} in xarray", described(variable)
        if reader == "fy3_gnos_pod_l1":
            for name, variable in satpy_fy3.read_sp3(path).variables.items():
                yield f"{reader} {kind}: {name} from read_sp3", described(variable)


def areas():
    for name in satpy_fy3.area_names():
        area = satpy_fy3.get_area(name)
        extent = " ".join(f"{edge:.2f}" for edge in area.area_extent)
        yield f"area {name}", {"epsg": area.crs.to_epsg(), "shape": str(area.shape), "extent": extent}


def functions():
    engine = xr.backends.list_engines()["fy3"]
    # These take the arguments of their built-in bases, which have no signature.
    plain = [name for name in ("FormatWarning", "UsageError", "NoDataError") if name in satpy_fy3.__all__]
    public = {name: getattr(satpy_fy3, name) for name in satpy_fy3.__all__ if name not in plain}
    public |= {"write_samples": write_samples, "engine": engine.open_dataset, "engine tree": engine.open_datatree}
    for name in plain:
        yield f"class {name}", {"base": getattr(satpy_fy3, name).__base__.__name__}
    for name, function in public.items():
        parameters = inspect.signature(function).parameters.values()
        yield f"function {name}", {"needs": [each.name for each in parameters if is_needed(each)]}
        for place, each in enumerate(parameters):
            facts = {} if each.kind is each.KEYWORD_ONLY else {"place": place}
            yield (
                f"function {name}: {each.name}",
                facts | ({} if each.default is each.empty else {"default": each.default}),
            )


def class_paths():
    for path in sorted((Path(satpy_fy3.__file__).parent / "etc").rglob("*.yaml")):
        for name in re.findall(r"python/name:(satpy_fy3[\w.]+)", path.read_text(encoding="utf-8")):
            yield f"class {name}", {}


def is_needed(parameter):
    return parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD


def flags():
    for name, command in main.commands.items():
        yield f"command {name}", {"needs": [each.opts[0] for each in command.params if each.required]}
        for option in (each for each in command.params if isinstance(each, click.Option)):
            facts = {"repeats": option.multiple, "is_flag": option.is_flag, "values": option.nargs}
            facts |= {"choices": list(option.type.choices)} if isinstance(option.type, click.Choice) else {}
            facts |= {"default": option.default} if isinstance(option.default, str | int) else {}
            yield from ((f"command {name}: {flag}", facts) for flag in option.opts)


def surface():
    with tempfile.TemporaryDirectory() as folder:
        found = [item for reader in SAMPLES for item in datasets(reader, folder)]
    return dict([*found, *areas(), *functions(), *class_paths(), *flags()])


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(key)}: {json.dumps(facts)}" for key, facts in surface().items()) + "\n}")
