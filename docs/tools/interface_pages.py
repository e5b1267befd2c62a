"""Writes the reference of the commands and of the public Python names."""

import ast
import inspect
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from typer.main import get_command

from apc_flows.cli import application
from source_text import code, definition, field_sentences, our_classes, prose, signature, table

ROOT = Path(__file__).parents[2]
PACKAGES = (ROOT / "apc_pdk", ROOT / "components/apc_components", ROOT / "flows/apc_flows")


def commands() -> Iterator[str]:
    """Yields the paragraphs of the page on commands, from what their `--help` says."""
    yield "# Commands and options"
    yield "[Using the commands](../commands.md) has the exit codes, and the rules for output files."
    for name, command in _leaves("apc", get_command(application())):
        yield f"## {name}"
        yield prose(command.help)
        rows = [(_spelling(each), _default(each), getattr(each, "help", "") or "") for each in command.params]
        if rows:
            yield table(("Argument or option", "Default", "Meaning"), rows)


def _leaves(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    if not hasattr(command, "commands"):
        yield name, command
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _leaves(f"{name} {word}", subcommand)


def _spelling(parameter: Any) -> str:
    if parameter.opts[0].startswith("-"):
        return code([*parameter.opts, *parameter.secondary_opts])
    return code([parameter.name.upper()])


def _default(parameter: Any) -> str:
    if parameter.required:
        return "required"
    if parameter.default is None or parameter.default is False:
        return ""
    return "on" if parameter.default is True else code([parameter.default])


def public_modules() -> list[str]:
    """Gives the names of the modules that have an `__all__`, which are the public ones."""
    return sorted(
        ".".join(file.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__")
        for package in PACKAGES
        for file in package.rglob("*.py")
        if "\n__all__ =" in file.read_text(encoding="utf-8")
    )


def python() -> Iterator[str]:
    """Yields the paragraphs of the page on public names, from their signatures and docstrings."""
    yield "# Public Python names"
    yield "A program that uses only these names keeps working in later versions. Any other name may change."
    first_place: dict[Any, str] = {}
    for module_name in public_modules():
        module = import_module(module_name)
        yield f"## {module_name}"
        yield prose(module.__doc__)
        for name in module.__all__:
            thing = getattr(module, name)
            yield f"### {module_name}.{name}"
            if first_place.setdefault(thing, module_name) != module_name:
                yield f"This is `{first_place[thing]}.{name}`."
            elif inspect.isclass(thing):
                yield from _class(name, thing)
            else:
                yield from _function(name, definition(thing))


def _function(name: str, function: ast.FunctionDef) -> Iterator[str]:
    is_value = any("property" in ast.unparse(decorator) for decorator in function.decorator_list)
    yield code([name if is_value else signature(name, function)])
    yield prose(ast.get_docstring(function))


def _class(name: str, kind: type) -> Iterator[str]:
    yield prose(ast.get_docstring(definition(kind)))
    fields, methods = {}, {}
    for base in our_classes(kind):
        fields |= field_sentences(base)
        methods |= {node.name: node for node in definition(base).body if isinstance(node, ast.FunctionDef)}
    if rows := [(code([field]), text) for field, text in fields.items() if not field.startswith("_")]:
        yield table(("Field", "Meaning"), rows)
    for method, function in methods.items():
        if method == "__init__":
            yield from _function(name, function)
        elif not method.startswith("_"):
            yield from _function(f"{name}.{method}", function)
