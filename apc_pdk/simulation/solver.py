"""The solver is the one way to ask for a simulation. It hands each question to the fastest engine able."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from apc_pdk.devices.foundry_model import FoundryModel
from apc_pdk.encodings.channels import Converter, multiplexed
from apc_pdk.simulation.delays import MOST_ECHOES, Impulse
from apc_pdk.simulation.engines import ELIMINATION, Ability, Engine, choose_engine
from apc_pdk.simulation.netlist import Netlist, Settings, require_ports, require_settings
from apc_pdk.simulation.network import Network
from apc_pdk.simulation.problem import Problem
from apc_pdk.simulation.sweep import Complex, Real
from apc_pdk.technology import Technology


class Solver:
    """A solver simulates one netlist for many settings, between the ports of gratings or photodiodes.

    Swapping the inputs and the outputs gives the backward matrix. With `foundry`, the devices that have
    data take their S-parameters from those. With `onward`, their reflection and crosstalk are left out and
    loops may be cut open, which is many times as fast. `converters` say which ports carry two time bins or
    two carriers: such a port counts as two rows or columns of the matrix.
    """

    def __init__(
        self,
        netlist: Netlist,
        technology: Technology,
        inputs: Sequence[str],
        outputs: Sequence[str],
        foundry: FoundryModel | None = None,
        *,
        onward: bool = False,
        converters: Sequence[Converter] = (),
    ) -> None:
        require_ports(netlist, inputs, outputs)
        self.problem = Problem(netlist, technology, inputs, outputs, foundry, converters)
        self.foundry = foundry
        self.onward = onward

    @property
    def network(self) -> Network:
        """The network is the netlist as paths between couplers, for one steady carrier.

        It gives derivatives and path lengths. Raises BuildError if a device on those paths may reflect.
        """
        return self.problem.network

    @network.setter
    def network(self, compiled: Network) -> None:
        """Takes the network that another solver has compiled for the same netlist and ports."""
        self.problem.network = compiled

    @cached_property
    def needs(self) -> Ability:
        """Returns what a simulation of this circuit must handle: loops, reflections or multiplexing."""
        if multiplexed(self.problem.converters):
            return Ability.CHANNELS
        if self.problem.nominally_reflects or (self.foundry and not self.onward):
            return Ability.REFLECTIONS
        if not len(self.network.sweep.cuts):
            return Ability(0)
        return Ability.LOOPS if self.onward else Ability.UNCUT_LOOPS

    @cached_property
    def engine(self) -> Engine:
        """Returns the fastest simulation method that can find this circuit's transfer matrix."""
        return choose_engine(self.needs)

    @cached_property
    def feeds_forward(self) -> bool:
        """This is true if the circuit has no loops, reflections, or time or frequency multiplexing.

        It is false whenever a foundry's S-parameter data are in use.
        """
        return not self.foundry and not self.needs

    def transfer(self, settings: Settings, wavelengths_nm: ArrayLike | None = None) -> Complex:
        """Returns the circuit's transfer matrix for weak light, as outputs × inputs.

        With `wavelengths_nm` it is wavelengths × outputs × inputs. `settings` gives phases in rad and gains
        in dB by device name, and a missing phase is 0. If signals are on two optical carriers, a wavelength
        is that of the first.
        """
        if self.feeds_forward and self.engine is ELIMINATION:
            # Only the devices that light reaches need a setting here, and the network checks those.
            return self.network.transfer(settings, wavelengths_nm)
        netlist = self.problem.netlist
        require_settings(netlist, netlist.devices, [settings])
        wavelengths = self.problem.wavelengths(wavelengths_nm)
        if self.foundry:
            self.foundry.require_range(wavelengths.ravel())
        matrices = self.engine.transfer(self.problem, settings, wavelengths.ravel())
        return matrices.reshape(*wavelengths.shape, *matrices.shape[1:])

    def transfers(self, states: Sequence[Settings]) -> Complex:
        """Returns the circuit's transfer matrices at the design wavelength, as states × outputs × inputs.

        Each of `states` gives phases in rad and amplifier gains in dB, by device name.
        """
        if self.feeds_forward and self.engine is ELIMINATION:
            return self.network.transfers(states)
        return np.array([self.transfer(settings) for settings in states])

    def propagate(
        self,
        settings: Settings,
        fields: Mapping[str, ArrayLike],
        wavelengths_nm: Real | None = None,
        *,
        two_photon: bool = False,
    ) -> Complex:
        """Returns the circuit's output fields with the Kerr effect, for `fields` at the named input ports.

        Fields are in √W. The result is outputs × samples, or one number for each output if each input has
        one. With `wavelengths_nm`, there is a sample for each wavelength. Reflection and crosstalk in a
        foundry's S-parameter data are left out. `two_photon` adds two-photon absorption. A bistable ring is
        in the state reached by raising the power.
        """
        problem = self.problem
        if list(fields) != list(problem.inputs):
            problem = replace(problem, inputs=list(fields))
        launched = np.array(np.broadcast_arrays(*(np.asarray(field, complex) for field in fields.values())))
        return choose_engine(Ability.KERR).fields(problem, settings, launched, wavelengths_nm, two_photon)

    def impulse_response(
        self, settings: Settings, blocked: Collection[str] = (), most: int = MOST_ECHOES
    ) -> Impulse:
        """Returns the circuit's impulse response for weak light, as delays with a matrix for each.

        The devices are nominal. At most `most` echoes are followed round feedback loops, and BuildError is
        raised if they ring for longer. No light leaves the couplers named in `blocked`.
        """
        return choose_engine(Ability.DELAYS).impulse(self.problem, settings, blocked, most)


def propagate(
    netlist: Netlist,
    technology: Technology,
    settings: Settings,
    fields: Mapping[str, ArrayLike],
    outputs: Sequence[str],
    wavelengths_nm: Real | None = None,
    foundry: FoundryModel | None = None,
    *,
    two_photon: bool = False,
) -> Complex:
    """Returns a netlist's output fields with the Kerr effect, in √W, for `fields` at the named inputs.

    This is short for making a `Solver` and calling its `propagate` once.
    """
    solver = Solver(netlist, technology, list(fields), outputs, foundry)
    return solver.propagate(settings, fields, wavelengths_nm, two_photon=two_photon)
