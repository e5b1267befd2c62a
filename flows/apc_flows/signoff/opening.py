"""Opens a build with the netlist of its GDS, which is extracted again only if a file has changed."""

from contextlib import suppress
from pathlib import Path

from apc_flows.folder import names, record
from apc_flows.folder.built import Built, read_folder, require_same_ports
from apc_flows.folder.record import Extracted
from apc_flows.signoff.function.polarity import with_right_signs
from apc_pdk.errors import BuildError, InputError, Place


def open_chip(folder: str | Path) -> Built:
    """Opens a build's folder for simulation, and returns the chip with the netlist of its GDS.

    `folder` is one that `build` wrote, or that of one design on a shared die. Raises InputError if one of its
    files cannot be read, and BuildError if the layout is not the synthesised chip or the description now has
    other ports.
    """
    stored = read_folder(folder)
    try:
        require_same_ports(stored)
    except BuildError as error:
        cause, place = f"Since the build, {error.cause}.", Place(str(stored.folder / names.DESIGN))
        raise BuildError(cause, "Restore the file, or build the design again.", place) from None
    with suppress(InputError):
        extracted = record.read(stored.folder / names.EXTRACTED, Extracted)
        if extracted.sha256 == stored.fingerprint():
            return with_right_signs(Built(**vars(stored), netlist=extracted.netlist))
    from apc_flows.layouts import read_layout
    from apc_flows.signoff.assembled import compare_chip, extract_chip

    comparison = compare_chip(stored, extract_chip(stored, read_layout(stored.gds)))
    faults = [finding for finding in comparison.findings if not finding.advised]
    if faults or comparison.netlist is None:
        cause = f"The layout is not the chip that was synthesised: {'; '.join(map(str, faults[:1]))}"
        raise BuildError(cause, "Run `apc verify` on the folder for every finding.", Place(str(stored.gds)))
    return with_right_signs(Built(**vars(stored), netlist=comparison.netlist))
