# satpy_fy3.get_area gives these by name. Satpy does not look for areas in a plugin.
global_025deg:
  description: The globe at 0.25 degrees
  projection: EPSG:4326
  shape: [720, 1440]
  area_extent: [-180, -90, 180, 90]
global_010deg:
  description: The globe at 0.1 degrees
  projection: EPSG:4326
  shape: [1800, 3600]
  area_extent: [-180, -90, 180, 90]
nsidc_north_25km:
  description: NSIDC sea-ice polar stereographic north, 25 km
  projection: EPSG:3411
  shape: [448, 304]
  area_extent: &north [-3850000, -5350000, 3750000, 5850000]
nsidc_north_12km:
  description: NSIDC sea-ice polar stereographic north, 12.5 km
  projection: EPSG:3411
  shape: [896, 608]
  area_extent: *north
nsidc_south_25km:
  description: NSIDC sea-ice polar stereographic south, 25 km
  projection: EPSG:3412
  shape: [332, 316]
  area_extent: &south [-3950000, -3950000, 3950000, 4350000]
nsidc_south_12km:
  description: NSIDC sea-ice polar stereographic south, 12.5 km
  projection: EPSG:3412
  shape: [664, 632]
  area_extent: *south
ease2_global_25km:
  description: EASE-Grid 2.0 global, 25 km
  projection: EPSG:6933
  shape: [584, 1388]
  area_extent: [-17367530.44, -7307375.92, 17367530.44, 7307375.92]
china:
  description: China and its seas at 0.1 degrees
  projection: EPSG:4326
  shape: [520, 700]
  area_extent: [70, 3, 140, 55]
northwest_pacific:
  description: The north-west Pacific at 0.1 degrees
  projection: EPSG:4326
  shape: [500, 800]
  area_extent: [100, 0, 180, 50]
ease_north_25km:
  description: The first EASE-Grid, north, 25 km
  projection: +proj=laea +lat_0=90 +lon_0=0 +R=6371228
  shape: [721, 721]
  area_extent: &ease [-9036842.7625, -9036842.7625, 9036842.7625, 9036842.7625]
ease_south_25km:
  description: The first EASE-Grid, south, 25 km
  projection: +proj=laea +lat_0=-90 +lon_0=0 +R=6371228
  shape: [721, 721]
  area_extent: *ease
ease_global_25km:
  description: The first EASE-Grid, global, 25 km
  projection: +proj=cea +lat_ts=30 +lon_0=0 +R=6371228
  shape: [586, 1383]
  area_extent: [-17334193.54, -7344784.83, 17334193.54, 7344784.83]
