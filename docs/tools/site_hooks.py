"""Lets MkDocs build pages that link to the repository's other files, which the site does not hold."""

import re
from pathlib import PurePosixPath
from typing import Any


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Replaces each link that leads out of docs/ with its text and the file's path in the repository."""
    way_out = re.escape("../" * len(PurePosixPath(page.file.src_uri).parts))
    return re.sub(rf"\[([^\]]+)\]\({way_out}([^)]+)\)", r"\1 (`\2`)", markdown)
