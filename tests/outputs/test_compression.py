"""What we compress ourselves is read by the libraries that know nothing of us."""

import io
import json
import zipfile

import netCDF4
import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_allclose, assert_array_equal

from satpy_fy3 import get_area, grid, update_grids
from satpy_fy3.outputs.compression import shuffled, unshuffled
from tests.periods.chain import Chain


@given(arrays.arrays(st.sampled_from(["?", "<u2", "<i4", "<f4", "<f8"]), arrays.array_shapes(min_side=0)))
def test_shuffling_is_a_transposition_of_bytes(values):
    content = shuffled(values).tobytes()
    assert content == np.frombuffer(values.tobytes(), "u1").reshape(-1, values.itemsize).T.tobytes()
    assert unshuffled(content, values.dtype).tobytes() == values.tobytes()


@pytest.mark.parametrize("options", [{}, {"time_axis": True, "fill_value": -9999}])
def test_a_grid_of_several_uneven_chunks(sample, tmp_path, options):
    paths = sample("fy3_mwri_l1", count=2, lines=300)
    area = get_area("global_010deg").copy(width=3001, height=1201)
    expected = grid(paths, ["btemp_36.5h"], area, method="bucket")
    (report,) = update_grids(paths, ["btemp_36.5h"], area, tmp_path, period="day", method="bucket", **options)
    with netCDF4.Dataset(report["output"]) as file:
        times = file["btemp_36_5h_mean_time"]
        assert any(size % chunk for size, chunk in zip(times.shape, times.chunking(), strict=True))
        assert_array_equal(file["btemp_36_5h_count"][:].squeeze(), expected["btemp_36.5h_count"])
        assert_allclose(file["btemp_36_5h"][:].filled(np.nan).squeeze(), expected["btemp_36.5h"], rtol=1e-6)
        seconds = times[:].filled(np.nan).squeeze() % 86400
        assert_allclose(seconds, expected["btemp_36.5h_mean_time"], atol=0.5 + 1 / 32)
        assert_array_equal(seconds, seconds.round())
        with zipfile.ZipFile(io.BytesIO(file["satpy_fy3_state/archive"][:].data.tobytes())) as archive:
            assert archive.testzip() is None
            assert json.loads(archive.read("0/count.json")) == ["<i4", [area.size]]


def test_a_large_geotiff_has_overviews(sample, tmp_path):
    update_grids(sample("fy3_mwri_l1", count=2, lines=300), ["btemp_36.5h"], "global_025deg", tmp_path / "day.tif")
    with rasterio.open(tmp_path / "day.tif") as raster:
        assert (raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"], raster.overviews(1)) == ("COG", [4])
        coarse = raster.read(1, out_shape=(180, 360))
        assert set(coarse[np.isfinite(coarse)]) < set(raster.read(1).ravel())


@pytest.mark.parametrize("share", [0, 0.2, 0.5])
def test_a_damaged_state_is_never_added_to(tmp_path, share):
    chain = Chain(tmp_path)
    chain.arrive(0), chain.grid("--format", "tif"), chain.purge(), chain.arrive(10)
    (path,) = chain.out.iterdir()
    content = bytearray(path.read_bytes())
    with zipfile.ZipFile(path) as archive:
        member = archive.getinfo("0/bands")
    content[member.header_offset + 30 + len(member.filename) + int(share * member.compress_size)] ^= 0x55
    path.write_bytes(content)
    assert "statistics are missing or damaged" in chain.grid("--format", "tif", status=1)[0]["note"]
