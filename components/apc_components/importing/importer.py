"""This module chooses a PDK's cell for each device role, and makes one self-contained technology."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import gdsfactory as gf

from apc_components.devices import shape_of
from apc_components.foundry_cells.cell_files import self_contained
from apc_components.importing import layers, measured, roles
from apc_components.importing.completing import crystal_axis, with_spectra
from apc_components.importing.document import SECTIONS, document, write_document
from apc_components.importing.frame import find_frame, frame_keys, set_zone_apart
from apc_components.importing.roles import Choice, Kit, Unfit
from apc_components.importing.source import Waveguide, band_nm, find_pdk, layer_names, waveguides
from apc_components.routing.patterns import least_lane_pitch_nm
from apc_pdk.devices.base import with_sections
from apc_pdk.errors import InputError, suggestion
from apc_pdk.technology import Technology, load_technology, nm
from apc_pdk.technology.bands import with_bands
from apc_pdk.technology_sections.base import layer_name

NONE, WAVEGUIDE, FRAME = "none", "waveguide", "frame"
"""These words of `--cell` leave a role without a cell, and name the cross-section and the chip frame."""
ANY_LANE_PITCH_UM = 100_000
"""Any cell fits between waveguides this far apart, so a first load succeeds before the pitch is known."""


@dataclass(frozen=True)
class Imported:
    """This record holds the technology that was made from a PDK, and the choices that were made for it."""

    technology: Technology
    waveguide: str
    cells: Mapping[str, str | None]
    """This gives the name of the PDK's cell in each role, such as `coupler`, or None for an empty role."""
    refusals: Mapping[str, str]
    """This says, for each role that was left empty, why its likeliest cell cannot serve."""
    conductors: Mapping[str, list[str]]
    """These are the names of the layers that were taken as metals, vias, heater and not fabricated."""


def import_pdk(spec: str, name: str, wanted: Mapping[str, str]) -> Imported:
    """Makes a technology called `name` from the gdsfactory PDK that `spec` gives as `MODULE[:NAME]`.

    `wanted` names the PDK's cell, or `none`, for some devices such as `coupler`. Each other device gets the
    likeliest cell that fits. Returns the technology with the choices made. Raises InputError if a named cell
    is unsuitable, or an essential device has no cell.
    """
    if unknown := wanted.keys() - {*roles.NAMES, WAVEGUIDE, FRAME}:
        role = unknown.pop()
        raise InputError(f"There is no role '{role}'.", suggestion(role, [*roles.NAMES, WAVEGUIDE, FRAME]))
    pdk = find_pdk(spec)
    roles.made.cache_clear()
    for role, cell in wanted.items():
        if role != WAVEGUIDE and cell not in (*pdk.cells, NONE):
            raise InputError(f"{pdk.name} has no cell '{cell}'.", suggestion(cell, pdk.cells))
    kit = _kit(pdk, wanted)
    # A bend, a terminator and a pad can be drawn, and so can a heater that lies right under its metal.
    required = ["coupler", "fibre_coupler"]
    if layers.filament(pdk) is None:
        required.append("phase_shifter")
    queues = {role: _queue(kit, role, wanted.get(role)) for role in roles.NAMES}
    chosen = {role: next(queue, None) for role, queue in queues.items()}
    late_refusals: dict[str, str] = {}
    while True:
        cells = {role: choice for role, choice in chosen.items() if choice}
        empty = {
            role: late_refusals.get(role) or _first_refusal(kit, role)
            for role in chosen.keys() - {*cells, *wanted}
        }
        if missing := [role for role in required if role not in cells]:
            raise _lacking(kit, missing[0], empty.get(missing[0]))
        try:
            technology, frame = _technology(kit, name, cells, wanted.get(FRAME))
        except Unfit as unfit:
            if unfit.role == FRAME:
                cause = f"The cell '{wanted[FRAME]}' cannot be the frame: it {unfit.why}."
                raise InputError(cause, "Name the cell that draws the die's outline, or none.") from None
            if unfit.role in wanted:
                raise _refusal(kit, unfit.role, wanted[unfit.role], unfit.why) from None
            late_refusals.setdefault(unfit.role, f"'{cells[unfit.role].name}' {unfit.why}.")
            chosen[unfit.role] = next(queues[unfit.role], None)
        else:
            names = {role: choice.name if choice else None for role, choice in chosen.items()} | {
                FRAME: frame
            }
            refusals = {role: why for role, why in empty.items() if why}
            return Imported(technology, kit.waveguide.name, names, refusals, _conductors(pdk, technology))


def _conductors(pdk: gf.Pdk, technology: Technology) -> dict[str, list[str]]:
    """Returns a PDK's names for the metal, via, heater and unfabricated layers, under those headings.

    `technology` was imported from that PDK, and says which layer was taken as which.
    """
    roles_of_layers = technology.layers
    names = layer_names(pdk)
    kinds = {
        "metals": (roles_of_layers.metal, *roles_of_layers.metals),
        "vias": roles_of_layers.vias,
        "heater layer": (roles_of_layers.heater,),
        "never fabricated": roles_of_layers.unfabricated,
    }
    return {
        kind: [names.get(layer, layer_name(layer)) for layer in group if layer]
        for kind, group in kinds.items()
    }


def _kit(pdk: gf.Pdk, wanted: Mapping[str, str]) -> Kit:
    """Chooses which of a PDK's waveguide cross-sections to import, and returns it with its parameters.

    It is the one that the user named in `wanted`, or that of a cell named there, or that of the likeliest 2×2
    coupler. A coupler whose waveguide also has a fibre coupler goes before one whose waveguide has none.
    """
    if not (known := {waveguide.name: waveguide for waveguide in waveguides(pdk)}):
        cause = f"{pdk.name} has no optical cross-section with one core, and the same layers to both sides."
        raise InputError(cause, "Add one to the PDK's cross_sections.")

    def kit(waveguide: Waveguide, cell: str = "") -> Kit:
        band = band_nm(cell) or band_nm(waveguide.name) or band_nm(pdk.name)
        return Kit(pdk, waveguide, *measured.waveguide_parameters(pdk, waveguide, band))

    def kits(cells: list[str]) -> Iterator[Kit]:
        for cell in cells:
            with suppress(Unfit):
                if waveguide := _waveguide_of(roles.made(cell), known):
                    yield kit(waveguide, cell)

    if name := wanted.get(WAVEGUIDE):
        if name not in known:
            cause = f"{pdk.name} has no cross-section '{name}' that can be the waveguide."
            raise InputError(cause, suggestion(name, known))
        return kit(known[name], wanted.get("coupler", ""))
    named = [wanted[role] for role in roles.NAMES if role != "pad" and wanted.get(role, NONE) != NONE]
    couplers = sorted(roles.likely(pdk, "coupler"), key=lambda cell: band_nm(cell) == 1310)
    first = None
    chosen = wanted.get("coupler")
    for candidate in kits(named if chosen else named + couplers):
        first = first or candidate
        if chosen or all(roles.has_sure(candidate, role, wanted) for role in ("coupler", "fibre_coupler")):
            return candidate
    return next(kits(couplers), None) or first or kit(next(iter(known.values())))


def _waveguide_of(component: gf.Component, known: Mapping[str, Waveguide]) -> Waveguide | None:
    """Returns the waveguide cross-section that a cell is drawn on, or None if none matches its ports.

    Among several, it is the one that the cell's settings name, or else the one whose layers match best.
    """
    ends = {
        (roles.port_layer(port), nm(port.width)) for port in component.ports if port.port_type == "optical"
    }
    matching = [waveguide for waveguide in known.values() if (waveguide.layer, waveguide.width_nm) in ends]
    named = component.settings.model_dump().get("cross_section")
    drawn = roles.layers_of(component)
    return max(
        matching,
        key=lambda waveguide: (
            waveguide.name == named,
            -len(waveguide.cladding - drawn),
            len(waveguide.cladding),
        ),
        default=None,
    )


def _queue(kit: Kit, role: str, cell: str | None) -> Iterator[Choice]:
    """Yields a PDK's cells to try as the device `role`, such as `coupler`, the best first.

    If the user named a `cell`, it is the only one, and InputError is raised if its ports are unsuitable.
    """
    if cell is None:
        yield from roles.choices(kit, role)
    elif cell in kit.pdk.cells:
        try:
            yield roles.choice(kit, role, cell)
        except Unfit as unfit:
            raise _refusal(kit, role, cell, unfit.why) from None


def _first_refusal(kit: Kit, role: str) -> str:
    """Returns a sentence on why a PDK's cell cannot be the device `role`, such as `coupler`.

    Cells are tried by how well their names suggest that device, and the first that fails is reported. The
    result is empty if none fails.
    """
    for name in roles.likely(kit.pdk, role):
        try:
            roles.choice(kit, role, name)
        except Unfit as unfit:
            return f"'{name}' {unfit.why}."
    return ""


def _noun(role: str) -> str:
    return role.replace("_", " ")


def _candidates(kit: Kit, role: str, but: str = "") -> str:
    """Returns advice for an error message: up to eight PDK cells that could be the device `role`.

    They are those, other than `but`, whose ports suit that device, such as `coupler`. If there are none, the
    text says so.
    """
    for names in (roles.likely(kit.pdk, role), roles.simple(kit.pdk)):
        others = (cell.name for cell in roles.suitable_cells(kit, role, names) if cell.name != but)
        if suitable := list(islice(others, 8)):
            return f"These have the right ports: {', '.join(suitable)}. Name one with --cell {role}=NAME."
    remedy = "Add one to the PDK, or choose another cross-section with --cell waveguide=NAME."
    return f"No {'other cell' if but else 'cell'} has the right ports. {remedy}"


def _lacking(kit: Kit, role: str, why: str | None) -> InputError:
    """Returns the error for an essential device `role`, such as `coupler`, that no PDK cell provides.

    `why` says why the likeliest cell failed, and is None if the user asked for no cell.
    """
    if why is None:
        return InputError(f"A technology from {kit.pdk.name} needs a {_noun(role)}.", _candidates(kit, role))
    cause = (
        f"{kit.pdk.name} has no cell that can be the {_noun(role)} on its waveguide '{kit.waveguide.name}'. "
    )
    return InputError(cause + (why or "No cell's name suggests one."), _candidates(kit, role))


def _refusal(kit: Kit, role: str, cell: str, why: str) -> InputError:
    """Returns the error for a PDK cell that the user chose as the device `role`, and that is unsuitable.

    `role` is a name such as `coupler`, and `why` gives the reason as the rest of a sentence about the cell.
    """
    return InputError(
        f"The cell '{cell}' cannot be the {_noun(role)}: it {why}.", _candidates(kit, role, cell)
    )


def _technology(
    kit: Kit, name: str, cells: Mapping[str, Choice], named_frame: str | None
) -> tuple[Technology, str | None]:
    """Makes a technology from the PDK cell chosen for each device, such as `coupler`.

    Returns it with the name of the cell that draws the die's outline, which `named_frame` may choose. Raises
    Unfit for a cell whose ports suit its device, but which fails on a closer look.
    """
    with TemporaryDirectory() as folder:
        keys = document(kit, name, cells, Path(folder))
        frame = None if named_frame == NONE else find_frame(kit.pdk, keys["layers"]["outline"], named_frame)
        has_facets = bool(keys["grating"].get("edge"))
        keys |= frame_keys(frame, keys["frame"]["facet_overhang_um"], has_facets)
        set_zone_apart(frame, keys["layers"])
        pitch = keys["lane_pitch_um"]
        least = pitch["value"]
        pitch["value"] = ANY_LANE_PITCH_UM
        try:
            technology = load_technology(write_document(keys, Path(folder)))
        except InputError as error:
            cause = f"{kit.pdk.name} gives no valid technology. {error.cause}"
            raise InputError(cause, "Choose other cells with --cell.") from None
        for section in technology.cells():
            try:
                shape_of(technology, with_sections()[section].device(technology))
            except InputError as error:
                raise Unfit(f"does not fit. {error.cause.removesuffix('.')}", SECTIONS[section]) from None
        if (needed := least_lane_pitch_nm(technology) / 1000) > least:
            pitch["assumed"] = "the least at which the cells keep clear of each other"
        pitch["value"] = max(needed, least)
        if technology.electro_optic:
            keys["electro_optic"]["crystal_axis"] = crystal_axis(kit, cells["phase_shifter"], technology)
        technology = with_spectra(kit, cells, load_technology(write_document(keys, Path(folder))))
        return with_bands(self_contained(technology), ()), frame.name if frame else None
