coarse:
  projection: EPSG:4326
  shape: [18, 36]
  area_extent: [-180, -90, 180, 90]
