"""The types of report.json, against the reports that builds write."""

import ast
import inspect
import json
from types import UnionType
from typing import Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

import pytest

from apc_flows.folder.formats import report_figures, report_json
from apc_flows.folder.formats.report_json import DesignReport, Report, SharedDieReport
from apc_flows.verify import verify
from chips import stored_report
from released_files import RELEASES


def faults(value, wanted, path="report"):
    """Where a JSON value is not of a type: a key that is missing or unknown, or a value of another class."""
    origin, arguments = get_origin(wanted), get_args(wanted)
    if origin in (UnionType, Union):
        return min((faults(value, option, path) for option in arguments), key=len)
    if is_typeddict(wanted) and isinstance(value, dict):
        fields = get_type_hints(wanted)
        odd_keys = (value.keys() - fields.keys()) | (wanted.__required_keys__ - value.keys())
        inner = [faults(value[key], fields[key], f"{path}.{key}") for key in value.keys() & fields.keys()]
        return [*(f"{path}.{key}" for key in odd_keys), *(fault for more in inner for fault in more)]
    if origin is dict and isinstance(value, dict):
        return [fault for key in value for fault in faults(value[key], arguments[1], f"{path}.{key}")]
    if origin in (list, tuple) and isinstance(value, list):
        return [fault for entry in value for fault in faults(entry, arguments[0], path)]
    if origin is Literal:
        return [] if value in arguments else [path]
    return [] if type(value) is wanted or (type(value), wanted) == (int, float) else [path]


@pytest.mark.parametrize("name", ["hadamard", "cnot", "feedback_gain"])
def test_a_written_report_has_the_keys_and_values_of_its_type(built, name):
    assert faults(stored_report(built(name)), DesignReport) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "keys"),
    [
        ("05ed7e3/builds/shared", {"designs"}),
        ("12d3133/builds/kerr_ring", {"nonlinear", "coupler_splits"}),
        ("12d3133/builds/mode", {"converters"}),
        ("12d3133/builds/time", {"converters"}),
        ("12d3133/builds/one_pole", {"delays"}),
    ],
)
def test_a_fresh_report_is_a_plain_dictionary_of_its_type(folder, keys):
    report = verify(RELEASES / folder).report
    assert type(report) is dict and keys <= report.keys()
    assert faults(json.loads(json.dumps(report)), Report) == []


def test_a_report_that_is_not_of_its_type_is_found_out(built):
    report = stored_report(built("hadamard"))
    report["metrics"]["colour"] = 1
    report["states"][0]["error"] = "small"
    del report["scale"]
    assert set(faults(report, DesignReport)) == {
        "report.metrics.colour",
        "report.states.error",
        "report.scale",
    }


def leaves(annotation):
    """The classes that a type is made of, through its containers and TypedDicts."""
    if get_origin(annotation) is Literal:
        return set(map(type, get_args(annotation)))
    parts = get_type_hints(annotation).values() if is_typeddict(annotation) else get_args(annotation)
    return set().union(*map(leaves, parts)) if parts else {annotation}


def test_a_report_holds_no_working_class_and_nothing_untyped():
    assert leaves(DesignReport) == leaves(SharedDieReport) == {str, int, float, bool, type(None)}


@pytest.mark.parametrize("module", [report_json, report_figures])
def test_every_field_of_a_report_has_a_sentence(module):
    classes = [node for node in ast.parse(inspect.getsource(module)).body if isinstance(node, ast.ClassDef)]
    assert len(classes) > 5
    for node in classes:
        fields, sentences = node.body[1::2], node.body[2::2]
        assert all(isinstance(field, ast.AnnAssign) for field in fields), node.name
        assert [text.value.value[-1] for text in sentences] == ["."] * len(fields), node.name
