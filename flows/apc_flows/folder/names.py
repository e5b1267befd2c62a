"""The names of a build's folder and of its files."""

import json
import os
import re
import unicodedata
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from apc_flows.folder import kinds

DESIGN = "design.yaml"
TECHNOLOGY = "technology.yaml"
RECORD = "chip.json"
EXTRACTED = "extracted.json"
SETTINGS = "settings.csv"
PADS = "pads.csv"
PORTS = "ports.csv"
REPORT = "report.json"
HTML = "report.html"
PICTURE = "layout.png"
MARKERS = "markers.lyrdb"
STRUCTURES = "structures.csv"
SHARED = "die.json"
FILES = (
    *(DESIGN, TECHNOLOGY, RECORD, EXTRACTED, SETTINGS, PADS, PORTS),
    *(REPORT, HTML, PICTURE, MARKERS, STRUCTURES, SHARED),
)
"""A build writes these files, and its layout."""
MEMBERS = "designs"
"""This subfolder of a shared die's folder holds a folder for each design."""
FAILED = ".failed"

_LONGEST_BYTES = 100
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def prefix(member: str) -> str:
    """Returns the prefix, such as "adder/", of one design's port and net names on a multi-design die.

    `member` is the name of the design's folder, which cannot hold a slash. For a design that has a die to
    itself, it and the prefix are empty.
    """
    return f"{member}/" if member else ""


def is_build(folder: Path) -> bool:
    """Says whether a folder is the output of `apc build` or `apc share`.

    A file named chip.json or die.json is not enough: its content must look like apc's, or the report and the
    layout's picture must lie beside it.
    """
    marks = [folder / mark for mark in (RECORD, SHARED) if os.path.isfile(folder / mark)]
    has_reports = all(os.path.isfile(folder / name) for name in (REPORT, PICTURE))
    return any(has_reports or kinds.RECORD.describes(mark) for mark in marks)


def owner(path: Path) -> str | None:
    """Says whether a path is reserved for a file of a build's output folder or of a tape-out package.

    Returns "build", "package" or None. The file need not exist.
    """
    name, folder = folded(path.name), path.parent
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        if name == MARKERS and not json.loads((folder / REPORT).read_bytes())["findings"]:
            return None  # A build writes markers only if it has findings.
    if (name in FILES or name.endswith(".gds")) and is_build(folder):
        return "build"
    with suppress(OSError):
        listed = folded((folder / "SHA256SUMS").read_text(errors="replace")).split()
        if "signoff.json" in listed and name in (*listed, "sha256sums"):
            return "package"
    return None


def folded(name: str) -> str:
    """Returns a file's name without the differences of case and Unicode form that file systems ignore."""
    return unicodedata.normalize("NFKD", name).casefold()


def file_name(name: str) -> str:
    """Makes a design's name safe for a file or folder on any system. A name that must change gets a hash."""
    plain = re.sub(r"[^\w .+()-]|^[ .+-]|[ .]$|\.(?=\.|failed$)", "_", name, flags=re.IGNORECASE)
    plain = plain.encode(errors="replace")[:_LONGEST_BYTES].decode(errors="ignore")
    if plain == name and name and not _WINDOWS_DEVICES.fullmatch(name):
        return name
    return f"{plain.replace('.', '_')}_{sha256(name.encode(errors='backslashreplace')).hexdigest()[:8]}"
