"""docs/paper.md names only what exists, and its figures are those of today's builds."""

import re
from pathlib import Path

import pytest

import apc_components
import pages
from apc_flows.examples import shipped
from apc_pdk.description import json_schema, vocabulary
from apc_pdk.gates import GATE_TYPES
from apc_pdk.technology import shipped_technologies

PAGE = Path(__file__).parents[1] / "docs/paper.md"
TEXT = PAGE.read_text(encoding="utf-8")


def table(heading):
    section = TEXT.split(f"## {heading}\n")[1].split("\n## ")[0]
    return [line for line in section.splitlines() if line.startswith("|")][2:]


ROWS = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table("Constructs")]


def named(column):
    return {name for row in ROWS for name in re.findall(r"`([^`]+)`", row[column])}


def test_every_construct_that_is_built_has_a_test_that_exists():
    assert len(ROWS) > 20
    for construct, _, key, _, _, tests in ROWS:
        links = re.findall(r"\[`(\w+)`\]\(([^)]+)\)", tests)
        assert bool(links) == (key != "Not built"), construct
        for name, path in links:
            file = PAGE.parent / path
            if file.suffix == ".yaml":
                assert file.is_file() and file.stem == name and file.parent.name in ("core", "paper")
            else:
                assert f"\ndef {name}(" in file.read_text(encoding="utf-8")


def test_the_table_has_every_example_and_every_gate_cell_and_no_other():
    from apc_components.cells import circuit_cells, gate_cells

    assert named(4) == set(shipped())
    cells = {name for name in apc_components.__all__ if name in vars(gate_cells) | vars(circuit_cells)}
    assert cells - {"read_anbits", "attenuator"} <= named(3) <= set(apc_components.__all__)


def test_every_key_is_one_of_the_description():
    gate_keys = json_schema()["definitions"]["gate"]["properties"]
    keys = {*vocabulary.TOP_KEYS, *gate_keys}
    values = {
        "type": GATE_TYPES,
        "architecture": gate_keys["architecture"]["enum"],
        "source": vocabulary.SOURCES,
        "measure": vocabulary.MEASURES,
        "technology": shipped_technologies(),
        "dimension": ["1"],
        "encoding": vocabulary.ENCODINGS,
    }
    for key, _, value in (text.partition(": ") for text in named(2) if not text.startswith("apc ")):
        assert key in keys and (not value or value in values[key])


@pytest.mark.slow
def test_the_comparison_is_what_its_script_prints(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    [script] = [text for language, _, text in pages.blocks(PAGE) if language == "python"]
    exec(script, {})
    assert capsys.readouterr().out.splitlines() == table("Architectures compared")
