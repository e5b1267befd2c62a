import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import networkx as nx
import pytest

from apc_pdk.devices import DEVICE_TYPES
from released_files import copy_release

ROOT = Path(__file__).parents[1]
GEOMETRY = {"gdsfactory", "kfactory", "klayout", "shapely"}
DISTRIBUTIONS = {"PIL": "pillow", "ruamel": "ruamel.yaml", "yaml": "pyyaml"}
FORBIDDEN = {
    "apc_pdk": {"apc_components", "apc_flows", *GEOMETRY},
    "components/apc_components": {"apc_flows"},
    "flows/apc_flows": set(),
}


def imported(folder):
    nodes = [
        node for file in (ROOT / folder).rglob("*.py") for node in ast.walk(ast.parse(file.read_bytes()))
    ]
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return {module.split(".")[0] for module in modules}


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_imports_run_one_way(folder):
    modules = imported(folder)
    assert "apc_pdk" in modules and modules & FORBIDDEN[folder] == set()


def test_the_dependencies_are_what_the_source_imports():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    modules = set().union(*map(imported, FORBIDDEN)) - sys.stdlib_module_names
    # SAX and JAX are imported only for users who have them: by `sax_circuit`, and by the exported models.
    needed = {module for module in modules if not module.startswith("apc_")} - {"sax", "jax"}
    assert {DISTRIBUTIONS.get(module, module) for module in needed} == {
        re.match(r"[\w.-]+", requirement)[0] for requirement in declared
    }


SOURCES = {
    ".".join(file.relative_to((ROOT / top).parent).with_suffix("").parts).removesuffix(".__init__"): file
    for top in FORBIDDEN
    for file in (ROOT / top).rglob("*.py")
}


def import_graph():
    """Every import of one of our modules by another, those in functions and for typing too."""
    graph = nx.DiGraph()
    for module, file in SOURCES.items():
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module in SOURCES:
                named = (f"{node.module}.{alias.name}" for alias in node.names)
                graph.add_edges_from((module, name if name in SOURCES else node.module) for name in named)
    return graph


@pytest.mark.parametrize("depth", [2, 9], ids=["subpackages", "modules"])
def test_nothing_imports_in_a_circle(depth):
    graph = nx.relabel_nodes(import_graph(), lambda module: ".".join(module.split(".")[:depth]))
    assert len(graph) > 30
    assert [circle for circle in nx.strongly_connected_components(graph) if len(circle) > 1] == []


def test_sign_off_takes_nothing_from_the_code_that_places_routes_and_draws():
    """It shares only the devices' shapes, and the rule for a wire's width."""
    graph = import_graph()
    drawing = re.compile(r"apc_flows\.die|apc_components\.(tiles|placement|routing(?!\.widths)|drawing)")
    assert any(map(drawing.match, nx.descendants(graph, "apc_flows.build")))
    checks = [module for module in graph if module.startswith("apc_flows.signoff")]
    assert {
        used for module in checks for used in nx.descendants(graph, module) if drawing.match(used)
    } == set()


def kinds_compared(source):
    """The lines on which a device's kind is compared, or is one of a list to be compared with."""

    def is_kind(node):
        return (isinstance(node, ast.Constant) and node.value in DEVICE_TYPES) or (
            isinstance(node, ast.Name) and node.id.lower() in DEVICE_TYPES and node.id.isupper()
        )

    for node in ast.walk(ast.parse(source)):
        looked_up = isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "named"
        if looked_up or (
            isinstance(node, ast.Compare | ast.MatchValue) and any(map(is_kind, ast.walk(node)))
        ):
            yield node.lineno


def test_only_the_device_modules_know_a_kind_by_name():
    for wrong in ("d.kind == 'heater'", "k in ('bend', 'x')", "d.type is HEATER", "n.named(k)"):
        assert list(kinds_compared(wrong)) == [1]
    others = {module: file for module, file in SOURCES.items() if "devices" not in module.split(".")}
    assert [
        (module, line) for module, file in others.items() for line in kinds_compared(file.read_bytes())
    ] == []


@pytest.mark.slow
def test_commands_that_draw_nothing_do_not_import_gdsfactory(tmp_path):
    copy_release("05ed7e3", tmp_path)
    folder = tmp_path / "builds/ebeam"
    script = (
        "import sys, apc_flows.build, apc_flows.tapeout as t, apc_flows.verify as v; "
        "v.open_chip(sys.argv[1]); t.tapeout(sys.argv[1], 'Lab', 'out'); "
        "sys.exit('gdsfactory' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, folder], cwd=tmp_path).returncode == 0
