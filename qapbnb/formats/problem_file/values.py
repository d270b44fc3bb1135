"""The lists, mappings, words and numbers of a problem file, each with its line."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from qapbnb.errors import InputError
from qapbnb.formats.documents import MAX_NODES, compose, is_null
from qapbnb.formats.numerals import parse_number
from qapbnb.formats.sources.cells import MAX_CELLS
from qapbnb.problem.arrays import Number
from qapbnb.problem.names import suggestion

MAX_ENTRIES = MAX_CELLS  # of the whole file, with an alias counted each time that it is used
MAX_OTHER_TEXT = 2**21  # characters, but for lists of numbers

# The YAML parser would take minutes over a large matrix. So lists of numbers are lifted out of the text before it
# runs, and each leaves a token: its index between two marks that are no characters.
_NUMBER = r"\s*+[-+]?+[0-9.][-+0-9.eE]*+\s*+"
_NUMBERS = re.compile(rf"\[{_NUMBER}(?:,{_NUMBER})*+\]")
_MARK = "\ufdd0"
_TOKEN = re.compile(rf"{_MARK}([0-9]+){_MARK}")


class ValueReader:
    """Each method reads one kind of value. `key` is what messages call it."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.lifted: list[str] = []
        self.entries = 0
        self.token_ends, self.lost_lines, self.lost_text = [0], [0], 0  # to tell the lines of the file as it was
        rest = _NUMBERS.sub(self._lift, text.replace(_MARK, ""), count=MAX_NODES)
        if len(rest) > MAX_OTHER_TEXT:
            raise InputError(f"{name}: the text is beyond the limit of a problem file; keep large tables in files")
        self.root = compose(rest, name, self._line_at)

    def _fields(self, node: Node, what: str, known: Sequence[str]) -> dict[str, Node]:
        fields = {}
        for key_node, value in self._pairs(node, what):
            if (key := self._text(key_node, what)) not in known:
                hint = suggestion(key, known) or f"; it has {', '.join(known)}"
                raise InputError(f"{self._place(key_node, what)} has no key {key!r:.40}{hint}")
            if not is_null(value):
                fields[key] = value
        return fields

    def _pairs(self, node: Node, key: str) -> list[tuple[Node, Node]]:
        if not isinstance(node, MappingNode):
            raise InputError(f"{self._place(node, key)}: expected lines of `key: value`")
        self._count(len(node.value))
        seen: dict[str, Node] = {}
        for key_node, _ in node.value:
            if (word := self._text(key_node, key)) in seen:
                first = self._line_at(seen[word].start_mark)
                raise InputError(f"{self._place(key_node, word)} is given twice; the first is on line {first}")
            seen[word] = key_node
        return node.value

    def _is_list(self, node: Node) -> bool:
        return isinstance(node, SequenceNode) or self._numbers_at(node) is not None

    def _items(self, node: Node, key: str) -> list[Node]:
        if not isinstance(node, SequenceNode):
            entries = key if key in ("terms", "budgets", "shapes") else "rows"
            raise InputError(f"{self._place(node, key)}: expected a list of {entries}")
        self._count(len(node.value))
        return node.value

    def _texts(self, node: Node, key: str) -> list[str]:
        if (numbers := self._numbers_at(node)) is None:
            return ["" if is_null(item) else self._text(item, key) for item in self._items(node, key)]
        self._count(numbers.count(",") + 1)
        return numbers[1:-1].replace(",", " ").split()

    def _words(self, node: Node, key: str) -> list[str]:
        """Of a list, or of a single value."""
        return self._texts(node, key) if self._is_list(node) else [self._text(node, key)]

    def _text(self, node: Node, key: str) -> str:
        """As it is written, so that 007 and no stay names."""
        if not isinstance(node, ScalarNode) or self._is_list(node):
            raise InputError(f"{self._place(node, key)}: expected a single value, not a list or a mapping")
        text = _TOKEN.sub(lambda token: self._lifted(token) or "", node.value)
        self._count(len(text) // 16)
        # JSON writes a rare character as two surrogates.
        text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        return text.replace(".", "") if text.lower().lstrip("+-") == ".inf" else text

    def _number(self, node: Node, key: str) -> Number:
        return parse_number(self._text(node, key), self._place(node, key))

    def _choice(self, node: Node, key: str, choices: dict[str, Any]) -> Any:
        if (word := self._text(node, key).lower()) not in choices:
            hint = suggestion(word, choices) or f"; expected {', '.join(choices)}"
            raise InputError(f"{self._place(node, key)} cannot be {word!r:.40}{hint}")
        return choices[word]

    def _place(self, node: Node, key: str) -> str:
        return f"{self.name}, line {self._line_at(node.start_mark)}: {key:.40}"

    def _count(self, entries: int) -> None:
        self.entries += entries
        if self.entries > MAX_ENTRIES:
            raise InputError(f"{self.name}: there are more than {MAX_ENTRIES:,} entries, which is the limit")

    def _lift(self, numbers: re.Match[str]) -> str:
        token = f"{_MARK}{len(self.lifted)}{_MARK}"
        self.lifted.append(numbers[0])
        self.lost_text += len(numbers[0]) - len(token)
        self.token_ends.append(numbers.end() - self.lost_text)
        self.lost_lines.append(self.lost_lines[-1] + numbers[0].count("\n"))
        return token

    def _line_at(self, mark: Any) -> int:
        return mark.line + 1 + self.lost_lines[bisect_right(self.token_ends, mark.index) - 1]

    def _lifted(self, token: re.Match[str]) -> str | None:
        return self.lifted[int(token[1])] if len(token[1]) < 9 and int(token[1]) < len(self.lifted) else None

    def _numbers_at(self, node: Node) -> str | None:
        token = isinstance(node, ScalarNode) and not node.style and _TOKEN.fullmatch(node.value)
        return self._lifted(token) if token else None
