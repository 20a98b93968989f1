reader:
  name: fy3_generic_l2
  longest_file_hours: 24  # Nothing is known of how these products are cut into files.
  short_name: generic L2 or L3
  long_name: Any other FY-3 microwave or GNSS product of level 2 or 3, read from its own metadata
  description: Any other FY-3 microwave or GNSS product of level 2 or 3, read from its own metadata
  reader: !!python/name:satpy_fy3.readers.reader.FY3Reader
  status: Alpha
  supports_fsspec: true
  sensors: [mwri, mwts, mwhs, tshs, vass, windrad, gnos, pmr]
  group_keys: [start_time, platform_name, product]

# The patterns choose the instrument. satpy_fy3/catalogue/generic_names.py reads the rest of a name.
file_types:
  mwri: &generic {format: generic, basis: code, satellites: ABCDEFGH, sensor: mwri, file_patterns: ["FY3{satellite:1s}_MWRI{rest}"]}
  mwts: {<<: *generic, sensor: mwts, file_patterns: ["FY3{satellite:1s}_MWTS{rest}"]}
  mwhs: {<<: *generic, sensor: mwhs, file_patterns: ["FY3{satellite:1s}_MWHS{rest}"]}
  tshs: {<<: *generic, sensor: tshs, file_patterns: ["FY3{satellite:1s}_TSHS{rest}"]}  # MWTS and MWHS together
  vass: {<<: *generic, sensor: vass, file_patterns: ["FY3{satellite:1s}_VASS{rest}"]}  # the same with the infrared sounder
  windrad: {<<: *generic, sensor: windrad, file_patterns: ["FY3{satellite:1s}_WRAD{rest}"]}
  gnos: {<<: *generic, sensor: gnos, file_patterns: ["FY3{satellite:1s}_GNOS{rest}"]}
  pmr: {<<: *generic, sensor: pmr, file_patterns: ["FY3{satellite:1s}_PMR{rest}"]}
