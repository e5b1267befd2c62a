"""A whole technology: the process's own sections, and one for each device."""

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
    """The parameters of a process and its devices, as attributes named like the keys of its file.

    A device needs no line here: the section of any registered type is optional, and is read all the same.
    """

    model_config = ConfigDict(extra="allow")

    waveguide: Waveguide
    coupler: Coupler
    crossing: Crossing | None = None
    terminator: Terminator
    grating: Grating
    heater: Heater | None = None
    electro_optic: ElectroOptic | None = None
    bend: Bend | None = None
    directional_coupler: DirectionalCoupler | None = None
    amplifier: Amplifier | None = None
    tunable_coupler: TunableCoupler | None = None
    photodiode: Photodiode | None = None

    @classmethod
    def file_keys(cls) -> dict[str, FieldInfo]:
        """With the devices' sections after the layers, and the long lists last."""
        keys = {key: own for key, own in cls.model_fields.items() if key not in ("sources", "assumptions")}
        for key, own in with_sections().items():
            keys.setdefault(key, FieldInfo.from_annotated_attribute(own.Parameters | None, None))  # type: ignore[operator, arg-type]
        order = [*list(keys)[: list(keys).index("margin_um") + 1], *with_sections(), *keys]
        return {key: keys[key] for key in order}

    @model_validator(mode="before")
    @classmethod
    def _further_sections(cls, values: dict[str, Any]) -> dict[str, Any]:
        # A further section that is null must equal one that is left out.
        values = {key: value for key, value in values.items() if value is not None or key in cls.model_fields}
        if not (further := {key: value for key, value in values.items() if key not in cls.model_fields}):
            return values
        known: dict[str, Any] = {
            key: (own.annotation, None) for key, own in cls.file_keys().items() if key in further
        }
        for key in known:
            with_sections()[key].Parameters.model_rebuild()  # type: ignore[union-attr]
        return values | dict(create_model("Sections", __base__=Section, **known)(**further))

    @property
    def phase_shifter(self) -> DeviceType:
        """The type of phase shifter with which circuits are built."""
        return ELECTRO_OPTIC if self.electro_optic else HEATER

    def cells(self) -> dict[str, Cell]:
        """The foundry's cells, by the section of the device that each is."""
        return {
            key: cell for key in with_sections() if (cell := getattr(getattr(self, key, None), "cell", None))
        }


def parameter_at(technology: Technology, path: str) -> Any:
    """The value at a dotted path such as `heater.width_um`, or None if there is no such parameter."""
    node: Any = technology
    for key in path.split("."):
        node = node.get(key) if isinstance(node, dict) else getattr(node, key, None)
    return node
