"""This module finds the types of gate, mesh and device that other packages add.

Such a package has an entry point in the group `apc_pdk.plugins`, which names a list of types. Nothing is
looked for until a table of types is asked for a name that it lacks, so a design that uses only built-in
types pays nothing.
"""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

GROUP = "apc_pdk.plugins"
Type = TypeVar("Type")


@dataclass(frozen=True)
class Installed:
    """This record holds what the installed plug-ins offer, and why any of them could not be loaded."""

    types: tuple[tuple[Any, str], ...]
    """Each type comes with the name of the package that offers it."""
    failures: dict[str, str]
    """The error that a package's plug-in raised is given here by the name of the package."""


_packages: dict[int, tuple[Any, str]] = {}
"""Each type that is not built in is kept here by its `id`, with its package, or with '' if it has none."""
_refused: set[int] = set()
"""The `id` of each installed type that could not enter its table is kept, so that it is reported once."""


@cache
def installed() -> Installed:
    """This function loads every installed plug-in, once. One that fails is logged by name and left out."""
    from importlib.metadata import entry_points

    types: list[tuple[Any, str]] = []
    failures = {}
    for entry_point in sorted(entry_points(group=GROUP), key=lambda point: (point.name, point.value)):
        package = entry_point.dist.name if entry_point.dist else entry_point.name
        try:
            offered = entry_point.load()
            require_types(offered)
        # A module may even call sys.exit while it is imported.
        except (Exception, SystemExit) as error:
            failures[package] = f"{type(error).__name__}: {error}"
            _warn(
                f"The plug-in '{entry_point.name}' of the package {package} could not be loaded, "
                f"and is left out. {failures[package]}"
            )
        else:
            types += [(offered_type, package) for offered_type in offered]
    return Installed(tuple(types), failures)


def require_types(offered: Any) -> None:
    """This function raises TypeError unless what a plug-in offers is a list or tuple of valid type objects.

    Each must be an instance of a gate, mesh or device class from `apc_pdk.extend`, with the name and the
    methods that its class requires.
    """
    if not isinstance(offered, list | tuple):
        raise TypeError(f"a plug-in is a list of types of gate, mesh or device, and this is {offered!r}")
    for offered_type in offered:
        if isinstance(offered_type, type):
            raise TypeError(f"give an instance, {offered_type.__name__}(), in place of the class")
        if not hasattr(offered_type, "require_complete"):
            raise TypeError(f"{offered_type!r} derives from none of the types in apc_pdk.extend")
        offered_type.require_complete()


def add_installed(table: dict[str, Type], base: type[Type], naming: str = "kind") -> None:
    """This function adds to the registry `table` each installed plug-in's instances of the class `base`.

    Each is entered under the name in its attribute `naming`. One whose name is taken is logged and left out,
    so a plug-in never changes what a built-in name means.
    """
    for offered_type, package in installed().types:
        if isinstance(offered_type, base) and id(offered_type) not in _refused:
            try:
                enter(table, getattr(offered_type, naming), offered_type, package)
            except ValueError as error:
                _refused.add(id(offered_type))
                _warn(f"A type from the package {package} is left out: {error}.")


def enter(table: dict[str, Any], name: str, new_type: object, package: str) -> None:
    """This function adds a plug-in's gate, mesh or device type to the registry `table`, under `name`.

    It records the Python package that the type came from, and raises ValueError if the name is taken.
    """
    if table.setdefault(name, new_type) is not new_type:
        raise ValueError(f"the name '{name}' is taken")
    _packages[id(new_type)] = new_type, package or package_of(new_type) or ""


def package_of(known_type: object) -> str | None:
    """This function names the Python package whose plug-in added a type of gate, mesh or device.

    It gives '' for a type that a script registered, and None for one that is built in.
    """
    if id(known_type) not in _packages:
        return None
    return _packages[id(known_type)][1]


def packages_by_name(table: dict[str, Any], names: Iterable[str]) -> dict[str, str]:
    """This function gives, for each of `names` that a plug-in added to `table`, its Python package.

    `table` is a registry of gate, mesh or device types. Built-in and unknown names are left out.
    """
    packages = {name: package_of(table[name]) for name in names if name in table}
    return {name: package for name, package in packages.items() if package is not None}


def _warn(message: str) -> None:
    logging.getLogger(GROUP).warning(message)
