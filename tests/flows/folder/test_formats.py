"""The formats of a build's JSON files, against the files that each release wrote."""

from dataclasses import is_dataclass, replace
from typing import get_args, get_type_hints

import pytest

from apc_flows.folder import record
from apc_flows.folder.formats.chip_json import ChipJson, DieJson, ExtractedJson
from released_files import RELEASES

RECORDS = {"chip.json": record.Record, "die.json": record.Shared, "extracted.json": record.Extracted}
RELEASED_RECORDS = sorted(path for path in RELEASES.rglob("*.json") if path.name in RECORDS)


def classes_within(annotation):
    """Every class that a type mentions, through the fields and bases of dataclasses at any depth."""
    classes = set(annotation.__mro__) if isinstance(annotation, type) else set()
    parts = get_type_hints(annotation).values() if is_dataclass(annotation) else get_args(annotation)
    return classes.union(*map(classes_within, parts))


def working_classes_within(annotation):
    return {
        cls.__name__
        for cls in classes_within(annotation)
        if cls.__module__.startswith("apc_") and not cls.__module__.startswith("apc_flows.folder.formats.")
    }


@pytest.mark.parametrize("json_type", [ChipJson, DieJson, ExtractedJson])
def test_no_stored_type_refers_to_a_working_class(json_type):
    assert len(classes_within(json_type)) > 8
    assert working_classes_within(json_type) == set()


def test_the_search_for_working_classes_finds_those_that_lie_deep():
    assert {"Netlist", "Link", "Spiral", "Device"} <= working_classes_within(record.Extracted)


@pytest.mark.parametrize("path", RELEASED_RECORDS, ids=lambda path: str(path.relative_to(RELEASES)))
def test_a_released_record_is_written_again_byte_for_byte(path, tmp_path):
    record.write(tmp_path / path.name, record.read(path, RECORDS[path.name]))
    assert (tmp_path / path.name).read_bytes() == path.read_bytes()


def test_the_releases_hold_every_kind_of_record():
    assert {path.name for path in RELEASED_RECORDS} == set(RECORDS)


def test_the_plugins_of_a_build_are_stored_and_can_be_read_alone(tmp_path):
    released, path = RELEASES / "05ed7e3/builds/u_gate/chip.json", tmp_path / "chip.json"
    assert record.required_plugins(released) == record.required_plugins(path) == {}
    plugins = {"gate FFT": "apc-butterfly"}
    record.write(path, replace(record.read(released, record.Record), plugins=plugins))
    assert record.required_plugins(path) == record.read(path, record.Record).plugins == plugins
    path.write_bytes(path.read_bytes()[:-9])
    assert record.required_plugins(path) == {}
