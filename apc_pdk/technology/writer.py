"""Writing a technology as one file that extends no other."""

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
    """A mapping that is written on one line, as a tuple is."""


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """With libyaml where that is installed, since every build writes its technology."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


_TAG = "tag:yaml.org,2002:"
_Dumper.add_representer(_Line, lambda own, value: own.represent_mapping(f"{_TAG}map", value, True))
_Dumper.add_representer(tuple, lambda own, value: own.represent_sequence(f"{_TAG}seq", value, True))
_Dumper.add_representer(
    bytes, lambda own, value: own.represent_scalar(f"{_TAG}str", base64.encodebytes(value).decode(), "|")
)


def technology_yaml(technology: Technology) -> str:
    """The text of a file that `load_technology` reads back to an equal technology."""
    keys = {text: key for key, text in technology.references.items()}

    def written(value: Any, path: str, parameter: bool = False) -> Any:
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
        document = {}
        for key, field in node.file_keys().items():
            value, inner = getattr(node, key, None), joined(path, key)
            cited = inner in technology.sources or inner in technology.assumptions
            if cited or value != field.default:
                document[key] = written(value, inner, is_parameter(field.annotation))
        return document

    document = section(technology, "")
    return HEADER + yaml.dump(document, Dumper=_Dumper, width=1 << 20, allow_unicode=True, sort_keys=False)
