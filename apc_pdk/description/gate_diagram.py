"""This module draws a circuit as SVG: gates in columns in the order of the light, and feedback below.

A point is a complex number of pixels, right + i·down.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import pairwise

from apc_pdk.captions import BLUE, GREY, INK, ORANGE, shortened
from apc_pdk.graph import forward_order

MOST_GATES = 120
"""A diagram of more gates than this cannot be read."""
COLUMN, GATE_WIDTH, PIN, GAP, MARGIN = 150, 80, 20, 26, 14
"""These are, in pixels, the columns' pitch, a box's width, its nets' pitch, the boxes' gap and the margin."""
_SMALL, _LARGE = 11.5, 14
"""The diagram's lettering has these two sizes, in pixels."""


@dataclass(frozen=True, eq=False)
class Symbol:
    """A symbol holds what the diagram shows of one gate: its labels, its nets and its colour."""

    name: str
    kind: str
    inputs: tuple[str, ...]
    outputs: tuple[str | None, ...]
    controls: str
    fill: str


@dataclass(eq=False)
class _Node:
    """A node is one thing in a column of the diagram: a gate, a port, or a net that only passes through."""

    inputs: tuple[str, ...]
    outputs: tuple[str | None, ...]
    gate: Symbol | None = None
    at: complex = 0j
    """This point is the middle of the node's left side."""

    @property
    def height(self) -> float:
        if not self.gate:
            return 0.0
        return max(2, len(self.inputs), len(self.outputs)) * PIN + (18 if self.gate.controls else 4)

    def pin(self, net: str, leaving: bool) -> complex:
        """This method returns where the line of the signal `net` meets this box or port of a block diagram.

        The point is x + iy in pixels, on the right side if `leaving` and otherwise on the left.
        """
        nets = self.outputs if leaving else self.inputs
        return self.at + complex(GATE_WIDTH if leaving else 0, (nets.index(net) - (len(nets) - 1) / 2) * PIN)


def diagram_svg(
    gates: Sequence[Symbol], inputs: Sequence[str], outputs: Sequence[str], rails: Mapping[str, int]
) -> str:
    """This function returns a circuit's block diagram as SVG text, with gates as boxes, signals as arrows.

    `inputs` and `outputs` name the circuit's outer signals. `rails` gives each signal's number of waveguides,
    which its label shows unless it is 2.
    """
    columns, feedback = _columns(gates, inputs, outputs)
    _place(columns)
    nodes = [node for column in columns for node in column]
    bottom = max(node.at.imag + node.height / 2 for node in nodes) + GAP
    shapes = []
    for before, after in pairwise(columns):
        drivers = {net: node for node in before for net in node.outputs}
        for node in after:
            for net in (net for net in node.inputs if net not in feedback):
                start, end = drivers[net].pin(net, leaving=True), node.pin(net, leaving=False)
                bend = f"C{_xy(start + 45)} {_xy(end - 29)} {_xy(end - 10)}"
                shapes.append(_wire(f"M{_xy(start)}h26{bend}h10", BLUE))
                if node.gate or not node.outputs:
                    shapes.append(_arrowhead(end, BLUE))
    for level, net in enumerate(feedback):
        start = next(node.pin(net, leaving=True) for node in nodes if net in node.outputs)
        end = next(node.pin(net, leaving=False) for node in nodes if net in node.inputs)
        y = bottom + level * PIN
        aside = 14 + level % 5 * 5
        shapes += [
            _wire(f"M{_xy(start)}h{aside}V{y:.1f}H{end.real - aside:.1f}V{end.imag:.1f}h{aside}", ORANGE),
            _arrowhead(end, ORANGE),
            _text(complex((start + end).real / 2, y - 9), _net_label(net, rails, 24), ORANGE),
        ]
    for node in nodes:
        shapes += _node_shapes(node, rails, {*outputs, *feedback})
    width = COLUMN * (len(columns) - 1) + GATE_WIDTH + 2 * MARGIN
    height = round(bottom + len(feedback) * PIN)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" role="img" aria-label="Gate diagram" '
        f'font-family="DejaVu Sans, sans-serif" style="background:#fff;min-width:{round(0.88 * width)}px;'
        'max-width:100%;height:auto">\n' + "\n".join(shapes) + "\n</svg>"
    )


def _columns(
    gates: Sequence[Symbol], inputs: Sequence[str], outputs: Sequence[str]
) -> tuple[list[list[_Node]], list[str]]:
    """This function sorts a block diagram's gates and ports into columns, in the order of the light.

    It returns the columns from left to right, with a placeholder wherever a signal only passes one, and the
    names of the signals that feed back to an earlier gate.
    """
    readers = {net: gate for gate in gates for net in gate.inputs}
    order, feedback = forward_order(
        (readers[net] for net in inputs),
        lambda gate: [(net, readers[net]) for net in gate.outputs if net is not None and net in readers],
    )
    columns = [[_Node((), (net,)) for net in inputs]]
    driven_in = dict.fromkeys(inputs, 0)
    read_in: dict[str, int] = {}
    for gate in order:
        forward = [net for net in gate.inputs if net not in feedback]
        column = 1 + max((driven_in[net] for net in forward), default=0)
        columns += [[] for _ in range(column + 1 - len(columns))]
        columns[column].append(_Node(gate.inputs, gate.outputs, gate))
        driven_in |= {net: column for net in gate.outputs if net is not None}
        read_in |= dict.fromkeys(forward, column)
    read_in |= dict.fromkeys(outputs, len(columns))
    columns.append([_Node((net,), ()) for net in outputs])
    for net, last in read_in.items():
        for passed in columns[driven_in[net] + 1 : last]:
            passed.append(_Node((net,), (net,)))
    return columns, list(feedback)


def _place(columns: list[list[_Node]]) -> None:
    """This function sets the pixel position of each box and port in the columns of a block diagram.

    Each goes as near to the height of what feeds it as its neighbours in the column allow.
    """
    heights: dict[str | None, float] = {}
    for index, column in enumerate(columns):
        wanted = {}
        for order, node in enumerate(column):
            node.at = 0j
            fed = [heights[net] - node.pin(net, leaving=False).imag for net in node.inputs if net in heights]
            wanted[node] = sum(fed) / len(fed) if fed else order * 3.5 * PIN
        column.sort(key=wanted.__getitem__)
        ys = []
        free = -math.inf
        for node in column:
            ys.append(max(wanted[node], free + node.height / 2))
            free = ys[-1] + node.height / 2 + GAP
        shift = (sum(ys) - sum(wanted.values())) / len(column)
        for node, y in zip(column, ys, strict=True):
            node.at = complex(MARGIN + index * COLUMN, y - shift)
        heights = {
            net: node.pin(net, leaving=True).imag
            for node in column
            for net in node.outputs
            if net is not None
        }
    top = min(node.at.imag - node.height / 2 for column in columns for node in column)
    for column in columns:
        for node in column:
            node.at += 1j * (GAP - top)


def _xy(point: complex) -> str:
    return f"{point.real:.1f} {point.imag:.1f}"


def _wire(path: str, colour: str) -> str:
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="1.5"/>'


def _arrowhead(tip: complex, colour: str) -> str:
    return f'<path d="M{_xy(tip)}l-8 -4v8z" fill="{colour}"/>'


def _text(at: complex, text: str, colour: str, size: float = _SMALL, anchor: str = "middle") -> str:
    """This function gives the SVG of one line of text, whose height is centred on the point."""
    return (
        f'<text x="{at.real:.1f}" y="{at.imag + 0.35 * size:.1f}" fill="{colour}" font-size="{size}" '
        f'text-anchor="{anchor}">{escape(text)}</text>'
    )


def _net_label(net: str, rails: Mapping[str, int], most: int) -> str:
    """This gives a signal's label: its name cut to `most` letters, and its waveguide count unless 2."""
    return shortened(net, most) + ("" if rails[net] == 2 else f" /{rails[net]}")


def _node_shapes(node: _Node, rails: Mapping[str, int], named_elsewhere: set[str]) -> Iterator[str]:
    """This function yields the SVG for one item of a block diagram: a gate, a port or a passing signal.

    `rails` gives each signal's number of waveguides, for its label. A gate's outputs that are in
    `named_elsewhere` get no label here.
    """
    at, gate = node.at, node.gate
    if gate is None:
        if not node.inputs:
            yield _text(at + GATE_WIDTH - 6, _net_label(str(node.outputs[0]), rails, 8), INK, _LARGE, "end")
        elif not node.outputs:
            yield _text(at + 6, _net_label(node.inputs[0], rails, 8), INK, _LARGE, "start")
        else:
            yield _wire(f"M{_xy(at)}h{GATE_WIDTH}", BLUE)
        return
    yield (
        f'<rect x="{at.real:.1f}" y="{at.imag - node.height / 2:.1f}" width="{GATE_WIDTH}" '
        f'height="{node.height:g}" fill="{gate.fill}" stroke="{INK}"/>'
    )
    middle = at + complex(GATE_WIDTH / 2, -7 if gate.controls else 0)
    if len(gate.kind) < 8:
        yield _text(middle - 8j, gate.kind, INK, _LARGE)
    else:
        yield _text(middle - 8j, gate.kind.replace("_", " ").capitalize(), INK)
    yield _text(middle + 10j, shortened(gate.name, 11), GREY)
    if gate.controls:
        yield _text(middle + 24j, f"if {shortened(gate.controls, 9)}", ORANGE)
    for index, net in enumerate(node.outputs):
        pin = at + complex(GATE_WIDTH, (index - (len(node.outputs) - 1) / 2) * PIN)
        if net is None:
            yield _wire(f"M{_xy(pin)}h10", GREY)
            yield f'<circle cx="{pin.real + 10:.1f}" cy="{pin.imag:.1f}" r="3" fill="{GREY}"/>'
        elif net not in named_elsewhere:
            yield _text(pin + 4 - 8j, _net_label(net, rails, 8), BLUE, anchor="start")
