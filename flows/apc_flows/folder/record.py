"""What a build records of its hardware, of a shared die's designs and of the extracted netlist.

These are the classes that the code works with. `write` and `read` map them to and from the files' formats.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from apc_flows.folder.formats.checked_json import FORMAT as FORMAT
from apc_flows.folder.formats.checked_json import read_checked_json, write_checked_json
from apc_flows.folder.formats.chip_json import ChipJson, ComparisonJson, DieJson, ExtractedJson, FootprintJson
from apc_flows.folder.formats.netlist_json import netlist_from_json, netlist_to_json
from apc_flows.folder.formats.schematic_json import schematic_from_json, schematic_to_json
from apc_pdk.simulation.netlist import Netlist, joined
from apc_pdk.synthesis import Schematic


@dataclass(frozen=True)
class Footprint:
    """The size and loss of a circuit that is laid out in one row, without its leads and fibre couplers."""

    phase_shifters: int
    length_um: int
    loss_db: float


@dataclass(frozen=True)
class Comparison:
    """The size of a circuit with an option of its description, such as `fuse`, and without that option."""

    chosen: Footprint
    other: Footprint | None
    why_no_other: str = ""
    """This says why the circuit could not be laid out without the option, if `other` is None."""


@dataclass(frozen=True)
class Record:
    """The hardware that the compiler made for one design, and where it lies. It is kept in chip.json."""

    format: int
    die: str
    template: bool
    """This is true if the pads and gratings lie on the foundry's packaging template."""
    core_box_um: tuple[float, float, float, float]
    """These are the left, bottom, right and top of the circuit without its pads and gratings, in µm."""
    scale: float
    """This is the predicted factor in amplitude between the chip's matrix and the ideal one."""
    wire_ohm: dict[str, float]
    """This gives the resistance in Ω of the metal in series with each driven device."""
    loopbacks: Netlist
    """This is all else on the die: loopbacks, test structures and, on a shared die, the other designs."""
    schematic: Schematic
    member: str = ""
    """This names the design's folder, if the design is on a shared die."""
    filament_legs: bool = False
    """This is true if the build's voltages count each filament's legs, which the first release left out."""
    assembled: bool = False
    """This is true if the user placed and routed the circuit, in a layout that may hold anything else."""
    lead_bends: tuple[tuple[str, int], ...] = ()
    """Each pair is a port of a user's layout, and the number of bends between it and the circuit."""
    rows: int = 1
    """This is the number of rows into which the circuit is folded."""
    comparisons: dict[str, Comparison] = field(default_factory=dict)
    """This gives what each option of the description saved or cost, by the option's key."""
    plugins: dict[str, str] = field(default_factory=dict)
    """This gives the package to install for each plug-in that the build needs, such as `gate FFT`."""

    @property
    def netlist(self) -> Netlist:
        """Returns the netlist of the whole die: this design's circuit, and all other structures beside it."""
        return joined([self.schematic.netlist, self.loopbacks])


@dataclass(frozen=True)
class Shared:
    """A die with several designs, each of which has a record of its own. It is kept in die.json."""

    format: int
    name: str
    members: tuple[str, ...]
    """These are the names of the designs' folders."""
    common: Netlist
    """This is the netlist of the loopbacks and test structures that belong to no design."""


@dataclass(frozen=True)
class Extracted:
    """The netlist that was extracted from a build's GDS. It is kept in extracted.json."""

    format: int
    sha256: str
    """This is the hash of the files from which the netlist came. If they change, it is extracted again."""
    netlist: Netlist


AnyRecord = TypeVar("AnyRecord", Record, Shared, Extracted)


def write(path: Path, record: Record | Shared | Extracted) -> None:
    """Writes a build's chip.json, die.json or extracted.json, with a checksum.

    They hold a design's hardware (`Record`), the list of designs on one die (`Shared`) and the netlist
    extracted from the GDS (`Extracted`).
    """
    write_checked_json(path, _FILE_FORMATS[type(record)].to_json(record))


def read(path: Path, kind: type[AnyRecord]) -> AnyRecord:
    """Reads a build's chip.json, die.json or extracted.json as a record of the class `kind`.

    Raises InputError if the file is missing, damaged, changed since the build, or from a newer version.
    """
    file_format = _FILE_FORMATS[kind]
    return file_format.from_json(read_checked_json(path, file_format.json_type))


def required_plugins(path: Path) -> dict[str, str]:
    """Returns the plug-ins that a build's chip.json needs, such as `gate FFT`, each with its Python package.

    Nothing else in the file is checked, so this works while those plug-ins are missing. An unreadable file
    gives an empty result, and its fault is reported when the file is read in full.
    """
    try:
        data = path.read_bytes()
        if b'"plugins"' not in data:  # Most builds need none, and a large chip.json is slow to parse.
            return {}
        return {str(needed): str(package) for needed, package in json.loads(data)["plugins"].items()}
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {}


def _chip_to_json(record: Record) -> ChipJson:
    return ChipJson(
        format=record.format,
        die=record.die,
        template=record.template,
        core_box_um=record.core_box_um,
        scale=record.scale,
        wire_ohm=record.wire_ohm,
        loopbacks=netlist_to_json(record.loopbacks),
        schematic=schematic_to_json(record.schematic),
        member=record.member,
        filament_legs=record.filament_legs,
        assembled=record.assembled,
        lead_bends=record.lead_bends,
        rows=record.rows,
        comparisons={key: _comparison_to_json(comparison) for key, comparison in record.comparisons.items()},
        plugins=record.plugins,
    )


def _chip_from_json(entry: ChipJson) -> Record:
    return Record(
        format=entry.format,
        die=entry.die,
        template=entry.template,
        core_box_um=entry.core_box_um,
        scale=entry.scale,
        wire_ohm=entry.wire_ohm,
        loopbacks=netlist_from_json(entry.loopbacks),
        schematic=schematic_from_json(entry.schematic),
        member=entry.member,
        filament_legs=entry.filament_legs,
        assembled=entry.assembled,
        lead_bends=entry.lead_bends,
        rows=entry.rows,
        comparisons={key: _comparison_from_json(comparison) for key, comparison in entry.comparisons.items()},
        plugins=entry.plugins,
    )


def _comparison_to_json(comparison: Comparison) -> ComparisonJson:
    return ComparisonJson(
        chosen=_footprint_to_json(comparison.chosen),
        other=_footprint_to_json(comparison.other) if comparison.other else None,
        why_no_other=comparison.why_no_other,
    )


def _comparison_from_json(entry: ComparisonJson) -> Comparison:
    return Comparison(
        chosen=_footprint_from_json(entry.chosen),
        other=_footprint_from_json(entry.other) if entry.other else None,
        why_no_other=entry.why_no_other,
    )


def _footprint_to_json(footprint: Footprint) -> FootprintJson:
    return FootprintJson(
        phase_shifters=footprint.phase_shifters, length_um=footprint.length_um, loss_db=footprint.loss_db
    )


def _footprint_from_json(entry: FootprintJson) -> Footprint:
    return Footprint(phase_shifters=entry.phase_shifters, length_um=entry.length_um, loss_db=entry.loss_db)


def _die_to_json(die: Shared) -> DieJson:
    return DieJson(
        format=die.format,
        name=die.name,
        members=die.members,
        common=netlist_to_json(die.common),
    )


def _die_from_json(entry: DieJson) -> Shared:
    return Shared(
        format=entry.format,
        name=entry.name,
        members=entry.members,
        common=netlist_from_json(entry.common),
    )


def _extracted_to_json(extracted: Extracted) -> ExtractedJson:
    return ExtractedJson(
        format=extracted.format, sha256=extracted.sha256, netlist=netlist_to_json(extracted.netlist)
    )


def _extracted_from_json(entry: ExtractedJson) -> Extracted:
    return Extracted(format=entry.format, sha256=entry.sha256, netlist=netlist_from_json(entry.netlist))


class _FileFormat(NamedTuple):
    """The type that gives a JSON file's keys, and the functions that map a record to it and back."""

    json_type: type
    to_json: Callable[[Any], Any]
    from_json: Callable[[Any], Any]


_FILE_FORMATS = {
    Record: _FileFormat(ChipJson, _chip_to_json, _chip_from_json),
    Shared: _FileFormat(DieJson, _die_to_json, _die_from_json),
    Extracted: _FileFormat(ExtractedJson, _extracted_to_json, _extracted_from_json),
}
