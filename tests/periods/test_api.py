"""The commands as functions, with arguments in the forms that the commands take."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

import satpy_fy3
from tests.helpers import ONE_CELL, cell, run
from tests.periods.chain import BOX, Chain

TIMES = [
    "2015-01-06T00:01",
    "2015/1/6 08:01+08:00",
    dt.datetime(2015, 1, 6, 0, 1),
    np.datetime64("2015-01-06T00:01:00.000000000"),
]
TIMES.append(pd.Timestamp("2015-01-06T08:01", tz="Asia/Shanghai"))


@pytest.mark.parametrize("time", TIMES, ids=repr)
def test_times_folders_and_globs(tmp_path, time):
    chain = Chain(tmp_path)
    chain.arrive(0, [250] * 5)
    for given in (chain.inbox, str(chain.inbox / "*.HDF"), [str(chain.inbox)]):
        assert cell(satpy_fy3.grid(given, "1", ONE_CELL, start_time=time), "1_count") == [9]
    assert satpy_fy3.extract(chain.inbox, "1", (100, 11.2), start_time=time)["1"].tolist() == [250]


def test_update_grids_returns_what_the_command_prints(tmp_path):
    chain = Chain(tmp_path)
    path = chain.arrive(-1, [250] * 3)
    area, seen = satpy_fy3.get_area(BOX[1:5], cell=0.5), []
    reports = satpy_fy3.update_grids(
        chain.inbox, ["1"], area, chain.out, period="day", method="bucket", callback=seen.append
    )
    assert [(each["period"], each["action"], each["added"]) for each in reports] == [
        ("20150105", "wrote", [str(path)]),
        ("20150106", "wrote", [str(path)]),
    ]
    assert (seen, chain.lines_held()) == (reports, [1, 2])
    assert chain.grid() == satpy_fy3.update_grids(chain.inbox, ["1"], area, chain.out, period="day", method="bucket")


def test_check_info_and_storm_passes_return_what_the_commands_print(sample):
    (path,) = sample("fy3_mwts_l1")
    assert satpy_fy3.check(path.parent)[0]["findings"] == json.loads(run("check", path, "--json").stdout)[0]["findings"]
    assert satpy_fy3.info(path)[0]["orbit_number"] == json.loads(run("info", path, "--json").stdout)[0]["orbit_number"]
    table = satpy_fy3.storm_passes(path.parent, (135, 18), datasets="6")
    (printed,) = json.loads(run("storm", path, "--lon", 135, "--lat", 18, "-d", "6", "--list", "--json").stdout)
    assert table.to_dict("records") == [{**printed, "time": pd.Timestamp(printed["time"])}]
    assert list(satpy_fy3.storm_passes(path, (135, 18), end_time="2000-01-01")) == list(printed)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": "week"}, "period must be"),
        ({"start_time": "01/02/2024"}, "year"),
        ({"format": "jpg"}, "format must"),
    ],
)
def test_wrong_arguments(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        satpy_fy3.update_grids(tmp_path, ["1"], "china", tmp_path, **options)
