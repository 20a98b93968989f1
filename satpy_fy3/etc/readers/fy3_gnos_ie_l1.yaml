reader:
  name: fy3_gnos_ie_l1
  short_name: GNOS IE L1
  long_name: FY-3 GNSS Occultation Sounder, ionospheric excess phases
  description: FY-3 GNSS Occultation Sounder, ionospheric excess phases
  reader: !!python/name:satpy_fy3.readers.reader.FY3Reader
  status: Alpha
  supports_fsspec: true
  sensors: [gnos]
  group_keys: [start_time, platform_name]
  pictures: [electron_density]

templates:
  - &phase {stored_type: float64, dtype: float64, measurement: true}
  - &km {stored_type: float64, dtype: float64, slope: 1000, limits: [-1.0e+5, 1.0e+5]}

file_types:
  gnos_ie:
    file_patterns:
      - "FY3{satellite:1s}_GNOS{letter:1s}_{coverage:4s}_L1_{start_time:%Y%m%d_%H%M}_IE{constellation:1s}{prn:2d}_MS.NC"
      - "FY3{satellite:1s}_GNOS{letter:1s}_{coverage:4s}_L1_{start_time:%Y%m%d_%H%M}_IE{constellation:1s}{prn:2d}_V{version:d}.NC"
      - "FY3{satellite:1s}_GNOS{letter:1s}_{coverage:4s}_L1_{start_time:%Y%m%d_%H%M}_IE{constellation:1s}{prn:2d}.NC"
    satellites: CDEFGH
    format: occultation
    basis: card
    card_for: C
    sensor: gnos
    resolution: 25000  # only sets how wide the track is drawn when resampled
    # Global attributes that become coordinates along y, so that they survive the joining of events.
    event_attributes:
      setting: {stored_as: setting, missing: -1, long_name: "1 for a setting event, 0 for a rising one"}
      reference_satellite: {stored_as: refsatId, missing: -1, long_name: number of the reference satellite}
      reference_interpolated: {stored_as: intref, missing: -1, long_name: 1 if the L2 reference link was interpolated}
      l1_quality: {stored_as: exL1qc, missing: "", long_name: quality of the L1 excess phase}
      l2_quality: {stored_as: exL2qc, missing: "", long_name: quality of the L2 excess phase}
      frame: {stored_as: coordinate, missing: "", long_name: frame of the positions and velocities}
      file_stamp: {stored_as: fileStamp, missing: "", long_name: NSMC's name for the event}
    datasets:
      excess_phase_l1: {<<: *phase, stored_as: exL1, attrs: {long_name: L1 excess phase, units: m}}
      excess_phase_l2: {<<: *phase, stored_as: exL2, attrs: {long_name: L2 excess phase, units: m}}
      snr_l1_ca: {stored_as: caL1Snr, stored_type: float32, attrs: {long_name: L1 C/A signal-to-noise ratio, units: V V-1}}
      snr_l2_p: {stored_as: pL2Snr, stored_type: float32, attrs: {long_name: L2 P signal-to-noise ratio, units: V V-1}}
      snr_l2_ca: {stored_as: caL2Snr, stored_type: float32, attrs: {long_name: L2 C/A signal-to-noise ratio, units: V V-1}}
      leo_position_x: {<<: *km, stored_as: xLeo, attrs: {long_name: FY-3 position along x, units: m}}
      leo_position_y: {<<: *km, stored_as: yLeo, attrs: {long_name: FY-3 position along y, units: m}}
      leo_position_z: {<<: *km, stored_as: zLeo, attrs: {long_name: FY-3 position along z, units: m}}
      leo_velocity_x: {<<: *km, stored_as: xdLeo, attrs: {long_name: FY-3 velocity along x, units: m s-1}}
      leo_velocity_y: {<<: *km, stored_as: ydLeo, attrs: {long_name: FY-3 velocity along y, units: m s-1}}
      leo_velocity_z: {<<: *km, stored_as: zdLeo, attrs: {long_name: FY-3 velocity along z, units: m s-1}}
      gnss_position_x: {<<: *km, stored_as: [xGps, xGnss], attrs: {long_name: GNSS position along x, units: m}}
      gnss_position_y: {<<: *km, stored_as: [yGps, yGnss], attrs: {long_name: GNSS position along y, units: m}}
      gnss_position_z: {<<: *km, stored_as: [zGps, zGnss], attrs: {long_name: GNSS position along z, units: m}}
      gnss_velocity_x: {<<: *km, stored_as: [xdGps, xdGnss], attrs: {long_name: GNSS velocity along x, units: m s-1}}
      gnss_velocity_y: {<<: *km, stored_as: [ydGps, ydGnss], attrs: {long_name: GNSS velocity along y, units: m s-1}}
      gnss_velocity_z: {<<: *km, stored_as: [zdGps, zdGnss], attrs: {long_name: GNSS velocity along z, units: m s-1}}

      # Derived by science/occultation.py.
      longitude: {stored_as: [], attrs: {long_name: longitude of the tangent point}}
      latitude: {stored_as: [], attrs: {long_name: latitude of the tangent point}}
      tangent_altitude:
        attrs: {long_name: height of the tangent point above WGS84, standard_name: height_above_reference_ellipsoid, units: m}
      tec:
        attrs: {long_name: "total electron content along the ray, minus the event's minimum", units: TECU}
      electron_density:
        attrs: {long_name: electron density, units: m-3}
      peak_electron_density:
        per_event: true
        attrs: {long_name: peak electron density of the event (NmF2), units: m-3}
      peak_altitude:
        per_event: true
        attrs: {long_name: height of the event's peak above WGS84 (hmF2), units: m}
      peak_longitude:
        per_event: true
        attrs: {long_name: longitude of the F2 peak, units: degrees_east}
      peak_latitude:
        per_event: true
        attrs: {long_name: latitude of the F2 peak, units: degrees_north}
      peak_local_time:
        per_event: true
        attrs: {long_name: mean solar time at the F2 peak, units: hour}
      critical_frequency:
        per_event: true
        attrs: {long_name: critical frequency of the F2 layer (foF2), units: MHz}
      mended_steps:
        per_event: true
        dtype: int32
        fill: -1
        attrs: {long_name: steps of the event's TEC that were taken for cycle slips and replaced, units: "1"}
      inversion_status:
        per_event: true
        dtype: uint8
        fill: 255
        flags:
          values: {0: inverted, 1: unknown_frame, 2: unknown_frequencies, 3: not_occulting, 4: too_few_samples,
                   5: too_noisy, 6: gap_above_peak, 7: peak_not_covered, 8: starts_too_low, 9: unphysical_profile}
        attrs: {long_name: "whether the event was inverted, or why not", standard_name: status_flag, units: "1"}
      topside_calibrated:
        per_event: true
        dtype: uint8
        fill: 255
        flags: {values: {0: not_calibrated, 1: calibrated_by_upward_rays}}
        attrs: {long_name: whether the TEC above the orbit was measured and removed, standard_name: status_flag, units: "1"}
