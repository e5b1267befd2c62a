"""This module chooses the nominal or the foundry model for a built chip, and says what that model holds."""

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
from apc_pdk.technology.data_inheritance import with_shipped_data

NOMINAL, FOUNDRY = MODELS = "nominal", "foundry"
_UNEQUAL_DEG = 10
"""Paths through a device whose phases differ from the nominal ones by more than this get a note."""
_OTHER_LOSS_DB = 0.5
"""A device whose data differ from its nominal loss by more than this gets a note."""


def model_named(name: str) -> str:
    """Returns "nominal" or "foundry", the device model that a user typed. Raises InputError for any other."""
    model = str(name).strip().lower()
    if model not in MODELS:
        raise InputError(f"There is no model '{name}'.", suggestion(model, MODELS))
    return model


def bench_with(built: Built, foundry: FoundryModel | None, *, onward: bool = False) -> Bench:
    """Returns a simulator of the chip that uses a foundry's S-parameters, or nominal ones if that is None.

    `onward` leaves out the foundry data's reflections and crosstalk, which is faster. The nominal model has
    none.
    """
    bench = Bench(built)
    if not multiplexed(bench.converters):
        problem = built.netlist, built.technology, bench.inputs, bench.outputs
        bench.solver = Solver(*problem, foundry, onward=onward or not foundry)
    return bench


def chosen_data(built: Built, model: str) -> tuple[FoundryModel | None, list[str]]:
    """Returns the foundry's S-parameters for a chip's devices and notes on them, if `model` is "foundry".

    For "nominal" it returns None and no notes.
    """
    return chip_data(built) if model_named(model) == FOUNDRY else (None, [])


def chip_data(built: Built) -> tuple[FoundryModel, list[str]]:
    """Returns the foundry's S-parameters for a chip's devices, and notes on them for the user.

    Raises InputError if there are none, or if the chip multiplexes its signals in time or frequency.
    """
    encoding = multiplexed(built.schematic.diagram.converters)
    if encoding:
        cause = f"The foundry model does not follow the two channels of the encoding '{encoding}'."
        raise InputError(cause, "Use the nominal model.")
    technology = built.technology
    types = _types(built)
    # The folder of an earlier release has a copy of its technology from before there were data.
    if built.circuit.technology in shipped_technologies() or not built.record.filament_legs:
        names = sorted(shipped_technologies(), key=lambda name: name != technology.name)
        lacking = not any(data_of(device_type, technology) for device_type in DEVICE_TYPES.values())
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
    for device in used:
        origins.setdefault(device.data.origin or "the technology's own data", []).append(device.type)
    held = "; ".join(f"for the {_listed(kinds)}, {origin}" for origin, kinds in origins.items())
    with_data = [device.type for device in used]
    plain = [device_type for device_type in types if device_type not in with_data and not device_type.routed]
    notes = [
        f"The foundry model has data: {held}. It has none for the {_listed(plain, 'waveguide')}, and takes "
        "the nominal model there. Phases at the design wavelength are as after calibration.",
        *(note for device in used for note in device.data.notes or ()),
        *(note for device in model.devices.values() for note in _remarks(device)),
    ]
    if technology is not built.technology:
        notes.append("The folder's technology has no data, so these are of the same devices as now shipped.")
    return model, notes


def origins(model: FoundryModel) -> dict[str, str | None]:
    """Returns where the data of each device in a foundry model came from, by the device's kind."""
    used = [*model.devices.values(), *filter(None, [model.fibre_coupler])]
    return {device.type.kind: device.data.origin for device in used}


def _types(built: Built) -> list[DeviceType]:
    """Returns the types of device on a chip, with the straight and the bend, in the library's order."""
    on_chip = {device.type for device in built.netlist.devices.values()}
    return [
        device_type for device_type in DEVICE_TYPES.values() if device_type in on_chip or device_type.routed
    ]


def _listed(types: list[DeviceType], *more: str) -> str:
    """Returns the nouns of some types of device, and further nouns, as a list in words: "a, b and c"."""
    *others, last = [*(device_type.noun or device_type.kind for device_type in types), *more]
    return f"{', '.join(others)} and {last}" if others else last


def _remarks(device: FoundryDevice) -> Iterator[str]:
    """Yields a note for each large difference of a device's foundry S-parameters from its nominal model."""
    noun = device.type.noun or device.type.kind
    design_nm = device.technology.waveguide.wavelength_nm
    more_db = device.extra_loss_db
    if abs(more_db) > _OTHER_LOSS_DB:
        yield (
            f"At {design_nm:g} nm the {noun}'s data lose {abs(more_db):.1f} dB "
            f"{'more' if more_db > 0 else 'less'} than the nominal model, on which the power budget rests."
        )
    if device.lacking_path_um:
        yield f"The {noun}'s data have no delay, so the nominal one was added."
    unequal_deg = np.degrees(device.unequal_rad)
    if unequal_deg > _UNEQUAL_DEG:
        yield (
            f"The phases of the {noun}'s paths differ by up to {unequal_deg:.0f}° from the nominal ones, "
            "so the settings hold only after calibration."
        )
