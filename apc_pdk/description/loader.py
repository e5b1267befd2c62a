"""This module turns a description into a checked circuit."""

import os
from collections.abc import Mapping
from pathlib import Path

from apc_pdk.description.circuit import Circuit
from apc_pdk.description.dimensions import infer_dimensions
from apc_pdk.description.encodings import with_encodings
from apc_pdk.description.entries import Context, read_entry, require_size
from apc_pdk.description.ideal import require_solution
from apc_pdk.description.ordering import stages
from apc_pdk.description.round_trips import with_round_trips
from apc_pdk.description.vocabulary import (
    BODY_KEYS,
    FIBRES,
    FORMAT,
    MEASURES,
    MZIS,
    SIZED_DIES,
    SOURCES,
    TOP_KEYS,
)
from apc_pdk.description.wiring import Body, Expansion, check_nets, check_recursion
from apc_pdk.errors import InputError, Place, suggestion
from apc_pdk.files import Node, fields, limits, read_yaml
from apc_pdk.gates import GATE_TYPES
from apc_pdk.gates.keys import Surroundings
from apc_pdk.shipped import shipped_technologies
from apc_pdk.technology_sections import die_sizes as areas

_WHOLE = "the description"


def load(path: str | Path) -> Circuit:
    """This function reads the YAML or JSON file at `path` that describes a circuit, and returns it.

    Relative paths in the file start from its folder. The function raises InputError, with the file, the line
    and a remedy, if the description is not valid.
    """
    stem = fields.UNPRINTABLE.sub("_", Path(path).stem).strip() or "design"
    return resolve(read_yaml(path, "description"), Path(path).parent, stem)


def resolve(root: Node, folder: Path, default_name: str) -> Circuit:
    """This function checks the parsed YAML of a circuit description, and returns the `Circuit`.

    Relative paths in it start from `folder`, and `default_name` is used if it has no `name`.
    """
    fields.check_format(root, "description", FORMAT)
    top = fields.keyed(root, _WHOLE, TOP_KEYS)
    controls = _controls(top)
    definitions = _definitions(top)
    ports = {name: _ports(keys, f"subcircuit '{name}'", place) for name, (keys, place) in definitions.items()}
    surroundings = Surroundings(folder, controls)
    net_counts = {name: (len(body.inputs), len(body.outputs)) for name, body in ports.items()}
    context = Context(surroundings, net_counts)
    subcircuits = {
        name: _with_entries(ports[name], keys, f"subcircuit '{name}'", place, context)
        for name, (keys, place) in definitions.items()
    }
    check_recursion(subcircuits)
    body = _with_entries(_ports(top, _WHOLE, root.place), top, _WHOLE, root.place, context)
    flat = Expansion(subcircuits)
    flat.add(body, {net: net for net in (*body.inputs, *body.outputs)})
    stages(flat.gates, tuple(body.inputs))
    rails = _rails(top, body, flat)
    gates = with_round_trips([gate.type.sized(gate, rails) for gate in flat.gates])
    require_size(len(gates), sum(gate.matrix.size for gate in gates if gate.matrix is not None), root.place)
    idle = [name for name in controls if not any(name in gate.controls for gate in gates)]
    technology = _technology(top["technology"], folder) if "technology" in top else Circuit.technology
    circuit = Circuit(
        name=fields.name(top["name"], "name") if "name" in top else default_name,
        inputs=tuple(body.inputs),
        outputs=tuple(body.outputs),
        gates=gates,
        dimensions=rails,
        controls=controls,
        technology=technology,
        die=_die(top["die"], technology) if "die" in top else Circuit.die,
        source=fields.word(top["source"], "source", SOURCES) if "source" in top else Circuit.source,
        measure=fields.word(top["measure"], "measure", MEASURES) if "measure" in top else Circuit.measure,
        notes=(*surroundings.notes, *(f"Control '{name}' acts on no gate." for name in idle)),
        place=root.place,
        fibres=fields.word(top["fibres"], "fibres", FIBRES) if "fibres" in top else Circuit.fibres,
        fuse="fuse" in top and fields.truth(top["fuse"], "fuse"),
        mzi=fields.word(top["mzi"], "mzi", MZIS) if "mzi" in top else Circuit.mzi,
    )
    require_solution(circuit)
    return with_encodings(circuit, top)


def _controls(top: Mapping[str, Node]) -> tuple[str, ...]:
    """This function returns the names under a description file's top-level key `controls`.

    Each is an electrical bit, 0 or 1, that switches gates. Too many of them raise InputError.
    """
    if "controls" not in top:
        return ()
    controls = fields.distinct(fields.names(top["controls"], "controls"), "controls")
    if len(controls) > limits.CONTROLS:
        raise InputError(
            f"There are {len(controls)} controls, more than the limit of {limits.CONTROLS} "
            f"({2**limits.CONTROLS} states).",
            "Every state is programmed and simulated. Let gates share controls.",
            top["controls"].place,
        )
    return tuple(controls)


def _definitions(top: Mapping[str, Node]) -> dict[str, tuple[dict[str, Node], Place]]:
    """This function returns the subcircuits under a description file's top-level key `circuits`, by name.

    Each comes as its keys, still unread, and its file and line.
    """
    if "circuits" not in top or top["circuits"].value == "":
        return {}
    definitions = {}
    for name, node in fields.entries(top["circuits"], "circuits").items():
        place = fields.key_place(node)
        if fields.checked_name(name, place) in GATE_TYPES and GATE_TYPES[name].reserved:
            raise InputError(f"Subcircuit '{name}' has the name of a built-in type.", "Rename it.", place)
        definitions[name] = fields.keyed(node, f"subcircuit '{name}'", BODY_KEYS), place
    return definitions


def _ports(keys: Mapping[str, Node], what: str, place: Place) -> Body:
    """This function reads the `inputs` and `outputs` of a circuit or subcircuit in a description file.

    It returns them as a `Body` that has no gates yet. `what` and `place` name the circuit and its line in
    errors.
    """
    node = fields.required(keys, "inputs", what, place)
    rails = {}
    if isinstance(node.value, dict):
        places = {net: fields.key_place(size) for net, size in node.value.items()}
        inputs = {fields.checked_name(net, where): where for net, where in places.items()}
        for net, size in node.value.items():
            if size.value != "":
                rails[net] = fields.whole(size, f"the dimension of input '{net}'", 1, limits.RAILS)
    else:
        inputs = fields.distinct(fields.names(node, "inputs"), "inputs")
    outputs = fields.distinct(
        fields.names(fields.required(keys, "outputs", what, place), "outputs"), "outputs"
    )
    for key, nets in (("inputs", inputs), ("outputs", outputs)):
        if not nets:
            raise InputError(f"There are no {key} in {what}.", "List at least one net.", keys[key].place)
    return Body(inputs, outputs, rails, ())


def _with_entries(ports: Body, keys: Mapping[str, Node], what: str, place: Place, context: Context) -> Body:
    """This function returns `ports`, a circuit's inputs and outputs, with the gates from `keys` added.

    It raises InputError, which names the circuit as `what`, unless each signal has one source and one
    destination.
    """
    gates = fields.entries(fields.required(keys, "gates", what, place), f"the gates of {what}")
    entries = tuple(read_entry(name, node, context) for name, node in gates.items())
    body = Body(ports.inputs, ports.outputs, ports.rails, entries)
    check_nets(body)
    return body


def _rails(top: Mapping[str, Node], body: Body, flat: Expansion) -> dict[str, int]:
    """This function returns the number of waveguides in each signal of a described circuit, by its name.

    `top` has the file's top-level keys, `body` its inputs and outputs, and `flat` its gates with subcircuits
    expanded. It raises InputError if stated numbers disagree or pass the limit.
    """
    default = fields.whole(top["dimension"], "dimension", 1, limits.RAILS) if "dimension" in top else 2
    implied = {}
    for gate in flat.gates:
        total = gate.type.implied_rails(gate)
        if total is not None and len(gate.inputs) == 1 and "dimension" not in top:
            implied[gate.inputs[0]] = total
    known = implied | dict(body.rails)
    rails = infer_dimensions(flat.gates, {net: known.get(net, default) for net in body.inputs})
    for net, stated, entry in flat.stated_rails:
        if rails[net] != stated:
            has = fields.counted(rails[net], "rail")
            cause = f"Net '{net}' has {has}, and subcircuit '{entry.content}' takes {stated}."
            raise InputError(cause, "Give them the same dimension.", entry.place)
    for key, nets in (("inputs", body.inputs), ("outputs", body.outputs)):
        if (total := sum(rails[net] for net in nets)) > limits.PORT_RAILS:
            cause = f"The {key} have {total} rails, more than the limit of {limits.PORT_RAILS}."
            raise InputError(cause, "Split the design.", top[key].place)
    return rails


def _die(node: Node, technology: str) -> str:
    """This function reads a description file's key `die`, which chooses the chip's size, as text.

    That is `auto` (the smallest foundry die that fits), `fit` (any size), the name of one of the technology's
    dies, or a width and height in µm such as `6000x3000`.
    """
    if isinstance(node.value, list):
        sides = [fields.real(side, "a side of the die") for side in node.value]
        if len(sides) != 2 or not all(areas.LEAST_UM <= side <= areas.MOST_UM for side in sides):
            cause = f"A die's size is two numbers, each from {areas.LEAST_UM} to {areas.MOST_UM:,}."
            raise InputError(cause, "Give its width and height in µm, as in [6000, 3000].", node.place)
        return areas.die_name(*sides)
    typed = fields.name(node, "die")
    if fields.folded(typed) in SIZED_DIES:
        return fields.folded(typed)
    # Only a named die is worth the time that reading the technology takes.
    from apc_pdk.technology import load_technology

    dies = load_technology(technology).dies
    for die in (typed, *dies):
        if die in dies and fields.folded(die) == fields.folded(typed):
            return die
    if areas.die_size_um(typed):
        return typed
    cause = f"Technology {technology} has no die '{typed}'."
    remedy = f"{suggestion(typed, [*SIZED_DIES, *dies])} For a size in µm, write it as [6000, 3000]."
    raise InputError(cause, remedy, node.place)


def _technology(node: Node, folder: Path) -> str:
    """This function reads a description file's key `technology`, which chooses the fabrication process.

    It returns the name of a built-in process, or the absolute path of a file that is found from `folder`.
    """
    typed = fields.name(node, "technology").strip()
    shipped = shipped_technologies()
    if typed.lower() in shipped:
        return typed.lower()
    for path in (folder / typed, folder / typed.replace("\\", "/")):
        if os.path.isfile(path):
            return str(path.resolve())
    cause = f"Technology '{typed}' is not shipped, and there is no file {folder / typed}."
    raise InputError(cause, suggestion(typed[:100], shipped), node.place)
