"""The names of a build's folder and of its files."""

from __future__ import annotations

import re
from hashlib import sha256

DESIGN, TECHNOLOGY, RECORD, EXTRACTED = "design.yaml", "technology.yaml", "chip.json", "extracted.json"
SETTINGS, PADS, PORTS = "settings.csv", "pads.csv", "ports.csv"
REPORT, PAGE, PICTURE, MARKERS = "report.json", "report.html", "layout.png", "markers.lyrdb"
FILES = (DESIGN, TECHNOLOGY, RECORD, EXTRACTED, SETTINGS, PADS, PORTS, REPORT, PAGE, PICTURE, MARKERS)
"""With the layout, all that a build writes."""
FAILED = ".failed"

_LONGEST_BYTES = 100
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def file_name(name: str) -> str:
    """A name for one file or folder, on any system. Text that had to change gets a hash, so two never meet."""
    plain = re.sub(r"[^\w .+()-]|^[ .+-]|[ .]$|\.(?=\.|failed$)", "_", name, flags=re.IGNORECASE)
    plain = plain.encode(errors="replace")[:_LONGEST_BYTES].decode(errors="ignore")
    if plain == name and name and not _DEVICES.fullmatch(name):
        return name
    return f"{plain.replace('.', '_')}_{sha256(name.encode(errors='backslashreplace')).hexdigest()[:8]}"
