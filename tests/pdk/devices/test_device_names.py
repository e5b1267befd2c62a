"""No code outside the device modules compares a device's kind with a name, or keys a table by one."""

import ast
from pathlib import Path

import pytest

from apc_pdk import devices

ROOT = Path(__file__).parents[3]
CONSTANTS = {name for name, value in vars(devices).items() if isinstance(value, devices.DeviceType)}


def is_device_constant(node):
    """`HEATER`, `devices.HEATER` or `HEATER.kind`."""
    if isinstance(node, ast.Attribute) and node.attr == "kind":
        node = node.value
    if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "devices":
        return node.attr in CONSTANTS
    return isinstance(node, ast.Name) and node.id in CONSTANTS


def lines_naming_devices(source):
    lines = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Dict) and any(map(is_device_constant, node.keys)):
            lines.append(node.lineno)
        if isinstance(node, ast.Compare):
            sides = [
                part for side in (node.left, *node.comparators) for part in getattr(side, "elts", [side])
            ]
            reads_kind = any(getattr(side, "attr", "") == "kind" for side in sides)
            has_name = any(
                isinstance(side, ast.Constant) and side.value in devices.DEVICE_TYPES for side in sides
            )
            if any(map(is_device_constant, sides)) or (reads_kind and has_name):
                lines.append(node.lineno)
    return lines


@pytest.mark.parametrize(
    "source", ['d.kind == "heater"', 'd.kind in ("ring", "x")', "d.type is HEATER", "{devices.RING.kind: 1}"]
)
def test_a_named_device_is_found(source):
    assert lines_naming_devices(source) == [1]


def test_no_module_asks_for_a_device_by_name():
    paths = [
        path for package in ("apc_pdk", "components", "flows") for path in (ROOT / package).rglob("*.py")
    ]
    assert len(paths) > 100
    places = [
        f"{path.relative_to(ROOT)}:{line}"
        for path in paths
        if path.parent.name != "devices"
        for line in lines_naming_devices(path.read_text("utf-8"))
    ]
    assert places == []
