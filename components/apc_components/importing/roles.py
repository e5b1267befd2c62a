"""Which of a PDK's cells can take each role, judged by its ports, and in what order to try them."""

import inspect
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import gdsfactory as gf
from klayout import db

from apc_components.devices.crystal import is_diode
from apc_components.geometry.points import EAST, NORTH, SOUTH, STEP, WEST, Port, frame_of, moved_port
from apc_components.importing.source import BLACK_BOX, Waveguide, band_nm, layer_names, reason
from apc_pdk.technology import Layer, nm
from apc_pdk.technology_sections.base import SHORTEST_NM

NAMES = {
    "coupler": (
        r"mmi_?2x2$",
        r"mmi.*2x2|2x2.*mmi|mmi_?22",
        r"2x2|50_?50|3db|bdc|balanced",
        r"coupler|dc|mmi|splitter",
    ),
    "crossing": (r"^crossing$", r"crossing|cross|xing"),
    "bend": (r"^bend_euler$", r"^bend$|^bend_circular$", r"bend|turn|arc|euler|curve"),
    "phase_shifter": (
        r"^(eo_)?phase_shifter$|^straight_heater_metal$|^heater$",
        r"phase_?shift",
        r"heater|thermo|shifter|(^|_)(eo|ps|tops)($|_)|modulator",
    ),
    "fibre_coupler": (
        r"^(grating_coupler|gc)(_te)?$",
        r"(grating|(^|_)gc($|_)).*te",
        r"^(grating_?coupler|gc)",
        r"grating|(^|_)gc($|_|\d)",
        r"edge|inv(erse)?_?tap|ssc|facet|(^|_)ec($|_)",
    ),
    "terminator": (r"^terminator$", r"termin(?!ated)|absorber|dump"),
    "pad": (r"^pad$", r"^(bond|dc|probe)_?pad|pad$", r"pad"),
    "splitter_rotator": (r"split.*rotat|rotat.*split|(^|_)(psr|pbsr|prs)($|_|\d)",),
}
"""For each role, patterns of cells' names, the likeliest first."""
UNLIKELY = (
    r"mzi|mzm|array|cutback|spiral|tree|tm$|dual|1x2|2x1|4x4|gsg|cpw|laser|disk|racetrack"
    r"|(^|_)(ring|tm|rf|test|loss_|die|chip|wafer)"
)
"""Names that only --cell makes candidates."""
PORTS = {
    "coupler": 4,
    "crossing": 4,
    "bend": 2,
    "phase_shifter": 2,
    "fibre_coupler": 1,
    "terminator": 1,
    "pad": 0,
    "splitter_rotator": 3,
}
TAPERED = ("splitter_rotator",)
"""Roles whose cells may have ports of any width, to which a taper is added."""
TAPER_NM = 10_000


TUNED = ("coupler", "crossing", "fibre_coupler")
"""Roles whose cells work only on the waveguide and at the wavelength that they were designed for."""


class Unfit(Exception):
    """A cell cannot take a role. `why` reads on from the cell's name."""

    def __init__(self, why: str, role: str = "") -> None:
        super().__init__(why)
        self.why, self.role = why, role


@dataclass(frozen=True)
class Kit:
    """A PDK, and the one of its waveguides on which every cell must be."""

    pdk: gf.Pdk
    waveguide: Waveguide
    parameters: dict[str, dict[str, Any]]
    """Of the waveguide, as far as the PDK gives them."""
    sense: int
    """+1 if the phase of the PDK's models grows with length, as ours does, and −1 if it falls."""

    @property
    def wavelength_nm(self) -> float:
        return self.parameters["wavelength_nm"]["value"]


@dataclass(frozen=True)
class Choice:
    name: str
    component: gf.Component
    ports: dict[str, Port]
    """Those on the waveguide, by the PDK's names, in the cell's coordinates and in nm."""
    first: str = ""
    """The port by which a technology file places the cell: a coupler's upper one on its input side."""
    lead_nm: int = 0
    """The straight that is added at each port of a black box, which shows no waveguide of its own."""
    doubts: tuple[str, ...] = ()
    """Why it may not suit, each reading on from its name. A cell without any is tried first."""
    widths: dict[str, int] = field(default_factory=dict)
    """Of the cell's own ports, where the leads taper from them to the waveguide."""

    @property
    def from_cell(self) -> db.Trans:
        """Puts the first port at the origin, facing west."""
        return db.Trans.R180 * frame_of(self.ports[self.first]).inverted()

    def seen(self, port: Port) -> Port:
        return moved_port(self.from_cell, port)

    @property
    def length_nm(self) -> int:
        return max(self.seen(port)[0] for port in self.ports.values())

    def outputs(self) -> list[str]:
        """The ports across from the first, the nearest first."""
        across = {name: own for name, port in self.ports.items() if (own := self.seen(port))[2] == EAST}
        return sorted(across, key=lambda name: abs(across[name][1]))


def port_layer(port: gf.Port) -> Layer:
    return port.layer_info.layer, port.layer_info.datatype


def terminals(component: gf.Component) -> list[gf.Port]:
    return [port for port in component.ports if re.match(r"electrical|pad|(vertical_)?dc", port.port_type)]


def layers_of(component: gf.Component) -> set[Layer]:
    return {(int(number), int(datatype)) for number, datatype in component.layers}


def simple(pdk: gf.Pdk) -> list[str]:
    """The cells whose names suggest no whole circuit, the shortest first."""
    names = (name for name in pdk.cells if not re.search(UNLIKELY, name.lower()))
    return sorted(names, key=lambda name: (len(name), name))


def likely(pdk: gf.Pdk, role: str) -> list[str]:
    """The cells whose names suggest the role, the likeliest first."""
    plain = simple(pdk)
    return list(
        dict.fromkeys(name for pattern in NAMES[role] for name in plain if re.search(pattern, name.lower()))
    )


@cache
def made(name: str, **arguments: str) -> gf.Component:
    """From the active PDK, and only once, since not every PDK caches its cells."""
    try:
        component = gf.get_component(name, arguments)
    except Exception as error:
        raise Unfit(f"cannot be made with its default arguments ({reason(error)})") from None
    if not isinstance(component, gf.Component):
        raise Unfit("is not on the grid of a layout")
    return component


def choice(kit: Kit, role: str, name: str) -> Choice:
    """Raises Unfit unless the cell has the role's ports, by default or when given the waveguide."""
    try:
        if not (own := _judged(kit, role, name, made(name))).doubts:
            return own
    except Unfit:
        if not (given := _given_the_waveguide(kit, role, name)):
            raise
        return given
    given = _given_the_waveguide(kit, role, name)
    return given if given and len(given.doubts) <= len(own.doubts) and role not in TUNED else own


def _given_the_waveguide(kit: Kit, role: str, name: str) -> Choice | None:
    with suppress(Unfit, ValueError):
        if "cross_section" in inspect.signature(kit.pdk.cells[name]).parameters:
            own = _judged(kit, role, name, made(name, cross_section=kit.waveguide.name))
            doubt = f"was given the cross-section '{kit.waveguide.name}', and may not be designed for it"
            return replace(own, doubts=own.doubts + (doubt,) * (role in TUNED))
    return None


def fitting(kit: Kit, role: str, names: Iterable[str]) -> Iterator[Choice]:
    for name in names:
        with suppress(Unfit):
            yield choice(kit, role, name)


def choices(kit: Kit, role: str) -> Iterator[Choice]:
    """The likely cells that fit. A doubtful one comes last, and only where we cannot draw our own."""
    doubtful = []
    for own in fitting(kit, role, likely(kit.pdk, role)):
        if own.doubts:
            doubtful.append(own)
        else:
            yield own
    yield from doubtful if role in (*TUNED, "phase_shifter") else ()


def has_sure(kit: Kit, role: str, wanted: Mapping[str, str]) -> bool:
    """Whether the cell that was named for the role fits, or else a likely one does beyond doubt."""
    found = fitting(kit, role, [wanted[role]] if role in wanted else likely(kit.pdk, role))
    return any(role in wanted or not own.doubts for own in found)


def _judged(kit: Kit, role: str, name: str, component: gf.Component) -> Choice:
    waveguide = kit.waveguide
    optical = [port for port in component.ports if port.port_type == "optical"]
    own = [
        port
        for port in optical
        if port_layer(port) == waveguide.layer and (nm(port.width) == waveguide.width_nm or role in TAPERED)
    ]
    if len(own) != PORTS[role] or len(optical) > PORTS[role] + (role == "fibre_coupler"):
        raise Unfit(
            f"has {len(optical)} optical ports, {len(own)} of them on the waveguide "
            f"'{waveguide.name}', and needs {PORTS[role]}"
        )
    if any(port.orientation % 90 for port in own):
        raise Unfit("has a port that faces along neither axis")
    if role == "phase_shifter" and not terminals(component):
        raise Unfit("has no electrical port")
    if not own:
        return Choice(name, component, {})
    ports = {str(port.name): (nm(port.x), nm(port.y), round(port.orientation / 90) % 4) for port in own}
    names, found = layer_names(kit.pdk), [_layers_at(component, port, 0) for port in ports.values()]
    boxed = any(re.search(BLACK_BOX, names.get(layer, "")) for layer in layers_of(component))
    bare = any(waveguide.layer not in layers for layers in found)
    lead = SHORTEST_NM * (bare and (boxed or waveguide.layer not in layers_of(component)))
    widths = {str(port.name): nm(port.width) for port in own if nm(port.width) != waveguide.width_nm}
    lead = TAPER_NM if widths else lead
    ports = {
        key: (x + lead * STEP[way][0], y + lead * STEP[way][1], way) for key, (x, y, way) in ports.items()
    }
    for first in sorted(ports, key=lambda name: ports[name][2] != WEST):
        cell = Choice(name, component, ports, first, lead, widths=widths)
        if _arranged(role, sorted(map(cell.seen, ports.values())), cell.length_nm):
            return replace(cell, doubts=tuple(_doubts(kit, cell)))
    raise Unfit(f"does not have its ports {_ARRANGEMENTS[role]}")


def _layers_at(component: gf.Component, port: Port, aside_nm: int) -> set[Layer]:
    """Those just inside a port, at a distance from its centre."""
    spot = (frame_of(port) * db.Box(-20, aside_nm - 5, -10, aside_nm + 5)).to_dtype(0.001)
    box, layout = spot.to_itype(component.kcl.dbu), component.kcl.layout
    return {
        layer
        for layer in layers_of(component)
        if not (
            db.Region(component.kdb_cell.begin_shapes_rec_touching(layout.layer(*layer), box))
            & db.Region(box)
        ).is_empty()
    }


def _doubts(kit: Kit, cell: Choice) -> Iterator[str]:
    stated = cell.component.info.get("wavelength")
    band = band_nm(cell.name) or (1000 * stated if isinstance(stated, float) and stated < 20 else None)
    if band and abs(band / kit.wavelength_nm - 1) > 0.05:
        yield f"seems to be for {band:g} nm, and not for {kit.wavelength_nm:g} nm"
    if is_diode(cell.name):
        yield "seems to be a diode, and is modelled as linear in its voltage, with no current"
    if cell.lead_nm:
        return
    names, waveguide = layer_names(kit.pdk), kit.waveguide
    for layer in sorted(waveguide.cladding - layers_of(cell.component)):
        yield f"lacks the waveguide's layer {names.get(layer, layer)}"
    beside = _layers_at(cell.component, cell.ports[cell.first], waveguide.width_nm)
    for layer in sorted(beside - waveguide.cladding - {waveguide.layer}):
        if "SLAB" in names.get(layer, "") and not waveguide.cladding:
            yield f"has {names[layer]} at its port, and the waveguide has none"


_ARRANGEMENTS = {
    "coupler": "in two pairs of one even pitch, opposite each other",
    "crossing": "at one distance from its centre, on four sides",
    "bend": "at a right angle, and as far apart in x as in y",
    "phase_shifter": "in line",
    "splitter_rotator": "one on one side, and two at an even pitch on the other",
}


def _arranged(role: str, ports: list[Port], length: int) -> bool:
    low, half = ports[0][1], length // 2
    ys = [y for x, y, way in ports if (x, way) == (length, EAST)]
    wanted = {
        "splitter_rotator": [ports] * (len(ys) == 2 and sum(ys) % 2 == 0),
        "coupler": [[(0, low, WEST), (0, 0, WEST), (length, low, EAST), (length, 0, EAST)]]
        * (low < 0 and low % 2 == 0),
        "crossing": [[(0, 0, WEST), (half, -half, SOUTH), (half, half, NORTH), (2 * half, 0, EAST)]],
        "bend": [[(0, 0, WEST), (length, length, NORTH)], [(0, 0, WEST), (length, -length, SOUTH)]],
        "phase_shifter": [[(0, 0, WEST), (length, 0, EAST)]],
    }
    return ports in wanted.get(role, [ports])
