"""Every kind of build, for the test of routes.

A shipped technology, and each choice of a description's key, becomes a kind by itself. A gate, a gate's key
or a device needs a row in `WRITTEN`, and tests/end_to_end/test_routes.py fails until it has one.
"""

from dataclasses import dataclass

import numpy as np

from apc_pdk.description.schema import json_schema
from apc_pdk.gates import GATE_TYPES
from apc_pdk.technology import shipped_technologies
from chips import M1, M2, gate, loop
from imported_technologies import CHECKED_OUT, IMPORTED

UNITARY = np.exp(0.3j) * np.array([[0.6, 0.48 + 0.64j], [-0.48 + 0.64j, 0.6]])
"""Complex and not symmetric, so that a transpose or a conjugate shows."""
FOURIER3 = np.exp(2j * np.pi / 3 * np.outer(range(3), [1, 2, 0])) / np.sqrt(3)


@dataclass(frozen=True)
class Kind:
    """The descriptions on one die, and how that die is made."""

    descriptions: tuple[dict, ...]
    way: str = "built"
    """Or `shared`; or `assembled`, for a user's own routes; or `adopted`, for a built die taken as one."""
    test_structures: bool = False


def described(gates=None, inputs=("a",), outputs=("b",), **keys):
    inputs = inputs if isinstance(inputs, dict) else list(inputs)
    return {"inputs": inputs, "outputs": list(outputs), "gates": gates or gate("U", matrix=UNITARY), **keys}


def alone(*arguments, way="built", **keys):
    return Kind((described(*arguments, **keys),), way)


def shared(die, **members):
    return Kind(tuple(keys | {"name": name, "die": die} for name, keys in members.items()), "shared")


def series(*entries):
    """Gates one after another, from `a` to `b`."""
    nets = ["a", *(f"n{number}" for number in range(1, len(entries))), "b"]
    return {f"g{at}": entry | {"in": nets[at], "out": nets[at + 1]} for at, entry in enumerate(entries)}


def choices():
    """The values of each top-level key that has a fixed set of them. The first is the default."""
    found = {}
    for key, schema in json_schema()["properties"].items():
        forms = schema.get("anyOf", [schema])
        is_open = any("anyOf" in form for form in forms)
        if schema.get("type") == "boolean":
            found[key] = [False, True]
        elif "enum" in forms[0] and not is_open:
            found[key] = forms[0]["enum"]
    return found | {"technology": ["cornerstone_si220", *shipped_technologies(), *IMPORTED]}


def feature(key, value):
    """As the manual writes it, such as `fuse: true`."""
    return f"{key}: {str(value).lower() if isinstance(value, bool) else value}"


def features(description):
    """The keys of a description and of its gates, and each choice that it makes or leaves at its default."""
    found = {*description}
    found |= {feature(key, description.get(key, values[0])) for key, values in choices().items()}
    bodies = [description, *description.get("circuits", {}).values()]
    for entry in (entry for body in bodies for entry in body["gates"].values()):
        found |= {*entry, *(feature(key, entry[key]) for key in ("type", "architecture") if key in entry)}
    return found


def _named_gates():
    """Every type of gate that stands for a fixed unitary on one anbit."""
    controls = {"CNOT": "c", "CX": "c", "CZ": "d", "TOFFOLI": ["c", "d"]}
    for name, gate_type in GATE_TYPES.items():
        keys = gate_type.key_names
        if "optical_controls" in keys and "matrix" not in keys:
            entry = {"type": name}
            if "angle" in keys:
                entry["angle"] = 0.7
            if name in controls:
                entry["control"] = controls[name]
            yield entry


U_GATE, M_GATE = {"type": "U", "matrix": UNITARY}, {"type": "M", "matrix": M1}
SPIRAL = {"type": "SPM", "length_um": 3000}
COPY = {"copy": {"type": "FO", "in": "x", "out": ["b", "c"], "n": 1, "m": 0.5}}

COMPANIONS = {
    "encoding: polarisation": {"technology": "generic"},
    "encoding: frequency": {"technology": "reference_active", "spacing_ghz": 200},
    "encoding: time": {
        "bin_ps": 50,
        "gates": {"u": U_GATE | {"in": "a", "out": "x"}, **COPY},
        "outputs": ["b", "c"],
    },
    "fuse: true": {"gates": series(*_named_gates()), "controls": ["c", "d"]},
    "technology: reference_active": {"gates": loop(M1, 8 * M2)},
}
"""The further keys that a choice needs, or with which it is put to work."""

WRITTEN = {
    "on the template, with test structures": Kind((described(die="full"),), test_structures=True),
    "folded": alone(series(M_GATE, M_GATE, M_GATE), die=[3400, 4000]),
    "a rectangular layer": alone(gate("M", matrix=0.8 * FOURIER3[:2]), die="fit"),
    "a mesh of each form": alone(
        series(*({"type": "U", "matrix": FOURIER3, "architecture": mesh} for mesh in ("clements", "reck"))),
        dimension=3,
    ),
    "a unitary of each form": alone(
        series(
            {"type": "U", "axis": [1, 2, 2], "angle": 1.2, "phase": 0.6, "architecture": "zxz"},
            {"type": "step"},
        ),
        circuits={"step": described(gate("U", matrix=UNITARY, architecture="zyz"))},
    ),
    "a Mostow gate": alone(gate("G", matrix=M1, architecture="mostow")),
    "a Pauli gate": alone(gate("M", matrix=M1, architecture="pauli"), source="on_chip"),
    "an optical control and a swap": alone(
        {
            "swap": {"type": "SWAP", "in": ["a", "c"], "out": ["x", "y"]},
            "u": U_GATE | {"optical_controls": 1, "in": ["x", "y"], "out": ["b", "d"]},
        },
        "ac",
        "bd",
    ),
    "fans and a delay": alone(
        {
            "copy": {"type": "FO", "in": "a", "out": ["now", "x"], "n": 1, "m": 0.4},
            "wait": {"type": "DELAY", "delay_ps": 5, "in": "x", "out": "late"},
            "add": {"type": "FI", "in": ["now", "late"], "out": "b", "n": 0.5j},
        },
        dimension=1,
    ),
    "a loop": alone(loop([[0.8j]], [[0.1]]), dimension=1),
    "a loop with a set round trip": alone(
        {
            "add": {"type": "FI", "in": ["a", "back"], "out": "sum"},
            "copy": {"type": "FO", "in": "sum", "out": ["b", "tap"]},
            "wait": {"type": "DELAY", "round_trip_ps": 100, "in": "tap", "out": "late"},
            "pole": {"type": "M", "matrix": [[0.2j]], "in": "late", "out": "back"},
        },
        dimension=1,
    ),
    "a Kerr spiral": alone(series(U_GATE, SPIRAL)),
    "a Kerr coupler": alone(gate("KERR_COUPLER", length_um=1500, coupling=0.4)),
    "a Kerr ring": alone(gate("KERR_RING", radius_um=20, coupling=0.5, detuning=-0.4), dimension=1),
    "a source and coherent receivers": alone(
        gate("M", matrix=[[0.6j]], architecture="svd"), source="on_chip", measure="coherent"
    ),
    "photodiodes and a tunable coupler": alone(
        gate("U", matrix=UNITARY, architecture="zxz"),
        technology="reference_active",
        source="on_chip",
        measure="differential",
    ),
    "electro-optic, folded and controlled": alone(
        gate("U", matrix=UNITARY, control="c"), technology="niobate", fibres="one_side", controls=["c"]
    ),
    "shared, as tiles": shared(
        "half",
        folded=described(fibres="one_side"),
        kerr=described(series(SPIRAL), dimension=1),
        pulsed=described(encoding="time", bin_ps=20),
    ),
    "shared, on the template": shared("full", first=described(), second=described(source="on_chip")),
    "shared, electro-optic": shared(
        "auto",
        first=described(technology="niobate_gratings", source="on_chip"),
        second=described(technology="niobate_gratings", fibres="one_side"),
    ),
    "assembled, with a source, a spiral and receivers": alone(
        series(SPIRAL), dimension=1, source="on_chip", measure="coherent", way="adopted"
    ),
    "assembled": alone(way="assembled"),
    "assembled, folded and electro-optic": alone(technology="niobate", fibres="one_side", way="adopted"),
}


def _chosen():
    for key, (default, *others) in choices().items():
        for value in (value for value in others if value != default):
            name = feature(key, value)
            yield name, Kind((described() | {key: value} | COMPANIONS.get(name, {}),))


KINDS = dict(_chosen()) | WRITTEN
ON_FOUNDRY_PDKS = {f"{name}, folded": alone(technology=name, fibres="one_side") for name in CHECKED_OUT}
