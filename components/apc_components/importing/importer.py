"""Chooses a PDK's cell for each role, and makes one self-contained technology of them."""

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
"""Words of `--cell`: for a role that is to have no cell, and for naming the cross-section and the frame."""
ANY_LANE_PITCH_UM = 100_000


@dataclass(frozen=True)
class Imported:
    technology: Technology
    waveguide: str
    cells: Mapping[str, str | None]
    """The name of the cell in each role."""
    refusals: Mapping[str, str]
    """For a role that was left empty, why its likeliest cell cannot serve."""
    conductors: Mapping[str, list[str]]
    """The names of the layers that were taken for metals, for vias, for a heater, and to reach no mask."""


def import_pdk(spec: str, name: str, wanted: Mapping[str, str]) -> Imported:
    """`wanted` names the cells of some roles, or `none`. Raises InputError for one that cannot serve."""
    for role in wanted.keys() - {*roles.NAMES, WAVEGUIDE, FRAME}:
        raise InputError(f"There is no role '{role}'.", suggestion(role, [*roles.NAMES, WAVEGUIDE, FRAME]))
    pdk = find_pdk(spec)
    roles.made.cache_clear()
    for role, cell in wanted.items():
        if role != WAVEGUIDE and cell not in (*pdk.cells, NONE):
            raise InputError(f"{pdk.name} has no cell '{cell}'.", suggestion(cell, pdk.cells))
    kit = _kit(pdk, wanted)
    # A bend, a terminator and a pad can be drawn, and so can a heater that lies right under its metal.
    required = ["coupler", "fibre_coupler", *["phase_shifter"] * (layers.filament(pdk) is None)]
    queues = {role: _queue(kit, role, wanted.get(role)) for role in roles.NAMES}
    chosen = {role: next(queue, None) for role, queue in queues.items()}
    late: dict[str, str] = {}
    while True:
        cells = {role: own for role, own in chosen.items() if own}
        empty = {
            role: late.get(role) or _first_refusal(kit, role) for role in chosen.keys() - {*cells, *wanted}
        }
        for role in (role for role in required if role not in cells):
            raise _lacking(kit, role, empty.get(role))
        try:
            technology, frame = _technology(kit, name, cells, wanted.get(FRAME))
        except Unfit as unfit:
            if unfit.role == FRAME:
                cause = f"The cell '{wanted[FRAME]}' cannot be the frame: it {unfit.why}."
                raise InputError(cause, "Name the cell that draws the die's outline, or none.") from None
            if unfit.role in wanted:
                raise _refusal(kit, unfit.role, wanted[unfit.role], unfit.why) from None
            late.setdefault(unfit.role, f"'{cells[unfit.role].name}' {unfit.why}.")
            chosen[unfit.role] = next(queues[unfit.role], None)
        else:
            names = {role: own.name if own else None for role, own in chosen.items()} | {FRAME: frame}
            refusals = {role: why for role, why in empty.items() if why}
            return Imported(technology, kit.waveguide.name, names, refusals, _conductors(pdk, technology))


def _conductors(pdk: gf.Pdk, technology: Technology) -> dict[str, list[str]]:
    own, names = technology.layers, layer_names(pdk)
    kinds = {
        "metals": (own.metal, *own.metals),
        "vias": own.vias,
        "heater layer": (own.heater,),
        "never fabricated": own.unfabricated,
    }
    return {kind: [names.get(one, layer_name(one)) for one in some if one] for kind, some in kinds.items()}


def _kit(pdk: gf.Pdk, wanted: Mapping[str, str]) -> Kit:
    """On the waveguide that was named, or that of a cell that was named, or that of the likeliest coupler.

    A coupler whose waveguide also has a fibre coupler goes before one whose waveguide has none.
    """
    if not (known := {own.name: own for own in waveguides(pdk)}):
        cause = f"{pdk.name} has no optical cross-section with one core, and the same layers to both sides."
        raise InputError(cause, "Add one to the PDK's cross_sections.")

    def kit(waveguide: Waveguide, cell: str = "") -> Kit:
        band = band_nm(cell) or band_nm(waveguide.name) or band_nm(pdk.name)
        return Kit(pdk, waveguide, *measured.waveguide_parameters(pdk, waveguide, band))

    def kits(cells: list[str]) -> Iterator[Kit]:
        for cell in cells:
            with suppress(Unfit):
                if own := _waveguide_of(roles.made(cell), known):
                    yield kit(own, cell)

    if name := wanted.get(WAVEGUIDE):
        if name not in known:
            cause = f"{pdk.name} has no cross-section '{name}' that can be the waveguide."
            raise InputError(cause, suggestion(name, known))
        return kit(known[name], wanted.get("coupler", ""))
    named = [wanted[role] for role in roles.NAMES if role != "pad" and wanted.get(role, NONE) != NONE]
    couplers = sorted(roles.likely(pdk, "coupler"), key=lambda cell: band_nm(cell) == 1310)
    first, chosen = None, wanted.get("coupler")
    for own in kits(named if chosen else named + couplers):
        first = first or own
        if chosen or all(roles.has_sure(own, role, wanted) for role in ("coupler", "fibre_coupler")):
            return own
    return next(kits(couplers), None) or first or kit(next(iter(known.values())))


def _waveguide_of(component: gf.Component, known: Mapping[str, Waveguide]) -> Waveguide | None:
    """Of those that fit a port: the one that the cell names, or else the one with most of its layers."""
    ends = {
        (roles.port_layer(port), nm(port.width)) for port in component.ports if port.port_type == "optical"
    }
    fitting = [own for own in known.values() if (own.layer, own.width_nm) in ends]
    named, drawn = component.settings.model_dump().get("cross_section"), roles.layers_of(component)
    return max(
        fitting,
        key=lambda own: (own.name == named, -len(own.cladding - drawn), len(own.cladding)),
        default=None,
    )


def _queue(kit: Kit, role: str, cell: str | None) -> Iterator[Choice]:
    if cell is None:
        yield from roles.choices(kit, role)
    elif cell in kit.pdk.cells:
        try:
            yield roles.choice(kit, role, cell)
        except Unfit as unfit:
            raise _refusal(kit, role, cell, unfit.why) from None


def _first_refusal(kit: Kit, role: str) -> str:
    for name in roles.likely(kit.pdk, role):
        try:
            roles.choice(kit, role, name)
        except Unfit as unfit:
            return f"'{name}' {unfit.why}."
    return ""


def _noun(role: str) -> str:
    return role.replace("_", " ")


def _candidates(kit: Kit, role: str, but: str = "") -> str:
    """The likely cells that have the role's ports. If there are none, any cell that has."""
    for names in (roles.likely(kit.pdk, role), roles.simple(kit.pdk)):
        if found := list(islice((own.name for own in roles.fitting(kit, role, names) if own.name != but), 8)):
            return f"These have the right ports: {', '.join(found)}. Name one with --cell {role}=NAME."
    remedy = "Add one to the PDK, or choose another cross-section with --cell waveguide=NAME."
    return f"No {'other ' * bool(but)}cell has the right ports. {remedy}"


def _lacking(kit: Kit, role: str, why: str | None) -> InputError:
    if why is None:
        return InputError(f"A technology from {kit.pdk.name} needs a {_noun(role)}.", _candidates(kit, role))
    cause = (
        f"{kit.pdk.name} has no cell that can be the {_noun(role)} on its waveguide '{kit.waveguide.name}'. "
    )
    return InputError(cause + (why or "No cell's name suggests one."), _candidates(kit, role))


def _refusal(kit: Kit, role: str, cell: str, why: str) -> InputError:
    return InputError(
        f"The cell '{cell}' cannot be the {_noun(role)}: it {why}.", _candidates(kit, role, cell)
    )


def _technology(
    kit: Kit, name: str, cells: Mapping[str, Choice], named_frame: str | None
) -> tuple[Technology, str | None]:
    """The technology, and the name of its frame's cell.

    Raises Unfit for a cell that passes for its role by its ports, and fails on a closer look.
    """
    with TemporaryDirectory() as folder:
        keys = document(kit, name, cells, Path(folder))
        frame = None if named_frame == NONE else find_frame(kit.pdk, keys["layers"]["outline"], named_frame)
        has_facets = bool(keys["grating"].get("edge"))
        keys |= frame_keys(frame, keys["frame"]["facet_overhang_um"], has_facets)
        set_zone_apart(frame, keys["layers"])
        pitch = keys["lane_pitch_um"]
        least, pitch["value"] = pitch["value"], ANY_LANE_PITCH_UM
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
