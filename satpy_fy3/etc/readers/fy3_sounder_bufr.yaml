reader:
  name: fy3_sounder_bufr
  short_name: MWTS and MWHS BUFR
  long_name: FY-3 microwave sounders in BUFR
  description: FY-3 microwave temperature and humidity sounders in BUFR
  reader: !!python/name:satpy_fy3.readers.reader.FY3Reader
  status: Alpha
  supports_fsspec: true
  sensors: [mwts-1, mwts-2, mwts-3, mwhs-2]
  group_keys: [start_time, platform_name]
  pictures: [temperature_layers, mw183_humidity]
  storm_pictures: [[warm_core, mw183_humidity]]

# `instruments` are WMO's codes, the instrument's own first. `stored_as` is an ecCodes key.
file_types:
  mwts1_bufr: &bufr
    format: bufr
    basis: code
    file_patterns: ["{name}.bufr"]  # catalogue/bufr_names.py has the others
    instrument_as_in: [fy3_mwts_l1, mwts_fy3a]
    sensor: mwts-1
    satellites: AB
    instruments: [934]
    datasets:
      "{channel}": {like: brightness_temperature, stored_as: brightnessTemperature}
      longitude: {stored_as: longitude}
      latitude: {stored_as: latitude}
      satellite_zenith_angle: {stored_as: satelliteZenithAngle}
      satellite_azimuth_angle: {stored_as: bearingOrAzimuth}
      solar_zenith_angle: {stored_as: solarZenithAngle}
      solar_azimuth_angle: {stored_as: solarAzimuth}
      scan_line_number: {stored_as: scanLineNumber}
  mwts2_bufr: {<<: *bufr, instrument_as_in: [fy3_mwts_l1, mwts_fy3d], sensor: mwts-2, satellites: CD, instruments: [954, 934]}
  mwts3_bufr: {<<: *bufr, instrument_as_in: [fy3_mwts_l1, mwts_fy3e], sensor: mwts-3, satellites: EFGH, instruments: [966, 934]}
  mwhs_fy3c_bufr: &mwhs {<<: *bufr, instrument_as_in: [fy3_mwhs_l1, mwhs_fy3c], sensor: mwhs-2, satellites: CD, instruments: [953, 936]}
  mwhs_fy3e_bufr: {<<: *mwhs, instrument_as_in: [fy3_mwhs_l1, mwhs_fy3e], satellites: EFGH}
