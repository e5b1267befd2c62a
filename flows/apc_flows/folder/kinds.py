"""The kinds of file that commands write, each recognised by its content and never by its name.

A pattern matches what any release of apc wrote, and not a file of the same format from another program.
"""

import os
import re
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from apc_pdk.errors import InputError, Place
from apc_pdk.files import limits, read_table, read_text
from apc_pdk.files.text import recording


@dataclass(frozen=True)
class Kind:
    """A kind of output file, and how to recognise one."""

    name: str
    """An error message calls such a file by this name, as in "a plot"."""
    pattern: bytes
    """This regular expression matches from such a file's first byte, once its line ends are line feeds."""

    def describes(self, path: Path) -> bool:
        """Says whether a file is apc's own output of this kind, such as a plot, judging by its content."""
        with suppress(OSError, zlib.error), path.open("rb") as file:
            data = file.read(limits.FILE_BYTES)
            if data.startswith(b"\x1f\x8b"):  # KLayout compresses markers whose name ends in .gz.
                data = zlib.decompressobj(wbits=31).decompress(data, limits.FILE_BYTES)
            return bool(re.match(self.pattern, data.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")))
        return False


def unedited(name: str, content: bytes) -> Kind:
    """Returns a recogniser for a template file that apc writes for the user to edit, while it is unedited.

    Only a file with exactly the bytes `content` matches. `name` is what error messages call the file.
    """
    return Kind(f"an unedited {name}", re.escape(content) + rb"\Z")


_XML = rb"<\?xml .*\n"
_STEPS = rb'step,format,chip,laser,.*_reading"?'
_PLOTS = (
    rb'<svg xmlns="[^"]*" width="[^"]*" height="[^"]*" viewBox="[^"]*" role="img" .*background:#fff">',
    rb"(?s:\x89PNG.{,60}Software\0apc-pdk)",
    rb"(?s:%PDF.*/Creator \(apc-pdk\))",
    # The first release did not sign its plots, so its resolution and its page widths stand in.
    rb"(?s:\x89PNG.{,60}Software\0Matplotlib.{,80}pHYs\0\0\x1d\x87)",
    rb"(?s:%PDF(?=.*/Creator \(Matplotlib).*/MediaBox \[ 0 0 (375|487\.5|562\.5|570|750) )",
)

JUNIT = Kind("a JUnit report", _XML + rb'<testsuites tests="\d+" failures="\d+" errors="0">\n  <testsuite ')
MARKERS = Kind(
    "a marker file", _XML + rb"<report-database>\s*<description/>\s*<original-file/>\s*<generator/>"
)
LAYERS = Kind(
    "a file of layer properties",
    _XML + rb"<layer-properties>\n(?s:.*)<properties>\s*<source>\*/\*@\*</source>\s*</properties>\s*</layer-",
)
DECK = Kind("a deck", rb"(" + _XML + rb"<klayout-macro>(?s:.*?)<text>)?# The design rules .* by apc-pdk")
SCHEMA = Kind("a schema", rb'\{\s*"\$schema": "[^"]*",\s*"title": "apc-pdk description"')
SETTINGS = Kind(
    "a settings file", rb"state,heater,pad,phase_rad,power_mw(,current_ma|,voltage_v|,gain_db)*\n"
)
CALIBRATION = Kind("a calibration", rb'\{\s*"format": \d+,\s*"chip": "chip-\w+",\s*"misfit"')
PLAN = Kind("an empty plan", _STEPS + rb"\n(\d+,\d+,chip-.*,\n)*+\Z")
VIRTUAL = Kind("a file of virtual readings", _STEPS + rb",origin\n(.*,virtual\n)*+\Z")
PLOT = Kind("a plot", b"|".join(_PLOTS))
TOUCHSTONE = Kind("a Touchstone file", rb"! apc-pdk S-parameters")
SPECTRUM = Kind(
    "a table of a spectrum", rb"wavelength_nm,model,controls,error,insertion_loss_db,grating_loss_db,"
)
SAX_NETLIST = Kind("a SAX netlist", rb'\{\s*"format": \d+,\s*"name": .*\s*"controls": (?s:.*)"instances"')
SAX_MODELS = Kind("a file of SAX models", rb'"""SAX models for a netlist that `apc simulate --sax` wrote')
RECORD = Kind("a build's record", rb'(?s).*?"(checksum|core_box_um|members)"\s*:')


def require_no_readings(path: Path) -> None:
    """Raises InputError if a file that is about to be overwritten holds lab measurements of a chip.

    Not even --force replaces those.
    """
    with recording():  # Looking at a file here does not make it an input of the command.
        measured = os.path.isfile(path) and _holds_readings(path)
    if measured:
        remedy = "Give the output another name. Not even --force replaces what was measured."
        raise InputError("This file holds readings.", remedy, Place(str(path)))


def _holds_readings(path: Path) -> bool:
    """Says whether a file may hold lab measurements of a chip, and so must not be overwritten.

    It may if its text has a chip ID (`chip-` and hex digits) and the word "reading", unless its table's
    columns of readings are all empty or simulated, or it is one of apc's JUnit reports.
    """
    try:
        text = read_text(path, "file").casefold()
    except InputError:
        text = ""
        with suppress(OSError), path.open("rb") as file:  # Too large, or in a mixture of encodings.
            text = file.read(limits.FILE_BYTES).replace(b"\0", b"").decode("latin-1").casefold()
    if not re.search(r"chip-[0-9a-f]+\b", text) or "reading" not in text:
        return False
    with suppress(InputError, StopIteration):
        rows = iter([cell.casefold() for cell in row.cells] for row in read_table(path, "plan"))
        header = next(cells for cells in rows if "laser" in cells)
        columns = {index for index, cell in enumerate(header) if "reading" in cell}
        measured = (cells for cells in rows if "virtual" not in cells)
        return any(cell for cells in measured for index, cell in enumerate(cells) if index in columns)
    return not JUNIT.describes(path)
