"""This module defines a whole technology: the sections of the process, and one for each device."""

from typing import Any

from pydantic import ConfigDict, create_model, model_validator
from pydantic.fields import FieldInfo

from apc_pdk.devices import ELECTRO_OPTIC, HEATER
from apc_pdk.devices.amplifier import Amplifier
from apc_pdk.devices.base import DeviceType, with_sections
from apc_pdk.devices.coupler import Coupler
from apc_pdk.devices.crossing import Crossing
from apc_pdk.devices.directional import DirectionalCoupler
from apc_pdk.devices.electro_optic import ElectroOptic
from apc_pdk.devices.grating import Grating
from apc_pdk.devices.heater import Heater
from apc_pdk.devices.photodiode import Photodiode
from apc_pdk.devices.terminator import Terminator
from apc_pdk.devices.tunable import TunableCoupler
from apc_pdk.devices.waveguide import Bend, Waveguide
from apc_pdk.technology_sections.base import Cell, Section
from apc_pdk.technology_sections.process import Process


class Technology(Process):
    """A technology holds the parameters of a fabrication process and of its devices.

    Its attributes are named like the keys of its file, and end in their units. `load_technology` makes one. A
    new type of device needs no field here: the section of any registered type is optional, and is read all
    the same.
    """

    model_config = ConfigDict(extra="allow")

    waveguide: Waveguide
    """This gives the waveguide's width, bend radius, wavelength, indices and losses."""
    coupler: Coupler
    """This describes the 50:50 2×2 coupler, which is usually an MMI."""
    crossing: Crossing | None = None
    """This describes the crossing of two waveguides at right angles."""
    terminator: Terminator
    """This describes the device that ends a waveguide whose light is not wanted."""
    grating: Grating
    """This describes the coupler between a waveguide and a fibre: a grating, or an edge coupler."""
    heater: Heater | None = None
    """This describes the thermal phase shifter."""
    electro_optic: ElectroOptic | None = None
    """This describes a phase shifter that a voltage drives, in place of `heater`."""
    bend: Bend | None = None
    """This names a foundry's cell for the 90° bend, in place of a drawn quarter circle."""
    directional_coupler: DirectionalCoupler | None = None
    """This says how strongly two parallel waveguides couple at each gap, for couplers and rings."""
    amplifier: Amplifier | None = None
    """This describes an optical amplifier, which is drawn as a black box."""
    tunable_coupler: TunableCoupler | None = None
    """This describes a 2×2 coupler whose split is driven, and which is drawn as a black box."""
    photodiode: Photodiode | None = None
    """This describes a detector on the chip, which is drawn as a black box."""

    @classmethod
    def file_keys(cls) -> dict[str, FieldInfo]:
        """Returns a technology file's keys in the order in which they are written.

        The devices' sections follow the layers, and the long lists come last.
        """
        keys = {
            key: field for key, field in cls.model_fields.items() if key not in ("sources", "assumptions")
        }
        for key, device_type in with_sections().items():
            keys.setdefault(key, FieldInfo.from_annotated_attribute(device_type.Parameters | None, None))  # type: ignore[operator, arg-type]
        order = [*list(keys)[: list(keys).index("margin_um") + 1], *with_sections(), *keys]
        return {key: keys[key] for key in order}

    @model_validator(mode="before")
    @classmethod
    def _further_sections(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Returns a technology's raw values with the parameters of additional device types validated.

        Those are registered types, such as a plug-in's, for which this class declares no field.
        """
        # A further section that is null must equal one that is left out.
        values = {key: value for key, value in values.items() if value is not None or key in cls.model_fields}
        if not (further := {key: value for key, value in values.items() if key not in cls.model_fields}):
            return values
        known: dict[str, Any] = {
            key: (field.annotation, None) for key, field in cls.file_keys().items() if key in further
        }
        for key in known:
            with_sections()[key].Parameters.model_rebuild()  # type: ignore[union-attr]
        return values | dict(create_model("Sections", __base__=Section, **known)(**further))

    @property
    def phase_shifter(self) -> DeviceType:
        """This is the type of phase shifter that circuits are built with: electro-optic, or else a heater."""
        return ELECTRO_OPTIC if self.electro_optic else HEATER

    def cells(self) -> dict[str, Cell]:
        """Returns the foundry's GDS cells that this technology names, by device key such as `coupler`."""
        return {
            key: cell for key in with_sections() if (cell := getattr(getattr(self, key, None), "cell", None))
        }


def parameter_at(technology: Technology, path: str) -> Any:
    """Returns a technology's value at a dotted path such as `heater.width_um`, or None if it has none."""
    node: Any = technology
    for key in path.split("."):
        node = node.get(key) if isinstance(node, dict) else getattr(node, key, None)
    return node
