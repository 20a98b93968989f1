# Satpy merges this with its own generic.yaml, so every entry is tied to an FY-3 sensor or composite.
enhancements:
  # Single fields take their range and colours from fy3_scales.yaml.
  fy3_mwts_1: &scaled
    sensor: mwts-1
    operations:
      - {name: colorize, method: !!python/name:satpy_fy3.composites.scales.colorize ""}
  fy3_mwts_2: {<<: *scaled, sensor: mwts-2}
  fy3_mwts_3: {<<: *scaled, sensor: mwts-3}
  fy3_mwhs_2: {<<: *scaled, sensor: mwhs-2}
  fy3_mwri: {<<: *scaled, sensor: mwri}
  fy3_windrad: {<<: *scaled, sensor: windrad}
  fy3_pmr: {<<: *scaled, sensor: pmr}
  fy3_gnos: {<<: *scaled, sensor: gnos}

  fy3_color37:
    sensor: mwri
    standard_name: fy3_color37
    operations:
      - name: stretch
        method: &stretch !!python/name:satpy_fy3.composites.scales.stretch_rgb
        kwargs: {dark: [280, 180, 160], bright: [260, 300, 300]}
  fy3_color89:
    sensor: mwri
    standard_name: fy3_color89
    operations:
      - {name: stretch, method: *stretch, kwargs: {dark: [310, 240, 270], bright: [220, 300, 290]}}

  fy3_temperature_layers_1: &layers
    sensor: mwts-1
    standard_name: fy3_temperature_layers
    operations:
      - {name: stretch, method: *stretch, kwargs: {dark: [225, 205, 190], bright: [270, 242, 235]}}
  fy3_temperature_layers_2: {<<: *layers, sensor: mwts-2}
  fy3_temperature_layers_3: {<<: *layers, sensor: mwts-3}

  # The stretch of Satpy's generic composite of this name, which the rule for the whole sensor would hide.
  fy3_mw183_humidity:
    sensor: mwhs-2
    standard_name: mw183_humidity
    operations:
      - {name: stretch, method: *stretch, kwargs: {dark: [290, 290, 290], bright: [190, 190, 190], gamma: [1.5, 1.2, 1.2]}}

  fy3_sigma0_rgb:
    sensor: windrad
    standard_name: fy3_sigma0_rgb
    operations:
      - {name: stretch, method: *stretch, kwargs: {dark: [-25, -25, 0], bright: [-5, -5, 5]}}
