"""This module follows light through a netlist, to find the paths between couplers and their order."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from apc_pdk.devices import Device, ForwardType
from apc_pdk.devices.ports import A, opposite, port_of, side_of
from apc_pdk.devices.propagation import kerr_rad_per_w, waveguide_length_um, waveguide_loss_db
from apc_pdk.errors import BuildError
from apc_pdk.graph import components, forward_order
from apc_pdk.simulation.netlist import Link, Netlist, Pin
from apc_pdk.technology import Technology

Node = tuple[str, str]
"""A node is a device that mixes two paths, and the side, `a` or `b`, by which light enters it."""


@dataclass(frozen=True, slots=True)
class Point:
    """A point is a place on a path, given by the loss and the amplifiers between the path's start and
    there.
    """

    loss_db: float
    amplifiers: tuple[str, ...]


@dataclass(slots=True)
class Path:
    """A path runs from an input or a coupler, through waveguides and two-ports, to whatever ends it."""

    start: Pin
    source: Node | None = None
    end: Pin | None = None
    """The path ends at this port, or at None where its waveguide ends in nothing."""
    target: Node | None = None
    length_um: float = 0.0
    """The path has the group delay of this length of plain waveguide."""
    offset_rad: float = 0.0
    """The path's devices add this phase beyond that of `length_um` of plain waveguide."""
    loss_db: float = 0.0
    bends: int = 0
    heaters: list[str] = field(default_factory=list)
    crossings: list[Pin] = field(default_factory=list)
    """These are the crossings on the path, each with the port by which the light enters."""
    amplifiers: dict[str, Point] = field(default_factory=dict)
    """These are the amplifiers on the path, each with the point just after it."""
    spirals: list[tuple[float, Point]] = field(default_factory=list)
    """These are the spirals on the path, each as its Kerr phase in rad/W and the point where it starts."""
    in_loop: bool = False
    cut: bool = False
    """This is true if the path closes a loop, and the solver cuts the loop open here."""


def find_paths(
    netlist: Netlist, technology: Technology, inputs: Sequence[str], leaking: Collection[str]
) -> tuple[list[Path], list[list[Node]]]:
    """Traces light from the inputs, and returns the waveguide paths between couplers, and the couplers.

    The couplers are grouped in levels, each fed only by earlier levels and by paths at which a feedback loop
    is cut open. The crossings named in `leaking` count as couplers. The paths are those from the inputs, then
    two from each coupler in the order of the levels.
    """
    ends: dict[Pin, tuple[Link, Pin]] = {}
    for link in netlist.links:
        ends[link.a] = (link, link.b)
        ends[link.b] = (link, link.a)
    devices = netlist.devices

    def follow(path: Path) -> Path:
        """Follows a waveguide path to the next coupler or end, recording its length, loss and devices."""
        pin = path.start
        while pin in ends:
            link, (name, port) = ends[pin]
            if link.spiral:
                path.spirals.append(_spiral(technology, link, pin == link.a, path))
            path.length_um += waveguide_length_um(technology, link.straight_nm, link.bends)
            path.loss_db += waveguide_loss_db(technology, link.straight_nm, link.bends)
            path.bends += link.bends
            device = devices[name]
            device_type = device.type
            if not isinstance(device_type, ForwardType):
                cause = f"'{name}' is {device_type.called}, whose S-parameters may send light any way."
                raise BuildError(
                    cause, "Pulses, yield and calibration need devices that only pass light onward."
                )
            if device_type.mixes or name in leaking:
                path.end = (name, port)
                path.target = (name, side_of(port))
                break
            if len(device_type.ports) == 1:
                path.end = name, port
                break
            _pass_through(path, device, technology)
            if device_type.periodic:
                path.heaters.append(name)
            elif device_type.setting:
                path.amplifiers[name] = Point(path.loss_db, (*path.amplifiers, name))
            elif len(device_type.ports) == 4:
                path.crossings.append((name, port))
            pin = name, opposite(port)
        return path

    first = [follow(Path((name, A))) for name in inputs]
    leaving: dict[Node, list[Path]] = {}

    def onward(node: Node) -> list[tuple[Path, Node]]:
        """Returns each waveguide path from the coupler `node` to another coupler, paired with that coupler.

        Paths at which a feedback loop has been cut open are left out.
        """
        if node not in leaving:
            device = devices[node[0]]
            pins = [(node[0], opposite(port_of(node[1], rail))) for rail in (0, 1)]
            leaving[node] = [follow(_pass_through(Path(pin, node), device, technology)) for pin in pins]
        return [(path, path.target) for path in leaving[node] if path.target and not path.cut]

    starts = [path.target for path in first if path.target]
    order, closing = forward_order(starts, onward)
    if closing:
        _cut_loops(starts, onward)
        order, _ = forward_order(order, onward)
    depth = dict.fromkeys(order, 0)
    for node in order:
        for _, target in onward(node):
            depth[target] = max(depth[target], depth[node] + 1)
    levels: list[list[Node]] = [[] for _ in range(max(depth.values(), default=-1) + 1)]
    for node in order:
        levels[depth[node]].append(node)
    return first + [path for level in levels for node in level for path in leaving[node]], levels


def _pass_through(path: Path, device: Device, technology: Technology) -> Path:
    """Adds a device's delay, phase and loss to the totals of a waveguide path, and returns that path."""
    path.length_um += device.type.delay_length_um(technology, device)
    path.offset_rad += device.type.phase_offset_rad(technology, device)
    path.loss_db += device.type.loss_db(technology, device)
    return path


def _spiral(technology: Technology, link: Link, from_a: bool, path: Path) -> tuple[float, Point]:
    """Returns the Kerr phase in rad/W of the spiral in the waveguide `link`, and where the spiral starts.

    That place is given as the loss and the amplifiers before it on `path`, the light's way from the last
    coupler or input. `from_a` says whether the light enters the waveguide by its end `a`.
    """
    spiral = link.spiral
    assert spiral is not None
    loss_db = waveguide_loss_db(technology, spiral.straight_nm, spiral.bends)
    lead_db = waveguide_loss_db(technology, spiral.lead_nm, spiral.lead_bends)
    if not from_a:
        lead_db = waveguide_loss_db(technology, link.straight_nm, link.bends) - lead_db - loss_db
    length_um = waveguide_length_um(technology, spiral.straight_nm, spiral.bends)
    entrance = Point(path.loss_db + lead_db, tuple(path.amplifiers))
    return kerr_rad_per_w(technology, length_um, loss_db), entrance


def _cut_loops(starts: list[Node], onward: Callable[[Node], list[tuple[Path, Node]]]) -> None:
    """Marks the waveguide paths at which a circuit's feedback loops are cut open, outer loops first.

    A loop is cut where it returns to a coupler at which light enters it. A depth-first search may cut one
    round trip twice, which would misstate the round-trip gain. `starts` are the couplers that the inputs
    feed, and `onward` gives the uncut paths out of a coupler.
    """
    cuts: list[tuple[Path, Node]] = []
    while True:
        order, closing = forward_order(starts, onward)
        if not closing:
            break
        hops = [(node, path, target) for node in order for path, target in onward(node)]
        component = components(order, lambda node: [target for _, target in onward(node)])
        entered = {*starts, *(target for node, _, target in hops if component[node] != component[target])}
        returns = []
        for node, path, target in hops:
            if component[node] == component[target]:
                path.in_loop = True
                path.cut = target in entered
                if path.cut:
                    returns.append((path, target))
        cuts += sorted(returns, key=lambda returning: order.index(returning[1]))
    # A loop that light enters at several places needs only the first of those cuts.
    for path, target in reversed(cuts):
        path.cut = path.source in forward_order([target], onward)[0]
