"""SAX models of the device cells, and SAX circuits of the gate cells. Wavelengths and lengths are in µm."""

import inspect
import math
from collections.abc import Callable
from typing import Any

from apc_components.cells.factory import DEFAULT, TechnologySpec, at_caller, technology_of
from apc_components.cells.gate_cells import hardware_of
from apc_components.devices import DEVICE_CELLS, DeviceCell, shape_of
from apc_components.drawing.library import cell_settings, lead_nm, port_names
from apc_components.geometry.euler import euler_length_at
from apc_pdk.devices import BEND, RING, STRAIGHT, Device
from apc_pdk.devices.base import SParameters
from apc_pdk.devices.ports import SIDES, port_of
from apc_pdk.devices.propagation import bend_loss_db, waveguide_length_um
from apc_pdk.errors import InputError
from apc_pdk.technology import Technology, nm

Model = Callable[..., SParameters]


def models(technology: TechnologySpec = DEFAULT) -> dict[str, Model]:
    """The nominal SAX model of each optical device's cell, by the cell's name.

    Each takes `wl` and the sizes that its cell does. A phase shifter's and a tunable coupler's also take
    `phase_rad`, an amplifier's `gain_db`, and a bend's `angle` in degrees, to which its excess loss is
    proportional. A converter's ports are named with their modes, as `o1@TE1`.
    A frequency shifter has none, since S-parameters hold one frequency.
    """
    own = technology_of(technology)
    found = {
        cell.name: _model(own, cell)
        for cell in DEVICE_CELLS.values()
        if cell.type.available(own) and not cell.type.shift
    }
    return found | {
        "bend_circular": found["bend"],
        "bend_euler": _model(own, DEVICE_CELLS[BEND.kind], euler=True),
    }


def _bend_length_per_radius(technology: Technology, quarter_turns: Any, euler: bool) -> Any:
    if euler:
        return euler_length_at(quarter_turns * math.pi / 2)
    return quarter_turns * waveguide_length_um(technology, 0, 1) / technology.waveguide.radius_um


def _model(technology: Technology, cell: DeviceCell, euler: bool = False) -> Model:
    own, lead = cell.type, Device(STRAIGHT.kind, lead_nm(technology, cell.type))
    usual = own.device(technology)
    names = port_names(shape_of(technology, usual))
    if own.modes and not own.external:
        modes = {
            port_of(port, i): f"{names[port]}@{mode}"
            for port in own.modes
            for i, mode in enumerate(own.modes[port])
        }
        names = {port: f"{name}@TE0" for port, name in names.items()} | modes
    defaults = {"wl": technology.waveguide.wavelength_nm / 1000}
    sizes = cell_settings(technology, usual).items()
    defaults |= {key: value for key, value in sizes if key in ("length", "gap", "radius", "length_x")}
    defaults |= {own.setting: 0.0} if own.setting else {}
    defaults |= {"angle": 90.0} if own.turns else {}

    def model(**given: Any) -> SParameters:
        values = signature.bind(**defaults | given).arguments
        length_nm = 1000 * values["length"] - 2 * lead.length_nm if "length" in values else usual.length_nm
        quarter_turns = abs(values.get("angle", 90)) / 90
        if "radius" in values:
            length_nm = 1000 * values["radius"] * _bend_length_per_radius(technology, quarter_turns, euler)
        device, wavelength_nm = Device(own.kind, length_nm, 1000 * values.get("gap", 0)), 1000 * values["wl"]
        if own.resonant:
            device = RING.sized(technology, *(nm(float(values[key])) for key in cell.settings))
        leads = STRAIGHT.s_parameters(technology, lead, wavelength_nm, 0.0)[SIDES] ** 2
        found = own.s_parameters(technology, device, wavelength_nm, values.get(own.setting, 0.0))
        factor = leads
        if own.turns:  # The device's own model has the excess loss of one quarter turn at the usual radius.
            excess_db = own.loss_db(technology, device) - STRAIGHT.loss_db(technology, device)
            quarter_db = bend_loss_db(technology, values.get("radius", technology.waveguide.radius_um))
            factor = factor * 10 ** ((excess_db - quarter_db * quarter_turns) / 20)
        return {(names[start], names[end]): amplitude * factor for (start, end), amplitude in found.items()}

    keyword = inspect.Parameter.KEYWORD_ONLY
    signature = inspect.Signature(
        [inspect.Parameter(key, keyword, default=value) for key, value in defaults.items()]
    )
    model.__signature__, model.__name__ = signature, cell.name  # type: ignore[attr-defined]
    return model


@at_caller()
def sax_circuit(cell: Any, state: int = 0) -> Model:
    """A SAX circuit made from a gate cell's own `get_netlist`, with the settings of one control state.

    Called with `wl`, it gives the S-parameters between the cell's optical ports, by their names.
    """
    try:
        import sax  # type: ignore[import-untyped, unused-ignore]
    except ImportError:
        raise InputError("SAX is not installed.", "Run: pip install sax") from None
    technology, schematic, _ = hardware_of(cell)
    for name in schematic.netlist.where(lambda own: own.modes or own.shift)[:1]:
        cause = f"This SAX circuit would have one mode at one frequency, and '{name}' changes those."
        raise InputError(cause, "Use the cell in the space encoding, or `apc simulate` on a build.")
    cell = getattr(cell, "cell", cell)
    if state not in range(len(states := cell.info["states"])):
        raise InputError(f"There is no state {state!r}.", f"States count from 0 to {len(states) - 1}.")
    # SAX needs names that Python could use, and a rail's or a gate's may be any text.
    instances = {instance.name: f"i{number}" for number, instance in enumerate(cell.insts)}
    netlist = cell.get_netlist(
        on_dangling_port="ignore", instance_namer=lambda instance: instances[instance.name]
    )
    for name, device in schematic.netlist.devices.items():
        if key := device.type.setting:
            netlist["instances"][instances[name]]["settings"][key] = states[state][key][name]
    ports = {f"p{number}": name for number, name in enumerate(netlist["ports"])}
    netlist["ports"] = {plain: netlist["ports"][name] for plain, name in ports.items()}
    solve, _ = sax.circuit(netlist, models(technology))

    def circuit(wl: Any = technology.waveguide.wavelength_nm / 1000) -> SParameters:
        return {(ports[start], ports[end]): amplitude for (start, end), amplitude in solve(wl=wl).items()}

    return circuit
