"""Writes the reference of the keys of descriptions, technologies and reports, and of the design rules."""

import ast
import json
import typing
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from apc_flows.folder.formats.report_json import DesignReport, SharedDieReport
from apc_pdk.description import json_schema
from apc_pdk.technology import Technology, load_technology, shipped_technologies
from apc_pdk.technology_sections import process
from apc_pdk.technology_sections.base import Section
from source_text import code, definition, entry, field_sentences, our_classes, prose, table


def description_keys() -> Iterator[str]:
    """Yields the paragraphs of the page on a description's keys, from its JSON Schema."""
    schema = json_schema()
    gate = schema["definitions"]["gate"]
    yield "# Keys of a description"
    yield "[Writing a description](../description.md) explains them, with their defaults and examples."
    yield "## The top level"
    yield _schema_table(schema["properties"])
    yield "## A gate"
    yield _schema_table(gate["properties"])
    yield "## The keys of each type of gate"
    types_by_keys: dict[str, list[str]] = {}
    for case in gate["allOf"]:
        keys = code(case["then"]["propertyNames"]["enum"])
        types_by_keys.setdefault(keys, []).append(case["if"]["properties"]["type"]["const"])
    yield table(("Type", "Keys"), ((code(types), keys) for keys, types in types_by_keys.items()))


def _schema_table(properties: dict[str, Any]) -> str:
    rows = []
    for key, schema in properties.items():
        words = [word for option in [schema, *schema.get("anyOf", ())] for word in option.get("enum", ())]
        rows.append((code([key]), code(words), schema["description"]))
    return table(("Key", "Words that it takes", "Meaning"), rows)


def technology_keys() -> Iterator[str]:
    """Yields the paragraphs of the page on a technology's keys, from the types of its sections."""
    yield "# Keys of a technology"
    yield (
        "[Technologies](../technology.md) says how to write one. A key ends in its unit, and `NAME` stands "
        "for a name of your choice. `apc technology copy` shows the values of a shipped one."
    )
    yield from _section("", Technology, {})


def _section(path: str, section: type[Section], first_path: dict[type, str]) -> Iterator[str]:
    sentences = {key: text for base in our_classes(section) for key, text in field_sentences(base).items()}
    rows, inner_sections = [], []
    for key, field in section.file_keys().items():
        meaning = sentences.get(key, "")
        for inner in _types_in(field.annotation):
            if isinstance(inner, type) and issubclass(inner, Section):
                by_name = any(typing.get_origin(part) is dict for part in _types_in(field.annotation))
                inner_path = f"{path}.{key}".lstrip(".") + (".NAME" if by_name else "")
                if first_path.setdefault(inner, inner_path) == inner_path:
                    inner_sections.append((inner_path, inner))
                meaning += f" See {_link(first_path[inner])}."
        rows.append((code([key]), _default(field), meaning))
    yield f"## {path or 'The top level'}"
    if path:
        yield prose(ast.get_docstring(definition(section)))
    yield table(("Key", "Default", "Meaning"), rows)
    for inner_path, inner in inner_sections:
        yield from _section(inner_path, inner, first_path)


def _default(field: Any) -> str:
    if field.is_required():
        return "required"
    is_plain = isinstance(field.default, bool | int | float | str) and field.default != ""
    return code([json.dumps(field.default).strip('"')]) if is_plain else ""


def _types_in(annotation: Any) -> Iterator[Any]:
    """Yields a type, and every type inside it, as `Die` is inside `dict[str, Die] | None`."""
    yield annotation
    for argument in typing.get_args(annotation):
        yield from _types_in(argument)


def _link(heading: str) -> str:
    anchor = heading.lower().replace(".", "").replace(" ", "-")
    return f"[{heading}](#{anchor})"


def rules() -> Iterator[str]:
    """Yields the paragraphs of the page on design rules, from the shipped technologies."""
    yield "# Design rules"
    yield (
        "[Design-rule checks](../drc.md) says how to run these, and [what the checks prove](../checks.md) "
        "has the rules of extraction, LVS and function."
    )
    yield "## Kinds of rule"
    yield table(("Kind", "Meaning"), ((code([kind]), text) for kind, text in process.RULE_KINDS.items()))
    for name in shipped_technologies():
        technology, rows = load_technology(name), []
        for key, rule in technology.rules.items():
            least = f"{rule.min_um:g}" if rule.min_um else ""
            run = f"{rule.run_um:g}" if rule.run_um else ""
            force = "advice" if rule.advised else "required"
            rows.append((code([key]), code([rule.name(technology.layers)]), least, run, force))
        yield f"## {name}"
        yield table(("Key", "Name in a finding", "`min_um`", "`run_um`", "Is"), rows)


def report() -> Iterator[str]:
    """Yields the paragraphs of the page on report.json, from its types."""
    yield "# Fields of report.json"
    yield "`apc build --json` and `apc verify --json` print this file. In Python it is `Verification.report`."
    first_heading: dict[type, str] = {}
    yield from _record("One design", "", DesignReport, first_heading)
    yield from _record("A shared die", "die.", SharedDieReport, first_heading)


def _record(heading: str, prefix: str, record: type, first_heading: dict[type, str]) -> Iterator[str]:
    first_heading[record], rows, inner_records = heading, [], []
    sentences = _record_sentences(record)
    for key, annotation in typing.get_type_hints(record, include_extras=True).items():
        notes = (note for part in _types_in(annotation) for note in getattr(part, "__metadata__", ()))
        meaning = sentences.get(key) or entry(" ".join(notes))
        for inner in filter(typing.is_typeddict, _types_in(annotation)):
            if inner not in first_heading:
                first_heading[inner] = prefix + key
                inner_records.append(inner)
            meaning += f" See {_link(first_heading[inner])}."
        rows.append((code([key]), "yes" if key in record.__required_keys__ else "", meaning))
    yield f"## {heading}"
    yield prose(ast.get_docstring(definition(record)))
    yield table(("Key", "Always there", "Holds"), rows)
    for inner in inner_records:
        yield from _record(first_heading[inner], f"{first_heading[inner]}.", inner, first_heading)


def _record_sentences(record: type) -> dict[str, str]:
    """Gives the docstring of each field. A TypedDict forgets its bases, so the source names them."""
    sentences = {}
    module = vars(import_module(record.__module__))
    for base in definition(record).bases:
        if typing.is_typeddict(parent := module.get(ast.unparse(base))) and parent.__doc__:
            sentences |= _record_sentences(parent)
    return sentences | field_sentences(record)
