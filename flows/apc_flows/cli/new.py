"""The commands `apc new` and `apc schema`, which help to write a description."""

import json
import re
import shlex
from pathlib import Path
from typing import Annotated

import typer

from apc_flows import examples
from apc_flows.cli.outputs import Force, write
from apc_flows.folder import kinds
from apc_pdk.errors import InputError, Place, suggestion


def new(
    file: Annotated[
        Path | None, typer.Argument(help="The description to write. Without it, the examples are listed.")
    ] = None,
    example: Annotated[
        str | None, typer.Option("--from", help="The example to start from.  [default: hadamard]")
    ] = None,
    force: Force = False,
) -> None:
    """Start a design from a shipped example, or list the examples."""
    texts = {name: path.read_text(encoding="utf-8") for name, path in examples.shipped().items()}
    if file is None and example is not None:
        raise InputError("--from needs a file to write.", "Name it, as in: apc new chip.yaml --from cnot")
    if file is None:
        for name, text in texts.items():
            print(f"{name:15}{text.splitlines()[0].lstrip('# ')}")
        return
    origin = " from the example hadamard" if example is None else ""
    example = "hadamard" if example is None else example
    if example not in texts:
        raise InputError(f"There is no example '{example}'.", suggestion(example, texts))
    if file.is_dir() or file.suffix.lower() == ".json":
        raise InputError("A new design is a YAML file.", "Give a name such as chip.yaml.", Place(str(file)))
    if file.suffix.lower() not in (".yaml", ".yml"):
        file = file.with_name(f"{file.name}.yaml")

    # Without a name of its own, the design is named after its file.
    content = re.sub(r"(?m)^name:.*\n", "", texts[example]).encode()
    write(file, kinds.unedited(f"copy of {example}", content), content, force)
    print(f"Wrote {file}{origin}. Edit it, then run: apc build {shlex.quote(str(file))}")


def schema(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write to this file instead of printing.")
    ] = None,
    force: Force = False,
) -> None:
    """Print the JSON Schema of a description, for completion and checking in an editor."""
    from apc_pdk.description import json_schema

    text = json.dumps(json_schema(), indent=2)
    if output is None:
        typer.echo(text)
    else:
        write(output, kinds.SCHEMA, f"{text}\n".encode(), force)
