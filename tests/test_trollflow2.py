"""Real trollflow2 on the example product list. It exits 0 whatever happens, so the files are what is checked."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import rasterio
import xarray as xr
import yaml
from PIL import Image

from satpy_fy3.catalogue.readers import ETC

EXAMPLE = Path(__file__).parent.parent / "examples" / "trollflow2_product_list.yaml"


def run_chain(product_list, paths, start, folder):
    command = [
        Path(sys.executable).with_name("satpy_cli"),
        "-p",
        product_list,
        "-m",
        f'{{"start_time": "{start}"}}',
        *paths,
    ]
    result = subprocess.run(
        command, cwd=folder, env={**os.environ, "SATPY_CONFIG_PATH": str(ETC)}, capture_output=True, text=True
    )
    written = {path.name.split("_", 2)[2]: path for path in (folder / "output" / "chain").glob("*")}
    assert written, result.stderr
    return written


def test_the_example_on_samples_with_a_bad_file_among_them(sample, tmp_path):
    good = sample("fy3_mwri_crm_l2")[0]
    bad = tmp_path / good.name.replace("1245", "1335")
    bad.touch()
    written = run_chain(EXAMPLE, [good, bad], "2016-09-15T12:45:00", tmp_path)
    pictures = [
        f"{name}.{kind}"
        for name in ("northwest_pacific_color89", "northwest_pacific_pct89", "arctic_sea_ice")
        for kind in ("tif", "png")
    ]
    assert set(written) == {*pictures, "northwest_pacific_btemp_36.nc"}
    with rasterio.open(written["northwest_pacific_color89.tif"]) as raster:
        eyewall, far_away = raster.sample([(135, 18.54), (170, 18)])
    assert eyewall.tolist() == [255, 0, 0, 255]
    assert far_away[3] == 0
    assert Image.open(written["arctic_sea_ice.png"]).size == (304, 448)
    with xr.open_dataset(written["northwest_pacific_btemp_36.nc"]) as saved:
        assert 200 < saved["btemp_36.5v"].mean() < 290


def test_the_example_on_the_real_winds(real_winds, tmp_path):
    config = yaml.unsafe_load(EXAMPLE.read_text())
    products = {
        "ocean_wind_c": {"productname": "wind"},
        ("wind_speed_c", "wind_direction_c"): {"productname": "vectors", "formats": [{"format": "nc", "writer": "cf"}]},
    }
    config["product_list"] |= {
        "reader": "fy3_windrad_l2",
        "areas": {"global_025deg": {"areaname": "globe", "products": products}},
    }
    (tmp_path / "winds.yaml").write_text(yaml.dump(config))
    written = run_chain(tmp_path / "winds.yaml", [real_winds], "2022-12-12T08:06:12", tmp_path)
    assert set(written) == {"globe_wind.tif", "globe_wind.png", "globe_vectors.nc"}
    with rasterio.open(written["globe_wind.tif"]) as raster:
        assert [alpha for *_, alpha in raster.sample([(-33, 47), (-48, -15)])] == [255, 0]  # the Atlantic and Brazil
    with xr.open_dataset(written["globe_vectors.nc"]) as saved:
        assert np.nanmax(saved["wind_speed_c"]) > 20


def test_the_example_retrieves_winds_with_a_background(data, real_winds, tmp_path):
    config = yaml.unsafe_load(EXAMPLE.read_text())
    products = {("retrieved_wind_speed_c",): {"productname": "wind", "formats": [{"format": "nc", "writer": "cf"}]}}
    config["product_list"] |= {
        "reader": "fy3_windrad_l1",
        "reader_kwargs": {"wind_background": str(real_winds)},
        "areas": {"global_025deg": {"areaname": "globe", "products": products}},
    }
    (tmp_path / "winds.yaml").write_text(yaml.dump(config))
    written = run_chain(
        tmp_path / "winds.yaml", (data / "made" / "windrad_backscatter").glob("FY3*"), "2022-12-12T08:06:12", tmp_path
    )
    winds = xr.load_dataset(written["globe_wind.nc"])["retrieved_wind_speed_c"]
    assert (winds.attrs["wind_background"], 15 < winds.max() < 35) == ("given", True)
