"""This module checks that a technology's parameters agree, so that it can be drawn and checked.

Whether the devices then keep the rules is for the design-rule check to say.
"""

import math
from collections.abc import Iterator
from typing import Any

from apc_pdk.devices.base import with_sections
from apc_pdk.errors import suggestion
from apc_pdk.technology.fits import fits
from apc_pdk.technology.reader import joined
from apc_pdk.technology.schema import Technology
from apc_pdk.technology_sections.base import Conflict, Layer, Section, layer_name, nm
from apc_pdk.technology_sections.process import Layers, Rule

LONGEST_UM = 200_000
RESERVED_DIES = ("auto", "fit")
TWO_LAYERS = ("overhang", "overlap", "without", "contact", "separation")
NO_DISTANCE = ("overlap", "without")
ALONG_A_RUN = ("long_width", "long_space", "parallel_space")


def conflicts(technology: Technology) -> Iterator[Conflict]:
    """Yields the contradictions among a technology's parameters, each with its keys, cause and remedy.

    Take only the first, since later checks assume that the earlier ones passed.
    """
    parameters = dict(_parameters(technology, ""))
    yield from _cells(technology)
    yield from _layers(technology)
    yield from _mark_layers(technology)
    yield from _connections(technology)
    yield from _device_layers(technology)
    yield from _rules(technology)
    yield from _ranges(parameters)
    yield from _parts(technology)
    for what, needed, room, concerned in fits(technology):
        if nm(needed) > nm(room):
            paths = concerned.split()
            values = ", ".join(f"{path} ({_shown(parameters[path])})" for path in paths)
            cause = f"{what}: that needs {needed:.10g} µm, and has {room:.10g}."
            yield paths, cause, f"Change one of {values}."


def _parameters(node: Any, path: str) -> Iterator[tuple[str, Any]]:
    """Yields the dotted path and value of each number or tuple in a technology, or in a part of one."""
    if isinstance(node, Section | dict):
        for key, value in dict(node).items():
            yield from _parameters(value, joined(path, key))
    elif isinstance(node, float | int | tuple):
        yield path, node


def _shown(value: Any) -> str:
    return ", ".join(map(_shown, value)) if isinstance(value, tuple) else f"{value:.10g}"


def _cells(technology: Technology) -> Iterator[Conflict]:
    """Yields an error for each device that has both a foundry's GDS cell and dimensions to draw, or neither.

    A cell whose file is not named properly is an error too. Each error is the keys at fault, a cause and a
    remedy.
    """
    for kind, device_type in with_sections().items():
        device = device_type.parameters(technology)
        path = f"{kind}.cell"
        cell = getattr(device, "cell", None)
        for key in device_type.drawn_from if device else ():
            if cell and getattr(device, key) is not None:
                cause = f"The {kind} is the cell '{cell.name}', so {kind}.{key} would have no effect."
                yield [f"{kind}.{key}", path], cause, "Remove it, or draw the device with 'cell: null'."
            elif not cell and getattr(device, key) is None:
                remedy = f"Add '{key}: ...', or give the foundry's layout of it under 'cell'."
                yield [kind], f"'{key}' is missing from {kind}.", remedy
        if cell and (cell.file is None) == (cell.gds is None):
            yield [path], f"{path} needs one of 'file' and 'gds'.", "Name a GDS or OASIS file after 'file:'."
        if cell and cell.package and not (cell.package.isidentifier() and cell.file):
            cause = f"{path}.package must be the import name of a top-level package, with a 'file' inside it."
            yield [f"{path}.package"], cause, "Write it as 'package: our_pdk' and 'file: gds/cells.gds'."


def _layers(technology: Technology) -> Iterator[Conflict]:
    """Yields an error for each GDS layer with two uses or names, and each unknown layer in the layer stack.

    Each error is the technology's keys at fault, a cause and a remedy.
    """
    layers = technology.layers
    uses = [
        *layers.roles().items(),
        *((key, layer) for key in ("metals", "vias", "etched") for layer in getattr(layers, key)),
    ]
    seen: dict[Layer, str] = {}
    for role, layer in [*uses, *(("unfabricated", layer) for layer in layers.unfabricated)]:
        if layer in seen:
            cause = f"Layer {layer_name(layer)} is both {seen[layer]} and {role}."
            yield [f"layers.{role}", f"layers.{seen[layer]}"], cause, "Give each its own layer."
        seen[layer] = role
    named: dict[Layer, str] = {}
    for name, entry in (layers.table or {}).items():
        if (first := named.setdefault(entry.layer, name)) != name:
            cause = f"The table has layer {layer_name(entry.layer)} both as '{first}' and as '{name}'."
            yield (
                [f"layers.table.{name}", f"layers.table.{first}"],
                cause,
                f"Change the entry '{first}' instead.",
            )
    for name, level in (technology.stack or {}).items():
        for key in ("layer", "within", "without"):
            if isinstance(role := getattr(level, key), str) and role not in Layers.model_fields:
                cause = f"There is no layer '{role}'."
                yield [f"stack.{name}.{key}"], cause, suggestion(role, layers.roles())


def _mark_layers(technology: Technology) -> Iterator[Conflict]:
    """Yields an error for each marker layer of a technology that is not listed as unfabricated.

    The markers are pins, device outlines and the exclusion zone; pins and outlines may not share a layer
    either. Each error is the keys at fault, a cause and a remedy.
    """
    layers = technology.layers
    if pins := technology.pins:
        for key, layer in (("layer", pins.layer), ("outline_layer", pins.outline_layer)):
            if layer not in layers.never_fabricated() - {layers.outline}:
                cause = f"pins.{key} is {layer_name(layer)}, and marks must reach no mask."
                yield [f"pins.{key}", "layers.unfabricated"], cause, "List it under layers.unfabricated."
        if pins.layer == pins.outline_layer:
            cause = "Pins and outlines share a layer."
            yield ["pins.outline_layer", "pins.layer"], cause, "Give each its own."
    if (frame := technology.frame) and frame.zone_layer and frame.zone_layer not in layers.never_fabricated():
        cause = f"frame.zone_layer is {layer_name(frame.zone_layer)}, and the zone's box must reach no mask."
        yield ["frame.zone_layer", "layers.unfabricated"], cause, "List it under layers.unfabricated."


def _connections(technology: Technology) -> Iterator[Conflict]:
    """Yields an error for each of a technology's `connections` that does not join two conducting layers.

    A via that it names must be a via layer. Each error is the keys at fault, a cause and a remedy.
    """
    layers = technology.layers
    conductors = {layers.metal, layers.heater, *layers.metals}
    for name, joint in (technology.connections or {}).items():
        ends = (
            layers.roles().get(end) if isinstance(end, str) else end for end in (joint.lower, joint.upper)
        )
        if joint.via not in (None, *layers.vias) or not all(end and end in conductors for end in ends):
            cause = f"connections.{name} must join two conductors through a layer of layers.vias."
            yield (
                [f"connections.{name}", "layers"],
                cause,
                "A conductor is metal, heater or one of layers.metals.",
            )


def _device_layers(technology: Technology) -> Iterator[Conflict]:
    """Yields a fault for each device that must be drawn on a layer that the technology does not give."""
    layers = technology.layers
    # The layers of drawn filaments are reported last.
    types = sorted(with_sections().values(), key=lambda entry: entry.thermal and not entry.black_box)
    for device_type in types:
        part = device_type.section
        role = device_type.drawn_layer(technology)
        if role and getattr(technology, part, None) and not getattr(layers, role):
            cause = f"The {part} is drawn on layers.{role}, which is not given."
            yield [f"layers.{role}", part], cause, f"Add '{role}: [layer, datatype]' under 'layers'."


def _rules(technology: Technology) -> Iterator[Conflict]:
    """Yields a fault for each design rule that is malformed or given twice, or required and missing."""
    layers = technology.layers
    seen: dict[tuple[str, bool], str] = {}
    for key, rule in technology.rules.items():
        path = f"rules.{key}"
        yield from _rule(path, rule, technology)
        # A file that lists a layer of an inherited table may bring its own rules for it. All of them apply.
        twice_given = rule.layer in layers.names() and rule.layer in layers.etched
        if (name := (rule.name(layers), rule.advised)) in seen and not twice_given:
            cause = f"Rules '{seen[name]}' and '{key}' are both '{name[0]}'."
            yield [path, f"rules.{seen[name]}"], cause, "Keep one, or mark the stricter one 'advised: true'."
        seen[name] = key
    # A file that has lost its rules would otherwise pass every layout.
    for role in filter(layers.roles().get, ("silicon", "heater", "metal")):
        for kind in ("width", "space"):
            if (f"{layer_name(layers.resolve(role))} {kind}", False) not in seen:
                remedy = f"Add '{role}_{kind}: {{kind: {kind}, layer: {role}, min_um: ...}}' under 'rules'."
                yield ["rules"], f"No required rule gives the least {kind} of the {role} layer.", remedy


def _rule(path: str, rule: Rule, technology: Technology) -> Iterator[Conflict]:
    """Yields the errors in one design rule: unknown layers, unsuitable keys, or too large a tolerance.

    `path` is the rule's dotted key in the technology file. Each error is the keys at fault, a cause and a
    remedy.
    """
    layers = technology.layers
    for key, layer in (("layer", rule.layer), ("other", rule.other)):
        if isinstance(layer, str) and layer not in layers.roles():
            cause = f"{path} names the layer '{layer}', which is not under 'layers'."
            yield [f"{path}.{key}", "layers"], cause, suggestion(layer, layers.roles())
        elif isinstance(layer, tuple) and layer not in layers.allowed():
            cause = f"{path} is about layer {layer_name(layer)}, which no layout may hold."
            yield [f"{path}.{key}", "layers"], cause, "List it under layers.etched or layers.unfabricated."
    wanted = {
        "other": rule.kind in TWO_LAYERS,
        "min_um": rule.kind not in NO_DISTANCE,
        "run_um": rule.kind in ALONG_A_RUN,
    }
    for key, needed in wanted.items():
        if needed != bool(getattr(rule, key)):
            cause = f"{path} is of kind {rule.kind}, which {'needs' if needed else 'takes no'} '{key}'."
            remedy = f"Give '{key}' a value other than 0." if needed else "Remove it, or change the kind."
            yield [f"{path}.{key}", f"{path}.kind"], cause, remedy
    if rule.kind != "overlap" and rule.other and layers.resolve(rule.other) == layers.resolve(rule.layer):
        yield [f"{path}.other", f"{path}.layer"], f"{path} compares a layer with itself.", "Change 'other'."
    if rule.min_um and rule.least_nm(technology.drc) <= 0:
        cause = f"The slack is as large as {path}.min_um, so the rule could never fail."
        yield [f"{path}.slack_um", f"{path}.min_um", "drc.slack_um"], cause, "Give the slack in µm, as 0.001."


def _ranges(parameters: dict[str, Any]) -> Iterator[Conflict]:
    """Yields a fault for each parameter outside its plausible range, which mostly means a wrong unit."""
    for path, parameter in parameters.items():
        is_length = path.endswith("_um") and not path.endswith("_per_um")
        for value in parameter if isinstance(parameter, tuple) else [parameter]:
            if is_length and isinstance(value, float) and value and not 0.001 <= abs(value) <= LONGEST_UM:
                cause = f"{path} is {value:g}, outside the range from 0.001 (the grid) to {LONGEST_UM:,}."
                yield [path], cause, "Give it in µm."
    ranges: dict[str, tuple[float, float]] = {
        path: (1, 90) for path in parameters if path.endswith(".angle_deg")
    }
    ranges["drc.max_vertices"] = 4, math.inf
    ranges |= {
        f"{key}.{path}": span
        for key, device_type in with_sections().items()
        for path, span in device_type.ranges.items()
    }
    for path, (least, most) in ranges.items():
        if not least <= parameters.get(path, least) <= most:
            cause = f"{path} is {parameters[path]:g}, outside the range from {least:,} to {most:,}."
            yield [path], cause, "Check the parameter and its unit."


def _parts(technology: Technology) -> Iterator[Conflict]:
    """Yields the errors in a technology's choice of devices, its waveguide pitch and its dies' names.

    For example, it needs exactly one kind of phase shifter. Each error is the keys at fault, a cause and a
    remedy.
    """
    if bool(technology.heater) == bool(technology.electro_optic):
        cause = "A technology has one phase shifter: either 'heater' or 'electro_optic'."
        yield ["electro_optic", "heater"], cause, "Give one, and set an inherited one to null."
    if technology.tunable_coupler and not technology.heater:
        yield (
            ["tunable_coupler"],
            "A tunable coupler takes a heater's power, and there is none.",
            "Remove it.",
        )
    for device_type in with_sections().values():
        if device_type.available(technology):
            yield from device_type.conflicts(technology)
    if nm(technology.lane_pitch_um) % 2:
        cause = f"Lanes {technology.lane_pitch_um:g} µm apart meet off the 1 nm grid."
        yield ["lane_pitch_um"], cause, "Give an even number of nanometres."
    for name in technology.dies:
        if name.lower() in RESERVED_DIES:
            yield [f"dies.{name}"], f"In a description, 'die: {name}' has another meaning.", "Rename the die."
