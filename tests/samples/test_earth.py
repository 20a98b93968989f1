import numpy as np

from satpy_fy3.geography import gshhg
from tests.files import scene


def test_samples_look_like_the_earth(sample):
    loaded = scene(
        sample("fy3_mwri_crm_l2"), ["btemp_10.7h", "pct89", "sea_ice_concentration", "longitude", "latitude"]
    )
    lons, lats = loaded["longitude"].values, loaded["latitude"].values
    tropics, land = abs(lats) < 30, gshhg.surface_type(lons, lats) == gshhg.LAND
    assert (
        np.median(loaded["btemp_10.7h"].values[tropics & land])
        > 250
        > 150
        > np.median(loaded["btemp_10.7h"].values[tropics & ~land])
    )
    coldest = loaded["pct89"].values.argmin()
    assert np.hypot(lons.flat[coldest] - 135, lats.flat[coldest] - 18) < 1
    ice = loaded["sea_ice_concentration"].values
    assert np.nanmean(ice[lats > 85]) > 90
    assert np.nanpercentile(ice[tropics], 90) == 0
