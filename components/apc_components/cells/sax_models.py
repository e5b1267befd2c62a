"""This module gives SAX models of the device cells, and SAX circuits of the gate cells, all in µm."""

import inspect
import math
from collections.abc import Callable
from typing import Any

from apc_components.cells.circuit_recipes import hardware_of
from apc_components.cells.factory import DEFAULT, TechnologySpec, at_caller, technology_of
from apc_components.devices import DEVICE_CELLS, DeviceCell, all_device_cells, shape_of
from apc_components.drawing.library import cell_settings, lead_nm, port_names
from apc_components.geometry.euler import euler_length_at
from apc_pdk.devices import BEND, STRAIGHT, Device, DeviceType
from apc_pdk.devices.base import SParameters
from apc_pdk.devices.ports import SIDES, port_of
from apc_pdk.devices.propagation import bend_loss_db, waveguide_length_um
from apc_pdk.devices.ring import RingType
from apc_pdk.errors import InputError
from apc_pdk.technology import Technology, nm

Model = Callable[..., SParameters]


def models(technology: TechnologySpec = DEFAULT) -> dict[str, Model]:
    """Returns the nominal SAX model of each optical device's cell in a technology, by the cell's name.

    `technology` is a name, a file or a loaded technology. Each model takes `wl` and the sizes that its cell
    does, in µm. A phase shifter's and a tunable coupler's also take `phase_rad`, an amplifier's `gain_db`,
    and a bend's `angle` in degrees, to which its excess loss is proportional. A converter's ports are named
    with their modes, as `o1@TE1`. A frequency shifter has no model, since S-parameters hold one frequency.
    """
    loaded = technology_of(technology)
    by_name = {
        cell.name: _model(loaded, cell)
        for cell in all_device_cells()
        if cell.type.available(loaded) and not cell.type.shift
    }
    bend = DEVICE_CELLS[BEND.kind]
    return by_name | {"bend_circular": by_name[bend.name], "bend_euler": _model(loaded, bend, euler=True)}


def _bend_length_per_radius(technology: Technology, quarter_turns: Any, euler: bool) -> Any:
    """Returns the length of a bend over its radius, for the technology's shape or for an Euler bend."""
    if euler:
        return euler_length_at(quarter_turns * math.pi / 2)
    return quarter_turns * waveguide_length_um(technology, 0, 1) / technology.waveguide.radius_um


def _sax_ports(technology: Technology, device_type: DeviceType) -> dict[str, str]:
    """Maps the netlist's name for each of a device's ports to its name in SAX, such as `o1`.

    The ports of a mode or polarisation converter also name their mode, as in `o1@TE1`.
    """
    names = port_names(shape_of(technology, device_type.device(technology)))
    if not device_type.modes or device_type.external:
        return names
    sax_names = {port: f"{name}@TE0" for port, name in names.items()}
    for port, modes in device_type.modes.items():
        sax_names |= {port_of(port, index): f"{names[port]}@{mode}" for index, mode in enumerate(modes)}
    return sax_names


def _default_arguments(technology: Technology, device_type: DeviceType) -> dict[str, Any]:
    """Returns the arguments of a device's SAX model, each with its default."""
    defaults = {"wl": technology.waveguide.wavelength_nm / 1000}
    sizes = cell_settings(technology, device_type.device(technology))
    defaults |= {key: value for key, value in sizes.items() if key in ("length", "gap", "radius", "length_x")}
    if device_type.setting:
        defaults[device_type.setting] = 0.0
    if device_type.turns:
        defaults["angle"] = 90.0
    return defaults


def _model(technology: Technology, cell: DeviceCell, euler: bool = False) -> Model:
    """Returns the SAX model of a device's gdsfactory cell, as a function of `wl` and the cell's sizes.

    It is the device's S-matrix with any plain waveguide that the cell adds at each end. `euler` gives a bend
    the length of an Euler bend.
    """
    device_type = cell.type
    lead = Device(STRAIGHT.kind, lead_nm(technology, device_type))
    usual_nm = device_type.device(technology).length_nm
    names = _sax_ports(technology, device_type)
    defaults = _default_arguments(technology, device_type)

    def model(**given: Any) -> SParameters:
        values = signature.bind(**defaults | given).arguments
        length_nm = 1000 * values["length"] - 2 * lead.length_nm if "length" in values else usual_nm
        quarter_turns = abs(values.get("angle", 90)) / 90
        if "radius" in values:
            length_nm = 1000 * values["radius"] * _bend_length_per_radius(technology, quarter_turns, euler)
        device = Device(device_type.kind, length_nm, 1000 * values.get("gap", 0))
        if isinstance(device_type, RingType):
            device = device_type.sized(technology, *(nm(float(values[key])) for key in cell.settings))
        wavelength_nm = 1000 * values["wl"]
        factor = STRAIGHT.s_parameters(technology, lead, wavelength_nm, 0.0)[SIDES] ** 2
        if device_type.turns:
            # The type's S-matrix has the excess loss of one quarter turn at the usual radius.
            excess_db = device_type.loss_db(technology, device) - STRAIGHT.loss_db(technology, device)
            quarter_db = bend_loss_db(technology, values.get("radius", technology.waveguide.radius_um))
            factor = factor * 10 ** ((excess_db - quarter_db * quarter_turns) / 20)
        setting = values.get(device_type.setting, 0.0)
        matrix = device_type.s_parameters(technology, device, wavelength_nm, setting)
        return {(names[start], names[end]): amplitude * factor for (start, end), amplitude in matrix.items()}

    keyword = inspect.Parameter.KEYWORD_ONLY
    signature = inspect.Signature(
        [inspect.Parameter(key, keyword, default=value) for key, value in defaults.items()]
    )
    model.__signature__ = signature  # type: ignore[attr-defined]
    model.__name__ = cell.name
    return model


@at_caller()
def sax_circuit(cell: Any, state: int = 0) -> Model:
    """Returns a SAX circuit of a gate's gdsfactory cell, with its phase shifters set for that gate.

    `cell` is a gate's cell or an instance of it, and its `get_netlist` gives the connections. For a gate with
    electrical control bits, `state` chooses one combination of their values, counting from 0. Called with
    `wl` in µm, the circuit gives the S-parameters between the cell's optical ports, by their names. Raises
    InputError if SAX is not installed, if there is no such state, or if the cell converts modes or
    frequencies.
    """
    try:
        import sax  # type: ignore[import-untyped, unused-ignore]
    except ImportError:
        raise InputError("SAX is not installed.", "Run: pip install sax") from None
    technology, schematic, _ = hardware_of(cell)
    converters = schematic.netlist.where(lambda device_type: device_type.modes or device_type.shift)
    if converters:
        name = converters[0]
        cause = f"This SAX circuit would have one mode at one frequency, and '{name}' changes those."
        raise InputError(cause, "Use the cell in the space encoding, or `apc simulate` on a build.")
    cell = getattr(cell, "cell", cell)
    states = cell.info["states"]
    if state not in range(len(states)):
        raise InputError(f"There is no state {state!r}.", f"States count from 0 to {len(states) - 1}.")
    # SAX needs names that Python could use, and a rail's or a gate's may be any text.
    instances = {instance.name: f"i{number}" for number, instance in enumerate(cell.insts)}
    netlist = cell.get_netlist(
        on_dangling_port="ignore", instance_namer=lambda instance: instances[instance.name]
    )
    for name, device in schematic.netlist.devices.items():
        key = device.type.setting
        if key:
            netlist["instances"][instances[name]]["settings"][key] = states[state][key][name]
    ports = {f"p{number}": name for number, name in enumerate(netlist["ports"])}
    netlist["ports"] = {plain: netlist["ports"][name] for plain, name in ports.items()}
    solve, _ = sax.circuit(netlist, models(technology))

    def circuit(wl: Any = technology.waveguide.wavelength_nm / 1000) -> SParameters:
        return {(ports[start], ports[end]): amplitude for (start, end), amplitude in solve(wl=wl).items()}

    return circuit
