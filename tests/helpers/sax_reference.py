"""A netlist solved by SAX, with models that share no code with the product's."""

import cmath
import math

import numpy as np


def _waveguide(technology, length_um, loss_db, wavelength_nm):
    waveguide = technology.waveguide
    slope_per_nm = (waveguide.neff - waveguide.ng) / waveguide.wavelength_nm
    index = waveguide.neff + slope_per_nm * (wavelength_nm - waveguide.wavelength_nm)
    return 10 ** (-loss_db / 20) * cmath.exp(2j * math.pi * index * length_um * 1000 / wavelength_nm)


def _device(technology, device, setting, wavelength_nm):
    """The S-parameters in one direction."""
    length_um = device.length_nm / 1000
    loss_db = {
        "coupler": technology.coupler.loss_db,
        "crossing": technology.crossing.loss_db,
        "amplifier": -setting,
    }.get(device.kind, technology.waveguide.loss_db_per_cm * length_um * 1e-4)
    through = _waveguide(technology, length_um, loss_db, wavelength_nm)
    if device.kind in ("grating", "photodiode"):
        return {("a", "outside"): 1.0}
    if device.kind == "terminator":
        return {("a", "a"): 0.0}
    if device.kind == "heater":
        return {("a", "b"): through * cmath.exp(1j * setting)}
    if device.kind == "amplifier":
        henry = -technology.amplifier.alpha / 2 * math.log(10 ** (setting / 10))
        return {("a", "b"): through * cmath.exp(1j * henry)}
    if device.kind == "directional":
        model = technology.directional_coupler
        strength = math.exp((model.min_gap_um - device.gap_nm / 1000) / model.decay_um)
        angle = math.pi * strength * (length_um + model.bend_length_um) / (2 * model.cross_length_um)
    else:
        angle = {"coupler": math.pi / 4, "crossing": 0.0, "tunable": setting / 2}[device.kind]
    bar, cross = through * math.cos(angle), 1j * through * math.sin(angle)
    return {("a0", "b0"): bar, ("a1", "b1"): bar, ("a0", "b1"): cross, ("a1", "b0"): cross}


def sax_transfer(netlist, technology, settings, inputs, outputs, wavelength_nm=None):
    """Outputs × inputs. An amplifier may be named too: light is added to, or read from, what leaves it."""
    import jax

    jax.config.update("jax_enable_x64", True)
    import sax

    waveguide = technology.waveguide
    wavelength_nm = wavelength_nm or waveguide.wavelength_nm
    # SAX wants identifiers, which the chip's names are not.
    names = {name: f"d{number}" for number, name in enumerate(netlist.devices)}
    parts = {
        names[name]: _device(technology, device, settings.get(name, 0.0), wavelength_nm)
        for name, device in netlist.devices.items()
    }
    for name, entry in (link.b for link in netlist.links):
        if netlist.devices[name].kind == "amplifier":
            part = parts[names[name]]
            part |= {(entry, "read"): part["a", "b"], ("add", "b" if entry == "a" else "a"): 1.0}
    connections = {}
    for number, link in enumerate(netlist.links):
        length_um = link.straight_nm / 1000 + link.bends * 2 * math.pi * waveguide.radius_um / 4
        loss_db = waveguide.loss_db_per_cm * length_um * 1e-4 + waveguide.bend_loss_db * link.bends
        parts[f"w{number}"] = {("a", "b"): _waveguide(technology, length_um, loss_db, wavelength_nm)}
        connections[f"{names[link.a[0]]},{link.a[1]}"] = f"w{number},a"
        connections[f"w{number},b"] = f"{names[link.b[0]]},{link.b[1]}"

    def pins(devices, tap):
        return [(names[n], tap if netlist.devices[n].kind == "amplifier" else "outside") for n in devices]

    entering, leaving = pins(inputs, "add"), pins(outputs, "read")
    ports = {"".join(pin): ",".join(pin) for pin in entering + leaving}

    def model(parameters):
        both_ways = parameters | {(b, a): value for (a, b), value in parameters.items()}
        index = {port: number for number, port in enumerate(sorted({a for a, _ in both_ways}))}
        dense = np.zeros((len(index), len(index)), complex)
        for (a, b), value in both_ways.items():
            dense[index[b], index[a]] = value
        return lambda: (dense, index)

    circuit, _ = sax.circuit(
        {"instances": {name: f"m{name}" for name in parts}, "connections": connections, "ports": ports},
        {f"m{name}": model(parameters) for name, parameters in parts.items()},
    )
    result = sax.sdict(circuit())
    return np.array([[complex(result["".join(a), "".join(b)]) for a in entering] for b in leaving])
