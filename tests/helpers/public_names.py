"""The public names and the commands of the installed version, as plain data that two versions can compare."""

import dataclasses
import inspect
from importlib import import_module

from typer.main import get_command

from apc_flows.cli import application


def parameters(function):
    """Each parameter's name and kind, then its default if it has one."""
    return [
        [own.name, own.kind.name] + ([] if own.default is own.empty else [repr(own.default)])
        for own in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """A class's own attributes, each with its parameters if it is a method, and otherwise None."""
    names = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    names += getattr(kind, "model_fields", ())
    names += [name for base in kind.__mro__ if base.__module__.startswith("apc_") for name in vars(base)]
    return {
        name: parameters(found) if inspect.isfunction(found := getattr(kind, name, None)) else None
        for name in sorted(names)
        if name == "__init__" or not name.startswith(("_", "model_"))
    }


def python_names(modules):
    return {
        f"{module}.{name}": members(value) if inspect.isclass(value) else parameters(value)
        for module in modules
        for name in import_module(module).__all__
        for value in [getattr(import_module(module), name)]
    }


def leaves(command, name):
    if not hasattr(command, "commands"):
        yield name, command
    for word, below in getattr(command, "commands", {}).items():
        yield from leaves(below, f"{name} {word}")


def commands():
    """For each command its arguments in order, and its options by each of their spellings."""

    def usage(own):
        return {
            "required": own.required,
            "default": None if own.required else repr(own.default),
            "values": 0 if getattr(own, "is_flag", False) else own.nargs,
            "repeats": own.multiple,
        }

    return {
        name: {
            "arguments": [usage(own) for own in command.params if not own.opts[0].startswith("-")],
            "options": {
                flag: usage(own)
                for own in command.params
                for flag in own.opts + own.secondary_opts
                if flag.startswith("-")
            },
        }
        for name, command in leaves(get_command(application()), "apc")
    }
