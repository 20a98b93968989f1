sensor_name: mwri

composites:
  # The colour images and the corrected temperatures follow NRL's GeoIPS.
  color37:
    compositor: !!python/name:satpy.composites.core.GenericCompositor
    prerequisites:
      - {compositor: &corrected !!python/name:satpy_fy3.composites.imager.PolarizationCorrected "",
         prerequisites: [btemp_36.5v, btemp_36.5h], theta: 1.181}
      - btemp_36.5v
      - btemp_36.5h
    standard_name: fy3_color37
    units: K
    long_name: 37 GHz colour
    band_labels: [corrected 36.5 GHz (K), 36.5 GHz V (K), 36.5 GHz H (K)]
    comment: The redder, the more scattering by ice. Green and blue brighten with warmth, as over warm rain and land.
  color89:
    compositor: !!python/name:satpy.composites.core.GenericCompositor
    prerequisites:
      - {compositor: *corrected, prerequisites: [btemp_89.0v, btemp_89.0h], theta: 0.818}
      - btemp_89.0h
      - btemp_89.0v
    standard_name: fy3_color89
    units: K
    long_name: 89 GHz colour
    band_labels: [corrected 89 GHz (K), 89 GHz H (K), 89 GHz V (K)]
    comment: The redder, the more scattering by ice (deep convection, or frozen ground). Green and blue brighten with warmth.

  pct37:
    compositor: *corrected
    prerequisites: [btemp_36.5v, btemp_36.5h]
    theta: 1.15
    long_name: 37 GHz polarization-corrected temperature
    units: K
  pct89:
    compositor: *corrected
    prerequisites: [btemp_89.0v, btemp_89.0h]
    theta: 0.7
    long_name: 89 GHz polarization-corrected temperature
    units: K

  polarization_ratio_18:
    compositor: &ratio !!python/name:satpy_fy3.composites.imager.NormalisedDifference
    prerequisites: [btemp_18.7v, btemp_18.7h]
    long_name: 18.7 GHz polarization ratio
    units: "1"
  gradient_ratio_36_18:
    compositor: *ratio
    prerequisites: [btemp_36.5v, btemp_18.7v]
    long_name: gradient ratio of 36.5 and 18.7 GHz V
    units: "1"
  polarization_ratio_18_res2:
    compositor: *ratio
    prerequisites: [btemp_18.7v_res2, btemp_18.7h_res2]
    long_name: 18.7 GHz polarization ratio at matched footprints
    units: "1"
  gradient_ratio_36_18_res2:
    compositor: *ratio
    prerequisites: [btemp_36.5v_res2, btemp_18.7v_res2]
    long_name: gradient ratio of 36.5 and 18.7 GHz V at matched footprints
    units: "1"

  sea_ice_concentration:
    compositor: !!python/name:satpy_fy3.composites.imager.AsiSeaIce
    prerequisites: [btemp_89.0v, btemp_89.0h, btemp_36.5v, btemp_23.8v, btemp_18.7v]
    optional_prerequisites: ["mwri:land_sea_mask"]
    # In K. These are AMSR's, not tuned for MWRI.
    water_tie_point: 47.0
    ice_tie_point: 11.7
    # No ice is reported from these gradient ratios up: (36, 18) and (23, 18).
    cloud_filter: 0.045
    vapour_filter: 0.04
    distance_from_land: 50000.0  # m
    long_name: sea-ice concentration (ASI)
    standard_name: sea_ice_area_fraction
    units: "%"

  # The next three come from this one fit. Satpy does not list a name that begins with an underscore.
  _ocean_fit:
    compositor: !!python/name:satpy_fy3.composites.ocean.OceanFit
    prerequisites: [btemp_10.7v, btemp_10.7h, btemp_18.7v, btemp_18.7h, btemp_23.8v, btemp_23.8h, btemp_36.5v, btemp_36.5h]
    optional_prerequisites: [btemp_10.7v_res1, btemp_10.7h_res1, btemp_18.7v_res1, btemp_18.7h_res1, btemp_23.8v_res1,
                             btemp_23.8h_res1, btemp_36.5v_res1, btemp_36.5h_res1, "mwri:satellite_zenith_angle"]
    # `ascending_offsets` and `descending_offsets` are 0 by default. They are not set here, because Satpy would prefer
    # this file's values to a user's. See docs/vapour.md.
  total_precipitable_water:
    compositor: &band !!python/name:satpy_fy3.composites.base.Band
    prerequisites: [_ocean_fit]
    band_index: 0
    long_name: total precipitable water over the sea
    standard_name: atmosphere_mass_content_of_water_vapor
    units: kg m-2
    comment: There is no value near land or ice, or in rain. Expect errors of 2 to 4 kg m-2.
  cloud_liquid_water:
    compositor: *band
    prerequisites: [_ocean_fit]
    band_index: 1
    long_name: cloud liquid water over the sea
    standard_name: atmosphere_mass_content_of_cloud_liquid_water
    units: kg m-2
    comment: This is only an indication. There is no value near land or ice, or in rain.
  ocean_retrieval_flag:
    compositor: *band
    prerequisites: [_ocean_fit]
    band_index: 2
    long_name: why vapour and cloud were not retrieved
    standard_name: status_flag
    units: "1"
    _FillValue: 255
    flag_values: [0, 1, 2, 3, 4]
    flag_meanings: retrieved land_or_coast ice rain_or_heavy_cloud poor_fit
