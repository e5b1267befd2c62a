"""Draws two pictures beside this file: one small circuit at each stage, and a folded one."""

from tempfile import TemporaryDirectory

from matplotlib.axes import Axes
from matplotlib.figure import Figure

import apc_components as apc
from apc_components.routing.cell_passes import compile_cell
from apc_components.routing.routed_circuit import RoutedCircuit
from apc_flows.build import build, chip
from apc_flows.reports.paints import INK, STYLES
from apc_pdk import from_dict, load_technology
from apc_pdk.simulation import Netlist
from apc_pdk.synthesis.stages import stages
from draw_cells import DPI, WIDTH_IN, paint, save

GATES = {"copy": {"type": "FO", "in": "a", "out": ["b", "t"]}, "h": {"type": "H", "in": "t", "out": "c"}}
CIRCUIT = from_dict({"name": "small", "die": "fit", "inputs": ["a"], "outputs": ["b", "c"], "gates": GATES})
BOX = {"boxstyle": "round", "fc": "white", "ec": INK, "lw": 0.6}
SILICON, HEATER = STYLES["silicon"][1], STYLES["heater"][1]


def blocks(axes: Axes, routed: RoutedCircuit) -> None:
    diagram = routed.core.schematic.diagram
    staged = stages(diagram)
    for net, (start, end) in staged.spans.items():
        axes.plot([start, end], [-staged.rank[net]] * 2, color=SILICON)
        axes.text(start + 0.35, -staged.rank[net] + 0.08, net, size=8, color=INK)
    for block in diagram.blocks:
        name = f"{block.name}: {block.label}" if block.gate else block.label.replace(" ", "\n")
        ranks = [-staged.rank[net] for net in block.outputs if net]
        text = "\n" * (len(ranks) - 1) * 2 + name + "\n" * (len(ranks) - 1) * 2
        axes.text(
            staged.of[block.name], sum(ranks) / len(ranks), text, size=8, ha="center", va="center", bbox=BOX
        )
    axes.set_ylim(-1.3, 0.4)


def placement(axes: Axes, routed: RoutedCircuit) -> None:
    for x, column in enumerate(own.column for own in routed.columns if own.width_nm):
        for part in column.parts:
            ends = zip(part.before, part.after[::-1] if part.kind == "swap" else part.after, strict=False)
            if part.mixes:
                ends = [(lane, part.lane + 0.5) for lane in part.before]  # type: ignore[assignment]
                for start, middle in ends:
                    axes.plot([x, x + 0.5], [-start, -middle], color=SILICON)
                for lane in part.after:
                    axes.plot([x + 0.5, x + 1], [-part.lane - 0.5, -lane], color=SILICON)
                axes.plot(x + 0.5, -part.lane - 0.5, "s", color=SILICON)
                continue
            for start, end in ends:
                axes.plot([x, x + 1], [-start, -end], color=SILICON)
            if part.device or part.kind == "dummy":
                colour = HEATER if part.device else SILICON
                axes.plot([x + 0.25, x + 0.75], [-part.lane] * 2, color=colour, lw=5, solid_capstyle="butt")
        axes.axvline(x, color="#d5d8dc", lw=0.5, zorder=0)


def extracted(axes: Axes, netlist: Netlist) -> None:
    lit = {name: own for name, own in netlist.devices.items() if not own.type.absorbs}
    for link in netlist.links:
        if link.a[0] in lit and link.b[0] in lit:
            ends = lit[link.a[0]], lit[link.b[0]]
            axes.plot([own.x_um for own in ends], [own.y_um for own in ends], color=SILICON, lw=0.7)
    for name, own in lit.items():
        axes.plot(own.x_um, own.y_um, "o", color=HEATER if own.type.wired else SILICON, ms=4)
        if own.type.wired or own.type.external:
            axes.annotate(name, (own.x_um, own.y_um), (0, 4), textcoords="offset points", size=7, ha="center")
    axes.margins(0.03, 0.15)


def main() -> None:
    figure, routed = (
        Figure((WIDTH_IN, 10), DPI, layout="constrained"),
        compile_cell(CIRCUIT, load_technology()),
    )
    titles = [
        "Synthesis: a fan-out and a Hadamard gate become blocks",
        "Placement on lanes and in columns. Squares: couplers. Red: phase shifters. Blue: dummy MZIs",
        "Routing and drawing: a gdsfactory component, with its metal",
        "The die: gratings, loopbacks, pads and wires",
        "Extraction: the netlist read back from the polygons, which is what gets simulated",
    ]
    rows = figure.subplots(5, height_ratios=[1, 1.1, 1.3, 2.4, 1.5])
    for axes, title in zip(rows, titles, strict=True):
        axes.set_title(title, size=10, loc="left", color=INK)
        axes.axis("off")
    blocks(rows[0], routed)
    placement(rows[1], routed)
    paint(rows[2], apc.circuit(CIRCUIT))
    paint(rows[3], chip(CIRCUIT))
    with TemporaryDirectory() as folder:
        built = build(CIRCUIT, folder).built
    assert built is not None
    extracted(rows[4], built.netlist)
    save(figure, "stages.png")

    gates = {f"g{i}": {"type": "H", "in": f"n{i}", "out": f"n{i + 1}"} for i in range(8)}
    keys = {"name": "folded", "die": [3000, 1900], "fibres": "one_side"}
    figure = Figure((WIDTH_IN, 0.64 * WIDTH_IN), DPI, layout="constrained")
    paint(
        axes := figure.subplots(),
        chip(from_dict({"inputs": ["n0"], "outputs": ["n8"], "gates": gates, **keys})),
    )
    axes.axis("off")
    save(figure, "folded.png")


if __name__ == "__main__":
    main()
