"""This plug-in has two devices that the source has never heard of, and a gate for each."""

import math

import numpy as np

from apc_pdk.extend import GateType, Key, PassiveDeviceType, PassiveParameters, device_block


class TapParameters(PassiveParameters):
    crossed: float


class Tap(PassiveDeviceType):
    """An uneven MMI sends the share `crossed` of the power to the other rail."""

    kind = "tap"
    mixes = True
    Parameters = TapParameters

    def angle(self, technology, device):
        return math.asin(math.sqrt(self.parameters(technology).crossed))

    def polygons(self, technology):
        tap = self.parameters(technology)
        centre, half = tap.port_pitch_um / 2, technology.waveguide.width_um / 2
        west = [(5, -3), (0, -centre - half), (0, half - centre), (5, -0.5)]
        west += [(x, -y) for x, y in reversed(west)]
        return [west + [(tap.length_um - x, y) for x, y in reversed(west)]]


class Cleaner(PassiveDeviceType):
    """A waveguide with a waist strips higher modes from one rail."""

    kind = "cleaner"

    def polygons(self, technology):
        length, half = self.parameters(technology).length_um, technology.waveguide.width_um / 2
        north = [(0, half), (5, 0.19), (length - 5, 0.19), (length, half)]
        return [north + [(x, -y) for x, y in reversed(north)]]


TAP = Tap()
CLEANER = Cleaner()


class TapGate(GateType):
    kind = "TAP"
    keys = (Key("share", "The share of the power that crosses.", least=0, most=1),)
    rails = 2

    def ideal(self, gate, rails):
        share = gate.parameters["share"]
        bar, cross = math.sqrt(1 - share), 1j * math.sqrt(share)
        return np.array([[bar, cross], [cross, bar]])

    def block(self, gate, technology):
        return device_block(gate, TAP, technology)


class CleanGate(GateType):
    kind = "CLEAN"

    def ideal(self, gate, rails):
        return np.eye(rails)

    def block(self, gate, technology):
        return device_block(gate, CLEANER, technology)


TYPES = [TAP, CLEANER, TapGate(), CleanGate()]
