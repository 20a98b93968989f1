import json

import numpy as np

from tests import files
from tests.files import MWTS, write_hdf5
from tests.helpers import (
    run,
)


def test_info(tmp_path):
    datasets = files.mwts()
    datasets["Data/Quality_Flag_Scnlin"][0][:2] = [1800, 9999]
    datasets["Geolocation/Longitude"][0][:] = (175 + 0.1 * np.arange(90) + 180) % 360 - 180
    path = write_hdf5(tmp_path / MWTS, datasets, {"Orbit Number": 7})
    (report,) = json.loads(run("info", path, "--json").stdout)
    assert (report["reader"], report["platform_name"], report["orbit_number"]) == ("fy3_mwts_l1", "FY-3C", 7)
    assert (report["start_time"], report["end_time"]) == ("2015-01-05T06:00:00.000", "2015-01-05T06:00:12.000")
    assert report["coverage"] == {"south": 10, "north": 10.3, "west": 175, "east": -176.1}
    assert report["quality"]["calibration_status"] == {
        "calibrated_in_orbit": 0.5,
        "blackbody_view_failed": 0.25,
        "unknown": 0.25,
    }
    assert "blackbody_view_failed 25.0%" in run("info", path).stdout
