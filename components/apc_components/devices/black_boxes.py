"""The amplifier, tunable coupler, photodiode and frequency shifters, whose shapes are only outlines."""

from dataclasses import replace

from apc_components.devices.shape import DeviceCell, Shape, end_contacts, four_ports, two_ports
from apc_components.geometry.points import rectangle
from apc_pdk.devices import AMPLIFIER, DOWNSHIFTER, PHOTODIODE, TUNABLE, UPSHIFTER, Device
from apc_pdk.technology import Technology, nm


def _shape(technology: Technology, device: Device) -> Shape:
    """A black box: an outline with ports and a heater's contacts. Its origin is on its upper rail."""
    own, layer = device.type, technology.layers.black_box
    assert layer is not None
    length = nm(own.parameters(technology).length_um)
    places = two_ports(length) | four_ports(length, 0, technology.lane_y_nm(1))
    ports, contacts = {port: places[port] for port in own.ports}, end_contacts(technology, length)
    bottom = min(y for _, y, _ in ports.values()) - nm(technology.waveguide.clearance_um)
    return Shape(device, {layer: (rectangle(0, bottom, length, contacts[0][3]),)}, ports, contacts)


def _shifter(technology: Technology, device: Device) -> Shape:
    """A black box that shifts light's frequency. Its outline has a notch that points the way of the shift."""
    plain = _shape(technology, device)
    ((layer, (outline,)),) = plain.polygons.items()
    (right, bottom), middle, depth = outline[-1], device.length_nm // 2, -outline[0][1] // 2
    notch = (
        (middle + depth, bottom),
        (middle, bottom + device.type.shift * depth),
        (right - middle - depth, bottom),
    )
    return replace(plain, polygons={layer: ((*outline, *notch),)})


CELLS = [DeviceCell(own, own.section, _shape) for own in (AMPLIFIER, TUNABLE, PHOTODIODE)]
CELLS += [DeviceCell(own, own.kind, _shifter) for own in (UPSHIFTER, DOWNSHIFTER)]
