"""YAML 1.2, and so JSON, as a tree of nodes.

Its readers walk the tree only along keys that exist. So every value knows its line, and aliases are never expanded.
"""

import warnings
from collections.abc import Callable
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.composer import Composer
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import Node

from qapbnb.errors import InputError

MAX_DEPTH = 32  # the parser's time grows with the square of the nesting
MAX_NODES = 100_000


class _Bounded(Composer):
    nesting = count = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.nesting, self.count = self.nesting + 1, self.count + 1
        if self.nesting > MAX_DEPTH:
            raise InputError("too many lists or mappings within one another")
        if self.count > MAX_NODES:
            raise InputError(f"more than {MAX_NODES:,} entries, which is the limit; keep large tables in files")
        node = super().compose_node(parent, index)
        self.nesting -= 1
        return node


def line_of(node: Node) -> int:
    return node.start_mark.line + 1


def compose(text: str, name: str, line_at: Callable[[Any], int] | None = lambda mark: mark.line + 1) -> Node | None:
    """`line_at` gives the line of one of the parser's marks, if errors are to have one."""
    if text.lstrip().startswith("{"):  # JSON may have tabs between any two values, and YAML may not
        text = text.replace("\t", " ")
    yaml = YAML(typ="safe", pure=True)
    yaml.Composer = _Bounded
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about anchors that are used again
            return yaml.compose(text.replace("\N{NO-BREAK SPACE}", " "))  # they come with text from a web page
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except MarkedYAMLError as error:
        line = f", line {line_at(error.problem_mark)}" if line_at and error.problem_mark else ""
        cause = ", ".join(filter(None, [error.context, error.problem]))
        hint = " (indent with spaces, not tabs)" if r"'\t'" in cause else ""
        raise InputError(f"{name}{line}: not valid YAML: {cause}{hint}") from None
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:  # the last three: bad directives, escapes
        raise InputError(f"{name}: not valid YAML: {str(error).splitlines()[0]}") from None


def is_null(node: Node) -> bool:
    return node.tag == "tag:yaml.org,2002:null"
