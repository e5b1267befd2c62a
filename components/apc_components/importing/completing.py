"""This module adds what needs a loaded technology to an import: the crystal's axis, and spectra."""

from collections.abc import Mapping
from typing import Any

from apc_components.devices import shape_of
from apc_components.devices.crystal import is_diode, opposite_way
from apc_components.foundry_cells.port_checks import WAYS
from apc_components.geometry.points import moved_port
from apc_components.importing import measured, spectra
from apc_components.importing.roles import Choice, Kit
from apc_pdk.devices import BEND, COUPLER, CROSSING, ELECTRO_OPTIC, GRATING
from apc_pdk.technology import Technology
from apc_pdk.technology_sections.device_data import KEY

SAMPLED = {"coupler": COUPLER, "crossing": CROSSING, "bend": BEND, "fibre_coupler": GRATING}
"""These devices, by role, get their SAX model's S-parameters. A phase shifter gets only its indices."""


def crystal_axis(kit: Kit, cell: Choice, technology: Technology) -> dict[str, Any]:
    """Infers the crystal's axis for an electro-optic phase shifter imported from a gdsfactory PDK.

    It is the axis for which the cell, lying as the PDK draws it, has the sign of phase that the PDK's SAX
    model gives. Returns the technology file's entry: the `value`, and why it is `assumed`.
    """
    shape = shape_of(technology, ELECTRO_OPTIC.device(technology))
    if is_diode(cell.name):
        return {"value": "none", "assumed": "the cell seems to be a diode, whose orientation does not matter"}
    if shape.field is None:
        why = "no field crosses the cell's waveguide in the plane, so the crystal is taken as Z-cut"
        return {"value": "normal", "assumed": why}
    assert shape.cell is not None
    _, _, field = moved_port(shape.cell.trans.inverted(), (0, 0, shape.field))
    raises = measured.voltage_sign(measured.model_of(kit, "phase_shifter", cell), kit.sense) > 0
    why = (
        f"X-cut, so that a positive voltage {'raises' if raises else 'lowers'} the phase of the unturned "
        "cell; ask the foundry, since the opposite axis turns every sign"
    )
    return {"value": WAYS[opposite_way(field) if raises else field], "assumed": why}


def with_spectra(kit: Kit, cells: Mapping[str, Choice], technology: Technology) -> Technology:
    """Returns a technology imported from a gdsfactory PDK, with S-parameters from its SAX models added.

    `cells` gives the PDK's cell for each device, such as `coupler`. Each model that cannot be sampled over
    wavelength adds a warning to the technology's `caveats`.
    """
    sections = {}
    caveats = list(technology.caveats)
    for role, kind in SAMPLED.items():
        if role not in cells or not (model := measured.model_of(kit, role, cells[role])):
            continue
        ports = measured.model_ports(model, kind, cells[role])
        data = spectra.sampled(model, ports, kind, technology, kit.sense) if ports else "has other ports"
        if isinstance(data, str):
            caveats.append(f"The PDK's SAX model '{model.name}' {data}, so its spectrum is not used.")
        else:
            sections[kind.section] = kind.parameters(technology).model_copy(update={KEY: data})
    return technology.model_copy(update={**sections, "caveats": tuple(caveats)})
