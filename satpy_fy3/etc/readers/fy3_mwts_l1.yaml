reader:
  name: fy3_mwts_l1
  short_name: MWTS L1
  long_name: FY-3 Microwave Temperature Sounder, level 1
  description: FY-3 Microwave Temperature Sounder, level 1
  reader: !!python/name:satpy_fy3.readers.reader.FY3Reader
  status: Alpha
  supports_fsspec: true
  sensors: [mwts-1, mwts-2, mwts-3]
  group_keys: [start_time, platform_name]
  pictures: [temperature_layers]
  storm_pictures: [[warm_core]]

# In GHz: the centre, any offsets from it, and the width of one passband.
bands:
  - &f23 {frequency_range: [23.8, 0.27]}
  - &f31 {frequency_range: [31.4, 0.18]}
  - &f50 {frequency_range: [50.3, 0.18]}
  - &f51 {frequency_range: [51.76, 0.4]}
  - &f52 {frequency_range: [52.8, 0.4]}
  - &f53a {frequency_double_sideband: [53.246, 0.08, 0.14]}
  - &f53b {frequency_double_sideband: [53.596, 0.115, 0.17]}
  - &f53c {frequency_double_sideband: [53.948, 0.081, 0.142]}
  - &f54a {frequency_range: [54.4, 0.4]}
  - &f54b {frequency_range: [54.94, 0.4]}
  - &f55 {frequency_range: [55.5, 0.33]}
  - &f57a {frequency_range: [57.290344, 0.33]}
  - &f57b {frequency_double_sideband: [57.290344, 0.217, 0.078]}
  - &f57c {frequency_quadruple_sideband: [57.290344, 0.3222, 0.048, 0.036]}
  - &f57d {frequency_quadruple_sideband: [57.290344, 0.3222, 0.022, 0.016]}
  - &f57e {frequency_quadruple_sideband: [57.290344, 0.3222, 0.01, 0.008]}
  - &f57f {frequency_quadruple_sideband: [57.290344, 0.3222, 0.0045, 0.003]}

file_types:
  mwts_fy3c: &mwts2
    file_patterns: ["FY3{satellite:1s}_MWTSX_GBAL_L1_{start_time:%Y%m%d_%H%M}_{sampling:3d}KM_MS.HDF"]
    satellites: C
    basis: card
    card_for: C
    sensor: mwts-2
    resolution: 33000
    spacing: 60000
    pixels: 90
    time: {form: calendar_with_milliseconds, stored_as: [Time]}
    channels:
      1: {<<: *f50, polarization: QH}
      2: {<<: *f51, polarization: QH}
      3: {<<: *f52, polarization: QH}
      4: {<<: *f53b, polarization: QH}
      5: {<<: *f54a, polarization: QH}
      6: {<<: *f54b, polarization: QH}
      7: {<<: *f55, polarization: QH}
      8: {<<: *f57a, polarization: QH}
      9: {<<: *f57b, polarization: QH}
      10: {<<: *f57c, polarization: QH}
      11: {<<: *f57d, polarization: QH}
      12: {<<: *f57e, polarization: QH}
      13: {<<: *f57f, polarization: QH}
    datasets:
      "{channel}":
        like: brightness_temperature
        stored_as: Earth_Obs_BT
        stored_type: uint16
        fill: 0
        slope: 0.01
        masks:
          - {by: calibration_status, values: [5, 6, 7, 8, 9]}
          - {by: channel_quality_flag, bit: channel}
          # Preprocessing failed, and neither calibration nor geolocation says why.
          - {by: scan_quality_flag, values: [1000, 1001, 1010, 1011, 1020, 1021, 1100, 1101, 1110, 1111, 1120, 1121]}
      longitude: &coordinate {stored_type: float32, masks: [{by: geolocation_status, values: [5, 6, 7, 8, 9]}]}
      latitude: *coordinate
      solar_zenith_angle: &int16 {stored_type: int16, fill: 32767}
      solar_azimuth_angle: *int16
      satellite_zenith_angle: *int16
      satellite_azimuth_angle: *int16
      surface_altitude: *int16
      land_sea_mask: {stored_type: uint8}
      land_cover: {stored_type: uint8}
      scan_line_number: {stored_type: uint16}
      earth_view_angle:
        stored_as: Earth_Obs_Angle
        stored_type: float32
        fill: 65535
        ignore: valid_range  # whole numbers, which cut the card's 140.712 short
        limits: [39, 141]
        other_slope: 1  # plain degrees, although Slope says 0.01
        attrs: {long_name: "scan angle, with nadir at 90", units: degree}
      scan_quality_flag: &scan_flag
        stored_as: Quality_Flag_Scnlin
        stored_type: uint16
        per: line
        dtype: uint16
        fill: 9999
        flags: {digits: {A: [0, 1], B: [0, 1, 5, 6, 7, 8, 9], C: [0, 1, 2, 5, 6, 7, 8, 9], D: [0, 1]}}
        attrs:
          long_name: scan quality flag
          standard_name: quality_flag
          comment: Decimal ABCD, for preprocessing, calibration, geolocation and lunar contamination.
          units: "1"
      channel_quality_flag:
        <<: *scan_flag
        stored_as: Quality_Flag_Channels
        flags:
          bits: {0: some_channel_missing, 1: channel_1_missing, 2: channel_2_missing, 3: channel_3_missing,
                 4: channel_4_missing, 5: channel_5_missing, 6: channel_6_missing, 7: channel_7_missing,
                 8: channel_8_missing, 9: channel_9_missing, 10: channel_10_missing, 11: channel_11_missing,
                 12: channel_12_missing, 13: channel_13_missing}
        attrs: {long_name: channel quality flag, standard_name: quality_flag, units: "1"}
      preprocessing_status: &digit
        <<: *scan_flag
        digit: 3
        dtype: uint8
        flags: {values: {0: succeeded, 1: failed}}
        attrs: &status {long_name: preprocessing status, standard_name: status_flag, units: "1", _FillValue: 255}
      calibration_status:
        <<: *digit
        digit: 2
        flags:
          values: {0: calibrated_in_orbit, 1: reference_coefficients, 5: several_or_other_failures,
                   6: instrument_temperature_failed, 7: cold_space_view_failed, 8: blackbody_view_failed,
                   9: blackbody_temperature_failed}
        attrs: {<<: *status, long_name: calibration status}
      geolocation_status:
        <<: *digit
        digit: 1
        flags:
          values: {0: located_by_gps, 1: located_by_ioe, 2: located_by_tle, 5: failure_5, 6: failure_6, 7: failure_7,
                   8: several_or_other_failures, 9: time_code_failed}
        attrs: {<<: *status, long_name: geolocation status}
      lunar_contamination:
        <<: *digit
        digit: 0
        flags: {values: {0: clear, 1: moon_in_cold_space_view}}
        attrs: {<<: *status, long_name: lunar contamination}

  mwts_fy3d: &later
    <<: *mwts2
    satellites: D
    basis: code
    time: {form: counters, stored_as: [Scnlin_daycnt, Scnlin_mscnt]}
    datasets: &later_datasets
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
      scan_line_number: {optional: true}
      scan_quality_flag: {like: unknown_flag, stored_as: [Quality_Flag_Scnlin, scnlin_qc]}
      channel_quality_flag: {like: unknown_flag, stored_as: Quality_Flag_Channels}

  mwts_fy3a:
    <<: *later
    satellites: AB
    sensor: mwts-1
    resolution: 60000
    spacing: 260000
    pixels: 15
    channels: {1: *f50, 2: *f53b, 3: *f54b, 4: *f57a}
    datasets:
      <<: *later_datasets
      pixel_quality_flag: {like: unknown_flag, stored_as: pixel_qc}

  mwts_fy3e:
    <<: *later
    file_patterns: ["FY3{satellite:1s}_MWTS-_ORB{direction:1s}_L1_{start_time:%Y%m%d_%H%M}_{sampling:3d}KM_V{version:d}.HDF"]
    satellites: EFGH
    sensor: mwts-3
    spacing: 85000
    pixels: 98
    time: {form: counters, stored_as: [Scnlin_daycnt, Scnlin_mscnt], slope: 0.1}
    channels:
      1: {<<: *f23, polarization: QH}
      2: {<<: *f31, polarization: QH}
      3: {<<: *f50, polarization: QV}
      4: {<<: *f51, polarization: QV}
      5: {<<: *f52, polarization: QV}
      6: {<<: *f53a, polarization: QV}
      7: {<<: *f53b, polarization: QV}
      8: {<<: *f53c, polarization: QV}
      9: {<<: *f54a, polarization: QV}
      10: {<<: *f54b, polarization: QV}
      11: {<<: *f55, polarization: QV}
      12: {<<: *f57a, polarization: QV}
      13: {<<: *f57b, polarization: QV}
      14: {<<: *f57c, polarization: QV}
      15: {<<: *f57d, polarization: QV}
      16: {<<: *f57e, polarization: QV}
      17: {<<: *f57f, polarization: QV}
    datasets:
      <<: *later_datasets
      processing_quality_flag: &processing {like: unknown_flag, stored_as: QA_Flag_Process}
      processing_quality_flag_{channel}: {<<: *processing, by_name_only: true}
      quality_score:
      quality_score_{channel}: {like: quality_score, by_name_only: true}
