"""A problem is what every engine is given: a netlist, its technology, its ports and its model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from apc_pdk.devices import ForwardType
from apc_pdk.devices.foundry_model import FoundryModel
from apc_pdk.encodings.channels import Converter
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.simulation.network import Network, compile_network
from apc_pdk.simulation.sweep import Real
from apc_pdk.technology import Technology


@dataclass(eq=False)
class Problem:
    """A problem is a netlist to simulate, from the waveguide ports of some gratings to those of others."""

    netlist: Netlist
    technology: Technology
    inputs: Sequence[str]
    outputs: Sequence[str]
    foundry: FoundryModel | None = None
    """The devices for which this model has data take their S-parameters from those."""
    converters: Sequence[Converter] = ()
    """These converters say which ports carry an anbit in two time bins or on two carriers."""

    @cached_property
    def network(self) -> Network:
        """Returns the netlist reduced to 2×2 couplers and the waveguide paths between them.

        Raises BuildError if light meets a device that may reflect.
        """
        return compile_network(self.netlist, self.technology, self.inputs, self.outputs)

    @cached_property
    def nominally_reflects(self) -> bool:
        """This is true if the nominal model of some device may send light back the way that it came."""
        types = {device.type for device in self.netlist.devices.values()}
        return not all(isinstance(device_type, ForwardType) for device_type in types)

    def wavelengths(self, wavelengths_nm: ArrayLike | None) -> Real:
        """Returns the wavelengths as an array in nm, or the design wavelength if none are given."""
        if wavelengths_nm is None:
            wavelengths_nm = self.technology.waveguide.wavelength_nm
        return np.asarray(wavelengths_nm, float)
