"""Every limit on what a user's files may hold. docs/description.md lists them."""

FILE_BYTES = 16 * 2**20
YAML_BYTES = 4 * 2**20
YAML_VALUES = 100_000
"""Values in one document, each alias counted at its full size."""
YAML_CHARACTERS = 100_000
"""Characters of one line, between two commas."""
YAML_KEYS = 1_000
"""Keys of one mapping."""
YAML_ITEMS = 128
"""Items of one list."""
YAML_NESTING = 20
TABLE_CELLS = 2_000_000
TITLE_ROWS = 20
"""Rows in which a table's header must come."""
MATRIX_CELLS = 100_000
"""Cells of a matrix's table, empty ones included."""

NUMBER_CHARACTERS = 200
NUMBER_NESTING = 20
MAGNITUDE = 1e12

NAME_CHARACTERS = 1_000
RAILS = 128
"""Rails of one net, and into one gate."""
PORT_RAILS = 512
"""Rails of all the inputs together, and of all the outputs."""
LOOP_RAILS = 256
"""Rails that are fed back, in loops that share gates."""
GATES = 1_000
"""Gates once subcircuits are expanded."""
MATRIX_ENTRIES = 65_536
"""Entries of all the gates' matrices together."""
CONTROLS = 8
SUBCIRCUIT_NESTING = 16
