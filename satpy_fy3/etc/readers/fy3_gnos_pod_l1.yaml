reader:
  name: fy3_gnos_pod_l1
  short_name: GNOS POD L1
  long_name: FY-3 GNSS Occultation Sounder, precise orbit
  description: FY-3 GNSS Occultation Sounder, precise orbit
  reader: !!python/name:satpy_fy3.readers.reader.FY3Reader
  status: Alpha
  supports_fsspec: true
  sensors: [gnos]
  group_keys: [start_time, platform_name]
  longest_file_hours: 30
  pictures: [altitude]

file_types:
  gnos_pod:
    file_patterns:
      - "FY3{satellite:1s}_GNOS{letter:1s}_{coverage:4s}_L1_{start_time:%Y%m%d_%H%M}_POD{code:2s}_MS.SP3"
      - "FY3{satellite:1s}_GNOS{letter:1s}_{coverage:4s}_L1_{start_time:%Y%m%d_%H%M}_POD{code:2s}_V{version:d}.SP3"
      - "FY3{satellite:1s}_GNOS{letter:1s}_{coverage:4s}_L1_{start_time:%Y%m%d_%H%M}_POD{code:2s}.SP3"
    satellites: CDEFGH
    format: orbit
    basis: card
    card_for: C
    sensor: gnos
    resolution: 25000  # only sets how wide the track is drawn when resampled
    datasets:
      longitude: {stored_as: [], dtype: float64}
      latitude: {stored_as: [], dtype: float64}
      altitude:
        dtype: float64
        attrs: {long_name: height above WGS84, standard_name: height_above_reference_ellipsoid, units: m}
      position_x: {dtype: float64, attrs: {long_name: position along x, units: m}}
      position_y: {dtype: float64, attrs: {long_name: position along y, units: m}}
      position_z: {dtype: float64, attrs: {long_name: position along z, units: m}}
      velocity_x: {dtype: float64, optional: true, attrs: {long_name: velocity along x, units: m s-1}}
      velocity_y: {dtype: float64, optional: true, attrs: {long_name: velocity along y, units: m s-1}}
      velocity_z: {dtype: float64, optional: true, attrs: {long_name: velocity along z, units: m s-1}}
      clock_bias: {dtype: float64, attrs: {long_name: clock bias, units: s}}
      clock_rate: {dtype: float64, optional: true, attrs: {long_name: clock rate, units: s s-1}}
