"""The keys and words of a description. The reader and the JSON Schema both come from these tables."""

from collections.abc import Container

FORMAT = 1
DISCARD = "_"

BODY_KEYS = ("inputs", "outputs", "gates")
ENCODINGS = ("space", "mode", "polarisation", "frequency", "time")
SEPARATIONS = {"bin_ps": ("time", 5.0, 1000.0), "spacing_ghz": ("frequency", 10.0, 2000.0)}
"""The keys that part an anbit's two channels, each with its encoding and its least and greatest value."""
SETTINGS = (
    *("$schema", "format", "name", "technology", "die", "dimension", "controls", "source", "measure"),
    *("fibres", "fuse", "mzi", "encoding", *SEPARATIONS),
)
TOP_KEYS = (*SETTINGS, "circuits", *BODY_KEYS)
WIRING_KEYS = ("type", "in", "out")

_MATRIX_OPTIONS = ("control", "optical_controls", "architecture")
PARAMETERS: dict[str, tuple[str, ...]] = {
    "U": ("matrix", "axis", "angle", "phase", *_MATRIX_OPTIONS),
    **dict.fromkeys(("G", "M"), ("matrix", *_MATRIX_OPTIONS)),
    **dict.fromkeys(("I", "X", "NOT", "Y", "Z", "H", "S", "T"), _MATRIX_OPTIONS),
    **dict.fromkeys(("CNOT", "CX", "CZ", "TOFFOLI"), _MATRIX_OPTIONS),
    "SWAP": ("control", "architecture"),
    **dict.fromkeys(("RX", "RY", "RZ"), ("angle", *_MATRIX_OPTIONS)),
    **dict.fromkeys(("FI", "FO"), ("n", "m")),
    "SPM": ("length_um",),
    "DELAY": ("delay_ps", "round_trip_ps"),
    "KERR_COUPLER": ("length_um", "coupling"),
    "KERR_RING": ("radius_um", "coupling", "detuning"),
}
"""The keys of each type of gate, besides those of its wiring."""
MEASURED = ("SPM", "DELAY", "KERR_COUPLER", "KERR_RING")
"""Types that act on one net, and whose keys are all real numbers that a `Gate` holds under their names."""
IN_PLACE_OF = {"round_trip_ps": "delay_ps"}
"""Keys that a gate may give in place of another. It gives exactly one of the two."""
UNRESERVED = ("SWAP", "CX", "CZ", "DELAY", "KERR_COUPLER", "KERR_RING")
"""Types whose name a subcircuit may take, as descriptions written for version 0.1.0 do."""

MESHES = ("clements", "reck")
ARCHITECTURES = {
    "U": ("zyz", "zxz", *MESHES),
    **dict.fromkeys(("G", "M"), ("svd", "mostow", "pauli", *MESHES)),
}
TWO_RAIL_ARCHITECTURES = ("zyz", "zxz", "pauli")

SIZED_DIES = ("auto", "fit")
"""The values of `die` that follow from the design's size. The technology names the others."""
FIBRES = ("two_sides", "one_side")
MZIS = ("standard", "tolerant")
SOURCES = ("fibre", "on_chip")
MEASURES = ("fibre", "differential", "coherent")


def measured_keys(kind: str, given: Container[str]) -> list[str]:
    """The keys that describe a gate of a `MEASURED` type, with any `given` key in place of its usual one."""
    replacements = {usual: key for key, usual in IN_PLACE_OF.items() if key in given}
    return [replacements.get(key, key) for key in PARAMETERS[kind] if key not in IN_PLACE_OF]
