"""What the commands need to write files: the option `--force`, and the guard on the user's files."""

from typing import Annotated

import typer

from apc_flows.folder.output_files import Outputs as Outputs
from apc_flows.folder.output_files import is_stream as is_stream
from apc_flows.folder.output_files import require_plain_name as require_plain_name
from apc_flows.folder.output_files import write as write

Force = Annotated[
    bool, typer.Option("--force", help="Replace a file that is in the way, unless it holds readings.")
]
