"""This module judges by their ports which of a PDK's cells can take each role, such as the coupler's."""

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
"""This gives, for each role, patterns of the names of cells that may take it, the likeliest first."""
UNLIKELY = (
    r"mzi|mzm|array|cutback|spiral|tree|tm$|dual|1x2|2x1|4x4|gsg|cpw|laser|disk|racetrack"
    r"|(^|_)(ring|tm|rf|test|loss_|die|chip|wafer)"
)
"""A cell whose name matches this pattern is tried only if the user names it."""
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
"""This is the number of waveguide ports that a cell must have for each role."""
TAPERED = ("splitter_rotator",)
"""The cells in these roles may have ports of any width, to which a taper is added."""
TAPER_NM = 10_000


TUNED = ("coupler", "crossing", "fibre_coupler")
"""The cells in these roles work only on the waveguide and at the wavelength that they were designed for."""


class Unfit(Exception):
    """This error says that a PDK's cell cannot take a role. `why` continues a sentence about the cell."""

    def __init__(self, why: str, role: str = "") -> None:
        super().__init__(why)
        self.why, self.role = why, role


@dataclass(frozen=True)
class Kit:
    """A kit is a gdsfactory PDK, with the one waveguide cross-section on which every chosen cell must be."""

    pdk: gf.Pdk
    waveguide: Waveguide
    parameters: dict[str, dict[str, Any]]
    """These are the keys of the `waveguide` section that the PDK's models give, such as `neff`."""
    sense: int
    """This is +1 if the phase of the PDK's models grows with length, as ours does, and −1 if it falls."""

    @property
    def wavelength_nm(self) -> float:
        return self.parameters["wavelength_nm"]["value"]


@dataclass(frozen=True)
class Choice:
    """A choice is one of a PDK's cells that has the right ports for a role, such as the coupler's."""

    name: str
    component: gf.Component
    ports: dict[str, Port]
    """These are the cell's waveguide ports, by the PDK's names, in the cell's coordinates and in nm."""
    first: str = ""
    """This names the port by which a technology file places the cell. A coupler's is its upper input."""
    lead_nm: int = 0
    """This is the length of waveguide added at each port of a cell that shows none, or needs a taper."""
    doubts: tuple[str, ...] = ()
    """These say why the cell may not suit, each as the rest of a sentence that starts with its name."""
    widths: dict[str, int] = field(default_factory=dict)
    """These are the widths in nm of the cell's ports that need a taper to the waveguide."""

    @property
    def from_cell(self) -> db.Trans:
        """This transformation puts a PDK cell's reference port, `first`, at the origin, facing west."""
        return db.Trans.R180 * frame_of(self.ports[self.first]).inverted()

    def seen(self, port: Port) -> Port:
        """Returns a port's x, y and direction once this PDK cell is moved to its standard position.

        In that position the cell's reference port, `first`, is at the origin and faces west.
        """
        return moved_port(self.from_cell, port)

    @property
    def length_nm(self) -> int:
        """This is a PDK cell's length in nm from its reference port to its furthest port.

        It is measured along the axis of the reference port, which `first` names.
        """
        return max(self.seen(port)[0] for port in self.ports.values())

    def outputs(self) -> list[str]:
        """Returns the names of a PDK cell's ports that face the other way from its input `first`.

        The one most nearly in line with that input comes first, so a coupler gives bar and then cross.
        """
        placed = {name: self.seen(port) for name, port in self.ports.items()}
        across = {name: port for name, port in placed.items() if port[2] == EAST}
        return sorted(across, key=lambda name: abs(across[name][1]))


def port_layer(port: gf.Port) -> Layer:
    return port.layer_info.layer, port.layer_info.datatype


def terminals(component: gf.Component) -> list[gf.Port]:
    """Returns a gdsfactory component's electrical ports."""
    return [port for port in component.ports if re.match(r"electrical|pad|(vertical_)?dc", port.port_type)]


def layers_of(component: gf.Component) -> set[Layer]:
    return {(int(number), int(datatype)) for number, datatype in component.layers}


def simple(pdk: gf.Pdk) -> list[str]:
    """Returns the names of a PDK's cells that may be basic devices, the shortest first.

    Names that suggest something else, such as an MZI, an array or a test structure, are left out.
    """
    names = (name for name in pdk.cells if not re.search(UNLIKELY, name.lower()))
    return sorted(names, key=lambda name: (len(name), name))


def likely(pdk: gf.Pdk, role: str) -> list[str]:
    """Returns a PDK's cell names that suggest the device `role`, such as `coupler`, the likeliest first."""
    plain = simple(pdk)
    return list(
        dict.fromkeys(name for pattern in NAMES[role] for name in plain if re.search(pattern, name.lower()))
    )


@cache
def made(name: str, **arguments: str) -> gf.Component:
    """Makes the active PDK's cell of this name, only once. Raises Unfit if the PDK's code fails."""
    try:
        component = gf.get_component(name, arguments)
    except Exception as error:
        raise Unfit(f"cannot be made with its default arguments ({reason(error)})") from None
    if not isinstance(component, gf.Component):
        raise Unfit("is not on the grid of a layout")
    return component


def choice(kit: Kit, role: str, name: str) -> Choice:
    """Returns the PDK's cell `name` as a candidate for the device `role`, such as `coupler`.

    Raises Unfit unless it has the ports that this device needs. The cell is tried with its default arguments,
    and then with the waveguide being imported, `kit.waveguide`, as its cross-section.
    """
    try:
        default = _judged(kit, role, name, made(name))
        if not default.doubts:
            return default
    except Unfit:
        if not (given := _given_the_waveguide(kit, role, name)):
            raise
        return given
    given = _given_the_waveguide(kit, role, name)
    return given if given and len(given.doubts) <= len(default.doubts) and role not in TUNED else default


def _given_the_waveguide(kit: Kit, role: str, name: str) -> Choice | None:
    """Makes the PDK's cell `name` with the waveguide being imported as its `cross_section`.

    Returns it as a candidate for the device `role`, such as `coupler`, or None if it takes no such argument
    or has the wrong ports.
    """
    with suppress(Unfit, ValueError):
        if "cross_section" in inspect.signature(kit.pdk.cells[name]).parameters:
            cell = _judged(kit, role, name, made(name, cross_section=kit.waveguide.name))
            if role not in TUNED:
                return cell
            doubt = f"was given the cross-section '{kit.waveguide.name}', and may not be designed for it"
            return replace(cell, doubts=(*cell.doubts, doubt))
    return None


def suitable_cells(kit: Kit, role: str, names: Iterable[str]) -> Iterator[Choice]:
    """Yields those of the named PDK cells whose ports suit the device `role`, such as `coupler`."""
    for name in names:
        with suppress(Unfit):
            yield choice(kit, role, name)


def choices(kit: Kit, role: str) -> Iterator[Choice]:
    """Yields a PDK's cells whose names and ports suit the device `role`, such as `coupler`, best first.

    A doubtful cell, such as one that seems made for another wavelength, comes last. It is offered only for a
    device that this package cannot draw itself.
    """
    doubtful = []
    for cell in suitable_cells(kit, role, likely(kit.pdk, role)):
        if cell.doubts:
            doubtful.append(cell)
        else:
            yield cell
    if role in (*TUNED, "phase_shifter"):
        yield from doubtful


def has_sure(kit: Kit, role: str, wanted: Mapping[str, str]) -> bool:
    """Tells whether a PDK has a cell that can safely be used as the device `role`, such as `coupler`.

    A cell that the user named in `wanted` needs only the right ports. Otherwise one must have a likely name,
    the right ports, and no sign of being made for another wavelength or waveguide.
    """
    cells = suitable_cells(kit, role, [wanted[role]] if role in wanted else likely(kit.pdk, role))
    return any(role in wanted or not cell.doubts for cell in cells)


def _judged(kit: Kit, role: str, name: str, component: gf.Component) -> Choice:
    """Checks that a PDK cell's ports suit the device `role`, such as `coupler`.

    Raises Unfit if their number, widths or arrangement are wrong. Otherwise it returns the cell as a
    candidate, with its ports in nm and any reasons to doubt it.
    """
    waveguide = kit.waveguide
    optical = [port for port in component.ports if port.port_type == "optical"]
    on_waveguide = [
        port
        for port in optical
        if port_layer(port) == waveguide.layer and (nm(port.width) == waveguide.width_nm or role in TAPERED)
    ]
    # A fibre coupler may have one more port, for its fibre.
    most_optical = PORTS[role] + 1 if role == "fibre_coupler" else PORTS[role]
    if len(on_waveguide) != PORTS[role] or len(optical) > most_optical:
        raise Unfit(
            f"has {len(optical)} optical ports, {len(on_waveguide)} of them on the waveguide "
            f"'{waveguide.name}', and needs {PORTS[role]}"
        )
    if any(port.orientation % 90 for port in on_waveguide):
        raise Unfit("has a port that faces along neither axis")
    if role == "phase_shifter" and not terminals(component):
        raise Unfit("has no electrical port")
    if not on_waveguide:
        return Choice(name, component, {})
    ports = {
        str(port.name): (nm(port.x), nm(port.y), round(port.orientation / 90) % 4) for port in on_waveguide
    }
    names = layer_names(kit.pdk)
    layers_at_ports = [_layers_at(component, port, 0) for port in ports.values()]
    boxed = any(re.search(BLACK_BOX, names.get(layer, "")) for layer in layers_of(component))
    bare = any(waveguide.layer not in layers for layers in layers_at_ports)
    needs_leads = bare and (boxed or waveguide.layer not in layers_of(component))
    lead = SHORTEST_NM if needs_leads else 0
    widths = {str(port.name): nm(port.width) for port in on_waveguide if nm(port.width) != waveguide.width_nm}
    if widths:
        lead = TAPER_NM
    ports = {
        key: (x + lead * STEP[way][0], y + lead * STEP[way][1], way) for key, (x, y, way) in ports.items()
    }
    for first in sorted(ports, key=lambda name: ports[name][2] != WEST):
        cell = Choice(name, component, ports, first, lead, widths=widths)
        if _arranged(role, sorted(map(cell.seen, ports.values())), cell.length_nm):
            return replace(cell, doubts=tuple(_doubts(kit, cell)))
    raise Unfit(f"does not have its ports {_ARRANGEMENTS[role]}")


def _layers_at(component: gf.Component, port: Port, aside_nm: int) -> set[Layer]:
    """Returns the layers that a cell draws just inside a port, `aside_nm` to one side of its centre."""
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
    """Yields reasons why a PDK's cell with the right ports may still be unsuitable to import.

    It may seem made for another wavelength, be a diode, or differ from the chosen waveguide in its layers.
    """
    stated = cell.component.info.get("wavelength")
    band = band_nm(cell.name) or (1000 * stated if isinstance(stated, float) and stated < 20 else None)
    if band and abs(band / kit.wavelength_nm - 1) > 0.05:
        yield f"seems to be for {band:g} nm, and not for {kit.wavelength_nm:g} nm"
    if is_diode(cell.name):
        yield "seems to be a diode, and is modelled as linear in its voltage, with no current"
    if cell.lead_nm:
        return
    names = layer_names(kit.pdk)
    waveguide = kit.waveguide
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
    """Tells whether a cell's ports lie as the device `role` needs, such as in two pairs for a `coupler`.

    `ports` are sorted (x, y, direction) in nm, with one at the origin facing west. `length` is their greatest
    x.
    """
    lowest_y = ports[0][1]
    half = length // 2
    output_ys = [y for x, y, way in ports if (x, way) == (length, EAST)]
    two_pairs = [(0, lowest_y, WEST), (0, 0, WEST), (length, lowest_y, EAST), (length, 0, EAST)]
    cross = [(0, 0, WEST), (half, -half, SOUTH), (half, half, NORTH), (2 * half, 0, EAST)]
    left_turn = [(0, 0, WEST), (length, length, NORTH)]
    right_turn = [(0, 0, WEST), (length, -length, SOUTH)]
    suits = {
        "splitter_rotator": len(output_ys) == 2 and sum(output_ys) % 2 == 0,
        "coupler": ports == two_pairs and lowest_y < 0 and lowest_y % 2 == 0,
        "crossing": ports == cross,
        "bend": ports in (left_turn, right_turn),
        "phase_shifter": ports == [(0, 0, WEST), (length, 0, EAST)],
    }
    return suits.get(role, True)
