"""Sizes past which a file is refused. docs/errors.md sets them beside real use."""

UNPACKED_BYTES = 2 * 2**30
ARRAY_VALUES = 100_000_000
PROFILE_VALUES = 1_000_000_000  # of an array that is read in pieces
PIECE_VALUES = 6_000_000
HDF5_CHUNKS = 1_000_000  # of an array that is only partly written
BUFR_BYTES = 256 * 2**20
BUFR_VIEWS = 3_000_000
SCAN_LINES = 1_000_000
NETCDF_BYTES = 64 * 2**20
SP3_BYTES = 128 * 2**20
SP3_LINES = 2_500_000
SP3_LINE_LENGTH = 1024
SP3_CELLS = 5_000_000  # epochs times satellites
STATIONS = 100_000
STATION_BYTES = 32 * 2**20
OBSERVATION_BYTES = 512 * 2**20
STATION_RADIUS = 500e3  # m
EVENT_RADIUS = 2000e3  # m from a station to an occultation's peak
REGION_BYTES = 512 * 2**20
TRACK_BYTES = 512 * 2**20
TRACK_FIXES = 100_000  # of one storm
LIBRARY_SECONDS = 30  # of processor time that a library in a helper process may use for one call
WAITING_SECONDS = 900  # that a helper process may take for one call, however little processor time it uses
