"""Every kind of build with every command that follows. A pair works, or docs/routes.md lists its refusal."""

import inspect
import re
import traceback
from dataclasses import dataclass, replace
from pathlib import Path

import pytest
from typer.main import get_command

import apc_components
import following_commands
from apc_components.routing.cell_passes import compile_cell
from apc_flows.assembled import verify_layout
from apc_flows.build import build, share
from apc_flows.cli import application
from apc_pdk import BuildError, from_dict, load_technology, to_yaml
from apc_pdk.description import json_schema, vocabulary
from apc_pdk.devices import DEVICE_TYPES
from apc_pdk.gates import GATE_TYPES
from apc_pdk.meshes import MESH_TYPES
from assembling import Die, routed
from build_kinds import KINDS, ON_FOUNDRY_PDKS, features
from following_commands import ON_EACH_DESIGN, ON_THE_DIE, Refused, Target
from imported_technologies import technology_file

PAGE = Path(__file__).parents[2] / "docs/routes.md"
COMMANDS = ON_THE_DIE | ON_EACH_DESIGN
BEFORE_A_BUILD = {"new", "check", "build", "share", "technology", "schema"}
WITHOUT_HARDWARE = {"$schema", "format"}
"""The keys of a description that change nothing on a chip."""
PARTS = {"straight", "bend", "ring_arc", "ring_coupler"}
"""The devices that no netlist names, since they make up its waveguides and its rings."""
TUNING = {"--control", "--limit", "--grating-db", "--calibration", "--force"}
"""The options of `apc simulate` that only adjust another."""


@dataclass(frozen=True)
class Refusal:
    """That one command refuses the builds which have all of some features, and with which words."""

    features: frozenset[str]
    command: str
    words: str


def listed_refusals():
    """From the manual's table. Commas part its kinds of build, and `with` joins the features of one."""
    section = PAGE.read_text("utf-8").split("## Refusals")[1].split("\n## ")[0]
    _, _, *rows = (line.strip("|").split("|") for line in section.splitlines() if line.startswith("|"))
    return [
        Refusal(frozenset(part.strip(" `") for part in kind.split(" with ")), command, words.strip())
        for kinds, commands, words, _ in rows
        for kind in kinds.split(",")
        for command in re.findall("`(.+?)`", commands)
    ]


@pytest.fixture(scope="module")
def circuit_of(tmp_path_factory):
    """Loads a description, and imports its technology if that is not shipped."""
    folder = tmp_path_factory.mktemp("technologies")

    def circuit(description):
        keys = {"name": "chip", "technology": "cornerstone_si220"} | description
        return from_dict(keys | {"technology": technology_file(keys["technology"], folder)})

    yield circuit
    apc_components.get_pdk().activate()


def traits(kind, description, circuit):
    """A description's features, and what else the manual's table tells builds apart by."""
    technology, written = load_technology(circuit.technology), features(description)
    sold = technology.dies.get(circuit.die)
    interferes = any(gate.matrix is not None or gate.kind in ("FI", "FO") for gate in circuit.gates)
    interferes |= (circuit.source, circuit.measure) != ("fibre", "fibre")
    facts = {
        "a Kerr gate": not circuit.is_linear,
        "no device data": technology.coupler.s_parameters is None,
        "no 2×2 coupler": not interferes,
        "no foundry": technology.foundry is None,
        "a die that is not sold": bool(technology.dies) and not sold and circuit.die != "auto",
        "a shared template": kind.way == "shared" and bool(sold and sold.template),
    }
    return written | {name for name, holds in facts.items() if holds}


def made(kind, circuits, folder):
    """The folder of a die of this kind, which has passed its checks."""
    first = circuits[0]
    if kind.way == "shared":
        result = share(circuits, "die", folder, die=first.die, test_structures=kind.test_structures)
    elif kind.way == "assembled":
        chip, _ = routed("circuit", design=str(folder / "chip.yaml"))
        result = Die.of(chip, folder).verify(folder, folder / "chip.yaml", folder)
    else:
        result = build(first, folder, test_structures=kind.test_structures)
    if kind.way == "adopted":
        layout, ports = result.built.gds, result.folder / "ports.csv"
        result = verify_layout(layout, folder / "chip.yaml", ports, folder / "adopted")
    assert result.passed, result.findings
    return result.folder


def fault(command, target, expected):
    """What is wrong with one command on one design, or None. `expected` holds the listed refusals."""
    try:
        COMMANDS[command](target)
    except Refused as refusal:
        for cause in refusal.args:
            if not any(listed.words in cause for listed in expected):
                return f"is refused with a cause that the manual does not list for it:\n{cause}"
    except Exception:
        return f"fails:\n{traceback.format_exc(limit=-3)[-1500:]}"
    else:
        if expected:
            return f"works, and the manual says that it is refused: {expected[0].words}"
    return None


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Unconnected ports")
@pytest.mark.parametrize("name", KINDS | ON_FOUNDRY_PDKS)
def test_every_command_works_or_is_refused_as_the_manual_says(name, circuit_of, apc, tmp_path, monkeypatch):
    kind, refusals, faults = (KINDS | ON_FOUNDRY_PDKS)[name], listed_refusals(), []
    circuits = [circuit_of(description) for description in kind.descriptions]
    for circuit in circuits:
        (tmp_path / f"{circuit.name}.yaml").write_text(to_yaml(circuit), "utf-8")
    die = made(kind, circuits, tmp_path)
    for description, circuit in zip(kind.descriptions, circuits, strict=True):
        folder = die / "designs" / circuit.name if kind.way == "shared" else die
        target = Target(apc, die, folder, tmp_path / f"{circuit.name}.yaml")
        has = traits(kind, description, circuit)
        for number, command in enumerate(COMMANDS if circuit is circuits[0] else ON_EACH_DESIGN):
            (work := tmp_path / f"{circuit.name}_{number}").mkdir()
            monkeypatch.chdir(work)
            expected = [row for row in refusals if row.command == command and row.features <= has]
            if wrong := fault(command, target, expected):
                faults.append(f"`apc {command}` on '{circuit.name}' {wrong}")
    if faults:
        pytest.fail("\n\n".join(faults), pytrace=False)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if kind.way in ("built", "shared")])
def test_every_kind_is_refused_on_a_die_that_is_too_small(name, circuit_of, tmp_path):
    circuits = [replace(circuit_of(keys), die="900x900") for keys in KINDS[name].descriptions]
    with pytest.raises(BuildError, match="not fit the 900x900 die"):
        if KINDS[name].way == "shared":
            share(circuits, "die", tmp_path, die="900x900")
        else:
            build(circuits[0], tmp_path)


def descriptions():
    return [description for kind in KINDS.values() for description in kind.descriptions]


def test_every_key_gate_and_architecture_is_in_some_kind():
    shipped = [kind for kind in GATE_TYPES.values() if type(kind).__module__.startswith("apc_pdk.")]
    keys = [key for kind in shipped for key in kind.keys]
    architectures = json_schema()["definitions"]["gate"]["properties"]["architecture"]["enum"]
    by_plugins = {
        name for name, mesh in MESH_TYPES.items() if not type(mesh).__module__.startswith("apc_pdk.")
    }
    wanted = {*vocabulary.TOP_KEYS, *(key.name for key in keys), *(f"type: {kind.kind}" for kind in shipped)}
    wanted |= {f"architecture: {name}" for name in set(architectures) - by_plugins}
    assert wanted - WITHOUT_HARDWARE - set().union(*map(features, descriptions())) == set()


@pytest.mark.slow
def test_every_device_is_on_some_kind(circuit_of):
    used = set()
    for circuit in map(circuit_of, descriptions()):
        netlist = compile_cell(circuit, load_technology(circuit.technology)).core.schematic.netlist
        used |= {device.kind for device in netlist.devices.values()}
    shipped = {kind for kind, entry in DEVICE_TYPES.items() if type(entry).__module__.startswith("apc_pdk.")}
    assert shipped - used == PARTS


def test_every_command_and_every_export_is_on_the_routes():
    commands = get_command(application()).commands
    assert set(commands) - BEFORE_A_BUILD == {name.split()[0] for name in COMMANDS}
    source = inspect.getsource(following_commands)
    assert [name for name in commands["calibrate"].commands if f'"calibrate", "{name}"' not in source] == []
    options = {option.opts[0] for option in commands["simulate"].params if option.opts[0].startswith("--")}
    assert [option for option in options - TUNING if f'"{option}"' not in source] == []


def test_the_manual_names_every_command():
    assert [name for name in COMMANDS if f"`{name}`" not in PAGE.read_text("utf-8")] == []


@pytest.mark.slow
def test_every_refusal_in_the_manual_is_tried(circuit_of):
    builds = [traits(kind, keys, circuit_of(keys)) for kind in KINDS.values() for keys in kind.descriptions]
    for row in listed_refusals():
        assert row.command in COMMANDS and row.words
        assert any(row.features <= has for has in builds), row
