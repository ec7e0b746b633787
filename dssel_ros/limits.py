"""Caps on input, far above real use, so that a mistake fails at once instead of filling memory."""

YAML_BYTES = 8 * 2**20
YAML_DEPTH = 32
YAML_NODES = 1_000_000  # counted with aliases expanded
TABLE_BYTES = 128 * 2**20
TABLE_COLUMNS = 1_000
GIS_BYTES = 32 * 2**20  # of KML, and of any file of outlines
KML_DEPTH = 64
KML_ELEMENTS = 1_000_000
VERTICES = 200_000  # of all polygons in a file
COST_ROWS = 3_000_000
SITES = 100_000  # per robot, counted with headings
SOURCES = 1_000_000
PAIRS = 200_000_000  # (candidate, source in range) per robot
MAP_CELLS = 64_000_000
PARCEL_BYTES = (
    65 * 2**20
)  # of anything that robots fetch from each other; a live map is the largest
TASK_BYTES = 8 * 2**20  # compressed, as it travels; also of a grid of priorities
UNPACKED_TASK_BYTES = 64 * 2**20
TASK_FILES = 1_000
ROBOTS = 1_000
BUDGET = 1_000
ROUNDS = 10_000
SAMPLES = 1_000_000
DOMAIN = 232  # the highest whose ports exist
NAME_LENGTH = 200
REASON_LENGTH = 500  # of an error that travels to the operator
MAGNITUDE = 1e15  # of any number, so that sums of squares stay finite
MESSAGE_BYTES = 4 * 2**20
