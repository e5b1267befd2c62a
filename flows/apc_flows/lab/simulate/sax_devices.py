"""This module writes the file of SAX models, and finds each device's model and that model's arguments."""

import ast
import inspect
import re
from collections.abc import Callable
from importlib.resources import files
from types import ModuleType
from typing import Any

import numpy as np

from apc_flows.lab.simulate import sax_forms
from apc_pdk.devices import DEVICE_TYPES, Device, DeviceType, ForwardType, s_matrices
from apc_pdk.devices.foundry_model import Complex, FoundryDevice
from apc_pdk.devices.ports import FOUR, SIDES, A
from apc_pdk.devices.s_matrices import DB_PER_NEPER, SParameters
from apc_pdk.errors import BuildError
from apc_pdk.technology_sections.process import Process

_SAMPLES = 401
"""A polynomial fit of a device's data is exported as this many samples over its range."""
_TRIAL_SETTING = 0.7
"""An exported model is compared with its device at this setting, which hides no term as 0 or π might."""
_TRIAL_WAVELENGTHS = np.array([0.99, 1.0, 1.02])
"""That comparison is at these multiples of the design wavelength."""
_SAME_AMPLITUDE = 1e-8


def nominal_models() -> str:
    """Returns the text of the file of SAX models, with an entry for each kind of device that has one.

    The file carries the source of the functions from which the device types make their S-matrices.
    """
    template = files(__package__).joinpath("sax_template.py").read_text("utf-8")
    head, tail = re.split(r"(?m)^from apc_flows\..*\n", template)
    # The template imports `math` for the copied source, and SAX because that turns on double precision.
    text = head.replace("  # noqa: F401", "")
    text += _definitions(s_matrices) + "\n\n" + _definitions(sax_forms) + tail
    for device_type in DEVICE_TYPES.values():
        model = _model(device_type)
        if model:
            text += f"MODELS[{device_type.kind!r}] = {model.__name__}\n"
    return text


def _definitions(module: ModuleType) -> str:
    """Returns the source of a module from below its last import."""
    source = inspect.getsource(module)
    imports = [node for node in ast.parse(source).body if isinstance(node, ast.Import | ast.ImportFrom)]
    return "".join(source.splitlines(keepends=True)[imports[-1].end_lineno :]).lstrip("\n")


def _model(device_type: DeviceType) -> Callable[..., SParameters] | None:
    """Returns the exported SAX model that has the ports of a type of device, or None if none has."""
    if not isinstance(device_type, ForwardType):
        return None
    if device_type.modes or device_type.shift or device_type.resonant or device_type.routed:
        return None
    ports = set(device_type.ports)
    if ports == {A}:
        return sax_forms.port if device_type.external else sax_forms.terminator
    if ports == set(SIDES):
        return sax_forms.pockels if device_type.polar else sax_forms.guide
    return sax_forms.coupler if ports == set(FOUR) else None


def require_model(technology: Process, device: Device) -> None:
    """Raises BuildError unless one of the SAX models that can be exported matches this device's S-parameters.

    A device from a third-party plug-in may have any S-parameters, and must not be exported as something that
    it is not.
    """
    device_type = device.type
    model = _model(device_type)
    if not model:
        reason = "which is not an end, a guide or a 2×2 coupler that only passes light onward"
        raise _refusal(device_type, reason)
    if device_type.external:  # A chip's matrix is taken at this device's waveguide, so it adds nothing.
        return
    wavelengths_nm = technology.waveguide.wavelength_nm * _TRIAL_WAVELENGTHS
    setting = _TRIAL_SETTING if device_type.setting else 0.0
    exported = model(wavelengths_nm / 1000, **instance_settings(technology, device, setting))
    wanted = device_type.s_parameters(technology, device, wavelengths_nm, setting)
    differences = [np.abs(exported.get(pair, 0) - wanted.get(pair, 0)).max() for pair in exported | wanted]
    if not np.max(differences) <= _SAME_AMPLITUDE:
        reason = "whose S-parameters do not follow from a length, a loss and one phase or mixing angle"
        raise _refusal(device_type, reason)


def _refusal(device_type: DeviceType, reason: str) -> BuildError:
    """Returns the error for a type of device that cannot be exported to SAX."""
    cause = f"The files for SAX have no model of {device_type.called}, {reason}."
    return BuildError(cause, "Export the chip's S-parameters as a Touchstone file.")


def waveguide_settings(technology: Process, length_um: float, loss_db: float) -> dict[str, Any]:
    """Returns the arguments of the exported SAX model of a plain waveguide with this length and loss."""
    waveguide = technology.waveguide
    indices = {"wl0": waveguide.wavelength_nm / 1000, "neff": waveguide.neff, "ng": waveguide.ng}
    return {**indices, "length": length_um, "loss_db": loss_db}


def instance_settings(technology: Process, device: Device, setting: float) -> dict[str, Any]:
    """Returns the arguments of a device's exported SAX model, at a setting such as a heater's phase."""
    device_type = device.type
    assert isinstance(device_type, ForwardType)
    if len(device_type.ports) == 1:
        return {}
    log_gain = device_type.log_gain(technology) * setting
    loss_db = device_type.loss_db(technology, device) - log_gain.real * DB_PER_NEPER
    neff, ng = device_type.indices(technology)
    arguments = waveguide_settings(technology, device.length_nm / 1000, loss_db) | {"neff": neff, "ng": ng}
    if len(device_type.ports) > 2:
        angle = device_type.angle(technology, device) + device_type.angle_per_setting * setting
        return arguments | {"angle": angle}
    if device_type.polar:
        return arguments | {
            "voltage_v": device.drive(technology, setting, 0.0)["voltage_v"],
            "pi_voltage_v": device_type.drive(technology, np.pi, 0.0)["voltage_v"],
            "polarity": device.polarity,
        }
    return arguments | {"phase": log_gain.imag}


def data_model(data: FoundryDevice) -> str:
    """Returns a line of Python that replaces a device's nominal SAX model by its foundry S-parameters."""
    wavelengths_nm = data.table.wavelengths_nm if data.table else np.linspace(*data.range_nm, _SAMPLES)

    def polar(values: Complex) -> list[list[float]]:
        return [abs(values).round(8).tolist(), np.unwrap(np.angle(values)).round(7).tolist()]

    samples_um = (wavelengths_nm / 1000).round(10).tolist()
    ratio = polar(data.ratio(wavelengths_nm)) if data.type.setting or data.type.routed else None
    if data.type.routed:
        return f'\nMODELS["waveguide"] = with_bends({samples_um}, {ratio})\n'
    entries = {pair: polar(values) for pair, values in data.s_parameters(wavelengths_nm, 0.0).items()}
    undriven = instance_settings(data.technology, data.type.device(data.technology), 0.0)
    model = f"MODELS[{data.type.kind!r}]"
    return f"\n{model} = with_data({model}, {undriven}, {samples_um}, {entries}, {ratio})\n"
