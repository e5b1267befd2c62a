"""A build's folder, opened. What an earlier release wrote wrongly is corrected as it is read."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from hashlib import sha256
from pathlib import Path

from apc_flows.folder import names, record
from apc_flows.folder.maps import Pad, Point, read_pads, read_ports
from apc_flows.folder.record import Record, Shared
from apc_flows.folder.settings import Drive, by_state, read_settings, value_of
from apc_pdk.description import Circuit, load
from apc_pdk.description.circuit import KERR_KINDS
from apc_pdk.devices.heater import ThermalType
from apc_pdk.encodings.channels import converters_of
from apc_pdk.errors import BuildError, InputError, Place
from apc_pdk.simulation.channel_solver import with_modes_apart
from apc_pdk.simulation.netlist import Netlist, joined, prefixed, without
from apc_pdk.synthesis import Schematic
from apc_pdk.technology import Technology, load_technology


@dataclass(frozen=True)
class Stored:
    """One design's folder as its files describe it, before any of that is checked."""

    folder: Path
    gds: Path
    circuit: Circuit
    technology: Technology
    """The folder's copy of the technology, as it was at the build."""
    record: Record
    pads: tuple[Pad, ...]
    ports: Mapping[str, Point]
    drives: list[Drive]
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    """Notes on what was corrected in reading the files of an earlier release."""

    @property
    def schematic(self) -> Schematic:
        return self.record.schematic

    @property
    def scale(self) -> float:
        return self.record.scale

    @property
    def settings(self) -> tuple[dict[str, float], ...]:
        """For each control state: phases in rad, and amplifiers' gains in dB."""
        return by_state(self.drives, self.schematic.netlist, len(self.circuit.states))

    @property
    def prefix(self) -> str:
        """What the die's pads.csv and ports.csv put before this design's names."""
        return names.prefix(self.record.member)

    def fingerprint(self) -> str:
        """A hash of every file on which the extracted netlist depends."""
        common = (self.gds.with_name(name) for name in (names.TECHNOLOGY, names.PADS, names.PORTS))
        files = [self.gds, self.folder / names.RECORD, *common]
        digests = [sha256(file.read_bytes()).digest() for file in files]
        if self.schematic.netlist.where(lambda kind: kind.polar):
            # A netlist that was stored before shifters had a polarity must be extracted again.
            digests.append(b"polarity")
        return sha256(b"".join(digests)).hexdigest()


@dataclass(frozen=True)
class Built(Stored):
    """A design's folder, with the netlist that was extracted from its GDS."""

    netlist: Netlist
    """The extracted netlist under the schematic's names, without loopbacks, test structures or other designs.
    """
    corrections: tuple[str, ...] = ()
    """Notes on where its drives are not those of settings.csv, since the extracted chip needs others."""

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "netlist", with_modes_apart(without(self.netlist, self.record.loopbacks.devices))
        )


@dataclass(frozen=True)
class StoredDie:
    """A die and its designs: one, unless it is shared. Pads and ports are as its files list them."""

    folder: Path
    name: str
    gds: Path
    technology: Technology
    pads: tuple[Pad, ...]
    ports: Mapping[str, Point]
    designs: tuple[Stored, ...]

    @property
    def shared(self) -> bool:
        return bool(self.designs[0].record.member)


def is_shared(folder: str | Path) -> bool:
    return (Path(folder) / names.SHARED).is_file()


def read_die(folder: str | Path, gds: Path | None = None) -> StoredDie:
    """Reads a build's folder or a shared die's. For one design of a shared die, it reads the whole die."""
    folder = Path(folder)
    if is_shared(folder):
        return _read_shared(folder, gds)
    if not (folder / names.DESIGN).is_file():
        raise _not_a_build(folder)
    circuit, own = load(folder / names.DESIGN), record.read(folder / names.RECORD, Record)
    if own.member:
        return _read_shared(_die_folder(folder, own.member), gds)
    die = _read_common(folder, circuit.name, gds)
    return replace(die, designs=(_design(die, folder, circuit, own),))


def _not_a_build(path: Path) -> InputError:
    cause = "There is no such folder."
    if os.path.isdir(path):
        cause = f"This is not a build's folder: it has no {names.DESIGN}."
    elif os.path.exists(path):
        cause = "This is a file, and not a build's folder."
    remedy = "Give the folder that `apc build` wrote, such as gds_out/<name>."
    if os.path.isfile(path):
        remedy += " `apc verify` makes one of your own layout, with --design, --ports and -o."
    for near in (path.parent, Path("gds_out", path.stem)):
        if any(os.path.isfile(near / mark) for mark in (names.RECORD, names.SHARED)):
            remedy = f"Did you mean '{near}'?"
    return InputError(cause, remedy, Place(str(path)))


def read_folder(folder: str | Path, gds: Path | None = None) -> Stored:
    """Reads one design: a build's folder, or one of those in a shared die's."""
    folder, die = Path(folder), read_die(folder, gds)
    if is_shared(folder):
        choices = ", ".join(str(design.folder) for design in die.designs)
        raise InputError("This is a shared die.", f"Give one of its designs: {choices}", Place(str(folder)))
    for design in die.designs:
        if design.folder.samefile(folder):
            return design
    cause = f"This is not one of the designs that {die.folder / names.SHARED} lists."
    raise InputError(cause, "Give the design's own folder, not a copy of it.", Place(str(folder)))


def _die_folder(folder: Path, member: str) -> Path:
    for above in (folder.parent.parent, folder.resolve().parent.parent):
        if is_shared(above) and above.resolve() == folder.resolve().parent.parent:
            return above
    cause = f"This design is on a shared die, whose layout and {names.SHARED} are not two folders above it."
    remedy = f"Copy the die's whole folder, and keep this one in it as {names.MEMBERS}/{member}."
    raise InputError(cause, remedy, Place(str(folder)))


def _read_common(folder: Path, name: str, gds: Path | None) -> StoredDie:
    if gds is None:
        stem = names.file_name(name)
        gds, failed = folder / f"{stem}.gds", folder / f"{stem}{names.FAILED}.gds"
        gds = failed if failed.exists() and not gds.exists() else gds
    if not gds.is_file():
        cause = "The build's layout is missing."
        raise InputError(cause, "Restore it, or build the design again.", Place(str(gds)))
    technology = load_technology(folder / names.TECHNOLOGY)
    pads, ports = read_pads(folder / names.PADS), read_ports(folder / names.PORTS)
    return StoredDie(folder, name, gds, technology, pads, ports, ())


def _design(die: StoredDie, folder: Path, circuit: Circuit, own: Record) -> Stored:
    drives = read_settings(folder / names.SETTINGS, own.schematic.netlist, len(circuit.states))
    drives, notes = with_filament_legs(drives, own, die.technology)
    return Stored(folder, die.gds, circuit, die.technology, own, die.pads, die.ports, drives, notes=notes)


def _read_shared(folder: Path, gds: Path | None) -> StoredDie:
    shared = record.read(folder / names.SHARED, Shared)
    die = _read_common(folder, shared.name, gds)
    records = {m: record.read(folder / names.MEMBERS / m / names.RECORD, Record) for m in shared.members}
    netlists = {member: prefixed(own.netlist, names.prefix(member)) for member, own in records.items()}
    designs = []
    for member, own in records.items():
        home = folder / names.MEMBERS / member
        if own.member != member:
            cause = f"This is not the record of the design '{member}'."
            raise InputError(cause, "Restore it, or share the die again.", Place(str(home / names.RECORD)))
        others = joined([shared.common, *(netlists[other] for other in records if other != member)])
        designs.append(_on_shared_die(_design(die, home, load(home / names.DESIGN), own), others))
    return replace(die, designs=tuple(designs))


def _on_shared_die(design: Stored, others: Netlist) -> Stored:
    """The whole die as one design sees it: its own names lose their prefix, and the others keep theirs."""
    own, prefix = design.record.netlist.devices, design.prefix
    listed = [*others.devices, *design.ports, *(pad.net for pad in design.pads)]
    if clash := next((name for name in listed if name in own and not name.startswith(prefix)), None):
        cause = f"'{clash}' is a name in the design '{design.circuit.name}', and also one on the shared die."
        remedy = f"Rename the gate or the net. In {names.PADS} and {names.PORTS}, keep '{prefix}' before it."
        raise InputError(cause, remedy, Place(str(design.gds.parent)))
    local = {prefix + name: name for name in own}
    return replace(
        design,
        record=replace(design.record, loopbacks=joined([design.record.loopbacks, others])),
        pads=tuple(replace(pad, net=local.get(pad.net, pad.net)) for pad in design.pads),
        ports={local.get(port, port): at for port, at in design.ports.items()},
    )


def require_same_ports(stored: Stored) -> None:
    """Raises BuildError if the description now has other ports or nonlinear gates than the chip."""
    circuit, diagram = stored.circuit, stored.schematic.diagram
    rails = [
        [f"{net}[{rail}]" for net in nets for rail in range(diagram.rails[net])]
        for nets in (diagram.operands, diagram.results)
    ]
    if rails != [circuit.input_rails, circuit.output_rails]:
        raise BuildError("the description's inputs and outputs are not the chip's")
    if (circuit.source, circuit.measure) != (diagram.source, diagram.measure):
        raise BuildError("the description's source and receivers are not the chip's")
    if converters_of(circuit) != diagram.converters:
        raise BuildError("the description's encodings, bins or carriers are not the chip's")
    nonlinear = {
        (block.name, block.kind) for block in diagram.blocks if block.gate and block.kind in KERR_KINDS
    }
    if nonlinear != {(gate.name, gate.kind) for gate in circuit.gates if gate.is_kerr}:
        raise BuildError("the description's nonlinear gates are not the chip's")


def with_filament_legs(
    rows: list[Drive], record: Record, technology: Technology
) -> tuple[list[Drive], tuple[str, ...]]:
    """The rows of settings.csv, and a note if their voltages left out the drop in each filament's legs."""
    netlist, corrected = record.schematic.netlist, []
    for row in rows:
        own, volts = netlist.devices[row.device].type, row.columns.get("voltage_v")
        if not record.filament_legs and isinstance(own, ThermalType) and volts:
            right = own.drive(technology, value_of(row, netlist), record.wire_ohm.get(row.device, 0))
            drop = right["current_ma"] * own.legs_ohm(technology) / 1000
            if drop and volts < right["voltage_v"] - drop / 2:
                row = replace(row, columns={**row.columns, "voltage_v": volts + drop})
        corrected.append(row)
    note = (
        "The voltages in settings.csv are a few per cent low: the version that built this chip left out the "
        "legs of each filament. Its currents are right, and `apc program` gives the right voltages."
    )
    return corrected, (note,) * (corrected != rows)
