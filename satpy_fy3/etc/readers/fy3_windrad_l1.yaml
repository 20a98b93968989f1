reader:
  name: fy3_windrad_l1
  short_name: WindRAD L1
  long_name: FY-3 Wind Radar backscatter, level 1
  description: FY-3 Wind Radar backscatter, level 1
  reader: !!python/name:satpy_fy3.readers.reader.FY3Reader
  status: Alpha
  supports_fsspec: true
  sensors: [windrad]
  group_keys: [start_time, platform_name]
  pictures: [sigma0_rgb_c, sigma0_rgb_ku]
  storm_pictures: [[retrieved_wind_speed_c, sigma0_mean_ku_vv]]

templates:
  - &10km {resolution: 10000, spacing: 10000, pixels: 140}
  - &20km {resolution: 20000, spacing: 20000, pixels: 70}
  - &derived {suffix: _c, optional: true}
  # Derived by science/winds.py.
  - &winds
    retrieved_wind_speed:
      <<: *derived
      attrs: {long_name: retrieved wind speed, standard_name: wind_speed, units: m s-1}
    retrieved_wind_direction:
      <<: *derived
      attrs: {long_name: direction towards which the retrieved wind blows, standard_name: wind_to_direction, units: degree}
    retrieved_wind_residual:
      <<: *derived
      attrs: {long_name: RMS misfit of the retrieved wind as a share of the backscatter, units: "1"}
    retrieved_wind_flag:
      <<: *derived
      dtype: uint8
      fill: 255
      flags: {values: {0: retrieved, 1: land, 2: ice, 3: too_few_views, 4: poor_fit, 5: azimuth_sense_unknown, 6: at_search_limit}}
      attrs: {long_name: "whether a wind was retrieved, or why not", standard_name: status_flag, units: "1"}

file_types:
  windrad_c: &c
    file_patterns: ["FY3{satellite:1s}_WRADC_ORB{direction:1s}_L1_{start_time:%Y%m%d_%H%M}_{sampling:3d}KM_V{version:d}.HDF"]
    satellites: EFGH
    basis: card
    card_for: E
    format: windrad
    sensor: windrad
    foreign: {Sensor Identification Code: WRADK}
    time: {form: counters, stored_as: [Day_Count, Millisecond_Count], slope: 0.1}
    swaths:
      c_vv_10km: {<<: *10km, more_datasets: *winds, suffix: _c_vv, within: [10km, VV], attrs: {band: C, frequency: 5.4, polarization: VV}}
      c_hh_10km: {<<: *10km, suffix: _c_hh, within: [10km, HH], attrs: {band: C, frequency: 5.4, polarization: HH}}
      c_vv_20km: {<<: *20km, more_datasets: *winds, suffix: _c_vv, within: [20km, VV], attrs: {band: C, frequency: 5.4, polarization: VV}}
      c_hh_20km: {<<: *20km, suffix: _c_hh, within: [20km, HH], attrs: {band: C, frequency: 5.4, polarization: HH}}
    datasets:
      longitude: {stored_type: float32}
      latitude: {stored_type: float32}
      sigma0: &view
        stored_as: Sigma0
        stored_type: float32
        per: view
        fill: -9999.9
        limits: [-200, 100]
        usual: [-60, 20]
        measurement: true
        attrs:
          long_name: backscatter coefficient
          standard_name: surface_backwards_scattering_coefficient_of_radar_wave
          units: dB
      kpc:
        <<: *view
        stored_as: Kpc
        limits: [-999, 999]
        usual: [0, 10]
        measurement: false
        attrs: {long_name: standard deviation of the backscatter coefficient, units: "1"}
      satellite_zenith_angle: &angle {stored_type: uint16, per: view, fill: 65535, limits: [0, 90]}
      satellite_azimuth_angle:
        <<: *angle
        limits: [0, 360]
        attrs: {comment: As in the file. Whether it points to the satellite or from it is not documented.}
      num_views:
        stored_as: Num_Views
        stored_type: uint16
        dtype: uint16
        fill: 65535
        attrs: {long_name: number of views, units: "1"}
      sea_fraction:
        stored_as: SeaPercentage
        stored_type: float32
        fill: -9999.9
        limits: [0, 1]
        other_slope: 0.01  # its name says per cent, and its range says a fraction
        attrs: {long_name: fraction of sea, standard_name: sea_area_fraction, units: "1"}
      quality_flag:
        stored_as: Quality_Flag
        stored_type: int16
        dtype: int16
        fill: -32767
        flags: {bits: {}, undocumented: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14]}
        attrs: {long_name: data integrity flag, standard_name: quality_flag, units: "1"}

  windrad_ku:
    <<: *c
    file_patterns: ["FY3{satellite:1s}_WRADK_ORB{direction:1s}_L1_{start_time:%Y%m%d_%H%M}_{sampling:3d}KM_V{version:d}.HDF"]
    basis: code
    foreign: {Sensor Identification Code: WRADC}
    swaths:
      ku_vv_10km: {<<: *10km, suffix: _ku_vv, within: [10km, VV], attrs: {band: Ku, frequency: 13.256, polarization: VV}}
      ku_hh_10km: {<<: *10km, suffix: _ku_hh, within: [10km, HH], attrs: {band: Ku, frequency: 13.256, polarization: HH}}
      ku_vv_20km: {<<: *20km, suffix: _ku_vv, within: [20km, VV], attrs: {band: Ku, frequency: 13.256, polarization: VV}}
      ku_hh_20km: {<<: *20km, suffix: _ku_hh, within: [20km, HH], attrs: {band: Ku, frequency: 13.256, polarization: HH}}
