"""Only the folder that defines the types of gate, block or mesh may tell them apart by name."""

import ast
from pathlib import Path

import pytest

from apc_pdk import gates, meshes
from apc_pdk.blocks import BLOCK_TYPES

ROOT = Path(__file__).parents[1]
SOURCES = [
    file.relative_to(ROOT).as_posix()
    for top in ("apc_pdk", "components/apc_components", "flows/apc_flows")
    for file in sorted((ROOT / top).rglob("*.py"))
]


def constants_of(package, base):
    return {name for name, value in vars(package).items() if isinstance(value, base)}


ARCHITECTURES = {"svd", "mostow", "pauli", "zxz", "zyz"}
NAMES = {
    "apc_pdk/gates/": {*gates.GATE_TYPES, *ARCHITECTURES},
    "apc_pdk/blocks/": {*BLOCK_TYPES, *ARCHITECTURES},
    "apc_pdk/meshes/": set(meshes.MESH_TYPES),
}
"""These names may be compared in each folder. A name that two folders define may be compared in both."""
CONSTANTS = {
    "apc_pdk/gates/": constants_of(gates, gates.GateType),
    "apc_pdk/meshes/": constants_of(meshes, meshes.MeshType),
}
EXEMPT = {
    "flows/apc_flows/folder/formats/block_json.py": "The words of chip.json are fixed, whatever classes say.",
    "apc_pdk/theory/gates.py": "The public `named_gate` and `classify` have the paper's names for matrices.",
    "apc_pdk/theory/meshes.py": "The public `mesh_factors` takes the name of one of two published schemes.",
}
KIND_WORDS = {"kind", "kinds", "type", "architecture", "mesh", "form"}


def is_ambiguous(name):
    """Words such as `source`, `matrix`, `X` and `CZ` also name other things than kinds."""
    return len(name) == 1 or name == "CZ" or (name in BLOCK_TYPES and name.islower())


def identifier(node):
    return getattr(node, "id", None) or getattr(node, "attr", None)


def kinds_compared(source, names, constants=()):
    """This gives each line that compares, matches or tabulates one of these names, or their types."""

    def named(node):
        return {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)} & names

    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Compare | ast.Match):
            parts = (
                [node.subject, *(case.pattern for case in node.cases)] if type(node) is ast.Match else [node]
            )
            words = {identifier(inner) for part in parts for inner in ast.walk(part)}
            literals = set().union(*map(named, parts))
            about_kind = literals and words & KIND_WORDS
            if about_kind or words.intersection(constants) or not all(map(is_ambiguous, literals)):
                yield node.lineno
        elif isinstance(node, ast.Tuple | ast.List | ast.Set | ast.Dict):
            members = node.keys if isinstance(node, ast.Dict) else node.elts
            texts = [getattr(member, "value", None) for member in members]
            if len(texts) > 1 and all(isinstance(text, str) and text in names for text in texts):
                yield node.lineno


@pytest.mark.parametrize(
    "wrong",
    [
        "gate.kind == 'U'",
        "word == 'SPM'",
        "block.kind != 'matrix'",
        "block.kind in ('FI', 'other')",
        "gate.architecture == 'reck'",
        "gate.type is FAN_IN",
        "gate.kind == gates.DELAY.kind",
        "MEMORYLESS = ('U', 'G', 'M')",
        "COLOURS = {'FI': 1, 'FO': 2}",
        "match block.kind:\n    case 'mixer': pass",
    ],
)
def test_a_comparison_of_a_kind_is_found(wrong):
    assert set(kinds_compared(wrong, set().union(*NAMES.values()), CONSTANTS["apc_pdk/gates/"])) == {1}


def test_no_kind_of_gate_block_or_mesh_is_compared_outside_its_folder():
    assert len(SOURCES) > 100 and set(EXEMPT) <= set(SOURCES)
    comparisons = []
    for path in SOURCES:
        if path in EXEMPT:
            continue
        allowed = set().union(*(names for folder, names in NAMES.items() if path.startswith(folder)))
        names = set().union(*NAMES.values()) - allowed
        constants = {
            name for folder in CONSTANTS if not path.startswith(folder) for name in CONSTANTS[folder]
        }
        lines = kinds_compared((ROOT / path).read_bytes(), names, constants)
        comparisons += [f"{path}:{line}" for line in sorted(set(lines))]
    assert not comparisons, " ".join(comparisons)
