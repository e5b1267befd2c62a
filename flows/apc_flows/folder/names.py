"""The names of a build's folder and of its files."""

from __future__ import annotations

import os
import re
import unicodedata
from hashlib import sha256
from pathlib import Path

DESIGN, TECHNOLOGY, RECORD, EXTRACTED = "design.yaml", "technology.yaml", "chip.json", "extracted.json"
SETTINGS, PADS, PORTS = "settings.csv", "pads.csv", "ports.csv"
REPORT, PAGE, PICTURE, MARKERS = "report.json", "report.html", "layout.png", "markers.lyrdb"
STRUCTURES, SHARED = "structures.csv", "die.json"
FILES = (
    *(DESIGN, TECHNOLOGY, RECORD, EXTRACTED, SETTINGS, PADS, PORTS),
    *(REPORT, PAGE, PICTURE, MARKERS, STRUCTURES, SHARED),
)
"""With the layout, all that a build writes."""
MEMBERS = "designs"
"""In a shared die's folder, it holds a folder for each design."""
FAILED = ".failed"

_LONGEST_BYTES = 100
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def prefix(member: str) -> str:
    """What a shared die puts before a design's ports and nets. A folder's name has no slash of its own."""
    return f"{member}/" if member else ""


def files_of(folder: Path) -> list[Path]:
    """What a build wrote or may write. Of a shared die or of one of its designs, that of the whole die."""
    homes = [folder]
    for die in (folder, Path(os.path.realpath(folder)).parent.parent):
        if os.path.isfile(die / SHARED):
            homes += [die, *die.glob(f"{MEMBERS}/*")]
    return [file for home in homes for file in (*(home / name for name in FILES), *home.glob("*.gds"))]


def folded(name: str) -> str:
    """The same for two names that some file system takes for one."""
    return unicodedata.normalize("NFKD", name).casefold()


def file_name(name: str) -> str:
    """A name for one file or folder, on any system. Changed text gets a hash, so two never meet."""
    plain = re.sub(r"[^\w .+()-]|^[ .+-]|[ .]$|\.(?=\.|failed$)", "_", name, flags=re.IGNORECASE)
    plain = plain.encode(errors="replace")[:_LONGEST_BYTES].decode(errors="ignore")
    if plain == name and name and not _DEVICES.fullmatch(name):
        return name
    return f"{plain.replace('.', '_')}_{sha256(name.encode(errors='backslashreplace')).hexdigest()[:8]}"
