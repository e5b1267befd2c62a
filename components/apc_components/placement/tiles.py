"""Each block's devices on lanes of its own. Every path through a tile has the same loss."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from apc_components.placement.lanes import LaneElement, rearrange
from apc_pdk.devices import AMPLIFIER, PHOTODIODE, Device
from apc_pdk.devices.ports import A, B, port_of
from apc_pdk.meshes import mesh_type
from apc_pdk.synthesis.blocks import LAYERS, Block, source_tops
from apc_pdk.theory.meshes import narrow_rails

SPIRAL_LANES = 3
Lanes = tuple[int, ...]


@dataclass(frozen=True)
class Step:
    """A column, or the three columns of a row of MZIs. The lanes that it leaves out are idle."""

    kind: str
    parts: tuple[LaneElement, ...]
    coupler: Device | None = None
    """Its pairs' coupler, if that is not the technology's 50:50 one."""


@dataclass(frozen=True)
class Tile:
    height: int
    inputs: tuple[Lanes, ...]
    outputs: tuple[Lanes, ...]
    """The lanes of each of the block's nets; none for a discarded one."""
    steps: tuple[Step, ...]


def tile(block: Block, rails: Mapping[str, int], flip_in: bool = False, flip_out: bool = False) -> Tile:
    """A fan may have its second input, or its second output, on top."""
    sizes = [rails[net] for net in block.inputs]
    count = sum(sizes)
    if block.kind in ("FI", "FO", "mixer"):
        return _fan(block, sizes[0], flip_in, flip_out)
    if block.kind == "detector":
        return Tile(1, ((0,),), (), (Step("bank", (LaneElement("wired", 0, device=PHOTODIODE),)),))
    if block.kind == "source":
        return _source([rails[str(net)] for net in block.outputs])
    height, lanes, steps = count, tuple(range(count)), []
    if block.kind in ("SPM", "DELAY"):
        height, lanes = SPIRAL_LANES * count, tuple(SPIRAL_LANES * i + SPIRAL_LANES // 2 for i in lanes)
        kind = "delay" if block.kind == "DELAY" else "spiral"
        lengths = block.spirals_nm or [block.length_nm]
        for length_nm in lengths:
            lines = (LaneElement(kind, lane, length_nm=length_nm, room_nm=block.room_nm) for lane in lanes)
            steps.append(Step("spiral", tuple(lines)))
    elif block.cut and block.cut.type.mixes:
        steps = [Step("couplers", (LaneElement("pair", 0),), block.cut)]
    elif block.cut:
        height, lanes = (block.reach + 1) * count, tuple((block.reach + 1) * i + block.reach for i in lanes)
        rings = (
            LaneElement("wired", lane, device=block.cut.type, cut=block.cut, reach=block.reach)
            for lane in lanes
        )
        steps = [Step("bank", tuple(rings))]
    elif block.device:
        steps = [Step("bank", (LaneElement("wired", 0, device=Device(block.device).type),))]
    elif block.equalises:
        if block.attenuator:
            height, lanes, steps = 2 * count, _spread(count), [_attenuators(count)]
        steps += [Step("mzi", tuple(LaneElement("dummy", lane) for lane in lanes))] * block.twins
        steps += [
            Step("move", tuple(LaneElement("idle", lane, crossing=True) for lane in lanes))
        ] * block.crossings
        steps += [
            Step("bank", tuple(LaneElement("wired", lane, device=AMPLIFIER) for lane in lanes))
        ] * block.amplifiers
    entering = lanes
    if block.kind == "matrix":
        rows = count if None in block.outputs else sum(rails[str(net)] for net in block.outputs)
        height, entering, lanes, steps = _matrix(block, rows, count)
    if None in block.outputs:
        leaving = _dealt(lanes, sizes)
    else:
        leaving = _dealt(lanes, [rails[str(net)] for net in block.outputs])
    outputs = tuple(() if net is None else own for net, own in zip(block.outputs, leaving, strict=True))
    if ended := sorted(set(lanes).difference(*outputs)):
        steps.append(Step("move", tuple(LaneElement("end", lane) for lane in ended)))
    return Tile(height, _dealt(entering, sizes), outputs, tuple(steps))


def _matrix(block: Block, rows: int, columns: int) -> tuple[int, Lanes, Lanes, list[Step]]:
    """The height, the input and output lanes, and the steps of a block's meshes and attenuators.

    A rectangle narrows to its shorter side in its first mesh, or widens from it in its last.
    """
    layers, narrow = LAYERS[block.form], narrow_rails(rows, columns)
    count = len(narrow)
    # Attenuators take two lanes for each rail, and spread to both sides of the narrow lanes.
    above = count // 2 if "a" in layers else 0
    first = max(above - narrow[0], 0)
    wide = tuple(range(first, first + max(rows, columns)))
    middle = tuple(wide[rail] for rail in narrow)
    entering, leaving = (wide if size > count else middle for size in (columns, rows))
    steps: list[Step] = []
    height, top = wide[-1] + 1, middle[0] - above
    for index, layer in enumerate(layers):
        if layer == "u":
            steps += _mesh(block, middle if index else entering, middle if layers[index + 1 :] else leaving)
        else:
            spread, height = [top + lane for lane in _spread(count)], max(height, top + 2 * count)
            steps += [*_moves(middle, spread), _attenuators(count, top), *_moves(spread, middle)]
    return height, entering, leaving, steps


def _dealt(lanes: Lanes, sizes: Sequence[int]) -> tuple[Lanes, ...]:
    return tuple(lanes[end - size : end] for size, end in zip(sizes, accumulate(sizes), strict=True))


def _spread(count: int) -> Lanes:
    """A lane of each of `count` pairs of lanes: the one nearer to the middle."""
    return tuple(2 * i + (2 * i < count) for i in range(count))


def _moves(lanes: Iterable[int], targets: Iterable[int]) -> list[Step]:
    return [Step("move", parts) for parts in rearrange(dict(zip(lanes, targets, strict=True)), balanced=True)]


def _attenuators(count: int, first: int = 0) -> Step:
    """MZIs whose other ports are terminated."""
    pairs = [(first + lane - lane % 2, 1 - lane % 2) for lane in _spread(count)]
    parts = (
        LaneElement("pair", top, dark=(port_of(A, i), port_of(B, i)), flips=(not i, not i))
        for top, i in pairs
    )
    return Step("mzi", tuple(parts))


def _mesh(block: Block, entering: Lanes, leaving: Lanes) -> list[Step]:
    first = min(entering[block.idle], leaving[block.idle])
    if (coupler := block.coupler) and coupler.type.wired:
        return [Step("bank", (LaneElement("wired", first, device=coupler.type),))]
    if coupler:
        return [Step("couplers", (LaneElement("pair", first),), coupler)]
    columns = mesh_type(block.mesh).columns_between(len(entering) - block.idle, len(leaving) - block.idle)
    tops = [top for column in columns for top, _ in column]
    return _rows([first + top for top in tops], set(entering), set(leaving))


def _rows(tops: Sequence[int], lit: set[int], kept: set[int]) -> list[Step]:
    """MZIs, each as early as it can stand. A lit lane beside them gets a dummy MZI.

    Light enters on the lanes `lit`. A lane that is not `kept` is terminated at its last MZI.
    """
    rows: list[list[int]] = []
    depth: dict[int, int] = {}
    for top in tops:
        row = max(depth.get(top, 0), depth.get(top + 1, 0))
        depth[top] = depth[top + 1] = row + 1
        if row == len(rows):
            rows.append([])
        rows[row].append(top)
    steps = []
    for row, row_tops in enumerate(rows, 1):
        used = {top + i for top in row_tops for i in (0, 1)}
        ended = {lane for lane in used - kept if depth[lane] == row}
        unlit = ((A, used - lit), (B, ended))
        parts = [
            LaneElement(
                "pair", top, dark=tuple(port_of(s, i) for s, dark in unlit for i in (0, 1) if top + i in dark)
            )
            for top in row_tops
        ]
        steps.append(Step("mzi", (*parts, *(LaneElement("dummy", lane) for lane in sorted(lit - used)))))
        lit = (lit | used) - ended
    return steps


def _source(sizes: Sequence[int]) -> Tile:
    count = sum(sizes)
    middle = (count - 1) // 2
    steps = _rows(source_tops(count), {middle}, set(range(count)))
    return Tile(count, ((middle,),), _dealt(tuple(range(count)), sizes), tuple(steps))


def _fan(block: Block, count: int, flip_in: bool, flip_out: bool) -> Tile:
    """A coupler or an MZI for each rail. Two nets on one side are interleaved, and one is spread."""
    halves = tuple(range(count)), tuple(range(count, 2 * count))
    woven = (*range(0, 2 * count, 2), *range(1, 2 * count, 2))
    spread, kept = _spread(count), [net is not None for net in block.outputs]
    two_in, parts = len(block.inputs) == 2, []
    for lane in spread:
        lower, spare = bool(lane % 2), 1 - lane % 2
        dark = [] if two_in else [port_of(A, spare)]
        dark += [] if all(kept) else [port_of(B, i) for i in ([spare] if any(kept) else [0, 1])]
        flips = flip_in if two_in else lower, flip_out if all(kept) else lower == kept[0]
        parts.append(LaneElement("pair", lane - lane % 2, dark=tuple(dark), flips=flips))
    steps = _moves(range(2 * count), woven) if two_in else []
    steps.append(Step("mzi" if block.tunable else "couplers", tuple(parts)))
    outputs = tuple(spread if used else () for used in kept)
    if all(kept):
        steps += _moves(woven, range(2 * count))
        outputs = halves[::-1] if flip_out else halves
    inputs = (halves[::-1] if flip_in else halves) if two_in else (spread,)
    return Tile(2 * count, inputs, outputs, tuple(steps))


def tolerant(plain: Tile) -> Tile:
    """Each MZI becomes a tunable first coupler, which a further coupler behind it makes an MZI again.

    A dummy has an even number of couplers, so in a row that has one the second coupler is an MZI too.
    """
    steps = []
    for step in plain.steps:
        pairs = [part for part in step.parts if part.kind == "pair"]
        if step.kind != "mzi" or not pairs:
            steps.append(step)
            continue
        for side, kind in ((A, "mzi"), (B, "couplers" if len(pairs) == len(step.parts) else "mzi")):
            steps.append(Step(kind, tuple(part.half(side) for part in step.parts)))
    return replace(plain, steps=tuple(steps))
