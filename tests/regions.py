"""Made-up regions, in the formats that users have."""

import json

import numpy as np
import pyogrio
import shapely


def geojson(path, **shapes):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": each.__geo_interface__}
        for name, each in shapes.items()
    ]
    path.write_text(
        json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False), encoding="utf-8"
    )
    return path


def layer(path, shapes, crs="EPSG:4326", field="NAME", **options):
    columns = [np.arange(len(shapes)), np.array(list(shapes), object)]
    pyogrio.raw.write(
        path,
        shapely.to_wkb(list(shapes.values())),
        columns,
        ["code", field],
        geometry_type="Unknown",
        crs=crs,
        **options,
    )
    return path
