"""Opens a build's folder. What an earlier release wrote wrongly is corrected as it is read."""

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
from apc_pdk.description.plugins_needed import require_plugins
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
    """This is the folder's copy of the technology, as it was at the build."""
    record: Record
    """This is the hardware that the compiler made, from chip.json."""
    pads: tuple[Pad, ...]
    ports: Mapping[str, Point]
    """This gives the x and y in µm at which a fibre aims, by the name of each optical port."""
    drives: list[Drive]
    """These are the rows of settings.csv."""
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    """These notes say what was corrected in reading the files of an earlier release."""

    @property
    def schematic(self) -> Schematic:
        """This is the built chip's netlist and block diagram from the compiler, without its settings."""
        return self.record.schematic

    @property
    def scale(self) -> float:
        """This is the predicted amplitude factor by which the built chip's matrix differs from the ideal.

        Its −20 log₁₀ is the insertion loss in dB.
        """
        return self.record.scale

    @property
    def settings(self) -> tuple[dict[str, float], ...]:
        """This gives the built chip's phases in rad and amplifier gains in dB, by device name.

        There is one dictionary for each control state, which is a combination of the circuit's control bits.
        """
        return by_state(self.drives, self.schematic.netlist, len(self.circuit.states))

    @property
    def prefix(self) -> str:
        """This is the prefix, such as "adder/", of this design's port and net names on a multi-design die.

        The die's pads.csv and ports.csv use it. It is empty for a design that has a die to itself.
        """
        return names.prefix(self.record.member)

    def fingerprint(self) -> str:
        """Returns a SHA-256 of this build's GDS, chip.json, technology file, pads.csv and ports.csv.

        The netlist extracted from the GDS depends on these, so a stored one is valid only while the hash
        holds.
        """
        common = (self.gds.with_name(name) for name in (names.TECHNOLOGY, names.PADS, names.PORTS))
        files = [self.gds, self.folder / names.RECORD, *common]
        digests = [sha256(file.read_bytes()).digest() for file in files]
        if self.schematic.netlist.where(lambda device_type: device_type.polar):
            # A netlist that was stored before shifters had a polarity must be extracted again.
            digests.append(b"polarity")
        return sha256(b"".join(digests)).hexdigest()


@dataclass(frozen=True)
class Built(Stored):
    """A design's folder, with the netlist that was extracted from its GDS."""

    netlist: Netlist
    """This is the extracted circuit under the schematic's names, without the die's other structures."""
    corrections: tuple[str, ...] = ()
    """These notes say where `drives` differ from settings.csv, because the extracted chip needs others."""

    def __post_init__(self) -> None:
        circuit_only = without(self.netlist, self.record.loopbacks.devices)
        object.__setattr__(self, "netlist", with_modes_apart(circuit_only))


@dataclass(frozen=True)
class StoredDie:
    """A die as its files describe it, with its pads, ports and designs. Only a shared die has several."""

    folder: Path
    name: str
    gds: Path
    technology: Technology
    pads: tuple[Pad, ...]
    ports: Mapping[str, Point]
    designs: tuple[Stored, ...]

    @property
    def shared(self) -> bool:
        """This is true if the die was made by `apc share`, so that each design has a folder of its own."""
        return bool(self.designs[0].record.member)


def is_shared(folder: str | Path) -> bool:
    """Says whether a folder is that of a die which several designs share."""
    return (Path(folder) / names.SHARED).is_file()


def read_die(folder: str | Path, gds: Path | None = None) -> StoredDie:
    """Reads a die, with its pads, ports and designs, from a folder that `apc build` or `apc share` wrote.

    Given the subfolder of one of several designs on a die, it reads the whole die. `gds` is the layout's
    path, if it does not have its usual name. Raises InputError if a file is unreadable.
    """
    folder = Path(folder)
    if is_shared(folder):
        return _read_shared(folder, gds)
    if not (folder / names.DESIGN).is_file():
        raise _not_a_build(folder)
    _require_plugins(folder / names.RECORD)
    circuit = load(folder / names.DESIGN)
    chip = record.read(folder / names.RECORD, Record)
    if chip.member:
        return _read_shared(_die_folder(folder, chip.member), gds)
    die = _read_die_files(folder, circuit.name, gds)
    return replace(die, designs=(_read_design(die, folder, circuit, chip),))


def _require_plugins(chip_json: Path) -> None:
    """Loads the plug-ins that a build's chip.json lists, or raises InputError with what to install."""
    require_plugins(record.required_plugins(chip_json), Place(str(chip_json)))


def _not_a_build(path: Path) -> InputError:
    """Returns the InputError for a path that `apc build` did not write, with a guess at the folder meant."""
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
    """Reads one design's description, netlist, settings, pads and ports from its build's output folder.

    If several designs share a die, `folder` must be one design's subfolder. `gds` is the layout's path, if it
    does not have its usual name.
    """
    folder = Path(folder)
    die = read_die(folder, gds)
    if is_shared(folder):
        choices = ", ".join(str(design.folder) for design in die.designs)
        raise InputError("This is a shared die.", f"Give one of its designs: {choices}", Place(str(folder)))
    for design in die.designs:
        if design.folder.samefile(folder):
            return design
    cause = f"This is not one of the designs that {die.folder / names.SHARED} lists."
    raise InputError(cause, "Give the design's own folder, not a copy of it.", Place(str(folder)))


def _die_folder(folder: Path, member: str) -> Path:
    """Returns the folder of a multi-design die, which is two levels above one design's `folder`.

    Raises InputError if it is not there. `member` is the name of the design's folder, for that message.
    """
    for above in (folder.parent.parent, folder.resolve().parent.parent):
        if is_shared(above) and above.resolve() == folder.resolve().parent.parent:
            return above
    cause = f"This design is on a shared die, whose layout and {names.SHARED} are not two folders above it."
    remedy = f"Copy the die's whole folder, and keep this one in it as {names.MEMBERS}/{member}."
    raise InputError(cause, remedy, Place(str(folder)))


def _read_die_files(folder: Path, name: str, gds: Path | None) -> StoredDie:
    """Reads a die's technology, pads and ports from a build's output folder, and finds its GDS.

    Without `gds`, the file is looked for under the die's `name`. The die is returned with an empty list of
    designs, which the caller fills.
    """
    if gds is None:
        stem = names.file_name(name)
        passed, failed = folder / f"{stem}.gds", folder / f"{stem}{names.FAILED}.gds"
        gds = failed if failed.exists() and not passed.exists() else passed
    if not gds.is_file():
        cause = "The build's layout is missing."
        raise InputError(cause, "Restore it, or build the design again.", Place(str(gds)))
    technology = load_technology(folder / names.TECHNOLOGY)
    pads, ports = read_pads(folder / names.PADS), read_ports(folder / names.PORTS)
    return StoredDie(folder, name, gds, technology, pads, ports, ())


def _read_design(die: StoredDie, folder: Path, circuit: Circuit, chip: Record) -> Stored:
    """Reads a design's settings.csv from `folder`, and returns it with all else that is known of the design.

    That is its `circuit`, the contents of its chip.json (`chip`), and its die's GDS, technology, pads and
    ports.
    """
    drives = read_settings(folder / names.SETTINGS, chip.schematic.netlist, len(circuit.states))
    drives, notes = with_filament_legs(drives, chip, die.technology)
    return Stored(folder, die.gds, circuit, die.technology, chip, die.pads, die.ports, drives, notes=notes)


def _read_shared(folder: Path, gds: Path | None) -> StoredDie:
    """Reads the folder of a die that several designs share, with every design that its die.json lists."""
    shared = record.read(folder / names.SHARED, Shared)
    homes = {member: folder / names.MEMBERS / member for member in shared.members}
    for home in homes.values():
        _require_plugins(home / names.RECORD)
    die = _read_die_files(folder, shared.name, gds)
    chips = {member: record.read(home / names.RECORD, Record) for member, home in homes.items()}
    netlists = {member: prefixed(chip.netlist, names.prefix(member)) for member, chip in chips.items()}
    designs = []
    for member, chip in chips.items():
        home = homes[member]
        if chip.member != member:
            cause = f"This is not the record of the design '{member}'."
            raise InputError(cause, "Restore it, or share the die again.", Place(str(home / names.RECORD)))
        others = joined([shared.common, *(netlists[other] for other in chips if other != member)])
        designs.append(_on_shared_die(_read_design(die, home, load(home / names.DESIGN), chip), others))
    return replace(die, designs=tuple(designs))


def _on_shared_die(design: Stored, others: Netlist) -> Stored:
    """Returns one design of a multi-design die in a form that can be checked as if it were alone there.

    `others`, the netlist of all else on the die, is added to the design's alignment loopbacks. The design's
    pad nets and ports lose their name prefix, such as "adder/", and those of the other designs keep theirs.
    Raises InputError if names then clash.
    """
    devices, prefix = design.record.netlist.devices, design.prefix
    listed = [*others.devices, *design.ports, *(pad.net for pad in design.pads)]
    if clash := next((name for name in listed if name in devices and not name.startswith(prefix)), None):
        cause = f"'{clash}' is a name in the design '{design.circuit.name}', and also one on the shared die."
        remedy = f"Rename the gate or the net. In {names.PADS} and {names.PORTS}, keep '{prefix}' before it."
        raise InputError(cause, remedy, Place(str(design.gds.parent)))
    unprefixed = {prefix + name: name for name in devices}
    return replace(
        design,
        record=replace(design.record, loopbacks=joined([design.record.loopbacks, others])),
        pads=tuple(replace(pad, net=unprefixed.get(pad.net, pad.net)) for pad in design.pads),
        ports={unprefixed.get(port, port): point for port, point in design.ports.items()},
    )


def require_same_ports(stored: Stored) -> None:
    """Raises BuildError if a build's circuit description no longer fits the hardware that was built.

    It compares their inputs and outputs, light source and receivers, signal encodings and nonlinear gates.
    """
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
    nonlinear = {(gate.name, gate.kind) for gate in stored.schematic.gates if gate.type.nonlinear}
    if nonlinear != {(gate.name, gate.kind) for gate in circuit.gates if gate.type.nonlinear}:
        raise BuildError("the description's nonlinear gates are not the chip's")


def with_filament_legs(
    rows: list[Drive], chip: Record, technology: Technology
) -> tuple[list[Drive], tuple[str, ...]]:
    """Corrects the heater voltages in a settings.csv that the first release wrote.

    That release left out the voltage across the legs that join a heater's filament to its contacts. `chip` is
    the contents of the build's chip.json. Returns the rows, and a note for the user if any was corrected.
    """
    netlist = chip.schematic.netlist
    corrected = []
    for row in rows:
        heater, volts = netlist.devices[row.device].type, row.columns.get("voltage_v")
        if not chip.filament_legs and isinstance(heater, ThermalType) and volts:
            right = heater.drive(technology, value_of(row, netlist), chip.wire_ohm.get(row.device, 0))
            legs_v = right["current_ma"] * heater.legs_ohm(technology) / 1000
            if legs_v and volts < right["voltage_v"] - legs_v / 2:
                row = replace(row, columns={**row.columns, "voltage_v": volts + legs_v})
        corrected.append(row)
    if corrected == rows:
        return corrected, ()
    note = (
        "The voltages in settings.csv are a few per cent low: the version that built this chip left out the "
        "legs of each filament. Its currents are right, and `apc program` gives the right voltages."
    )
    return corrected, (note,)
