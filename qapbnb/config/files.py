"""Settings written in YAML 1.2.

The document is walked as a tree of nodes, and only along keys that exist. So every value knows its line, and
aliases are never expanded: a YAML bomb is refused at its first key.
"""

import os
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel
from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from qapbnb.config import schema
from qapbnb.config.changes import Change, unknown_key
from qapbnb.config.presets import locate
from qapbnb.errors import InputError
from qapbnb.formats.text import read_text

MAX_BYTES = 2**17
MAX_BRACKETS = 200  # the parser's time grows with the square of the nesting


def read_changes(source: str | os.PathLike[str], model: type[BaseModel]) -> list[Change]:
    """The settings that a file or preset names."""
    path = locate(source)
    text = read_text(path, MAX_BYTES).replace("\N{NO-BREAK SPACE}", " ")  # they come with text from a web page
    root = _compose(text, str(path), with_line=True)
    changes: dict[str, Change] = {}
    for change in _section_changes(root, "", str(path), model):
        if change.key in changes:
            raise change.refused(f"{change.key} is given twice; the first is in {changes[change.key].origin}")
        changes[change.key] = change
    known = schema.fields(model)
    return [change for key, change in changes.items() if not schema.section_of(known[key])]


def parse_change(text: str) -> Change:
    """The `section.key=value` of --set."""
    key, _, value = (part.strip() for part in text.partition("="))
    origin = f"--set {text[:80]}"
    node = _compose(value, origin, with_line=False)
    if not key or node is None:
        raise InputError(f"{origin}: expected section.key=value, as in admm.max_iterations=100")
    return Change(key, _value(node, f"{origin}: {key}"), origin)


def _compose(text: str, name: str, *, with_line: bool) -> Node | None:
    try:
        if text.count("[") + text.count("{") > MAX_BRACKETS:
            raise RecursionError
        return YAML(typ="safe", pure=True).compose(text)
    except RecursionError:
        raise InputError(f"{name}: too many lists or mappings within one another") from None
    except MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if with_line and error.problem_mark else ""
        cause = ", ".join(filter(None, [error.context, error.problem]))
        hint = " (indent with spaces, not tabs)" if r"'\t'" in cause else ""
        raise InputError(f"{name}{line}: not valid YAML: {cause}{hint}") from None
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:  # the last three: bad directives, escapes
        raise InputError(f"{name}: not valid YAML: {str(error).splitlines()[0]}") from None


def _section_changes(node: Node | None, prefix: str, name: str, model: type[BaseModel]) -> Iterator[Change]:
    """A change for each setting, and one with no value for each section, so that its repetition is seen too."""
    if node is None or node.tag == "tag:yaml.org,2002:null":
        return
    if not isinstance(node, MappingNode):
        subject = f"{prefix[:-1]} is a section, and" if prefix else "a config file"
        raise InputError(f"{name}, line {node.start_mark.line + 1}: {subject} must hold lines of `key: value`")
    known = schema.fields(model)
    for key_node, value_node in node.value:
        origin = f"{name}, line {key_node.start_mark.line + 1}"
        if not isinstance(key_node, ScalarNode):
            raise InputError(f"{origin}: a key must be the name of a setting")
        key = prefix + key_node.value
        if key not in known:
            raise InputError(f"{origin}: {unknown_key(key, model)}")
        if schema.section_of(known[key]):
            yield Change(key, None, origin)
            yield from _section_changes(value_node, f"{key}.", name, model)
        else:
            yield Change(key, _value(value_node, f"{origin}: {key}"), origin)


def _value(node: Node, place: str) -> Any:
    if isinstance(node, SequenceNode) and all(isinstance(item, ScalarNode) for item in node.value):
        return tuple(_value(item, place) for item in node.value)
    if not isinstance(node, ScalarNode):
        raise InputError(f"{place}: must be a plain value, not a nested one")
    try:
        return YAML(typ="safe", pure=True).constructor.construct_object(node, deep=True)
    except (YAMLError, ValueError, LookupError, AttributeError):
        raise InputError(f"{place}: {node.value[:40]!r} cannot be read as {node.tag}") from None
