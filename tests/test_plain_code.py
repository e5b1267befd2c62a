"""Habits that made the source hard to read stay out of it."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = sorted(file for top in ("apc_pdk", "components", "flows") for file in (ROOT / top).rglob("*.py"))


def says_nothing(node):
    """Whether a node is a variable or a parameter called `own`, which could hold anything."""
    return "own" in (getattr(node, "id", None), getattr(node, "arg", None))


def is_truth(node):
    if isinstance(node, ast.Call):
        return isinstance(node.func, ast.Name) and node.func.id in ("bool", "any", "all", "isinstance")
    return isinstance(node, ast.Compare) or (isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not))


def counts_with_truth(node):
    """Whether a node multiplies by a truth value or adds one, where an `if` would say what is meant."""
    arithmetic = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Add | ast.Sub)
    return arithmetic and (is_truth(node.left) or is_truth(node.right))


def lines_with(habit, source):
    return sorted({node.lineno for node in ast.walk(ast.parse(source)) if habit(node)})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("habit", "example"),
    [(says_nothing, "[own.kind for own in devices]"), (counts_with_truth, "gap * bool(angle)")],
)
def test_the_source_is_free_of(habit, example):
    assert lines_with(habit, example) == [1] and len(SOURCES) > 300
    places = [
        f"{file.relative_to(ROOT)}:{line}"
        for file in SOURCES
        for line in lines_with(habit, file.read_bytes())
    ]
    assert places == []
