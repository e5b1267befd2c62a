"""This module gives a PDK's layers their roles, from its names, connectivity, stack and cells."""

import re
from collections.abc import Collection, Iterable
from itertools import chain, combinations, count
from typing import Any, NamedTuple

import gdsfactory as gf
from gdsfactory.technology import LogicalLayer

from apc_components.importing.exporting import Polygons
from apc_components.importing.shapes import conductors_in
from apc_components.importing.source import (
    BLACK_BOX,
    UNFABRICATED,
    Waveguide,
    cross_sections,
    layer_names,
    layer_of,
)
from apc_pdk.files import limits
from apc_pdk.technology import Layer

HEATER = r"HEAT|HTR|FILAMENT|^TIN$|^TIW$|RESIST|^HRL$|^MH$"
_VIA = r"VIA|^V\d|^CONT(ACT)?($|_|\d)"
_METAL = r"^M(\d|TOP)|METAL|^MT\d?$|^MET\d|^ML\d|WIRE|ROUT|^PADS?$"
_OUTLINE = r"FLOOR_?PLAN", r"CHIP_CONTOUR|^(CHIP_|DIE_)?OUTLINE|^DIE$|DIE_?AREA"
_LABEL = r"^TEXT$", r"^(LABELS?|LBL)$"
OPENING = r"OPEN|PASSIV|WINDOW"
_RECOGNISED = "|".join((HEATER, _VIA, _METAL, OPENING, UNFABRICATED, BLACK_BOX, "SLAB|CLAD|TRENCH"))
_MARK_NAMES = (
    r"^(DEVREC|(SHOW_)?PORT[SEH]?|PINRECM?|FBRTGT|LABEL_(INSTANCE|SETTINGS)|FLOOR_?PLAN|WAFER|DOC|ERRORS?"
    r"|DRC_(MARKER|EXCLUDE)|LUMERICAL|SOURCE|MONITOR|T[EM]|(CHIP_)?EXCLUSION_ZONE|CHIP_CONTOUR)$"
)
"""This pattern matches the whole names of layers that are known to reach no mask."""
_PROCESS_STEP = r"ETCH|DOP|IMPL|TRENCH|ALIGN|SLAB|CLAD"
_CONNECTION_KEYS = {2: ("lower", "upper"), 3: ("lower", "via", "upper")}
_CONDUCTING = r"(?i)alumin|^(al|au|cu|w)$|copper|gold|tungsten|metal"


class Filament(NamedTuple):
    """This record holds the layers and the width with which to draw a heater, for a PDK that has none."""

    layer: Layer
    metal: Layer
    width_um: float | None


def filament(pdk: gf.Pdk) -> Filament | None:
    """Returns a PDK's heater layer, the metal that contacts it and the heater's width, or None.

    They serve to draw a heater when the PDK has no cell for one. The metal must lie right on the heater's
    layer, as the PDK's connectivity or the lack of any via shows.
    """
    names = layer_names(pdk)
    heaters = [
        layer for layer, name in names.items() if re.search(HEATER, name) and not re.search(_VIA, name)
    ]
    pairs = [pair for joint in _stated(pdk) if len(joint) == 2 for pair in (joint, joint[::-1])]
    if not pdk.connectivity and not any(re.search(_VIA, name) for name in names.values()):
        others = {
            layer: name for layer, name in names.items() if not re.search(f"{HEATER}|{UNFABRICATED}", name)
        }
        metals = [layer for layer, name in others.items() if re.search(_METAL, name)]
        pairs = [[*heaters, *metals]] if len(heaters) == len(metals) == 1 else []
    for layer, metal in (pair for pair in pairs if pair[0] in heaters and pair[1] not in heaters):
        widths = (
            section.width for section in cross_sections(pdk).values() if layer_of(section.layer) == layer
        )
        return Filament(layer, metal, next(widths, None))
    return None


def may_be_opening(name: str) -> bool:
    """Tells whether a layer's name suggests no known purpose, so that it could be a pad's opening."""
    return not re.search(_RECOGNISED, name)


def _stated(pdk: gf.Pdk) -> list[list[Layer]]:
    """Returns the PDK's connectivity as lists of two layers that touch, or of two with their via between."""
    joints = (list(dict.fromkeys(map(layer_of, joint))) for joint in pdk.connectivity or ())
    return [list(filter(None, joint)) for joint in joints if len(joint) > 1 and all(joint)]


def stack_levels(pdk: gf.Pdk) -> dict[str, tuple[Layer, Any]]:
    """Returns each level of a PDK's layer stack that has a thickness, by name, with its GDS layer."""
    levels = {}
    for name, level in (pdk.layer_stack.layers if pdk.layer_stack else {}).items():
        drawn = level.layer if isinstance(level.layer, LogicalLayer) else level.derived_layer
        if drawn is not None and level.thickness > 0 and (layer := layer_of(drawn.layer)):
            levels[re.sub(r"\W", "_", name)] = layer, level
    return levels


def layer_sections(
    pdk: gf.Pdk,
    waveguide: Waveguide,
    metal: Layer,
    shifter: Polygons,
    passive: set[Layer],
    opening: Layer | None,
    on_pads: Collection[Layer] = (),
) -> dict[str, Any]:
    """Sorts a PDK's layers by purpose, and returns a technology file's `layers` and `connections`.

    `shifter` has the phase shifter's polygons, `opening` is the pad's passivation opening, `on_pads` has the
    pad's layers, and `passive` those of all other cells. A layer counts as fabricated unless its whole name
    is that of a marker, such as DEVREC. One that a cell uses, and whose name only hints at a marker, is left
    out of `layers.table`, so that the layout checks report the doubt.
    """
    used = passive | set(shifter)
    names = layer_names(pdk)
    levels = dict(stack_levels(pdk).values())
    free = [
        layer
        for layer in dict.fromkeys([*sorted(used), *sorted(waveguide.cladding), *sorted(names)])
        if layer not in (waveguide.layer, metal, opening)
    ]

    def take(layers: Iterable[Layer]) -> list[Layer]:
        """Removes these GDS layers from those not yet assigned a purpose, and returns the ones removed."""
        wanted = set(layers) - waveguide.cladding
        taken = [layer for layer in free if layer in wanted]
        free[:] = [layer for layer in free if layer not in wanted]
        return taken

    def named(pattern: str) -> list[Layer]:
        """Returns the GDS layers not yet assigned a purpose whose names match a regular expression."""
        return [layer for layer in free if re.search(pattern, names.get(layer, ""))]

    def reserve(patterns: Iterable[str]) -> Layer:
        """Takes and returns an unassigned GDS layer that no cell draws on, and whose name matches.

        If no name matches any of the regular expressions, it returns an unused layer number.
        """
        candidates = [layer for pattern in patterns for layer in named(pattern) if layer not in used]
        spare = ((number, 0) for number in count(99) if (number, 0) not in {*names, *used, *roles.values()})
        return take(candidates[:1])[0] if candidates else next(spare)

    roles: dict[str, Any] = {
        "silicon": waveguide.layer,
        "metal": metal,
        **({"pad_opening": opening} if opening else {}),
    }
    roles["outline"] = reserve(_OUTLINE)
    roles["label"] = reserve(_LABEL)
    stated = _stated(pdk)
    known = {*named(_RECOGNISED), *passive, *waveguide.cladding, *chain(*stated)}
    seen = conductors_in(shifter, waveguide.layer, metal, sorted({*shifter} & {*free} - known))
    heaters = [layer for layer in named(HEATER) if layer in shifter and layer not in named(_VIA)]
    heaters += seen.heaters
    black_boxes = [layer for layer in named(BLACK_BOX) if layer in used]
    for role, candidates in (("heater", heaters), ("black_box", black_boxes)):
        if taken := take(candidates[:1]):
            roles[role] = taken[0]
    processed = {*levels, *chain(*stated)}
    marks = [layer for layer in named(_MARK_NAMES) if layer not in processed or names[layer] == "WAFER"]
    like_marks = [
        layer for layer in named(UNFABRICATED) if layer not in {*marks, *processed, *named(_PROCESS_STEP)}
    ]
    guessed = take(used.intersection(like_marks))
    unfabricated = take(marks) + guessed
    # These are taken to be fabricated, but a name such as M1_PIN does not make a layer a conductor.
    etched = take(like_marks)
    vias = take([*named(_VIA), *seen.vias, *(joint[1] for joint in stated if len(joint) == 3)])
    conducting = [layer for layer, level in levels.items() if re.search(_CONDUCTING, level.material or "")]
    conducting += seen.metals
    metals = take({*named(_METAL), *conducting, *(joint[-1] for joint in stated)} - {*named(OPENING)})
    conductors = [metal, *metals]
    joints = [joint for joint in stated if joint[0] in conductors and joint[-1] in conductors]
    joints = [joint for joint in joints if set(joint[1:-1]) <= set(vias)]
    if not stated:
        joints = _guessed(conductors, vias, levels, names)
    connections = {
        f"joint{number}": dict(zip(_CONNECTION_KEYS[len(joint)], joint, strict=True))
        for number, joint in enumerate(joints, 1)
    }
    under_pads = set(on_pads) - {metal, opening}
    no_mask = {*unfabricated, roles["outline"]}
    table = _table(
        {layer: name for layer, name in names.items() if layer not in guessed}, no_mask, under_pads
    )
    only_in_table = {entry["layer"] for entry in table.values()} - used - waveguide.cladding
    etched = [layer for layer in [*free, *etched] if layer not in only_in_table]
    lists = {"metals": metals, "vias": vias, "etched": etched, "unfabricated": unfabricated}
    roles |= {key: listed[: limits.YAML_ITEMS] for key, listed in lists.items() if listed}
    return {"layers": roles | {"table": table}, "connections": connections or None}


def _table(names: dict[Layer, str], no_mask: set[Layer], on_pads: Collection[Layer]) -> dict[str, Any]:
    """Returns a technology file's `layers.table`: each named GDS layer, and whether it is fabricated.

    Those in `no_mask` are not. Fabricated ones in `on_pads`, which the PDK's pad uses, are marked as harmless
    on pads.
    """
    table: dict[str, Any] = {}
    for layer, name in sorted(names.items())[: limits.YAML_KEYS]:
        entry = table[re.sub(r"\W", "_", name)] = {"layer": layer, "fabricated": layer not in no_mask}
        if layer in on_pads and layer not in no_mask:
            entry["harmless_on"] = ["pads"]
    return table


def _guessed(
    metals: list[Layer], vias: list[Layer], levels: dict[Layer, Any], names: dict[Layer, str]
) -> list[list[Layer]]:
    """Guesses which metals are joined, directly or through a via, for a PDK that states no connectivity.

    Metals that meet in the layer stack touch. A via is taken to meet a metal unless the stack or a name such
    as VIA_M1_M2 shows that it does not, so that no short is overlooked.
    """

    def meet(first: Layer, second: Layer, unknown: bool) -> bool:
        if first not in levels or second not in levels:
            return unknown
        spans = [
            (levels[layer].zmin, levels[layer].zmin + levels[layer].thickness) for layer in (first, second)
        ]
        return bool(max(low for low, _ in spans) <= min(high for _, high in spans) + 1e-6)

    def reaches(via: Layer, metal: Layer) -> bool:
        named = set(names.get(via, "").split("_")) & set(names.values()) - {names.get(via)}
        return names.get(metal) in named if len(named) == 2 else meet(via, metal, True)

    pairs = list(combinations(metals, 2))
    through = [[a, via, b] for a, b in pairs for via in vias if reaches(via, a) and reaches(via, b)]
    return through + [[a, b] for a, b in pairs if meet(a, b, False)]
