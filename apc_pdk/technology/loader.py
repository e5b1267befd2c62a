"""Reading a technology file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from apc_pdk.technology.schema import Technology

SHIPPED = Path(__file__).parent


def _document(name: str) -> dict[str, Any]:
    path = SHIPPED / f"{name}.yaml"
    own = YAML(typ="safe").load(path if path.exists() else Path(name))
    return _merged(_document(own.pop("extends")), own) if "extends" in own else own


def _merged(base: Any, own: Any) -> Any:
    if isinstance(base, dict) and isinstance(own, dict) and "value" not in own:
        return base | {key: _merged(base.get(key), value) for key, value in own.items()}
    return own


def load_technology(name: str = "cornerstone_si220") -> Technology:
    """A shipped technology by its name, or any other by the path of its file."""
    document = _document(name)
    references = document.pop("references", {})
    sources, assumptions = {}, {}

    def plain(node: Any, path: str) -> Any:
        if not isinstance(node, dict):
            return node
        if "value" not in node:
            return {key: plain(value, f"{path}.{key}".lstrip(".")) for key, value in node.items()}
        if "source" in node:
            sources[path] = references.get(node["source"], node["source"])
        else:
            assumptions[path] = node["assumed"]
        return node["value"]

    return Technology(**plain(document, ""), sources=sources, assumptions=assumptions)
