sensor_name: windrad

composites:
  sigma0_mean_c_vv:
    compositor: !!python/name:satpy_fy3.composites.radar.MeanOverViews
    prerequisites: [sigma0_c_vv]
    long_name: C-band VV backscatter, mean of the views
    standard_name: surface_backwards_scattering_coefficient_of_radar_wave
    units: dB
  sigma0_mean_c_hh:
    compositor: !!python/name:satpy_fy3.composites.radar.MeanOverViews
    prerequisites: [sigma0_c_hh]
    long_name: C-band HH backscatter, mean of the views
    standard_name: surface_backwards_scattering_coefficient_of_radar_wave
    units: dB
  sigma0_rgb_c:
    compositor: !!python/name:satpy_fy3.composites.radar.PolarizationRGB
    prerequisites: [sigma0_mean_c_vv, sigma0_mean_c_hh]
    long_name: C-band backscatter
    band_labels: [VV (dB), HH (dB), VV over HH (dB)]
    comment: Open sea is blue to violet, sea ice olive, land yellow.
    standard_name: fy3_sigma0_rgb
    units: dB

  sigma0_mean_ku_vv:
    compositor: !!python/name:satpy_fy3.composites.radar.MeanOverViews
    prerequisites: [sigma0_ku_vv]
    long_name: Ku-band VV backscatter, mean of the views
    standard_name: surface_backwards_scattering_coefficient_of_radar_wave
    units: dB
  sigma0_mean_ku_hh:
    compositor: !!python/name:satpy_fy3.composites.radar.MeanOverViews
    prerequisites: [sigma0_ku_hh]
    long_name: Ku-band HH backscatter, mean of the views
    standard_name: surface_backwards_scattering_coefficient_of_radar_wave
    units: dB
  sigma0_rgb_ku:
    compositor: !!python/name:satpy_fy3.composites.radar.PolarizationRGB
    prerequisites: [sigma0_mean_ku_vv, sigma0_mean_ku_hh]
    long_name: Ku-band backscatter
    band_labels: [VV (dB), HH (dB), VV over HH (dB)]
    comment: Open sea is blue to violet, sea ice olive, land yellow.
    standard_name: fy3_sigma0_rgb
    units: dB

  ocean_wind_c: &wind
    compositor: !!python/name:satpy_fy3.composites.radar.FlagMasked
    prerequisites: [wind_speed_c, quality_flag_c]
    bits: [13, 14, 15]  # inversion failed, ice, land
    long_name: C-band ocean wind
    standard_name: wind_speed
    units: m s-1
  ocean_wind_ku:
    <<: *wind
    prerequisites: [wind_speed_ku, quality_flag_ku]
    long_name: Ku-band ocean wind
  ocean_wind_dual:
    <<: *wind
    prerequisites: [wind_speed_dual, quality_flag_dual]
    long_name: dual-band ocean wind

  ocean_wind_direction_c: &direction
    <<: *wind
    prerequisites: [wind_direction_c, quality_flag_c]
    long_name: C-band direction towards which the ocean wind blows
    standard_name: wind_to_direction
    units: degree
  ocean_wind_direction_ku:
    <<: *direction
    prerequisites: [wind_direction_ku, quality_flag_ku]
    long_name: Ku-band direction towards which the ocean wind blows
  ocean_wind_direction_dual:
    <<: *direction
    prerequisites: [wind_direction_dual, quality_flag_dual]
    long_name: dual-band direction towards which the ocean wind blows

  eastward_wind_c: &eastward
    <<: *wind
    compositor: !!python/name:satpy_fy3.composites.radar.WindComponent
    prerequisites: &c [wind_speed_c, wind_direction_c, quality_flag_c]
    towards: 90
    long_name: C-band eastward wind
    standard_name: eastward_wind
  eastward_wind_ku:
    <<: *eastward
    prerequisites: &ku [wind_speed_ku, wind_direction_ku, quality_flag_ku]
    long_name: Ku-band eastward wind
  eastward_wind_dual:
    <<: *eastward
    prerequisites: &dual [wind_speed_dual, wind_direction_dual, quality_flag_dual]
    long_name: dual-band eastward wind
  northward_wind_c: &northward
    <<: *eastward
    towards: 0
    long_name: C-band northward wind
    standard_name: northward_wind
  northward_wind_ku: {<<: *northward, prerequisites: *ku, long_name: Ku-band northward wind}
  northward_wind_dual: {<<: *northward, prerequisites: *dual, long_name: dual-band northward wind}
