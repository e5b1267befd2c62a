"""This module writes a technology as one file that extends no other."""

import base64
from typing import Any

import yaml

from apc_pdk.technology.reader import is_parameter, joined
from apc_pdk.technology.schema import Technology
from apc_pdk.technology_sections.base import Section

HEADER = """\
# Lengths are in µm. A parameter is {value: …, source: …} or {value: …, assumed: …};
# a source may be a key of `references`. When you change a value, change its source too.
"""
UNCITED = "set in Python, with no source"


class _Line(dict[str, Any]):
    """This mapping is written to YAML on one line, between braces."""


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """This YAML writer uses the fast libyaml where it is installed, since every build writes a technology."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


_TAG = "tag:yaml.org,2002:"
_Dumper.add_representer(_Line, lambda dumper, value: dumper.represent_mapping(f"{_TAG}map", value, True))
_Dumper.add_representer(tuple, lambda dumper, value: dumper.represent_sequence(f"{_TAG}seq", value, True))
_Dumper.add_representer(
    bytes,
    lambda dumper, value: dumper.represent_scalar(f"{_TAG}str", base64.encodebytes(value).decode(), "|"),
)


def technology_yaml(technology: Technology) -> str:
    """Writes a technology as the text of one YAML file, with every parameter and its source.

    Args:
        technology: A loaded technology.

    Returns:
        The text, which `load_technology` reads back from a file to an equal technology.
    """
    keys = {text: key for key, text in technology.references.items()}

    def written(value: Any, path: str, parameter: bool = False) -> Any:
        """Returns a technology's value ready for YAML, with its cited source or the reason for assuming it.

        `path` is its dotted key. With `parameter`, a value that has neither is marked as assumed.
        """
        if value is None or isinstance(value, bytes):
            return value
        if isinstance(value, Section):
            return section(value, path)
        if isinstance(value, dict):
            return {key: written(entry, joined(path, key)) for key, entry in value.items()}
        if path in technology.sources:
            source = technology.sources[path]
            return _Line(value=value, source=keys.get(source, source))
        if path in technology.assumptions or parameter:
            return _Line(value=value, assumed=technology.assumptions.get(path, UNCITED))
        return list(value) if path in ("caveats", "submission.steps") else value

    def section(node: Section, path: str) -> dict[str, Any]:
        """Returns one group of a technology's keys ready for YAML, without uncited ones at their default."""
        document = {}
        for key, field in node.file_keys().items():
            value = getattr(node, key, None)
            inner = joined(path, key)
            cited = inner in technology.sources or inner in technology.assumptions
            if cited or value != field.default:
                document[key] = written(value, inner, is_parameter(field.annotation))
        return document

    document = section(technology, "")
    return HEADER + yaml.dump(document, Dumper=_Dumper, width=1 << 20, allow_unicode=True, sort_keys=False)
