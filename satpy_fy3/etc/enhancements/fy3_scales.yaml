# The fixed range and the Matplotlib colour map of every single field. The first match holds.
# `match` compares attributes, with * and ?. `ghz` is a channel's centre and offsets.
# `steps` are ramps between breaks: [from, to, colour, colour]. `shown_in` is a colour bar's unit, and that of the steps.
# A rule with neither gives one colour a class, in the order of the dataset's flag_values or flag_masks.
scales:
  # Beside a gridded field
  - {match: {standard_name: number_of_observations}, range: [0, 50], colours: viridis}
  - {match: {units: seconds since *}, range: [0, 86400], colours: cividis}

  # The generic reader's datasets have no known meaning, so a picture takes its range from their values.
  - {match: {generic_reader: "The *"}}

  # So does a dataset that the user has computed.
  - {match: {computed: by the user}}
  - {match: {computed: as a difference}}

  # Composites
  - {match: {name: pct37}, range: [230, 280], colours: turbo_r}
  - match: {name: pct89}  # this, 89 and 37 GHz H and the wind have the breaks and hues that forecasters know
    steps: [[105, 212, "#ff9d2e", "#c40f14"], [212, 230, "#d9b400", "#fff24d"], [230, 250, "#7ee04f", "#0f8a32"],
            [250, 265, "#4fd0f5", "#1b74dc"], [265, 280, "#1a4fc0", "#0b1d5e"]]
  - {match: {name: polarization_ratio_*}, range: [0, 0.3], colours: viridis}
  - {match: {name: gradient_ratio_*}, range: [-0.1, 0.1], colours: PuOr_r}
  - {match: {standard_name: sea_ice_area_fraction}, range: [0, 100], colours: Blues_r}
  - {match: {standard_name: atmosphere_mass_content_of_water_vapor}, range: [0, 70], colours: turbo}
  - {match: {standard_name: atmosphere_mass_content_of_cloud_liquid_water}, range: [0, 0.2], colours: YlGnBu}
  - {match: {name: ocean_retrieval_flag}, colours: [steelblue, tan, white, red, purple]}
  - {match: {name: warm_core}, range: [-8, 8], colours: RdBu_r}

  # Daily maps
  - {match: {standard_name: sea_surface_temperature}, range: [270, 306], colours: turbo}
  - {match: {standard_name: surface_temperature}, range: [220, 330], colours: turbo}
  - {match: {standard_name: surface_snow_thickness}, range: [0, 60], colours: YlGnBu}
  - {match: {standard_name: lwe_thickness_of_surface_snow_amount}, range: [0, 150], colours: YlGnBu}

  # PMR
  - match: {units: mm h-1}
    steps: [[0, 1, "#ffffff", "#9bd4f7"], [1, 5, "#6db6f2", "#1753d6"], [5, 10, "#0f8a32", "#7ee04f"],
            [10, 20, "#fff03d", "#ff9114"], [20, 35, "#f5281b", "#a30d12"], [35, 50, "#6e1f9e", "#ff70cf"]]
  - {match: {units: dBZ}, range: [10, 60], colours: turbo}
  - {match: {sensor: pmr, name: path_attenuation}, range: [0, 20], colours: magma}
  - {match: {sensor: pmr, units: dB}, range: [-20, 30], colours: cividis}
  - {match: {sensor: pmr, name: "*_bin"}, range: [0, 400], colours: viridis}
  - {match: {name: bright_band_width}, range: [0, 1500], colours: viridis}
  - {match: {name: ellipsoid_bin_offset}, range: [-25, 25], colours: coolwarm}
  - {match: {sensor: pmr, units: m}, range: [0, 16], shown_in: km, colours: viridis}
  - {match: {name: beam_filling}, range: [0, 0.25], colours: magma}
  - {match: {name: heavy_ice}, range: [0, 12], colours: magma}
  - {match: {name: surface_signal_to_noise}, range: [0, 100], colours: viridis}

  # MWRI
  - match: {name: btemp_89*}
    steps: [[105, 180, "#f2f2f2", "#303030"], [180, 212, "#6b2410", "#f0231a"], [212, 228, "#e3b800", "#fff24d"],
            [228, 254, "#7ee04f", "#0f8a32"], [254, 280, "#4fe0f5", "#1753d6"], [280, 305, "#10247a", "#ffffff"]]
  - match: {name: btemp_36*, polarization: H, in_storm: "True"}  # Over land, these breaks would look like fronts.
    steps: [[125, 180, "#f3e6f7", "#7a2fa8"], [180, 220, "#2238c9", "#4fe0f5"], [220, 240, "#13993a", "#f5ef42"],
            [240, 260, "#ffc233", "#f2630f"], [260, 280, "#d11a1a", "#5e0b16"], [280, 300, "#3a3a3a", "#ececec"]]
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
  - match: {standard_name: wind_speed}
    shown_in: kt
    steps: [[0, 12, "#e0f3ff", "#9bd4f7"], [12, 25, "#6db6f2", "#2a6fdb"], [25, 34, "#19a04a", "#7ee04f"],
            [34, 50, "#fff03d", "#ff9114"], [50, 64, "#f5281b", "#a30d12"], [64, 80, "#6e1f9e", "#b054e0"],
            [80, 100, "#ff70cf", "#ffc9ec"], [100, 120, "#b5b5b5", "#5c5c5c"]]
  - {match: {standard_name: "*ward_wind"}, range: [-25, 25], colours: RdBu_r}
  - {match: {name: retrieved_wind_residual_*}, range: [0, 0.5], colours: magma}
  - {match: {name: retrieved_wind_flag_*}, colours: [steelblue, tan, white, orange, red, purple, black]}
  - {match: {name: kpc_*}, range: [0, 0.5], colours: magma}
  - {match: {name: mle_*}, range: [0, 0.33], colours: magma}
  - {match: {name: num_views_*}, range: [0, 15], colours: viridis}
  - {match: {name: sea_fraction_*}, range: [0, 1], colours: YlGnBu}

  # GNOS
  - {match: {units: m-3}, range: [0, 2.0e+12], colours: plasma}
  - {match: {name: tec}, range: [0, 500], colours: plasma}
  - {match: {name: critical_frequency}, range: [1, 15], colours: plasma}
  - {match: {name: peak_local_time}, range: [0, 24], colours: twilight_shifted}
  - {match: {name: peak_longitude}, range: [-180, 180], colours: twilight}
  - {match: {name: peak_latitude}, range: [-90, 90], colours: viridis}
  - {match: {name: mended_steps}, range: [0, 20], colours: magma}
  - {match: {name: peak_altitude}, range: [200, 450], shown_in: km, colours: viridis}
  - {match: {name: tangent_altitude}, range: [0, 900], shown_in: km, colours: viridis}
  - {match: {name: altitude}, range: [810, 870], shown_in: km, colours: viridis}
  - {match: {name: gnss_position_*}, range: [-43000, 43000], shown_in: km, colours: coolwarm}
  - {match: {name: "*position_*"}, range: [-7300, 7300], shown_in: km, colours: coolwarm}
  - {match: {name: "*velocity_*"}, range: [-8000, 8000], colours: coolwarm}
  - {match: {name: excess_phase_*}, range: [-10000, 10000], colours: coolwarm}
  - {match: {name: snr_*}, range: [0, 1000], colours: viridis}
  - {match: {name: clock_bias}, range: [-1.0e-3, 1.0e-3], colours: coolwarm}
  - {match: {name: clock_rate}, range: [-1.0e-8, 1.0e-8], colours: coolwarm}

  # Geometry
  - {match: {standard_name: longitude}, range: [-180, 180], colours: twilight}
  - {match: {standard_name: latitude}, range: [-90, 90], colours: coolwarm}
  - {match: {standard_name: "*_azimuth_angle"}, range: [0, 360], colours: hsv}
  - {match: {standard_name: wind_to_direction}, range: [0, 360], colours: hsv}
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
  - match: {flag_meanings: "[!N]*"}
    colours: [seagreen, gold, royalblue, red, purple, darkorange, cyan, hotpink, navy, yellowgreen, saddlebrown, black,
              plum, teal, crimson, khaki, slateblue]
  - {match: {standard_name: quality_flag}, range: [0, 16383], colours: inferno}
