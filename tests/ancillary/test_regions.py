import json
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Proj

from satpy_fy3 import FormatError
from satpy_fy3.ancillary.regions import read_regions
from tests.regions import geojson, layer

RING = shapely.box(100, 26, 108, 34) - shapely.box(103, 29, 105, 31)
SHAPES = {"四川省": RING, "台湾省": shapely.box(120, 22, 122, 25) | shapely.box(119, 23, 119.5, 23.5)}


def holds(regions, *places):
    return regions.contain(*np.array(places, float).T).tolist()


@pytest.mark.parametrize("form", ["geojson", "gpkg", "utf-8", "gbk", "gbk with cpg", "zip", "no crs", "albers"])
def test_formats_encodings_and_projections(form, tmp_path):
    path, albers = tmp_path / "省界.shp", "+proj=aea +lat_1=25 +lat_2=47 +lon_0=105 +ellps=krass"
    if form == "geojson":
        path = geojson(tmp_path / "a.json", **SHAPES)
    elif form == "albers":
        project = Proj(albers)
        layer(
            path,
            {
                name: shapely.transform(each.segmentize(0.1), lambda xy: np.column_stack(project(*xy.T)))
                for name, each in SHAPES.items()
            },
            albers,
        )
    elif form == "gpkg":
        path = layer(tmp_path / "a.gpkg", SHAPES)
    else:
        layer(path, SHAPES, field="名称", encoding="utf-8" if form == "utf-8" else "gbk")
        path.with_suffix({"gbk with cpg": ".x", "no crs": ".prj"}.get(form, ".cpg")).unlink(missing_ok=True)
    if form == "zip":
        with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
            for part in tmp_path.glob("省界.*"):
                archive.write(part, f"folder/{part.name}")
    assert read_regions(path).names == list(SHAPES)
    one = read_regions(f"{path}:四川省")
    assert holds(one, (101, 27), (104, 30), (121, 23)) == [True, False, False]
    assert one.box == pytest.approx((100, 26, 108, 34), abs=0.01)
    assert holds(read_regions(path), (119.2, 23.2), (119.7, 23.2)) == [True, False]


@given(st.floats(-180, 180), st.floats(1, 170), st.booleans())
def test_a_box_anywhere_round_the_globe(tmp_path_factory, west, width, wrapped):
    east = (west + width + 180) % 360 - 180 if wrapped else west + width
    shape = shapely.Polygon([(west, 0), (east, 0), (east, 10), (west, 10)])
    regions = read_regions(geojson(tmp_path_factory.getbasetemp() / "box.json", a=shape))
    assert regions.shapes[0].area == pytest.approx(10 * width)
    assert regions.box[2] - regions.box[0] == pytest.approx(width)
    assert holds(regions, (west + width / 2, 5), (west - 5, 5)) == [True, False]


def test_a_polar_cap_and_a_belt(tmp_path):
    cap = read_regions(layer(tmp_path / "a.gpkg", {"cap": shapely.Point(0, 0).buffer(1.1e6)}, "EPSG:3413"))
    assert holds(cap, (0, 89), (179.9, 81), (-90, 81), (0, 79)) == [True, True, True, False]
    assert read_regions(geojson(tmp_path / "b.json", tropics=shapely.box(-180, -20, 180, 20))).shapes[0].area == 14400


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_what_is_refused(tmp_path):
    with pytest.raises(FormatError, match=r"a\.shp: .*add its \.prj"):
        read_regions(layer(tmp_path / "a.shp", {"a": shapely.box(5e5, 3e6, 6e5, 4e6)}, None))
    with pytest.raises(FormatError, match="no polygons"):
        read_regions(geojson(tmp_path / "b.json", a=shapely.Point(1, 2)))
    with pytest.raises(ValueError, match="Did you mean 四川省"):
        read_regions(f"{geojson(tmp_path / 'c.json', **SHAPES)}:四川")
    for name in ("d.shp", "d.geojson", "d.vrt"):
        (tmp_path / name).write_text("<OGRVRTDataSource/>")
        with pytest.raises(FormatError, match="cannot be read as regions"):
            read_regions(tmp_path / name)


def features(path, *rows, **more):
    """Write pairs of properties and a geometry."""
    content = [{"type": "Feature", "properties": properties, "geometry": geometry} for properties, geometry in rows]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": content, **more}))
    return path


@pytest.mark.parametrize(
    "ring",
    [
        [(150, 10), (170, 40), (150, 40), (170, 10), (150, 10)],
        [(170, 20), (-170, 20), (-170, 30), (170, 30), (170, 20)],
    ],
)
@pytest.mark.parametrize("form", ["CGCS2000", "heights", "a closed line", "an open ring"])
def test_one_outline_gives_one_region(tmp_path, ring, form):
    plain = read_regions(features(tmp_path / "a.json", ({}, {"type": "Polygon", "coordinates": [ring]})))
    points = {"heights": [[*point, 9] for point in ring], "an open ring": ring[:-1]}.get(form, ring)
    geometry = (
        {"type": "LineString", "coordinates": ring} if "line" in form else {"type": "Polygon", "coordinates": [points]}
    )
    regions = read_regions(
        features(tmp_path / "b.json", ({}, geometry), crs="EPSG:4490" if form == "CGCS2000" else None)
    )
    assert plain.shapes[0].area in (300, 200)
    assert (regions.shapes[0] ^ plain.shapes[0]).area < 1e-6


def test_counties_of_one_name_are_told_apart_and_islands_are_joined(tmp_path):
    rows = [(110105, "朝阳区"), (220104, "朝阳区"), (330900, "舟山"), (330900, "舟山")]
    boxes = [shapely.box(west, 0, west + 1, 1).__geo_interface__ for west in (0, 2, 4, 6)]
    properties = [{"id": number, "adcode": code, "name": name} for number, (code, name) in enumerate(rows)]
    path = features(tmp_path / "a.json", *zip(properties, boxes, strict=True))
    assert read_regions(path).names == ["朝阳区 (110105)", "朝阳区 (220104)", "舟山"]
    assert read_regions(f"{path}:220104").names == ["朝阳区"]


@pytest.mark.parametrize("code_page", ["", "System", "ANSI 936", "GBK", "UTF-8"])
def test_codes_and_code_pages_in_a_folder_with_an_exclamation_mark(tmp_path, code_page):
    (folder := tmp_path / "new").mkdir()
    fields = [np.array(list(SHAPES), object), np.array([510000, np.nan])]
    shapes = shapely.to_wkb(list(SHAPES.values()))
    pyogrio.raw.write(
        folder / "a.shp", shapes, fields, ["name", "code"], geometry_type="Polygon", crs="EPSG:4326", encoding="GBK"
    )
    (folder / "a.cpg").write_text(code_page)
    assert read_regions(f"{folder.rename(tmp_path / 'new!') / 'a.shp'}:510000").names == ["四川省"]


def test_two_threads_never_search_a_shape_at_once(tmp_path, monkeypatch):
    regions = read_regions(geojson(tmp_path / "r.json", box=shapely.box(0, 0, 2, 2)))
    search = shapely.intersects_xy
    events = []

    def noted(*arguments):
        events.append("in")
        time.sleep(0.02)
        events.append("out")
        return search(*arguments)

    monkeypatch.setattr(shapely, "intersects_xy", noted)
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(lambda _: regions.contain(np.ones(1), np.ones(1)), range(4)))
    assert events == ["in", "out"] * 4
