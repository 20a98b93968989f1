sensor_name: mwhs-2

composites:
  # The passbands and the order of Satpy's ATMS composite: 183.31 GHz +/- 1, 3 and 7.
  mw183_humidity:
    compositor: !!python/name:satpy.composites.core.GenericCompositor
    prerequisites: ["mwhs:11", "mwhs:13", "mwhs:15"]
    standard_name: mw183_humidity
    long_name: 183 GHz humidity
    units: K
    band_labels: [183.31 +/- 1 GHz (K), 183.31 +/- 3 GHz (K), 183.31 +/- 7 GHz (K)]
    comment: The paler, the colder at 183 GHz, as in moist air, deep convection and polar cold. Dry air is dark.
