"""The amplifier, tunable coupler, photodiode and frequency shifters are drawn here, as mere outlines."""

from dataclasses import replace

from apc_components.devices.shape import DeviceCell, Shape, end_contacts, four_ports, two_ports
from apc_components.geometry.points import rectangle
from apc_pdk.devices import AMPLIFIER, DOWNSHIFTER, PHOTODIODE, TUNABLE, UPSHIFTER, Device
from apc_pdk.technology import Technology, nm


def _shape(technology: Technology, device: Device) -> Shape:
    """Draws a black box: a device's outline, optical ports and two contacts, for a foundry to fill in.

    The origin is at its upper west port.
    """
    device_type = device.type
    layer = technology.layers.black_box
    assert layer is not None
    length = nm(device_type.parameters(technology).length_um)
    places = two_ports(length) | four_ports(length, 0, technology.lane_y_nm(1))
    ports = {port: places[port] for port in device_type.ports}
    contacts = end_contacts(technology, length)
    bottom = min(y for _, y, _ in ports.values()) - nm(technology.waveguide.clearance_um)
    return Shape(device, {layer: (rectangle(0, bottom, length, contacts[0][3]),)}, ports, contacts)


def _shifter(technology: Technology, device: Device) -> Shape:
    """Draws an optical frequency shifter as a black box: an outline for the foundry to fill in.

    A notch in the outline points up or down, as the frequency is shifted.
    """
    plain = _shape(technology, device)
    ((layer, (outline,)),) = plain.polygons.items()
    right, bottom = outline[-1]
    middle = device.length_nm // 2
    depth = -outline[0][1] // 2
    notch = (
        (middle + depth, bottom),
        (middle, bottom + device.type.shift * depth),
        (right - middle - depth, bottom),
    )
    return replace(plain, polygons={layer: ((*outline, *notch),)})


CELLS = [DeviceCell(box, box.section, _shape) for box in (AMPLIFIER, TUNABLE, PHOTODIODE)]
CELLS += [DeviceCell(shifter, shifter.kind, _shifter) for shifter in (UPSHIFTER, DOWNSHIFTER)]
