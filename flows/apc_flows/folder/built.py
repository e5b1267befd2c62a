"""A build's folder, opened."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from apc_flows.folder import names, record
from apc_flows.folder.maps import Pad, Point, read_pads, read_ports
from apc_flows.folder.record import Extracted, Record
from apc_flows.settings import Drive, by_state, read_settings
from apc_pdk.description import Circuit, load
from apc_pdk.errors import BuildError, InputError, Place
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.synthesis import Schematic
from apc_pdk.technology import Technology, load_technology


@dataclass(frozen=True)
class Stored:
    """What a folder's files say, before any of it is checked."""

    folder: Path
    gds: Path
    circuit: Circuit
    technology: Technology
    """As it was at the build."""
    record: Record
    pads: tuple[Pad, ...]
    ports: Mapping[str, Point]
    drives: list[Drive]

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

    def fingerprint(self) -> str:
        """Of all that the extracted netlist depends on."""
        files = [
            self.gds,
            *(self.folder / n for n in (names.TECHNOLOGY, names.RECORD, names.PADS, names.PORTS)),
        ]
        return sha256(b"".join(sha256(file.read_bytes()).digest() for file in files)).hexdigest()


@dataclass(frozen=True)
class Built(Stored):
    netlist: Netlist
    """As extracted from the GDS, under the schematic's names."""


def read_folder(folder: str | Path, gds: Path | None = None) -> Stored:
    folder = Path(folder)
    if not (folder / names.DESIGN).is_file():
        cause = f"This is not a build's folder: it has no {names.DESIGN}."
        raise InputError(
            cause, "Give the folder that `apc build` wrote, such as gds_out/<name>.", Place(str(folder))
        )
    circuit, stored = load(folder / names.DESIGN), record.read(folder / names.RECORD, Record)
    if gds is None:
        stem = names.file_name(circuit.name)
        gds, failed = folder / f"{stem}.gds", folder / f"{stem}{names.FAILED}.gds"
        gds = failed if failed.exists() and not gds.exists() else gds
    if not gds.is_file():
        raise InputError(
            "The build's layout is missing.", "Restore it, or build the design again.", Place(str(gds))
        )
    return Stored(
        folder,
        gds,
        circuit,
        load_technology(folder / names.TECHNOLOGY),
        stored,
        read_pads(folder / names.PADS),
        read_ports(folder / names.PORTS),
        read_settings(folder / names.SETTINGS, stored.schematic.netlist, len(circuit.states)),
    )


def open_chip(folder: str | Path) -> Built:
    """A build with the netlist of its GDS. Raises BuildError if the layout is not the synthesised chip."""
    stored = read_folder(folder)
    with suppress(InputError):
        kept = record.read(stored.folder / names.EXTRACTED, Extracted)
        if kept.sha256 == stored.fingerprint():
            return Built(**vars(stored), netlist=kept.netlist)
    from apc_flows.extraction import extract
    from apc_flows.layouts import read_layout
    from apc_flows.lvs import compare

    extraction = extract(read_layout(stored.gds), stored.technology)
    found = compare(extraction, stored.record.netlist, stored.ports, stored.pads)
    if found.findings or found.netlist is None:
        cause = f"The layout is not the chip that was synthesised: {'; '.join(map(str, found.findings[:1]))}"
        raise BuildError(cause, "Run `apc verify` on the folder for every finding.", Place(str(stored.gds)))
    return Built(**vars(stored), netlist=found.netlist)
