import pytest

from tests import files
from tests.files import load


@pytest.mark.parametrize(
    "name", ["FY3D_GNOSX_GBAL_L1_20150105_0600_IEG05_MS.NC", "FY3E_GNOSO_ORBT_L1_20150105_0600_IEG05_V0.NC"]
)
def test_later_occultation_names(tmp_path, name):
    snr = load(files.write_netcdf(tmp_path / name, *files.occultation()), "snr_l1_ca")
    assert snr.attrs["platform_name"] == f"FY-3{name[3]}"
