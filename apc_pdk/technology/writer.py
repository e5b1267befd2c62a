"""Writing a technology as one file that needs no other."""

from __future__ import annotations

from io import StringIO
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq

from apc_pdk.technology.schema import Technology

HEADER = """\
# Lengths are in µm. A figure is {value: …, source: …} or {value: …, assumed: …}.
# When you change a value, change its source too.
"""


def technology_yaml(technology: Technology) -> str:
    """The text of a file that `load_technology` reads back to an equal technology."""

    def cited(node: Any, path: str) -> Any:
        for key, notes in (("source", technology.sources), ("assumed", technology.assumptions)):
            if path in notes:
                return _on_one_line(CommentedMap({"value": node, key: notes[path]}))
        if isinstance(node, dict):
            return {key: cited(value, f"{path}.{key}" if path else key) for key, value in node.items()}
        if isinstance(node, list) and path != "caveats":
            return _on_one_line(CommentedSeq(node))
        return node

    def stated(node: Any, full: Any, path: str) -> Any:
        """Leave out what has its default, unless that was given with a source."""
        if not isinstance(full, dict):
            return full
        places = {key: f"{path}.{key}" if path else key for key in full}
        return {
            key: stated(node.get(key, {}), value, places[key])
            for key, value in full.items()
            if key in node or places[key] in technology.sources or places[key] in technology.assumptions
        }

    notes = {"sources", "assumptions"}
    document = stated(
        technology.model_dump(mode="json", exclude=notes, exclude_defaults=True),
        technology.model_dump(mode="json", exclude=notes),
        "",
    )
    yaml, text = YAML(), StringIO()
    yaml.width = 1 << 20
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.dump(cited(document, ""), text)
    return HEADER + text.getvalue()


def _on_one_line(node: CommentedMap | CommentedSeq) -> CommentedMap | CommentedSeq:
    node.fa.set_flow_style()
    return node
