"""Chooses between the nominal and the foundry model for a built chip, and says what the choice holds."""

from collections.abc import Iterator

import numpy as np

from apc_flows.folder.built import Built
from apc_flows.probing import Bench
from apc_pdk.devices import DEVICE_TYPES, DeviceType
from apc_pdk.devices.foundry_model import FoundryDevice, FoundryModel, data_of, foundry_model
from apc_pdk.encodings.channels import multiplexed
from apc_pdk.errors import InputError, suggestion
from apc_pdk.simulation import Solver
from apc_pdk.technology import load_technology, shipped_technologies
from apc_pdk.technology.device_data import with_shipped_data

NOMINAL, FOUNDRY = MODELS = "nominal", "foundry"
_UNEQUAL_DEG = 10
"""Paths through a device whose phases differ from the nominal ones by more than this get a note."""
_OTHER_LOSS_DB = 0.5
"""So do data whose loss differs from the nominal one by more than this."""


def model_named(name: str) -> str:
    if (model := str(name).strip().lower()) not in MODELS:
        raise InputError(f"There is no model '{name}'.", suggestion(model, MODELS))
    return model


def bench_with(built: Built, foundry: FoundryModel | None, *, onward: bool = False) -> Bench:
    """`onward` leaves out the foundry model's reflections and crosstalk. The nominal one has none."""
    bench = Bench(built)
    if not multiplexed(bench.converters):
        problem = built.netlist, built.technology, bench.inputs, bench.outputs
        bench.solver = Solver(*problem, foundry, onward=onward or not foundry)
    return bench


def chosen_data(built: Built, model: str) -> tuple[FoundryModel | None, list[str]]:
    """As `chip_data` for the foundry model, and nothing for the nominal one."""
    return chip_data(built) if model_named(model) == FOUNDRY else (None, [])


def chip_data(built: Built) -> tuple[FoundryModel, list[str]]:
    """The data for the chip's devices, and notes on them. Raises InputError if its circuit has none."""
    if encoding := multiplexed(built.schematic.diagram.converters):
        cause = f"The foundry model does not follow the two channels of the encoding '{encoding}'."
        raise InputError(cause, "Use the nominal model.")
    technology, types = built.technology, _types(built)
    # The folder of an earlier release has a copy of its technology from before there were data.
    if built.circuit.technology in shipped_technologies() or not built.record.filament_legs:
        names = sorted(shipped_technologies(), key=lambda name: name != technology.name)
        lacking = not any(data_of(own, technology) for own in DEVICE_TYPES.values())
        technology = with_shipped_data(technology, map(load_technology, names if lacking else ()))
    model = foundry_model(technology, types)
    if not model.devices:
        cause = (
            f"{technology.name} has no S-parameters at {technology.waveguide.wavelength_nm:g} nm "
            "for the devices of this circuit, so there is no foundry model of it."
        )
        remedy = (
            "Use the nominal model, or give the devices 's_parameters' in the technology and build again."
        )
        raise InputError(cause, remedy)
    used = [*model.devices.values(), *filter(None, [model.fibre_coupler])]
    origins: dict[str, list[DeviceType]] = {}
    for own in used:
        origins.setdefault(own.data.origin or "the technology's own data", []).append(own.type)
    held = "; ".join(f"for the {_listed(kinds)}, {origin}" for origin, kinds in origins.items())
    plain = [own for own in types if own not in [each.type for each in used] and not own.routed]
    notes = [
        f"The foundry model has data: {held}. It has none for the {_listed(plain, 'waveguide')}, and takes "
        "the nominal model there. Phases at the design wavelength are as after calibration.",
        *(note for device in used for note in device.data.notes or ()),
        *(note for own in model.devices.values() for note in _remarks(own)),
    ]
    if technology is not built.technology:
        notes.append("The folder's technology has no data, so these are of the same devices as now shipped.")
    return model, notes


def origins(model: FoundryModel) -> dict[str, str | None]:
    """By the kind of device, for JSON."""
    used = [*model.devices.values(), *filter(None, [model.fibre_coupler])]
    return {own.type.kind: own.data.origin for own in used}


def _types(built: Built) -> list[DeviceType]:
    found = {device.type for device in built.netlist.devices.values()}
    return [own for own in DEVICE_TYPES.values() if own in found or own.routed]


def _listed(types: list[DeviceType], *more: str) -> str:
    *others, last = [*(own.noun or own.kind for own in types), *more]
    return f"{', '.join(others)} and {last}" if others else last


def _remarks(own: FoundryDevice) -> Iterator[str]:
    noun = own.type.noun or own.type.kind
    design_nm = own.technology.waveguide.wavelength_nm
    if abs(more_db := own.extra_loss_db) > _OTHER_LOSS_DB:
        yield (
            f"At {design_nm:g} nm the {noun}'s data lose {abs(more_db):.1f} dB "
            f"{'more' if more_db > 0 else 'less'} than the nominal model, on which the power budget rests."
        )
    if own.lacking_path_um:
        yield f"The {noun}'s data have no delay, so the nominal one was added."
    if (unequal_deg := np.degrees(own.unequal_rad)) > _UNEQUAL_DEG:
        yield (
            f"The phases of the {noun}'s paths differ by up to {unequal_deg:.0f}° from the nominal ones, "
            "so the settings hold only after calibration."
        )
