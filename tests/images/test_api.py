import datetime as dt
import io
import json

import matplotlib as mpl
import numpy as np
import pytest
import shapely
from matplotlib.text import Text
from PIL import Image

from satpy_fy3 import draw, grid, read_track, save_images, storm_passes
from satpy_fy3.gridding import binning
from satpy_fy3.pictures import fonts
from tests import files, maps
from tests.helpers import run
from tests.regions import geojson

BOX = (100, 10, 104, 10.3)


def texts(figure):
    return " | ".join(each.get_text() for each in figure.findobj(Text))


def colour_at(figure, lon, lat, **options):
    figure.savefig(png := io.BytesIO(), **options)
    image = Image.open(png).convert("RGB")
    x, y = (figure.axes[0].transData + figure.transFigure.inverted()).transform((lon, lat))
    return image.getpixel((int(x * image.width), int((1 - y) * image.height)))


@pytest.fixture
def path(tmp_path):
    return files.write_hdf5(tmp_path / files.MWTS, files.mwts())


@pytest.mark.parametrize("source", ["files", "swath", "grid"])
def test_the_users_style_at_any_resolution(source, path):
    given = {
        "files": lambda: path,
        "swath": lambda: files.scene(path, ["6"]),
        "grid": lambda: grid(path, ["6"], "china"),
    }[source]()
    with mpl.rc_context({"font.size": 31, "axes.facecolor": "red"}):
        before = dict(mpl.rcParams)
        figure = draw(
            given, "6", area=BOX, title="$5 and $6", units="degC", value_range=(-77.15, -37.15), colormap="gray"
        )
        assert dict(mpl.rcParams) == before
    assert "$5 and $6" in texts(figure)
    assert "(°C)" in texts(figure)
    for dpi in (60, 300):  # 206 K is a quarter of the way up the scale.
        assert colour_at(figure, 101.23, 10.17, dpi=dpi) == pytest.approx((64, 64, 64), abs=2)
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"units": "m/s"}, "cannot be converted"),
        ({"colormap": "virdis"}, "Did you mean viridis"),
        ({"value_range": (2, 1)}, "LOW below HIGH"),
        ({"dataset": "land_sea_mask", "colormap": "gray"}, "has classes"),
    ],
)
def test_a_style_that_does_not_fit(path, options, message):
    with pytest.raises(ValueError, match=message):
        draw(path, **{"dataset": "6", **options})


def test_a_region_is_fitted_and_outlined(path, tmp_path):
    figure = draw(path, "6", region=geojson(tmp_path / "r.json", a=shapely.box(101.13, 9.5, 103, 11)))
    assert figure.axes[0].get_xlim() == pytest.approx((101.02, 103.11), abs=0.01)
    assert max(colour_at(figure, 101.13, 10.17)) < 60 < max(colour_at(figure, 101.43, 10.17))


def test_chinese_text_finds_a_font_or_warns_once(path, monkeypatch, recwarn):
    if fonts._family_with(frozenset("四川")):
        figure = draw(path, "6", title="四川")
        figure.savefig(io.BytesIO())
        assert "四川" in texts(figure)
        assert not [each for each in recwarn if "font" in str(each.message)]
    monkeypatch.setattr(fonts, "_family_with", lambda _: None)
    draw(path, "6", title="四川").savefig(io.BytesIO())
    assert len([each for each in recwarn if "font" in str(each.message)]) == 1


def test_neighbours_are_sought_once_for_all_datasets(path, tmp_path, monkeypatch):
    calls, placed = [], binning._placed
    monkeypatch.setattr(binning, "_placed", lambda *arguments: calls.append(1) or placed(*arguments))
    assert (len(save_images(path, tmp_path, ["5", "6", "7"])["pictures"]), len(calls)) == (3, 1)


def test_the_real_default_picture_marks_rain(real_winds):
    assert "flagged for rain" in texts(draw(real_winds)).replace("\n", " ")


def test_a_mean_of_daily_maps_is_titled_with_whole_days(sample):
    scene = grid(sample("fy3_mwri_daily_l2", kind="sst", count=2), ["sea_surface_temperature_ascending"], "china")
    assert "2020-09-15 to 2020-09-16 UTC" in texts(draw(scene))


@pytest.mark.parametrize(("more", "days"), [((0, 0, np.nan), "2025-11-01"), ((0, np.nan, np.nan), "2025-10-31")])
@pytest.mark.parametrize("is_timed", [True, False])
def test_a_title_has_only_the_days_that_are_on_the_map(tmp_path, more, days, is_timed):
    for number, its_more in enumerate(more):
        maps.daily_wind(tmp_path, more=its_more, day=maps.DAY + dt.timedelta(days=number), is_timed=is_timed)
    assert f" {days} UTC" in texts(draw(tmp_path, maps.SPEED, area="china"))


def test_no_echo_is_told_from_outside_the_swath(sample):
    figure = draw(sample("fy3_pmr_l2", lines=200), "reflectivity")
    figure.savefig(png := io.BytesIO())
    assert (np.asarray(Image.open(png).convert("RGB")) == (150, 153, 156)).all(axis=2).mean() > 0.01


def test_a_pass_after_the_last_fix(sample, tmp_path):
    paths = [sample("fy3_mwts_l1", lines=900, start=dt.datetime(2016, 9, 15, hour))[0] for hour in (12, 22)]
    (tmp_path / "t.csv").write_text(
        "time,lon,lat\n2016-09-15 00:00,137,17\n2016-09-15 06:00,136,17.5\n2016-09-15 09:00,135.5,17.75\n"
    )
    track = read_track(tmp_path / "t.csv")
    with pytest.warns(UserWarning, match=f"ends at 2016-09-15 09:00.*{paths[1].name}"):
        row = storm_passes(paths, track).iloc[0]
    hours = (row["time"] - dt.datetime(2016, 9, 15)).total_seconds() / 3600
    assert (row["extrapolated"], row["longitude"]) == (True, pytest.approx(137 - hours / 6, abs=0.002))
    assert "extrapolated centre" in texts(draw(paths[0], storm=track))
    report = json.loads(run("storm", paths[0], "--track", tmp_path / "t.csv", "--json", "-o", tmp_path).stdout)[0]
    assert f"peak {report['peak']:+.1f} {report['peak_units']}" in Image.open(report["pictures"][0]).info["Description"]


def test_the_peak_wind_is_neither_the_search_limit_nor_in_rain(sample):
    retrieved = files.scene(sample("fy3_windrad_l1"), ["retrieved_wind_speed_c", "retrieved_wind_flag_c"]).compute()
    assert (retrieved["retrieved_wind_flag_c"] == 6).any()
    assert retrieved["retrieved_wind_speed_c"].max() < 49.9
    assert "outside rain" in texts(draw(sample("fy3_windrad_l2", lines=800), storm=(135, 18)))
