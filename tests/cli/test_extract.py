import os

import pytest
import xarray as xr

from tests.helpers import granule, run
from tests.outputs.test_netcdf import cf_complaints
from tests.periods.chain import piece


def test_a_table_for_excel_and_one_for_cf(tmp_path):
    path = granule(tmp_path, 0, [210, 211.5])
    (tmp_path / "list.csv").write_text("站名;经度;纬度\n=1+1;100;10\n北京;100;10,1\nfar;0;0", encoding="gbk")
    command = "extract", path, "-d", "1", "-d", "land_sea_mask", "--stations", tmp_path / "list.csv", "-o"
    assert "no pass saw 1 station(s): far" in run(*command, tmp_path / "out.csv").stderr
    assert (tmp_path / "out.csv").read_text(encoding="utf-8").splitlines() == [
        "\ufeffstation,time,platform,longitude,latitude,distance,file,1,land_sea_mask,station_id,node",
        f"'=1+1,2015-01-05 06:00:00,FY-3C,100.0,10.0,0,{path.name},210.0,3,,ascending",
        f"北京,2015-01-05 06:00:04,FY-3C,100.0,10.1,0,{path.name},211.5,3,,ascending",
    ]
    run(*command, tmp_path / "out.nc")
    stored = xr.load_dataset(tmp_path / "out.nc")
    assert (stored["station"].values.tolist(), stored["CHANNEL_1"].values.tolist()) == (["=1+1", "北京"], [210, 211.5])
    assert cf_complaints(tmp_path / "out.nc") == []
    assert "would replace" in run(*command, tmp_path / "list.csv", status=2).stderr


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--lon 100", 2, "Give either"),
        ("--lon 0 --lat 0", 1, "nothing was written"),
        ("--lon 0 --lat 0 --radius 900", 2, "500 km"),
    ],
)
def test_what_is_refused(tmp_path, options, status, message):
    result = run(
        "extract", granule(tmp_path, 0, [210]), "-d", "1", *options.split(), "-o", tmp_path / "out.csv", status=status
    )
    assert message in result.stderr
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize("kind", ["csv", "nc"])
def test_a_failed_read_does_not_thin_the_table(tmp_path, kind):
    paths = [piece(tmp_path / "in", first, [250, 250]) for first in (0, 2877)]
    arguments = ["extract", tmp_path / "in", "-d", "1", "--lon", 100, "--lat", 10.95, "-o", tmp_path / f"table.{kind}"]
    run(*arguments)
    before = arguments[-1].read_bytes()
    os.truncate(paths[0], 999)
    assert "was not replaced" in run(*arguments, status=1).stderr
    assert arguments[-1].read_bytes() == before
