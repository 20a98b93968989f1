reader:
  name: fy3_mwri_daily_l2
  short_name: MWRI daily L2
  long_name: FY-3 Microwave Radiation Imager, daily maps
  description: FY-3 Microwave Radiation Imager, daily maps of sea ice, snow, surface temperature and wind
  reader: !!python/name:satpy_fy3.readers.reader.FY3Reader
  status: Alpha
  supports_fsspec: true
  sensors: [mwri]
  group_keys: [start_time, platform_name]
  longest_file_hours: 24
  pictures: [sea_ice_concentration_north, snow_depth_north_descending]

file_types:
  mwri_sea_ice:
    file_patterns: ["FY3{satellite:1s}_MWRIX_GBAL_L2_SIC_MLT_PSG_{start_time:%Y%m%d}_{period:1s}OAD_012KM_MS.HDF"]
    satellites: BCD
    <<: &daily {format: daily_map, basis: code, sensor: mwri, datasets: &place {longitude: {}, latitude: {}}}
    resolution: 12500
    spacing: 13000
    surface: sea
    swaths:
      sea_ice_north:
        area: nsidc_north_12km
        suffix: _north
        more_datasets:
          sea_ice_concentration_north: &ice
            stored_as: icecon_north_avg
            suffix: ""
            measurement: true
            limits: [0, 100]
            codes: [110, 120]  # of unconfirmed meaning, and land
            attrs: &ice_attrs {long_name: sea-ice concentration, standard_name: sea_ice_area_fraction, units: "%"}
          sea_ice_concentration_north_ascending: {<<: *ice, stored_as: icecon_north_asc, node: ascending}
          sea_ice_concentration_north_descending: {<<: *ice, stored_as: icecon_north_des, node: descending}
      sea_ice_south:
        area: nsidc_south_12km
        suffix: _south
        more_datasets:
          sea_ice_concentration_south: {<<: *ice, stored_as: icecon_south_avg}
          sea_ice_concentration_south_ascending: {<<: *ice, stored_as: icecon_south_asc, node: ascending}
          sea_ice_concentration_south_descending: {<<: *ice, stored_as: icecon_south_des, node: descending}

  mwri_snow:
    <<: *daily
    file_patterns: ["FY3{satellite:1s}_MWRIX_GBAL_L2_SWE_MLT_ESD_{start_time:%Y%m%d}_{period:1s}OAD_025KM_MS.HDF"]
    satellites: B
    resolution: 25000
    spacing: 36000
    surface: land
    swaths:
      snow_north:
        area: ease_north_25km
        suffix: _north
        more_datasets:
          snow_depth_north_ascending: &depth
            stored_as: SD_NorthernDaily_A
            node: ascending
            suffix: ""
            measurement: true
            limits: [0, 500]
            codes: [241, 242, 243, 244, 245, 246, 247, 248, 249, 250, 251, 252, 253, 254, 255]  # 0 to 240 are valid
            attrs: {long_name: snow depth, standard_name: surface_snow_thickness, units: cm}
          snow_depth_north_descending: {<<: *depth, stored_as: SD_NorthernDaily_D, node: descending}
          snow_water_equivalent_north_ascending: &water
            <<: *depth
            stored_as: SWE_NorthernDaily_A
            attrs: {long_name: snow water equivalent, standard_name: lwe_thickness_of_surface_snow_amount, units: mm}
          snow_water_equivalent_north_descending: {<<: *water, stored_as: SWE_NorthernDaily_D, node: descending}
      snow_south:
        area: ease_south_25km
        suffix: _south
        more_datasets:
          snow_depth_south_ascending: {<<: *depth, stored_as: SD_SouthernDaily_A}
          snow_depth_south_descending: {<<: *depth, stored_as: SD_SouthernDaily_D, node: descending}
          snow_water_equivalent_south_ascending: {<<: *water, stored_as: SWE_SouthernDaily_A}
          snow_water_equivalent_south_descending: {<<: *water, stored_as: SWE_SouthernDaily_D, node: descending}

  mwri_land_temperature:
    <<: *daily
    file_patterns: ["FY3{satellite:1s}_MWRIX_GBAL_L2_LST_MLT_ESD_{start_time:%Y%m%d}_{period:1s}OAD_025KM_MS.HDF"]
    satellites: C
    resolution: 25000
    spacing: 60000
    surface: land
    swaths: {land_temperature: {area: ease_global_25km}}
    more_datasets:
      land_surface_temperature_ascending: &land
        stored_as: Ascending orbit LST
        node: ascending
        measurement: true
        ignore: valid_range
        limits: [150, 360]
        attrs: {long_name: land surface temperature, standard_name: surface_temperature, units: K}
      land_surface_temperature_descending: {<<: *land, stored_as: Descending orbit LST, node: descending}

  mwri_sea_temperature: &sea
    <<: *daily
    file_patterns: ["FY3{satellite:1s}_MWRIX_GBAL_L2_SST_MLT_GLL_{start_time:%Y%m%d}_{period:1s}OAD_025KM_MS.HDF"]
    satellites: D
    resolution: 25000
    spacing: 27800
    surface: sea
    swaths: {sea_temperature: {area: global_025deg}}
    more_datasets:
      sea_surface_temperature_ascending: &sst
        stored_as: SST_Ascending
        node: ascending
        measurement: true
        slope: 0.01
        limits: [265, 315]
        codes: [-9999]
        attrs: {long_name: sea surface temperature, standard_name: sea_surface_temperature, units: K}
      sea_surface_temperature_descending: {<<: *sst, stored_as: SST_Descending, node: descending}

  mwri_wind:
    <<: *sea
    file_patterns: ["FY3{satellite:1s}_MWRIX_GBAL_L2_SWS_MLT_GLL_{start_time:%Y%m%d}_{period:1s}OAD_025KM_MS.HDF"]
    swaths: {wind: {area: global_025deg}}
    more_datasets:
      wind_speed_ascending: &wind
        stored_as: SWS_Ascending
        node: ascending
        measurement: true
        limits: [0, 90]
        codes: [-9999, 110]
        attrs: {long_name: wind speed, standard_name: wind_speed, units: m s-1}
      wind_speed_descending: {<<: *wind, stored_as: SWS_Descending, node: descending}
