"""This module lists a description's top-level keys and their choices, for the reader and the JSON Schema.

The keys of a gate are listed by its type, in `apc_pdk.gates`.
"""

FORMAT = 1

BODY_KEYS = ("inputs", "outputs", "gates")
ENCODINGS = ("space", "mode", "polarisation", "frequency", "time")
SEPARATIONS = {"bin_ps": ("time", 5.0, 1000.0), "spacing_ghz": ("frequency", 10.0, 2000.0)}
"""Each of these keys sets how far apart an anbit's two channels lie, in one encoding and within a range."""
SETTINGS = (
    *("$schema", "format", "name", "technology", "die", "dimension", "controls", "source", "measure"),
    *("fibres", "fuse", "mzi", "encoding", *SEPARATIONS),
)
TOP_KEYS = (*SETTINGS, "circuits", *BODY_KEYS)

SIZED_DIES = ("auto", "fit")
"""These values of `die` follow from the design's size. The technology names the other dies."""
FIBRES = ("two_sides", "one_side")
MZIS = ("standard", "tolerant")
SOURCES = ("fibre", "on_chip")
MEASURES = ("fibre", "differential", "coherent")
