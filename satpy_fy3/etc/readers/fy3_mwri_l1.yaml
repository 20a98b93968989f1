reader:
  name: fy3_mwri_l1
  short_name: MWRI L1
  long_name: FY-3 Microwave Radiation Imager, level 1
  description: FY-3 Microwave Radiation Imager, level 1
  reader: !!python/name:satpy_fy3.readers.reader.FY3Reader
  status: Alpha
  supports_fsspec: true
  sensors: [mwri]
  group_keys: [start_time, platform_name]
  pictures: [color37]
  storm_pictures: [[color89], [btemp_89.0h], [color37]]

file_types:
  mwri_fy3a: &fy3a
    file_patterns: ["FY3{satellite:1s}_MWRI{direction:1s}_GBAL_L1_{start_time:%Y%m%d_%H%M}_{sampling:3d}KM_MS.HDF"]
    satellites: AB
    basis: code
    sensor: mwri
    resolution: 10000
    spacing: 12000
    time: {form: calendar_or_counters, stored_as: [Scan_Time_and_Period]}
    # In the file's order. In GHz: the centre and the width.
    channels: &window
      10.7v: {frequency_range: [10.65, 0.18], polarization: V}
      10.7h: {frequency_range: [10.65, 0.18], polarization: H}
      18.7v: {frequency_range: [18.7, 0.2], polarization: V}
      18.7h: {frequency_range: [18.7, 0.2], polarization: H}
      23.8v: {frequency_range: [23.8, 0.4], polarization: V}
      23.8h: {frequency_range: [23.8, 0.4], polarization: H}
      36.5v: {frequency_range: [36.5, 0.9], polarization: V}
      36.5h: {frequency_range: [36.5, 0.9], polarization: H}
      89.0v: {frequency_range: [89.0, 4.6], polarization: V}
      89.0h: {frequency_range: [89.0, 4.6], polarization: H}
    datasets:
      btemp_{channel}: &temperature
        like: brightness_temperature
        stored_as: [EARTH_OBSERVE_BT_10_to_89GHz, EARTH_OBSERVE_BT]
        fill: -999
        slope: 0.01
        intercept: 327.68
      longitude:
      latitude:
      solar_zenith_angle:
      solar_azimuth_angle:
      satellite_zenith_angle:
      satellite_azimuth_angle:
      surface_altitude:
      land_sea_mask:
      land_cover:

  mwri_fy3c:
    <<: *fy3a
    satellites: CD
    time: &counters {form: counters, stored_as: [Scan_Daycnt, Scan_Mscnt]}

  mwri_fy3f: &fy3f
    <<: *fy3a
    file_patterns: ["FY3{satellite:1s}_MWRI-_ORB{direction:1s}_L1_{start_time:%Y%m%d_%H%M}_{sampling:3d}KM_V{version:d}.HDF"]
    satellites: FH
    pixels: 520
    time: {<<: *counters, slope: 0.1}
    swaths:
      swath: &main {outside: [Sounding Channel, S2]}
      sounding: &sounding
        within: [Sounding Channel]
        suffix: _sounding
        optional: true
        apart: true
        channels:
          50.3v: {frequency_range: [50.3, 0.4], polarization: V}
          50.3h: {frequency_range: [50.3, 0.4], polarization: H}
          52.61v: {frequency_range: [52.61, 0.4], polarization: V}
          52.61h: {frequency_range: [52.61, 0.4], polarization: H}
          53.24v: {frequency_range: [53.24, 0.4], polarization: V}
          53.24h: {frequency_range: [53.24, 0.4], polarization: H}
          53.75v: {frequency_range: [53.75, 0.4], polarization: V}
          53.75h: {frequency_range: [53.75, 0.4], polarization: H}
          118.75_3.2v: {frequency_double_sideband: [118.7503, 3.2, 0.5], polarization: V}
          118.75_2.1v: {frequency_double_sideband: [118.7503, 2.1, 0.4], polarization: V}
          118.75_1.4v: {frequency_double_sideband: [118.7503, 1.4, 0.4], polarization: V}
          118.75_1.2v: {frequency_double_sideband: [118.7503, 1.2, 0.4], polarization: V}
          165.5v: {frequency_double_sideband: [165.5, 0.75, 1.35], polarization: V}
          183.31_2.0v: {frequency_double_sideband: [183.31, 2.0, 1.5], polarization: V}
          183.31_3.4v: {frequency_double_sideband: [183.31, 3.4, 1.5], polarization: V}
          183.31_7.0v: {frequency_double_sideband: [183.31, 7.0, 2.0], polarization: V}
        datasets:
          btemp_{channel}:
            <<: *temperature
            stored_as: [EARTH_OBSERVE_BT, EARTH_OBSERVE_BT_50_to_183GHz]
            suffix: ""
            or_first: 12
            by_name_only: true  # so that a query by frequency keeps to the window channels
          longitude:
          latitude:

  mwri_fy3g:
    <<: *fy3f
    file_patterns: ["FY3{satellite:1s}_MWRI-_ORB{direction:1s}_L1_{start_time:%Y%m%d_%H%M}_7000M_V{version:d}.HDF"]
    satellites: G
    resolution: 7000
    pixels: 492
    channels:
      <<: *window
      89.0v: {frequency_range: [89.0, 3.0], polarization: V}
      89.0h: {frequency_range: [89.0, 3.0], polarization: H}
    swaths: {swath: *main, sounding: {<<: *sounding, within: [S2]}}
