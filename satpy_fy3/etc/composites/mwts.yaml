# For every MWTS. Channels are picked by frequency, since each instrument numbers them differently.
# "mwts:" keeps a Scene with several readers from giving another instrument's dataset of that name.
sensor_name: mwts

modifiers:
  limb_adjusted:
    modifier: !!python/name:satpy_fy3.composites.sounder.LimbAdjustment
    prerequisites: ["mwts:satellite_zenith_angle"]

composites:
  temperature_layers:
    compositor: !!python/name:satpy.composites.core.GenericCompositor
    prerequisites:
      # The upper passband of 53.596 +/- 0.115 GHz, near 600 hPa; then 240 hPa and 85 hPa.
      - {frequency_double_sideband: 53.711, modifiers: [limb_adjusted]}
      - {frequency_range: 54.94, modifiers: [limb_adjusted]}
      - {frequency_range: 57.290344, modifiers: [limb_adjusted]}
    standard_name: fy3_temperature_layers
    long_name: temperature layers, limb-adjusted
    units: K
    band_labels: [lower troposphere (K), upper troposphere (K), lower stratosphere (K)]
    comment: Warmth of the lower troposphere is red, of the upper troposphere green, of the lower stratosphere blue.

  warm_core:
    compositor: !!python/name:satpy_fy3.composites.sounder.ZonalAnomaly
    prerequisites:
      - {frequency_range: 54.94, modifiers: [limb_adjusted]}
      - "mwts:satellite_zenith_angle"
    long_name: upper-troposphere temperature anomaly (54.94 GHz)
    comment: Limb-adjusted empirically, minus the usual value at that latitude in these data.
    units: K
