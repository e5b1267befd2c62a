"""`apc tapeout`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer


def tapeout(
    folder: Annotated[Path, typer.Argument(help="A folder that `apc build` wrote.")],
    institution: Annotated[str, typer.Option(help="Who submits. The top cell is named after it.")],
    out: Annotated[Path, typer.Option("-o", "--out", help="The package's folder.")],
) -> None:
    """Verify a chip again, and write the files that the foundry and the packager need."""
    from apc_flows.tapeout import tapeout as run

    run(folder, institution, out)
