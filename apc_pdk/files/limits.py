"""This module holds every limit on what a user's files may hold. The manual lists them."""

FILE_BYTES = 16 * 2**20
YAML_BYTES = 4 * 2**20
YAML_VALUES = 100_000
"""A YAML document may have this many values, with each alias counted at its full size."""
YAML_CHARACTERS = 100_000
"""A line of YAML may have this many characters between two commas."""
YAML_KEYS = 1_000
"""One YAML mapping may have this many keys."""
YAML_ITEMS = 128
"""One YAML list may have this many items."""
YAML_NESTING = 20
TABLE_CELLS = 2_000_000
TITLE_ROWS = 20
"""A table's header must come within this many rows."""
MATRIX_CELLS = 100_000
"""A matrix's table may have this many cells, with the empty ones."""

NUMBER_CHARACTERS = 200
NUMBER_NESTING = 20
MAGNITUDE = 1e12

NAME_CHARACTERS = 1_000
RAILS = 128
"""One signal may have this many waveguides (rails), and so may all the inputs of one gate."""
PORT_RAILS = 512
"""All of a circuit's inputs together may have this many waveguides (rails), and so may its outputs."""
LOOP_RAILS = 256
"""Loops that share gates may feed back this many waveguides (rails) in all."""
GATES = 1_000
"""A circuit may have this many gates, once its subcircuits are expanded."""
MATRIX_ENTRIES = 65_536
"""The matrices of all a circuit's gates together may have this many entries."""
CONTROLS = 8
SUBCIRCUIT_NESTING = 16
