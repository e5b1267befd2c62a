"""This folder holds the example descriptions that ship with the package, and finds them by name."""

import os
from pathlib import Path

from apc_pdk.errors import InputError, Place, suggestion

__all__ = ["find", "shipped"]


def shipped() -> dict[str, Path]:
    """Returns the path of each shipped example's description, by the example's name."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}


def find(design: str | Path) -> Path:
    """Returns the path of a description that is given by its path or by the name of a shipped example.

    A file of the user's comes before an example of the same name. Raises InputError for a bare name that is
    neither.
    """
    examples, path = shipped(), Path(design)
    if str(design) in examples and not os.path.isfile(path):
        return examples[str(design)]
    if not os.path.exists(path) and not path.suffix and len(path.parts) == 1:
        remedy = f"{suggestion(str(design), examples)} `apc new` lists the examples."
        with_suffixes = (f"{design}{suffix}" for suffix in (".yaml", ".yml", ".json"))
        if meant := next(filter(os.path.isfile, with_suffixes), None):
            remedy = f"Did you mean '{meant}'?"
        raise InputError("There is no such file, and no example of that name.", remedy, Place(str(design)))
    return path
