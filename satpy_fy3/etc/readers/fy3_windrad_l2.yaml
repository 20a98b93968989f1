reader:
  name: fy3_windrad_l2
  short_name: WindRAD L2
  long_name: FY-3 Wind Radar ocean wind vectors
  description: FY-3 Wind Radar ocean wind vectors
  reader: !!python/name:satpy_fy3.readers.reader.FY3Reader
  status: Beta
  supports_fsspec: true
  sensors: [windrad]
  group_keys: [start_time, platform_name]
  pictures: [ocean_wind_dual, ocean_wind_ku, ocean_wind_c]
  storm_pictures: [[ocean_wind_dual, ocean_wind_ku, ocean_wind_c]]

file_types:
  windrad_winds:
    file_patterns:
      - "FY3{satellite:1s}_WRAD{band:1s}_ORB{direction:1s}_L2_OVW_MLT_NUL_{start_time:%Y%m%d_%H%M}_{sampling:3d}KM_V{version:d}.HDF"
    satellites: EFGH
    basis: file
    card_for: E
    sensor: windrad
    resolution: 20000  # whatever the name says
    spacing: 20000
    pixels: 70
    optional: true  # any group may be absent
    time: {form: counters, stored_as: [day_count, millisecond_count], slope: 0.1}
    swaths:
      c: {suffix: _c, within: [C_band], attrs: {band: C}}
      ku: {suffix: _ku, within: [Ku_band], attrs: {band: Ku}}
      dual: {suffix: _dual, within: [Dual_band], attrs: {band: dual}}
      ku_10km: {suffix: _ku, within: [Ku_band_10km], attrs: {band: Ku}, resolution: 10000, spacing: 10000, pixels: 140}
    datasets:
      longitude: {stored_as: wvc_lon, stored_type: float32}
      latitude: {stored_as: wvc_lat, stored_type: float32}
      wind_speed: &speed
        stored_as: wind_speed_selected
        stored_type: int16
        fill: 32767
        slope: 0.01
        limits: [0, 150]
        usual: [0, 90]
        measurement: true
        attrs: {long_name: wind speed, standard_name: wind_speed, units: m s-1}
      model_wind_speed:
        <<: *speed
        stored_as: model_speed
        attrs: {long_name: model wind speed, standard_name: wind_speed, units: m s-1}
      wind_direction: &direction
        <<: *speed
        stored_as: wind_dir_selected
        slope: 0.1
        limits: [0, 360]
        usual:
        attrs: {long_name: direction towards which the wind blows, standard_name: wind_to_direction, units: degree}
      model_wind_direction:
        <<: *direction
        stored_as: model_dir
        attrs: {long_name: direction towards which the model wind blows, standard_name: wind_to_direction, units: degree}
      mle:
        stored_as: mle
        stored_type: int16
        fill: 32767
        slope: 1.0e-5
        ignore: valid_range  # most values in a real file lie above it
        attrs: {long_name: maximum-likelihood residual, units: "1"}
      quality_flag:
        stored_as: wvc_quality_flag
        stored_type: int32
        dtype: int32
        fill: 2147483647
        flags:
          undocumented: [0, 1, 2, 3, 4, 5, 6]
          bits: {7: distance_to_gmf_too_large, 8: no_meteorological_background_used, 9: rain_detected,
                 10: rain_flag_not_usable, 11: small_wind_less_than_or_equal_to_3_m_s,
                 12: large_wind_greater_than_30_m_s, 13: wind_inversion_not_successful,
                 14: some_portion_of_wvc_is_over_ice, 15: some_portion_of_wvc_is_over_land,
                 16: not_enough_good_sigma0_for_wind_retrieval}
        attrs: {long_name: wind quality flag, standard_name: quality_flag, units: "1"}
