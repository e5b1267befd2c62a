"""This module lists the plug-ins that a build needs, and names the package to install if one is missing."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from apc_pdk import plugins
from apc_pdk.description.circuit import Circuit
from apc_pdk.errors import InputError, Place
from apc_pdk.gates import GATE_TYPES, all_gate_types
from apc_pdk.meshes import MESH_TYPES, MeshType

if TYPE_CHECKING:
    from apc_pdk.technology import Technology


def plugins_used(circuit: Circuit, technology: "Technology") -> dict[str, str]:
    """This function returns the plug-in package behind each gate, MZI mesh or device type that is in use.

    That covers the circuit and its technology, as in {'gate FFT': 'apc-butterfly'}. Built-in types are left
    out, and a type that a script registered has '' as its package.
    """
    from apc_pdk.blocks import MatrixBlock
    from apc_pdk.devices import DEVICE_TYPES

    meshes = [gate.architecture for gate in circuit.gates]
    for gate in circuit.gates:
        if plugins.package_of(gate.type) is not None:
            block = gate.type.block(gate, technology)
            if isinstance(block, MatrixBlock):
                meshes.append(block.mesh)
    devices = [kind for kind, device_type in DEVICE_TYPES.items() if device_type.available(technology)]
    packages = {
        "gate": plugins.packages_by_name(GATE_TYPES, (gate.kind for gate in circuit.gates)),
        "mesh": plugins.packages_by_name(MESH_TYPES, meshes),
        "device": plugins.packages_by_name(DEVICE_TYPES, devices),
    }
    return {f"{noun} {name}": package for noun, table in packages.items() for name, package in table.items()}


def require_plugins(needed: Mapping[str, str], place: Place) -> None:
    """This function loads the plug-in types that a chip was built with, and checks that none is missing.

    `needed` gives each type's package, as in {'gate FFT': 'apc-butterfly'}. A missing one raises InputError,
    which names the package to install.
    """
    if not needed:
        return
    from apc_pdk.devices import DEVICE_TYPES, DeviceType

    plugins.add_installed(MESH_TYPES, MeshType, "name")
    plugins.add_installed(DEVICE_TYPES, DeviceType)
    known = {"gate": list(all_gate_types()), "mesh": list(MESH_TYPES), "device": list(DEVICE_TYPES)}
    for what, package in needed.items():
        noun, _, name = what.partition(" ")
        if name not in known.get(noun, ()):
            raise _missing(f"This chip was built with the {noun} '{name}'", package, place)


def _missing(built_with: str, package: str, place: Place) -> InputError:
    """This function returns the error for a plug-in type that a chip was built with and is now unavailable.

    `built_with` is the start of the message. `package` offered the type, and is '' if a script registered it.
    """
    installed = plugins.installed()
    if not package:
        remedy = "Call apc_pdk.extend.register with it first, or install a package that offers it."
        return InputError(f"{built_with}, which a script had registered.", remedy, place)
    cause = f"{built_with} of the plug-in package {package}"
    if package in installed.failures:
        cause += f", which could not be loaded: {installed.failures[package]}"
        return InputError(cause, f"Repair {package}, or install it again.", place)
    if package in (offering for _, offering in installed.types):
        remedy = f"Install the version of {package} that the chip was built with."
        return InputError(f"{cause}, which no longer offers it.", remedy, place)
    return InputError(f"{cause}, which is not installed.", f"Install the package {package}.", place)
