import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
GEOMETRY = {"gdsfactory", "kfactory", "klayout", "shapely"}
DISTRIBUTIONS = {"PIL": "pillow", "ruamel": "ruamel.yaml"}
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
    # SAX and JAX are imported only by the models that are exported for SAX.
    needed = {module for module in modules if not module.startswith("apc_")} - {"sax", "jax"}
    assert {DISTRIBUTIONS.get(module, module) for module in needed} == {
        re.match(r"[\w.-]+", requirement)[0] for requirement in declared
    }


def test_a_build_leaves_gdsfactory_alone(tmp_path):
    script = "import sys, apc_flows.build as b; b.build('hadamard'); sys.exit('gdsfactory' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 0
