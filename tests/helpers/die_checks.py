"""Measures an assembled die from its polygons, and holds it to what it reports."""

from collections import defaultdict

from klayout import db

from apc_flows.drc import check_layout
from apc_pdk.technology import nm
from cores import terminals_of


def region(library, cell, role):
    return db.Region(cell.kdb_cell.begin_shapes_rec(library.layer(getattr(library.technology.layers, role))))


def spot(x_um, y_um):
    return db.Point(nm(x_um), nm(y_um))


def core_offset(core, chip):
    return next(
        inst for inst in chip.top.kdb_cell.each_inst() if inst.cell_index == core.cell.cell_index()
    ).trans


def holder(polygons, point):
    (index,) = [i for i, polygon in enumerate(polygons) if polygon.inside(point)]
    return index


def check_nets(library, core, chip):
    technology, offset = library.technology, core_offset(core, chip)
    nets = list(region(library, chip.top, "metal").each_merged())
    pads, signals, grounds = defaultdict(list), defaultdict(list), defaultdict(list)
    for pad in chip.pads:
        pads[holder(nets, spot(pad.x_um, pad.y_um))].append(pad)
    terminals = terminals_of(core)
    for terminal in terminals:
        signals[holder(nets, offset * db.Box(*terminal.signal).center())].append(terminal)
        grounds[holder(nets, offset * db.Box(*terminal.ground).center())].append(terminal)
    assert len({pad.name for pad in chip.pads}) == len(chip.pads) == len(nets)
    assert set(chip.wire_ohm) == {terminal.name for terminal in terminals}
    for i, net in enumerate(nets):
        (pad,) = pads[i]
        assert [terminal.name for terminal in signals[i]] == ([] if pad.net in ("", "GND") else [pad.net])
        assert bool(grounds[i]) == (pad.net == "GND")
        served = [(own, own.ground) for own in grounds[i]] + [(own, own.signal) for own in signals[i]]
        loads = [
            (offset * db.Box(*box).center(), own.type.full_current_ma(technology)) for own, box in served
        ]
        check_current(technology, net, spot(pad.x_um, pad.y_um), loads)


def check_current(technology, net, pad, loads):
    """What hangs on metal too narrow for some current must draw less than that."""
    currents = {round(sum(current for _, current in loads), 6)} - {0}
    while currents:
        currents.remove(current := max(currents))
        half = nm(current / technology.wiring.limit_ma_per_um / 2) - 2
        trunks = list(db.Region(net).sized(-half).each())
        for branch in (db.Region(net) - db.Region(trunks[holder(trunks, pad)]).sized(half + 2)).each():
            drawn = round(sum(own for at, own in loads if branch.inside(at)), 6)
            assert drawn < current
            currents |= {drawn} - {0}


def check_clearances(library, core, chip):
    clearance, offset = nm(library.technology.waveguide.clearance_um), core_offset(core, chip)
    metal, silicon = region(library, chip.top, "metal"), region(library, chip.top, "silicon")
    # Metal that comes near a waveguide crosses it squarely, in a bank.
    crossings = (metal & silicon).merged()
    assert all(
        piece.is_box() and piece.bbox().height() == nm(library.technology.waveguide.width_um)
        for piece in crossings.each()
    )
    assert crossings.not_inside(db.Region(offset * db.Box(*core.box))).is_empty()
    assert ((metal.sized(clearance) & silicon) - crossings.sized(clearance)).is_empty()
    assert region(library, chip.top, "label").sized(clearance).interacting(metal + silicon).is_empty()


def check_waveguides(library, core, chip):
    offset, silicon = core_offset(core, chip), library.layer(library.technology.layers.silicon)
    placed = [inst for inst in chip.top.kdb_cell.each_inst() if inst.cell_index != core.cell.cell_index()]
    outside, straights = db.Region(chip.top.kdb_cell.shapes(silicon)), db.Region()
    for inst in placed:
        polygons = db.Region(inst.cell.shapes(silicon)).transformed(inst.trans)
        outside += polygons
        if inst.cell.name.startswith("straight"):
            straights += polygons
    waveguides = list(outside.each_merged())
    bends = [holder(waveguides, inst.trans * db.Point()) for inst in placed if inst.cell.name == "bend"]

    width = nm(library.technology.waveguide.width_um)

    def measured(index):
        return (straights & db.Region(waveguides[index])).area() / width, bends.count(index)

    end = core.box[1 + core.output_way]
    for ports, x, lead in ((core.inputs, core.box[0], chip.lead_in), (core.outputs, end, chip.lead_out)):
        for port, y in ports.items():
            index = holder(waveguides, offset * db.Point(x, y))
            assert index == holder(waveguides, spot(*chip.ports[port]))
            assert measured(index) == (lead.straight_nm, lead.bends)
    for link in chip.loopbacks.links:
        (index,) = {holder(waveguides, spot(*chip.ports[name])) for name, _ in (link.a, link.b)}
        assert measured(index) == (link.straight_nm, link.bends)
    assert len(waveguides) == len(core.inputs) + len(core.outputs) + len(chip.loopbacks.links)
    assert set(chip.ports) == {*core.inputs, *core.outputs, *chip.loopbacks.devices}


def check_chip(library, core, chip):
    outline = region(library, chip.top, "outline").bbox()
    assert outline == db.Box(nm(chip.width_um), nm(chip.height_um))
    assert db.DBox(*chip.core_box_um).to_itype(0.001) == core_offset(core, chip) * db.Box(*core.box)
    drawn = sum((region(library, chip.top, role).bbox() for role in ("metal", "silicon", "label")), db.Box())
    assert drawn.inside(outline.enlarged(1 - nm(library.technology.margin_um)))
    findings = check_layout(
        library.kcl.layout, library.technology, top=chip.top.kdb_cell, any_outline=chip.die == "fit"
    )
    assert not findings, [str(finding) for finding in findings[:5]]
    check_nets(library, core, chip)
    check_clearances(library, core, chip)
    check_waveguides(library, core, chip)
