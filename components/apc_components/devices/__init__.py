"""This folder gives each type of device's polygons. Extraction reads it too, so it avoids gdsfactory."""

from apc_components.devices import (
    black_boxes,
    converters,
    coupler,
    crossing,
    directional,
    electro_optic,
    grating,
    heater,
    ring,
    terminator,
    waveguide,
)
from apc_components.devices.shape import (
    DEVICE_CELLS,
    DeviceCell,
    Shape,
    all_device_cells,
    device_cell,
    fixed_shapes,
    register,
    shape_of,
    sized_shapes,
)

register(waveguide.STRAIGHT_CELL, waveguide.BEND_CELL, coupler.CELL, crossing.CELL, terminator.CELL)
register(
    grating.CELL, heater.CELL, electro_optic.CELL, directional.CELL, *black_boxes.CELLS, *converters.CELLS
)
register(directional.LONG_CELL, ring.CELL)
