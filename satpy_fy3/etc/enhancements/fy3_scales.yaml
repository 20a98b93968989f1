# The fixed range and the Matplotlib colour map of every single field. The first match holds.
# `match` compares attributes, with * and ?. `ghz` is a channel's centre and offsets.
# A rule with no range gives one colour a class, in the order of the dataset's flag_values.
scales:
  # Beside a gridded field
  - {match: {standard_name: number_of_observations}, range: [0, 50], colours: viridis}
  - {match: {units: seconds since *}, range: [0, 86400], colours: cividis}

  # Composites
  - {match: {name: pct37}, range: [230, 280], colours: turbo_r}
  - {match: {name: pct89}, range: [105, 280], colours: turbo_r}
  - {match: {name: polarization_ratio_*}, range: [0, 0.3], colours: viridis}
  - {match: {name: gradient_ratio_*}, range: [-0.1, 0.1], colours: PuOr_r}
  - {match: {standard_name: sea_ice_area_fraction}, range: [0, 100], colours: Blues_r}
  - {match: {name: warm_core}, range: [-8, 8], colours: RdBu_r}

  # MWRI
  - {match: {name: btemp_89*}, range: [150, 300], colours: turbo}
  - {match: {name: btemp_*, polarization: H}, range: [70, 300], colours: turbo}
  - {match: {name: btemp_*}, range: [140, 300], colours: turbo}

  # MWTS, from the surface up
  - {match: {ghz: "23.8"}, range: [130, 300], colours: turbo}
  - {match: {ghz: "31.4"}, range: [130, 300], colours: turbo}
  - {match: {ghz: "5[01].*"}, range: [190, 295], colours: turbo}
  - {match: {ghz: "52.8"}, range: [210, 285], colours: turbo}
  - {match: {ghz: "53.*"}, range: [210, 275], colours: turbo}
  - {match: {ghz: "54.*"}, range: [195, 255], colours: turbo}
  - {match: {ghz: "57.290344 0.3222 0.0[01]*"}, range: [210, 280], colours: turbo}
  - {match: {ghz: "57.290344 0.3222 *"}, range: [190, 260], colours: turbo}
  - {match: {ghz: "5[57].*"}, range: [180, 240], colours: turbo}

  # MWHS
  - {match: {ghz: "118.75 0.*"}, range: [180, 250], colours: turbo}
  - {match: {ghz: "118.75 *"}, range: [190, 290], colours: turbo}
  - {match: {ghz: "183.31 *"}, range: [190, 290], colours: turbo_r}
  - {match: {units: K}, range: [150, 300], colours: turbo}

  # WindRAD
  - {match: {units: dB}, range: [-30, -5], colours: cividis}
  - {match: {standard_name: wind_speed}, range: [0, 30], colours: turbo}
  - {match: {name: retrieved_wind_residual_*}, range: [0, 0.5], colours: magma}
  - {match: {name: retrieved_wind_flag_*}, colours: [steelblue, tan, white, orange, red, purple]}
  - {match: {name: kpc_*}, range: [0, 0.5], colours: magma}
  - {match: {name: mle_*}, range: [0, 0.33], colours: magma}
  - {match: {name: num_views_*}, range: [0, 15], colours: viridis}
  - {match: {name: sea_fraction_*}, range: [0, 1], colours: YlGnBu}

  # GNOS
  - {match: {units: m-3}, range: [0, 2.0e+12], colours: plasma}
  - {match: {name: tec}, range: [0, 500], colours: plasma}
  - {match: {name: mended_steps}, range: [0, 20], colours: magma}
  - {match: {name: peak_altitude}, range: [200000, 450000], colours: viridis}
  - {match: {name: tangent_altitude}, range: [0, 900000], colours: viridis}
  - {match: {name: altitude}, range: [810000, 870000], colours: viridis}
  - {match: {name: gnss_position_*}, range: [-4.3e+7, 4.3e+7], colours: coolwarm}
  - {match: {name: "*position_*"}, range: [-7.3e+6, 7.3e+6], colours: coolwarm}
  - {match: {name: "*velocity_*"}, range: [-8000, 8000], colours: coolwarm}
  - {match: {name: excess_phase_*}, range: [-10000, 10000], colours: coolwarm}
  - {match: {name: snr_*}, range: [0, 1000], colours: viridis}
  - {match: {name: clock_bias}, range: [-1.0e-3, 1.0e-3], colours: coolwarm}
  - {match: {name: clock_rate}, range: [-1.0e-8, 1.0e-8], colours: coolwarm}

  # Geometry
  - {match: {standard_name: longitude}, range: [-180, 180], colours: twilight}
  - {match: {standard_name: latitude}, range: [-90, 90], colours: coolwarm}
  - {match: {standard_name: "*_azimuth_angle"}, range: [0, 360], colours: twilight}
  - {match: {standard_name: wind_to_direction}, range: [0, 360], colours: twilight}
  - {match: {name: solar_zenith_angle}, range: [0, 180], colours: cividis_r}
  - {match: {name: solar_elevation_angle}, range: [-90, 90], colours: cividis}
  - {match: {standard_name: sensor_zenith_angle}, range: [0, 70], colours: viridis}
  - {match: {name: earth_view_angle}, range: [40, 140], colours: coolwarm}
  - {match: {name: surface_altitude}, range: [0, 5000], colours: gist_earth}
  - {match: {name: scan_line_number}, range: [0, 2400], colours: viridis}
  - {match: {name: quality_score*}, range: [0, 100], colours: RdYlGn}

  # Classes and flags
  - {match: {name: land_sea_mask}, colours: [tan, turquoise, steelblue, black]}
  - match: {name: land_cover}
    colours: [steelblue, darkgreen, green, olivedrab, limegreen, seagreen, sienna, burlywood, darkkhaki, gold,
              yellowgreen, teal, khaki, red, olive, white, peachpuff, royalblue, black]
  - match: {name: "*_status", flag_values: "[[]*"}
    colours: &status [seagreen, gold, orange, red, purple, brown, hotpink, navy, grey, black]
  - {match: {flag_values: "[[]0, 1]"}, colours: *status}
  - {match: {name: scan_quality_flag}, range: [0, 2000], colours: inferno}
  - {match: {name: "quality_flag_*_[hv][hv]"}, range: [0, 15], colours: inferno}
  - {match: {name: quality_flag_*}, range: [0, 131071], colours: inferno}
  - {match: {standard_name: quality_flag}, range: [0, 16383], colours: inferno}
