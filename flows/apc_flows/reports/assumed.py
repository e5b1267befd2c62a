"""Which of a chip's headline figures rest on parameters that its technology only assumes.

Each assumed number is changed a little, and a figure rests on it if the devices' models then differ. So a
device that another package adds, or an imported technology, needs no list of its own.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from apc_flows.folder.built import Stored
from apc_flows.signoff.readiness.line import laboratory
from apc_pdk.devices import Device, ForwardType
from apc_pdk.devices.propagation import waveguide_loss_db
from apc_pdk.errors import ApcError
from apc_pdk.technology import Technology
from apc_pdk.technology.schema import parameter_at

FIGURES = {
    "error": "the error",
    "loss": "the loss on the chip",
    "fibre_loss": "the loss with the fibre couplers",
    "power": "the power",
    "voltage": "the voltage",
}
"""This gives the key of each headline figure of a report, and the figure's name in a sentence."""
Model = Callable[[Technology], list[float]]


def assumed_figures(stored: Stored, paths: Iterable[str]) -> dict[str, list[str]]:
    """Finds which unsourced process parameters a built chip's error, loss, power and voltage depend on.

    `paths` are the dotted keys of the parameters that the technology file only assumes, such as
    `heater.length_um`. Each is changed slightly to see if the device models change. Returns, for each of
    those reported quantities, the keys that affect it.
    """
    technology = stored.technology
    models = _models(stored)
    unchanged = {figure: model(technology) for figure, model in models.items()}
    resting: dict[str, list[str]] = {figure: [] for figure in FIGURES}
    for path in paths:
        if not isinstance(value := parameter_at(technology, path), float):
            continue
        changed = _with_value(technology, path.split("."), value * 1.001 or 0.001)
        for figure, model in models.items():
            try:
                differs = model(changed) != unchanged[figure]
            except ApcError:  # A model that refuses the changed value depends on it too.
                differs = True
            if differs:
                resting[figure].append(path)
    return resting


def assumed_value(technology: Technology, path: str) -> Any:
    """Returns the technology's value at a dotted path, with defaults for a missing `laboratory` section."""
    return parameter_at(technology.model_copy(update={"laboratory": laboratory(technology)}), path)


def figures_set_by(path: str, resting: Mapping[str, list[str]]) -> list[str]:
    """Returns the names, such as "the power", of the reported quantities that depend on one parameter.

    `path` is the parameter's dotted key in the technology file. `resting` lists, for each quantity, the keys
    on which it depends.
    """
    return [name for figure, name in FIGURES.items() if path in resting[figure]]


def _models(stored: Stored) -> dict[str, Model]:
    """Returns functions that reveal whether a chip's error, loss or drive depends on a process parameter.

    There is one for each of those reported quantities. It takes a technology, and lists the values for this
    chip's devices that go into the quantity, such as coupler angles or losses.
    """
    devices = set(stored.schematic.netlist.devices.values())
    passed_through = [device for device in devices if len(device.type.ports) > 1]
    thermal = stored.technology.phase_shifter.thermal
    drive, drive_column = ("power", "power_mw") if thermal else ("voltage", "voltage_v")

    def splits(technology: Technology) -> list[float]:
        kerr = [] if stored.circuit.is_linear else [technology.waveguide.kerr_rad_per_w_m]
        return [*kerr, *(_angle(technology, device) for device in passed_through)]

    def losses(technology: Technology) -> list[float]:
        routed_db = waveguide_loss_db(technology, 1e6, 1)
        return [routed_db, *(device.type.loss_db(technology, device) for device in passed_through)]

    def fibre_losses(technology: Technology) -> list[float]:
        return [*losses(technology), technology.grating.loss_db]

    def drives(technology: Technology) -> list[float]:
        driven = [device for device in devices if device.type.setting]
        return [device.drive(technology, 1.0, 0.0)[drive_column] for device in driven]

    return {"error": splits, "loss": losses, "fibre_loss": fibre_losses, drive: drives}


def _angle(technology: Technology, device: Device) -> float:
    """Returns the coupling angle in rad by which a device mixes two waveguides, or 0 if it does not."""
    return device.type.angle(technology, device) if isinstance(device.type, ForwardType) else 0.0


def _with_value(section: Any, keys: list[str], value: float) -> Any:
    """Returns a copy of a technology, or of a part of one, with a new value at the path that `keys` give."""
    key, *further = keys
    if isinstance(section, dict):
        return section | {key: _with_value(section[key], further, value) if further else value}
    inner = _with_value(getattr(section, key), further, value) if further else value
    return section.model_copy(update={key: inner})
