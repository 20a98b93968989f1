# What datasets of these names, or that say they are `like` these, have in common across the readers.
# docs/extending.md explains the keys.

longitude:
  stored_as: Longitude
  limits: [-180, 360]
  rule: longitude
  attrs: {long_name: longitude, standard_name: longitude, units: degrees_east}
latitude:
  stored_as: Latitude
  limits: [-90, 90]
  rule: latitude
  attrs: {long_name: latitude, standard_name: latitude, units: degrees_north}

solar_zenith_angle:
  stored_as: SolarZenith
  slope: 0.01
  limits: [0, 180]
  attrs: {long_name: solar zenith angle, standard_name: solar_zenith_angle, units: degree}
satellite_zenith_angle:
  stored_as: SensorZenith
  slope: 0.01
  limits: [-180, 180]
  attrs: {long_name: satellite zenith angle, standard_name: sensor_zenith_angle, units: degree}
solar_azimuth_angle: &azimuth
  stored_as: SolarAzimuth
  slope: 0.01
  ignore: valid_range  # FY-3D declares 0 to 18000 and holds up to 36000
  limits: [-180, 360]
  rule: azimuth
  attrs: {long_name: solar azimuth angle, standard_name: solar_azimuth_angle, units: degree}
satellite_azimuth_angle:
  <<: *azimuth
  stored_as: SensorAzimuth
  attrs: {long_name: satellite azimuth angle, standard_name: sensor_azimuth_angle, units: degree}

surface_altitude:
  stored_as: [DEM, Altitude, Height]
  limits: [-11100, 9000]  # some give the sea's floor
  attrs: {long_name: surface altitude, standard_name: surface_altitude, units: m}
land_sea_mask:
  stored_as: LandSeaMask
  dtype: uint8
  fill: 255
  flags: {values: {1: land, 2: inland_water, 3: sea, 5: coast}}
  attrs: {long_name: land and sea mask, units: "1"}
land_cover:
  stored_as: LandCover
  dtype: uint8
  fill: 255
  flags:
    values: {0: water, 1: evergreen_needleleaf_forest, 2: evergreen_broadleaf_forest, 3: deciduous_needleleaf_forest,
             4: deciduous_broadleaf_forest, 5: mixed_forests, 6: closed_shrublands, 7: open_shrublands,
             8: woody_savannas, 9: savannas, 10: grasslands, 11: permanent_wetlands, 12: croplands,
             13: urban_and_built_up, 14: cropland_and_natural_vegetation, 15: snow_and_ice, 16: barren,
             17: water_bodies, 254: unclassified}
  attrs: {long_name: IGBP land cover, units: "1"}

brightness_temperature:
  measurement: true
  limits: [2.7, 400]
  usual: [50, 350]
  attrs:
    long_name: brightness temperature
    standard_name: toa_brightness_temperature
    calibration: brightness_temperature
    units: K

scan_line_number:
  stored_as: [ScnlinNumber, Scnlin]
  per: line
  dtype: int32
  fill: -1
  attrs: {long_name: scan line number, units: "1"}

# A flag whose meanings, and even whose shape, are not known: passed through if it fits the swath.
unknown_flag:
  per: [line, pixel]
  optional: true
  dtype: int64
  fill: -2147483648
  attrs: {long_name: quality flag of undocumented meaning, standard_name: quality_flag, units: "1"}
quality_score:
  stored_as: QA_Score
  limits: [0, 100]
  per: [line, pixel]
  optional: true
  attrs: {long_name: quality score, units: "1"}
