reader:
  name: fy3_pmr_l2
  short_name: PMR L2
  long_name: FY-3G Precipitation Measurement Radar, Ku band, level 2
  description: FY-3G Precipitation Measurement Radar, Ku band, level 2
  reader: !!python/name:satpy_fy3.readers.reader.FY3Reader
  status: Alpha
  supports_fsspec: true
  sensors: [pmr]
  group_keys: [start_time, platform_name]
  most_gib: 16  # a half orbit unpacks to about 5
  pictures: [rain_rate]
  storm_pictures: [[rain_rate]]

forms:
  - &float {fill: -9999.9, codes: [-9999.9]}
  - &class {dtype: int32, fill: -9999, codes: [-99]}
  - &bin {dtype: int16, fill: -9999}
  - &profile {<<: *float, per: view, in_pieces: true}

file_types:
  pmr_ku:
    file_patterns: ["FY3{satellite:1s}_PMR--_ORB{direction:1s}_L2_KUR_MLT_NUL_{start_time:%Y%m%d_%H%M}_5000M_V{version:d}.HDF"]
    satellites: G
    basis: code
    sensor: pmr
    resolution: 5000
    spacing: 5600
    pixels: 59
    layers: bin

    time: {form: fields, stored_as: [Year, Month, DayOfMonth, Hour, Minute, Second, [MilliSecond, MillSecond]]}
    datasets:
      longitude: &place {<<: *float, per: [channel, pixel], channel: [0, 2]}  # on the ellipsoid, and 18 km above it
      latitude: *place

      rain_rate: &rain
        <<: *float
        stored_as: precipRateNearSurface
        measurement: true
        limits: [0, 300]
        masked_by: retrieval_quality
        attrs: &rate {long_name: rain rate near the surface, standard_name: lwe_precipitation_rate, units: mm h-1}
      estimated_surface_rain_rate:
        {<<: *rain, stored_as: precipRateESurface, measurement: false, attrs: {<<: *rate, long_name: rain rate estimated at the surface}}
      reflectivity: &echo
        <<: *rain
        stored_as: zFactorCorrectedNearSurface
        limits: [-30, 80]
        needs_echo: true
        attrs: &dbz {long_name: reflectivity near the surface, standard_name: equivalent_reflectivity_factor, units: dBZ}
      estimated_surface_reflectivity:
        {<<: *echo, stored_as: zFactorCorrectedESurface, measurement: false, attrs: {<<: *dbz, long_name: reflectivity estimated at the surface}}
      rain_rate_profile:
        {<<: *profile, stored_as: precipRate, limits: [0, 300], masked_by: retrieval_quality, attrs: {<<: *rate, long_name: rain rate}}
      reflectivity_profile:
        {<<: *profile, stored_as: zFactorCorrected, needs_echo: true, limits: [-30, 80], masked_by: retrieval_quality, attrs: {<<: *dbz, long_name: reflectivity}}
      bin_altitude:
        {<<: *profile, stored_as: height, limits: [-5000, 25000], attrs: {long_name: altitude of the bin's centre, standard_name: altitude, units: m}}

      phase: &phase
        stored_as: phaseNearSurface
        dtype: uint8
        fill: 255
        digit: 2
        needs_echo: true
        flags: {values: {0: solid, 1: mixed, 2: liquid}}
        attrs: {long_name: phase near the surface, units: "1"}
      estimated_surface_phase: {<<: *phase, stored_as: phaseESurface, attrs: {long_name: phase estimated at the surface, units: "1"}}
      path_attenuation:
        {<<: *float, stored_as: piaFinal, limits: [0, 100], attrs: {long_name: attenuation by precipitation along the path, units: dB}}
      sigma0: &sigma0
        {<<: *float, stored_as: sigmaZeroCorrected, limits: [-100, 100], attrs: {long_name: surface backscatter corrected for attenuation, units: dB}}
      sigma0_measured: {<<: *sigma0, stored_as: sigmaZeroMeasured, attrs: {long_name: surface backscatter as measured, units: dB}}
      sigma0_gas_corrected:
        {<<: *sigma0, stored_as: sigmaZeroNPCorrected, attrs: {long_name: surface backscatter corrected for gases and cloud, units: dB}}
      beam_filling: {<<: *float, stored_as: paramNUBF, limits: [0, 1], attrs: {long_name: unevenness of beam filling, units: "1"}}
      retrieval_quality:
        <<: *class
        stored_as: qualitySLV
        flags: {values: {0: good, 1: poor}}
        attrs: {long_name: quality of the retrieval, standard_name: quality_flag, units: "1"}

      precipitation_type:
        {<<: *class, stored_as: typePrecip, flags: {values: {-1111: no_rain, 1: stratiform, 2: convective}}, attrs: {long_name: precipitation type, units: "1"}}
      bright_band:
        {<<: *class, stored_as: flagBB, flags: {values: {-1111: no_rain, 0: none, 1: found}}, attrs: {long_name: bright band, units: "1"}}
      shallow_rain:
        {<<: *class, stored_as: flagShallowRain, flags: {values: {-1111: no_rain, 0: not_shallow, 1: shallow}}, attrs: {long_name: shallow rain, units: "1"}}
      heavy_ice:
        {<<: *class, stored_as: flagHeavyIcePrecip, attrs: {long_name: heavy ice precipitation in undocumented classes, standard_name: status_flag, units: "1"}}
      precipitation_flag:
        {<<: *class, stored_as: flagPrecip, flags: {values: {0: none, 1: precipitation, 2: possible}}, attrs: {long_name: precipitation, units: "1"}}
      surface_type:
        {<<: *class, stored_as: landSurfaceType, flags: {values: {0: ocean, 1: land, 2: coast, 3: inland_water}}, attrs: {long_name: surface type, units: "1"}}
      sigma0_saturation:
        <<: *class
        stored_as: flagSigmaZeroSaturation
        flags: {values: {0: not_saturated, 1: possibly_saturated, 2: saturated}}
        attrs: {long_name: saturation of the surface echo, units: "1"}

      storm_top_height: &height
        {<<: *float, stored_as: heightStormTop, codes: [-9999.9, -1111.1], needs_echo: true, limits: [-500, 25000], attrs: {long_name: storm top above sea level, units: m}}
      bright_band_height: {<<: *height, stored_as: heightBB, attrs: {long_name: height of the bright band, units: m}}
      bright_band_width: {<<: *height, stored_as: widthBB, attrs: {long_name: width of the bright band, units: m}}
      freezing_height: {<<: *height, stored_as: heightZeroDeg, needs_echo: false, limits: [-1000, 25000], attrs: {long_name: height of 0 degrees Celsius, units: m}}
      ellipsoid_bin_offset: {<<: *float, stored_as: ellipsoidBinOffset, limits: [-100, 100], attrs: {long_name: offset of the ellipsoid in its bin, units: m}}
      satellite_zenith_angle: {<<: *float, stored_as: localZenithAngle, slope: 1}
      surface_signal_to_noise:
        {<<: *float, stored_as: [snRatioAtRealSurface, snRationAtRealSurface], attrs: {long_name: signal to noise at the surface in unknown units, units: "1"}}

      storm_top_bin: {<<: *bin, stored_as: binStormTop, codes: &dry [-1111], attrs: {long_name: bin of the storm top from 1, units: "1"}}
      bright_band_top_bin: {<<: *bin, stored_as: binBBTop, codes: *dry, attrs: {long_name: bin of the bright band's top from 1, units: "1"}}
      bright_band_peak_bin: {<<: *bin, stored_as: binBBPeak, codes: *dry, attrs: {long_name: bin of the bright band's peak from 1, units: "1"}}
      bright_band_bottom_bin: {<<: *bin, stored_as: binBBBottom, codes: *dry, attrs: {long_name: bin of the bright band's bottom from 1, units: "1"}}
      clutter_free_bottom_bin: {<<: *bin, stored_as: binClutterFreeBottom, attrs: {long_name: lowest bin free of clutter from 1, units: "1"}}
      surface_bin: {<<: *bin, stored_as: binRealSurface, attrs: {long_name: bin of the surface from 1, units: "1"}}
      freezing_bin: {<<: *bin, stored_as: binZeroDeg, attrs: {long_name: bin of 0 degrees Celsius from 1, units: "1"}}

      satellite_attitude:
        stored_as: SatFlag
        per: line
        dtype: uint8
        rule: byte  # the guide gives negative codes to an unsigned byte
        fill: 157
        flags:
          values: {0: forward, 1: automatic_yaw, 2: rolling, 3: pitching, 4: yawing, 5: returning, 6: orbit_control,
                   7: rolled, 8: pitched, 9: yawed, 10: unknown_manoeuvre, 20: backward, 21: backward_automatic_yaw,
                   22: backward_rolling, 23: backward_pitching, 24: backward_yawing, 25: backward_returning,
                   26: backward_orbit_control, 27: backward_rolled, 28: backward_pitched, 29: backward_yawed,
                   30: backward_unknown_manoeuvre, 168: pitch_or_yaw_over_limit}
        attrs: {long_name: attitude of the satellite, standard_name: status_flag, units: "1"}
