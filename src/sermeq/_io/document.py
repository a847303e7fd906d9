"""YAML as plain text in lists and dicts.

YAML's own guesses at types are left out: they read 150e3 as text, 0607 as 391 and "no" as false.
"""

from pathlib import Path
from typing import Any

import yaml

from sermeq._base.errors import InputError
from sermeq._io.text import read_text

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 50_000

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
# What word processors and web pages put in place of the characters that YAML wants.
_ASCII_REPLACEMENTS = str.maketrans(
    {"\t": "  ", "\xa0": " ", "\u2018": "'", "\u2019": "'", "\u201c": '"', "\u201d": '"'}
)


def read_document(path: Path) -> dict[str, Any]:
    document = parse_document(read_text(path, MAX_BYTES))
    if not isinstance(document, dict):
        raise InputError("is not a config; write one 'key: value' on each line")
    return document


def parse_document(text: str) -> Any:
    text = text.translate(_ASCII_REPLACEMENTS)
    try:
        _require_small(text)
        root = yaml.compose(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        if "nesting" in str(error.problem):  # The parser reads ahead, and met its own limit first.
            _require_shallow(MAX_DEPTH + 1)
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{line}{error.problem}; write one 'key: value' on each line") from None
    except yaml.YAMLError:
        raise InputError("holds control characters; save it as plain text") from None
    return {} if root is None else _node_to_text(root)


class _Dumper(yaml.SafeDumper):
    # Importing pymt changes how SafeDumper itself writes, and sorts every mapping.
    yaml_representers = yaml.representer.SafeRepresenter.yaml_representers


def format_document(document: dict[str, Any]) -> str:
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def _require_small(text: str) -> None:
    """Measure a document, with its aliases expanded, before anything is built from it."""
    values, deepest = 0, 0
    opened: list[tuple[str | None, int]] = []
    anchors: dict[str | None, int] = {}
    for event in yaml.parse(text, _LOADER):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
            values, deepest = values + 1, max(deepest, len(opened))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            anchors[anchor] = values - before
        elif isinstance(event, yaml.NodeEvent):
            alias = isinstance(event, yaml.AliasEvent)
            values += anchors.get(event.anchor, 1) if alias else 1
        _require_shallow(deepest)
        if values > MAX_VALUES:
            raise InputError(f"holds more than the limit of {MAX_VALUES:,} values; use a table")


def _require_shallow(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"is nested deeper than the limit of {MAX_DEPTH} levels; flatten it")


def _node_to_text(node: yaml.Node, depth: int = 0) -> Any:
    """A YAML node as nested lists and dicts of text."""
    _require_shallow(depth)  # An alias can lead back into itself.
    if isinstance(node, yaml.ScalarNode):
        return node.value
    if isinstance(node, yaml.SequenceNode):
        return [_node_to_text(item, depth + 1) for item in node.value]
    mapping = {}
    for key, value in node.value:
        name = str(_node_to_text(key, depth + 1))
        if name in mapping:
            raise InputError(f"line {key.start_mark.line + 1}: {name} is given twice; keep one")
        mapping[name] = _node_to_text(value, depth + 1)
    return mapping
