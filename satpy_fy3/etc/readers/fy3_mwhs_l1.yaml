reader:
  name: fy3_mwhs_l1
  short_name: MWHS L1
  long_name: FY-3 Microwave Humidity Sounder 2, level 1
  description: FY-3 Microwave Humidity Sounder 2, level 1
  reader: !!python/name:satpy_fy3.readers.reader.FY3Reader
  status: Alpha
  supports_fsspec: true
  sensors: [mwhs-2]
  group_keys: [start_time, platform_name]
  pictures: [mw183_humidity]
  storm_pictures: [[mw183_humidity]]

file_types:
  mwhs_fy3c: &fy3c
    file_patterns: ["FY3{satellite:1s}_MWHSX_GBAL_L1_{start_time:%Y%m%d_%H%M}_{sampling:3d}KM_MS.HDF"]
    satellites: CD
    basis: code
    sensor: mwhs-2
    resolution: 15000
    spacing: 85000
    pixels: 98
    time: &time {form: counters, stored_as: [Scnlin_daycnt, Scnlin_mscnt]}
    # In GHz: the centre, any offset from it, and the width of one passband.
    channels: &channels
      1: {frequency_range: [89.0, 1.5], polarization: QH}
      2: {frequency_double_sideband: [118.75, 0.08, 0.02], polarization: QV}
      3: {frequency_double_sideband: [118.75, 0.2, 0.1], polarization: QV}
      4: {frequency_double_sideband: [118.75, 0.3, 0.165], polarization: QV}
      5: {frequency_double_sideband: [118.75, 0.8, 0.2], polarization: QV}
      6: {frequency_double_sideband: [118.75, 1.1, 0.2], polarization: QV}
      7: {frequency_double_sideband: [118.75, 2.5, 0.2], polarization: QV}
      8: {frequency_double_sideband: [118.75, 3.0, 1.0], polarization: QV}
      9: {frequency_double_sideband: [118.75, 5.0, 2.0], polarization: QV}
      10: {frequency_range: [150.0, 1.5], polarization: QH}
      11: {frequency_double_sideband: [183.31, 1.0, 0.5], polarization: QV}
      12: {frequency_double_sideband: [183.31, 1.8, 0.7], polarization: QV}
      13: {frequency_double_sideband: [183.31, 3.0, 1.0], polarization: QV}
      14: {frequency_double_sideband: [183.31, 4.5, 2.0], polarization: QV}
      15: {frequency_double_sideband: [183.31, 7.0, 2.0], polarization: QV}
    datasets:
      "{channel}": {like: brightness_temperature, stored_as: Earth_Obs_BT}
      longitude:
      latitude:
      solar_zenith_angle:
      solar_azimuth_angle:
      satellite_zenith_angle:
      satellite_azimuth_angle:
      surface_altitude:
      land_sea_mask:
      land_cover:

  mwhs_fy3e:
    <<: *fy3c
    file_patterns: ["FY3{satellite:1s}_MWHS-_ORB{direction:1s}_L1_{start_time:%Y%m%d_%H%M}_{sampling:3d}KM_V{version:d}.HDF"]
    satellites: EFGH
    time: {<<: *time, slope: 0.1}
    channels:
      <<: *channels
      10: {frequency_range: [166.0, 1.5], polarization: QH}
