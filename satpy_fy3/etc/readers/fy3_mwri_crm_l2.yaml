reader:
  name: fy3_mwri_crm_l2
  short_name: MWRI CRM L2
  long_name: FY-3 Microwave Radiation Imager, channels matched in resolution
  description: FY-3 Microwave Radiation Imager, channels matched in resolution
  reader: !!python/name:satpy_fy3.readers.reader.FY3Reader
  status: Alpha
  supports_fsspec: true
  sensors: [mwri]
  group_keys: [start_time, platform_name]
  pictures: [color37]
  storm_pictures: [[color89], [btemp_89.0h], [color37]]

# In GHz: the centre and the width.
bands:
  - &v10 {frequency_range: [10.65, 0.18], polarization: V}
  - &h10 {frequency_range: [10.65, 0.18], polarization: H}
  - &v18 {frequency_range: [18.7, 0.2], polarization: V}
  - &h18 {frequency_range: [18.7, 0.2], polarization: H}
  - &v23 {frequency_range: [23.8, 0.4], polarization: V}
  - &h23 {frequency_range: [23.8, 0.4], polarization: H}
  - &v36 {frequency_range: [36.5, 0.9], polarization: V}
  - &h36 {frequency_range: [36.5, 0.9], polarization: H}
  - &v89 {frequency_range: [89.0, 4.6], polarization: V}
  - &h89 {frequency_range: [89.0, 4.6], polarization: H}

templates:
  - &observed {like: brightness_temperature, stored_type: int16, fill: -999, slope: 0.01, intercept: 327.68}
  # A query by frequency finds the channel as observed.
  - &matched {<<: *observed, by_name_only: true}
  - &res1 {long_name: brightness temperature at the 10.65 GHz footprint}
  - &res2 {long_name: brightness temperature at the 18.7 GHz footprint}
  - &res3 {long_name: brightness temperature at the 36.5 GHz footprint}
  - &angle {stored_type: int16, fill: -999, slope: 1}

file_types:
  mwri_crm:
    file_patterns:
      - "FY3{satellite:1s}_MWRI{direction:1s}_ORBT_L2_CRM_MLT_NUL_{start_time:%Y%m%d_%H%M}_{sampling:3d}KM_MS.HDF"
      - "FY3{satellite:1s}_MWRI-_ORB{direction:1s}_L2_CRM_MLT_NUL_{start_time:%Y%m%d_%H%M}_{sampling:3d}KM_V{version:d}.HDF"
    satellites: BCDEFGH
    basis: card
    card_for: C
    sensor: mwri
    resolution: 12000
    spacing: 12000
    pixels: 254
    time: {form: calendar_or_counters, stored_as: [Scan_Time_and_Period]}
    datasets:
      btemp_10.7v: {<<: *observed, stored_as: 10.7V_Res.1_TB_(Level1), attrs: *v10}
      btemp_10.7h: {<<: *observed, stored_as: 10.7H_Res.1_TB_(Level1), attrs: *h10}
      btemp_18.7v: {<<: *observed, stored_as: 18.7V_Res.2_TB_(Level1), attrs: *v18}
      btemp_18.7h: {<<: *observed, stored_as: 18.7H_Res.2_TB_(Level1), attrs: *h18}
      btemp_23.8v: {<<: *observed, stored_as: 23.8V_Approx._Res.2_TB_(Level1), attrs: *v23}
      btemp_23.8h: {<<: *observed, stored_as: 23.8H_Approx._Res.2_TB_(Level1), attrs: *h23}
      btemp_36.5v: {<<: *observed, stored_as: 36.5V_Res.3_TB_(Level1), attrs: *v36}
      btemp_36.5h: {<<: *observed, stored_as: 36.5H_Res.3_TB_(Level1), attrs: *h36}
      btemp_89.0v: {<<: *observed, stored_as: 89V_Res.4_TB_(Level1), attrs: *v89}
      btemp_89.0h: {<<: *observed, stored_as: 89H_Res.4_TB_(Level1), attrs: *h89}
      btemp_10.7v_res1: {<<: *matched, stored_as: 10.7V_Res.1_TB, attrs: {<<: [*v10, *res1]}}
      btemp_10.7h_res1: {<<: *matched, stored_as: 10.7H_Res.1_TB, attrs: {<<: [*h10, *res1]}}
      btemp_18.7v_res1: {<<: *matched, stored_as: 18.7V_Res.1_TB, attrs: {<<: [*v18, *res1]}}
      btemp_18.7h_res1: {<<: *matched, stored_as: 18.7H_Res.1_TB, attrs: {<<: [*h18, *res1]}}
      btemp_18.7v_res2: {<<: *matched, stored_as: 18.7V_Res.2_TB, attrs: {<<: [*v18, *res2]}}
      btemp_18.7h_res2: {<<: *matched, stored_as: 18.7H_Res.2_TB, attrs: {<<: [*h18, *res2]}}
      btemp_23.8v_res1: {<<: *matched, stored_as: 23.8V_Res.1_TB, attrs: {<<: [*v23, *res1]}}
      btemp_23.8h_res1: {<<: *matched, stored_as: 23.8H_Res.1_TB, attrs: {<<: [*h23, *res1]}}
      btemp_23.8v_res2: {<<: *matched, stored_as: 23.8V_Res.2_TB, attrs: {<<: [*v23, *res2]}}
      btemp_23.8h_res2: {<<: *matched, stored_as: 23.8H_Res.2_TB, attrs: {<<: [*h23, *res2]}}
      btemp_36.5v_res1: {<<: *matched, stored_as: 36.5V_Res.1_TB, attrs: {<<: [*v36, *res1]}}
      btemp_36.5h_res1: {<<: *matched, stored_as: 36.5H_Res.1_TB, attrs: {<<: [*h36, *res1]}}
      btemp_36.5v_res2: {<<: *matched, stored_as: 36.5V_Res.2_TB, attrs: {<<: [*v36, *res2]}}
      btemp_36.5h_res2: {<<: *matched, stored_as: 36.5H_Res.2_TB, attrs: {<<: [*h36, *res2]}}
      btemp_36.5v_res3: {<<: *matched, stored_as: 36.5V_Res.3_TB, attrs: {<<: [*v36, *res3]}}
      btemp_36.5h_res3: {<<: *matched, stored_as: 36.5H_Res.3_TB, attrs: {<<: [*h36, *res3]}}
      btemp_89.0v_res1: {<<: *matched, stored_as: 89V_Res.1_TB, attrs: {<<: [*v89, *res1]}}
      btemp_89.0h_res1: {<<: *matched, stored_as: 89H_Res.1_TB, attrs: {<<: [*h89, *res1]}}
      btemp_89.0v_res2: {<<: *matched, stored_as: 89V_Res.2_TB, attrs: {<<: [*v89, *res2]}}
      btemp_89.0h_res2: {<<: *matched, stored_as: 89H_Res.2_TB, attrs: {<<: [*h89, *res2]}}
      btemp_89.0v_res3: {<<: *matched, stored_as: 89V_Res.3_TB, attrs: {<<: [*v89, *res3]}}
      btemp_89.0h_res3: {<<: *matched, stored_as: 89H_Res.3_TB, attrs: {<<: [*h89, *res3]}}
      longitude: {stored_type: float32}
      latitude: {stored_as: [Latidude, Latitude], stored_type: float32}
      land_cover: {stored_as: Landcover_89GHz_Res, stored_type: int16, dtype: int16}
      land_sea_mask: {stored_as: Land_sea_Mask_89GHz_Res, stored_type: int16, dtype: int16}
      # The declared Slope of 0.01 would cap an int16 at 327 m: the stored values are metres, if those fit the Earth.
      surface_altitude: {stored_as: DEM_89GHz_Res, stored_type: int16, fill: -32768, ignore: slope, other_slope: 0.01}
      satellite_zenith_angle: {<<: *angle, stored_as: Earth_Incidence_Angle, limits: [0, 90], rule: zenith_from_either}
      satellite_azimuth_angle: {<<: *angle, stored_as: Earth_ Azimuth_Angle}
      solar_azimuth_angle: {<<: *angle, stored_as: Sun_Azimuth_Angle}
      # The declared range of 0 to 90 would blank the night.
      solar_zenith_angle: &sun
        {<<: *angle, stored_as: Sun_Elevation_Angle, ignore: valid_range, limits: [-90, 90], rule: zenith_from_elevation}
      solar_elevation_angle:
        <<: *sun
        rule:
        attrs: {long_name: solar elevation angle, standard_name: solar_elevation_angle, units: degree}
      scan_time_quality_flag:
        stored_as: SCANLINE_TIME_QC
        stored_type: [int16, int8]
        per: line
        dtype: int16
        fill: 255
        flags: {values: {0: not_flagged, 1: flagged}}
        attrs: {long_name: scan time quality flag, standard_name: quality_flag, units: "1"}
