import datetime as dt
import json
import os

import numpy as np
import pandas as pd
import pytest

from satpy_fy3 import UsageError, monitor, monitor_problems, update_monitor
from tests import files
from tests.helpers import run
from tests.monitoring.test_api import write_sounder


def test_a_satellite_that_is_silent_beside_another(sample):
    old = sample("fy3_mwri_l1", satellite="C", start=dt.datetime(2021, 1, 1), lines=10)
    for day, expected in ((dt.datetime(2021, 1, 1, 20), []), (dt.datetime(2021, 2, 1), ["FY-3C"])):
        problems = monitor_problems(monitor([*old, *sample("fy3_mwri_l1", start=day, lines=10)]))
        assert problems["instrument"].str[:5].tolist() == expected
    assert problems["message"][0].startswith("There have been no data for 31 days, since 2021-01-01 00:00 UTC")


def test_a_supply_that_stops_is_told_from_an_archive(tmp_path):
    start = (pd.Timestamp.now("UTC").tz_localize(None) - pd.Timedelta(days=31)).floor("h")
    path = write_sounder(tmp_path, start.to_pydatetime())
    archive = monitor(path)
    assert monitor_problems(archive).empty
    assert monitor_problems(archive, max_age=6)["kind"].tolist() == ["silence"]
    os.utime(path, (start.timestamp() + 7200,) * 2)
    live = monitor(path)
    assert monitor_problems(live)["kind"].tolist() == ["silence"]
    assert monitor_problems(live, max_age=1000).empty


@pytest.mark.parametrize("hours", [0, -1, np.nan, np.inf, "6h"])
def test_a_wrong_age_is_refused_before_any_work(tmp_path, hours):
    with pytest.raises(UsageError, match="max_age"):
        update_monitor(write_sounder(tmp_path / "in"), tmp_path / "out", max_age=hours)
    assert not (tmp_path / "out").exists()


@pytest.mark.filterwarnings("ignore::satpy_fy3.FormatWarning")
def test_json_for_alerts(tmp_path):
    write_sounder(tmp_path / "in", change=lambda kelvin: kelvin[2].fill(200))
    write_sounder(tmp_path / "in", files.START + dt.timedelta(hours=1), change=lambda kelvin: kelvin[5].fill(200))
    bad = tmp_path / "in" / files.mwts_name(files.START + dt.timedelta(hours=2))
    bad.write_text("no product")
    entries = json.loads(run("monitor", tmp_path / "in", "-o", tmp_path, "--json", status=1).stdout)
    assert entries[0] == {
        "kind": "failed",
        "instrument": "FY-3C MWTS-2",
        "channel": "6",
        "start_time": "2015-01-05T07:00:00Z",
        "end_time": "2015-01-05T07:03:56Z",
        "is_current": True,
        "message": "Channel 6 has failed in 1 file(s), from 2015-01-05 07:00 UTC on.",
    }
    rest = [(each["kind"], each["channel"], each["is_current"]) for each in entries[1:]]
    assert rest == [("gap", None, True), ("failed", "3", False), ("bad_file", None, True)]
    bad.unlink()
    printed = run("monitor", tmp_path / "in", "-o", tmp_path, "--no-gaps").stdout
    assert "Ended: FY-3C MWTS-2: Channel 3 had failed" in printed
    assert "gap" not in printed.replace(str(tmp_path), "")
    assert "Gaps. They were turned off." in (tmp_path / "index.html").read_text("utf-8")
    assert monitor_problems(tmp_path / "monitor.nc", gaps=False)["channel"].tolist() == ["6", "3"]


def test_a_file_of_the_future_hides_nothing(tmp_path):
    write_sounder(tmp_path, change=lambda kelvin: kelvin[5].fill(200))
    write_sounder(tmp_path, dt.datetime(dt.date.today().year + 2, 1, 1))
    problems = monitor_problems(monitor(tmp_path), max_age=6)
    assert problems["kind"].tolist() == ["silence", "future", "failed"]
    assert problems["is_current"].all()


def test_a_file_that_is_sent_again_does_not_end_a_silence(tmp_path):
    start = (pd.Timestamp.now("UTC").tz_localize(None) - pd.Timedelta(days=5)).floor("h")
    os.utime(write_sounder(tmp_path, start.to_pydatetime()), (start.timestamp(),) * 2)
    write_sounder(tmp_path, start.to_pydatetime() + dt.timedelta(minutes=4))
    assert monitor_problems(monitor(tmp_path))["kind"].tolist() == ["silence"]


@pytest.mark.filterwarnings("ignore::satpy_fy3.FormatWarning")
def test_json_when_nothing_could_be_read(tmp_path):
    (tmp_path / files.MWTS).write_text("no product")
    (entry,) = json.loads(run("monitor", tmp_path, "-o", tmp_path / "out", "--json", status=1).stdout)
    assert (entry["kind"], files.MWTS in entry["message"]) == ("bad_file", True)


@pytest.mark.filterwarnings("ignore::satpy_fy3.FormatWarning")
def test_a_bad_background_costs_only_the_offsets(tmp_path):
    write_sounder(tmp_path / "in", change=lambda kelvin: kelvin[5].fill(200))
    (tmp_path / "era5.nc").write_bytes(b"CDF")
    printed = run("monitor", tmp_path / "in", "-o", tmp_path, "--json", "--background", tmp_path / "era5.nc", status=1)
    assert [entry["kind"] for entry in json.loads(printed.stdout)] == ["failed", "bad_file"]
