"""Imported PDKs, from the import to a chip that is damaged on purpose."""

import math
import re
from functools import cache

import gdsfactory as gf
import numpy as np
import pytest
from klayout import db

import apc_components
from apc_components.importing.importer import import_pdk
from apc_flows.tapeout.approval import approve
from apc_pdk import BuildError, InputError
from apc_pdk.technology import load_technology, technology_yaml
from chips import M1, assert_computes, chip, gate, table
from own_pdks import COUPLER_DB, LOSS_DB_PER_CM, M2, NEFF, NG, OPENING, PI_VOLTS, SHIFTER_DB, SLAB, VIA
from tampering import Copy, failures, rules_near

PDKS = {"generic": "gdsfactory.gpdk", "niobate": "own_pdks:niobate", "boxed": "own_pdks:boxed"}
STACKS = {"generic": ((43, 0), (49, 0)), "niobate": (VIA, M2)}
"""A via, and the upper metal."""


@pytest.fixture(scope="module", autouse=True)
def _our_pdk_afterwards():
    yield
    apc_components.get_pdk().activate()


@pytest.fixture(scope="module")
def imported():
    @cache
    def result(name):
        # gdsfactory would hand out a generic cell that an earlier test drew with another PDK active.
        gf.clear_cache()
        return import_pdk(PDKS[name], name, {})

    return result


@pytest.fixture(scope="module")
def made(imported, tmp_path_factory):
    """An M gate on one of the PDKs."""

    @cache
    def result(name):
        home = tmp_path_factory.mktemp(name)
        (home / "own.yaml").write_text(technology_yaml(imported(name).technology), "utf-8")
        return chip(home, gate("M", matrix=M1), technology=str(home / "own.yaml"))

    return result


@pytest.mark.slow
@pytest.mark.parametrize("name", PDKS)
def test_a_chip_computes_its_matrix(made, name):
    assert_computes(made(name).report, M1)


def test_an_imported_splitter_rotator_gives_the_polarisation_encoding(imported, tmp_path):
    (tmp_path / "own.yaml").write_text(technology_yaml(imported("generic").technology), "utf-8")
    result = chip(tmp_path, gate("Y"), technology=str(tmp_path / "own.yaml"), encoding="polarisation")
    assert_computes(result.report, np.array([[0, -1j], [1j, 0]]))
    assert imported("generic").cells["splitter_rotator"] == "polarization_splitter_rotator"
    assert any("crosstalk not known" in note for note in result.report["notes"])


def test_cells_are_chosen_by_name_and_by_ports(imported):
    assert imported("niobate").waveguide == "ridge"
    assert [*filter(None, imported("niobate").cells.values())] == [
        "mmi2x2",
        "eo_phase_shifter",
        "edge_coupler",
    ]
    assert [*filter(None, imported("boxed").cells.values())] == ["mmi2x2", "gc_1550", "pad"]


def test_parameters_come_from_the_models_or_are_marked_as_assumed(imported):
    own = imported("niobate").technology
    found = own.waveguide.neff, own.waveguide.ng, own.waveguide.loss_db_per_cm, own.coupler.loss_db
    assert found == pytest.approx((NEFF, NG, LOSS_DB_PER_CM, COUPLER_DB))
    assert (own.electro_optic.pi_voltage_v, own.electro_optic.loss_db) == (PI_VOLTS, SHIFTER_DB)
    assert own.coupler.cross_phase_deg == -90, "its models go as exp(−iβL)"
    assert "waveguide.neff" in own.sources and "grating.loss_db" in own.assumptions
    assert "waveguide.neff" in imported("boxed").technology.assumptions


def test_layers_whose_names_say_nothing_are_known_by_their_shapes(apc):
    code, out, _ = apc("technology", "import", "own_pdks:cryptic", "-o", "own.yaml")
    assert code == 0 and "metals            M2, AL\nvias              CT\nheater layer      TI\n" in out
    own = load_technology("own.yaml")
    assert own.heater and not own.electro_optic and own.layers.pad_opening == OPENING
    assert [joint.via for joint in own.connections.values()] == [VIA]


def test_electro_optic_settings_are_volts(made):
    for row in table(made("niobate").folder / "settings.csv"):
        assert float(row["voltage_v"]) == pytest.approx(float(row["phase_rad"]) / math.pi * PI_VOLTS)
        assert float(row["power_mw"]) == float(row["current_ma"]) == 0


@pytest.mark.parametrize(
    ("pdk", "cell", "words"),
    [
        ("niobate", "coupler=mmi2x2_tap", ["'mmi2x2_tap'", "10% of the light", "right ports: mmi2x2."]),
        ("niobate", "coupler=mmi2x2_skewed", ["'mmi2x2_skewed'", "two pairs", "right ports: mmi2x2"]),
        ("niobate", "bend=edge_coupler", ["has 1 optical ports", "needs 2"]),
        ("niobate", "coupler=mmi2by2", ["no cell 'mmi2by2'", "mmi2x2"]),
        ("niobate", "copler=mmi2x2", ["no role 'copler'", "coupler"]),
        ("passive", "crossing=none", ["no cell that can be the phase shifter"]),
    ],
)
def test_a_cell_that_cannot_serve_is_refused_by_name(apc, tmp_path, pdk, cell, words):
    code, _, err = apc("technology", "import", f"own_pdks:{pdk}", "-o", "own.yaml", "--cell", cell)
    assert code == 2 and [word for word in words if word not in err] == []
    assert not (tmp_path / "own.yaml").exists()


def test_a_module_without_a_pdk_is_refused():
    with pytest.raises(InputError, match=r"has no gf\.Pdk"):
        import_pdk("math", "own", {})


def test_an_empty_role_stops_only_a_design_that_needs_it(made, tmp_path):
    gates = {"g": {"type": "FI", "in": ["a", "b"], "out": "c"}}
    with pytest.raises(BuildError, match="needs a crossing"):
        chip(tmp_path, gates, "ab", "c", technology=str(made("niobate").folder / "technology.yaml"))


def test_only_real_rules_are_taped_out(made, tmp_path):
    with pytest.raises(BuildError, match="are placeholders"):
        approve(made("boxed").folder, None, str)
    text = (made("boxed").folder / "technology.yaml").read_text("utf-8")
    text = re.sub(r"assumed: .?a placeholder[^}]*", "source: the design manual", text)
    (tmp_path / "real.yaml").write_text(text, "utf-8")
    assert approve(
        chip(tmp_path, gate("H"), technology=str(tmp_path / "real.yaml")).folder, None, str
    ).report["passed"]


def polygons(cell, trans=db.ICplxTrans.R0):
    """Flat and unmerged, each with its layer."""
    layout = cell.layout()
    return {
        (info.layer, info.datatype, own.shape().polygon.transformed(own.trans()).transformed(trans))
        for info in layout.layer_infos()
        for own in cell.begin_shapes_rec(layout.layer(info)).each()
        if not own.shape().is_text()
    }


def placements(copy, name):
    found = copy.top.begin_instances_rec()
    found.targets = name
    return [own.trans() * own.inst_trans() for own in found.each()]


def test_the_cells_stand_in_the_chip_polygon_for_polygon(made, tmp_path):
    copy = Copy(made("generic").folder, tmp_path / "chip")
    drawn = polygons(copy.top)
    gf.clear_cache()
    gf.gpdk.PDK.activate()
    for name in ("mmi2x2", "straight_heater_metal", "bend_euler", "grating_coupler_te"):
        cell, layout = gf.get_component(name), db.Layout()
        layout.read(str(cell.write_gds(tmp_path / f"{name}.gds", with_metadata=False)))
        places = placements(copy, cell.name)
        assert len(places) >= 4
        assert [own for place in places for own in polygons(layout.top_cell(), place) - drawn] == [], name


@pytest.fixture(params=STACKS)
def victim(request, made, tmp_path):
    """A chip to damage, with its via and its upper metal."""
    return Copy(made(request.param).folder, tmp_path / "chip"), *STACKS[request.param]


def test_a_moved_cell_fails(apc, victim):
    copy, *_ = victim
    coupler = copy.instances("coupler")[0]
    coupler.transform(db.Trans(0, 1))
    copy.save()
    assert "open end" in rules_near(copy.verify(apc), coupler.bbox().center(), 60)


def test_a_deleted_via_fails(apc, victim):
    copy, via, _ = victim
    box = min((own.bbox() for own in copy.region(via).each()), key=lambda box: box.left)
    copy.cut(via, box)
    copy.save()
    assert "open" in rules_near(copy.verify(apc), box.center(), 1)


def test_a_bridge_on_the_upper_metal_fails(apc, victim):
    copy, _, metal = victim
    first, second = min(
        ((a, b) for a in copy.pads().values() for b in copy.pads().values() if a.x < b.x),
        key=lambda pair: pair[0].distance(pair[1]),
    )
    copy.shapes(metal).insert(db.Box(first, second).enlarged(5000))
    copy.save()
    assert "short" in {finding["rule"] for finding in failures(copy.verify(apc))}


@pytest.mark.parametrize(("via_um", "rules"), [(None, {"open"}), (0.5, {"current"}), (10, set())])
def test_a_wire_may_pass_through_vias_that_carry_its_current(apc, made, tmp_path, via_um, rules):
    """A stretch of a signal wire is moved from M3 to M2."""
    copy = Copy(made("generic").folder, tmp_path / "chip")
    (via, upper), lower = STACKS["generic"], (45, 0)
    copy.top.flatten(True)
    wires = (shape.bbox() for shape in copy.shapes(upper).each())
    wire = max((box for box in wires if box.width() == 10_000), key=db.Box.height)
    at = wire.center() + db.Vector(0, 30_000)
    copy.cut(upper, db.Box(10_000, 20_000).moved(at.to_v()))
    copy.shapes(lower).insert(db.Box(10_000, 40_000).moved(at.to_v()))
    for y in (-15_000, 15_000) if via_um else ():
        copy.shapes(via).insert(db.Box(round(1000 * via_um)).moved(at.x, at.y + y))
    copy.save()
    assert {finding["rule"] for finding in failures(copy.verify(apc))} - {"stray metal"} == rules


def test_a_straight_without_its_slab_fails(apc, made, tmp_path):
    copy = Copy(made("niobate").folder, tmp_path / "chip")
    copy.top.flatten(True)
    slab = max(copy.shapes(SLAB).each(), key=lambda shape: shape.bbox().width())
    centre = slab.bbox().center()
    slab.delete()
    copy.save()
    assert "cladding" in rules_near(copy.verify(apc), centre, 1)


@pytest.mark.filterwarnings("ignore:Unconnected ports")
def test_sax_solves_a_gate_of_imported_cells(imported):
    apc_components.get_pdk(imported("niobate").technology).activate()
    cell = apc_components.attenuator(0.3j, technology=imported("niobate").technology)
    s = apc_components.sax_circuit(cell)()
    found = [[complex(s[start, end]) for start in cell.info["inputs"]] for end in cell.info["outputs"]]
    assert np.allclose(np.array(found) / cell.info["scale"], 0.3j)


def test_the_users_own_cells_keep_their_ports_beside_a_gate(imported):
    technology = imported("generic").technology
    gf.gpdk.PDK.activate()
    gf.clear_cache()
    apc_components.u_gate(technology=technology)
    assert [len(gf.get_component(name).ports) for name in ("mmi2x2", "bend_euler")] == [4, 2]
