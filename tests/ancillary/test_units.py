import numpy as np
import pytest

from satpy_fy3.ancillary.units import convert, unit_in


@pytest.mark.parametrize(
    ("note", "wanted", "expected"),
    [
        ("(kt)", "m s-1", 5.14444),
        ("(10 m, km/h)", "m s-1", 2.77778),
        ("[ms-1]", "m s-1", 10),
        ("m s**-1", "m s-1", 10),
        ("(0.1m/s)", "m s-1", 1),
        ("(℃)", "K", 283.15),
        ("(C)", "K", 283.15),
        ("degT", "degree", 10),
        ("(from, deg)", "degree", 10),
        ("(cm)", "kg m-2", 100),
        ("(0 - 1)", "%", 1000),
        ("(el/cm3)", "m-3", 1e7),
        ("(km)", "m", 1e4),
        ("(0.1℃)", "K", 274.15),
        ("(0.1 degF)", "K", 255.92778),
        ("(10⁵ cm⁻³)", "m-3", 1e12),
        ("(\N{MULTIPLICATION SIGN}10^11 el/m3)", "m-3", 1e12),
        ("(1e-2 mm/h)", "mm h-1", 0.1),
        ("(1/10 degC)", "K", 274.15),
        ("(10 degC)", "K", 373.15),
        ("(mm/3h)", "mm h-1", 10 / 3),
        ("(dBz)", "dBZ", 10),
        ("(kg/m²)", "mm", 10),
    ],
)
def test_units_as_people_write_them(note, wanted, expected):
    assert convert(np.array([10.0]), unit_in(note), wanted) == pytest.approx([expected], rel=1e-5)


@pytest.mark.parametrize(("units", "wanted"), [("hPa", "K"), ("%", "degree"), ("m", "m s-1"), ("furlongs an age", "K")])
def test_units_that_do_not_fit(units, wanted):
    with pytest.raises(ValueError, match="cannot be converted"):
        convert(np.ones(1), units, wanted)
