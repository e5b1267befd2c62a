"""This module names optical ports. A device has the sides `a` and `b`, and light passes between them.

Where a side has two ports, a digit gives the rail, which is one of two parallel waveguides: `a0` and `b0` are
the upper ones. Equal digits are a coupler's bar path, and the only path through a crossing. A device with one
port calls it `a`.
"""

A, B = SIDES = "a", "b"
A0, A1, B0, B1 = FOUR = "a0", "a1", "b0", "b1"
GROUND = "GND"
"""Every wired device has one of its two contacts on the electrical net of this name."""

END_FOR_END, RAIL_FOR_RAIL = (B0, B1, A0, A1), (A1, A0, B1, B0)
"""The ports a0, a1, b0 and b1 become these when a device is mirrored end for end, or top for bottom."""


def port_of(side: str, rail: int) -> str:
    """Returns a port's name, such as `a0`, from its side of the device and its waveguide's number.

    `side` is `a` or `b`, and `rail` is 0 for the upper waveguide and 1 for the lower.
    """
    return f"{side}{rail}"


def side_of(port: str) -> str:
    """Returns the side of a device, `a` or `b`, on which a port lies."""
    return port[0]


def rail_of(port: str) -> int:
    """Returns the number in a port's name: 0 for the upper or the only waveguide, and 1 for the lower."""
    return int(port[1:] or 0)


def opposite(port: str) -> str:
    """Returns the name of the port straight across a device, as `b0` is from `a0`."""
    return (B if port[0] == A else A) + port[1:]
