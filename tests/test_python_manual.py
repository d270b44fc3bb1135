"""The Python manual against the code: its examples run, and each name is described in its own place, once."""

import ast
import dataclasses
import enum
import inspect
import re
from collections import Counter
from pathlib import Path

import pytest

import qapbnb
from tests.support.inputs import INPUTS

DOCS = Path(__file__).parents[1] / "docs"
MANUAL, GRAPHS = ((DOCS / page).read_text("utf-8") for page in ("python.md", "graphs.md"))
# Headings that describe a function without naming it.
OTHER_HEADINGS = {"Costs": "graph_edit_distance match_graphs", "In place of SciPy": "quadratic_assignment"}


def blocks(page):
    """Each paragraph or table with its heading. Listings are left out, since they describe nothing."""
    heading = ""
    for block in re.sub(r"```.*?```", "", page, flags=re.DOTALL).split("\n\n"):
        if (block := block.strip()).startswith("#"):
            heading = block.lstrip("# ")
        elif block:
            yield heading, block


def rows(table):
    return [re.split(r"(?<!\\)\|", line)[1:-1] for line in table.splitlines()[2:]]


def quoted(text):
    """The names that stand in backticks by themselves, or as `name(...)` or `Class.name(...)`."""
    matches = (re.fullmatch(r"(?:[A-Z]\w*\.)?(\w+)(\(.*\))?", span, re.DOTALL) for span in text.split("`")[1::2])
    return [match[1] for match in matches if match]


def subjects(block):
    """What a block describes. In a table that is the first column: a name in another row's text is only mentioned."""
    return quoted(" ".join(row[0] for row in rows(block)) if block.startswith("|") else block)


def described(name, page):
    """The subjects under a heading with this name. Without one, those of the blocks that introduce the name."""
    every = list(blocks(page))
    if own := [block for heading, block in every if name in re.findall(r"\w+", OTHER_HEADINGS.get(heading, heading))]:
        return {name}.union(*map(subjects, own))
    found, introduced = set(), False
    for _, block in every:
        if not block.startswith("|"):
            introduced = name in quoted(block)
            found.update(subjects(block) if introduced else [])
        elif introduced or name in quoted(block.splitlines()[0]):
            found.update([name], subjects(block))
        else:
            found.update(*(quoted("".join(row)) for row in rows(block) if name in quoted("".join(row))[:2]))
    return found


def members(value):
    if isinstance(value, enum.EnumMeta):
        return [member.value for member in value]
    if inspect.isfunction(value) or value is qapbnb.Problem:
        parameters = inspect.signature(value).parameters.values()
        names = [parameter.name for parameter in parameters if parameter.kind is not parameter.VAR_KEYWORD]
    else:
        names = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    return [name for name in [*names, *vars(value)] if not name.startswith(("_", "model_"))]


def test_the_examples_run(monkeypatch):
    monkeypatch.chdir(INPUTS)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL):
        exec(example, names)
    assert names["result"].assignment["Dispatch"] == "Bay H"
    assert names["res"].col_ind[0] == 2


@pytest.mark.parametrize("name", qapbnb.__all__)
def test_every_argument_and_member_is_described_with_its_owner(name):
    found = described(name, f"{MANUAL}\n\n{GRAPHS}")
    assert [word for word in [name, *members(getattr(qapbnb, name))] if word not in found] == []


def test_a_mention_is_no_description():
    page = "## f\n\n```\nf(a, b, c)\n```\n\n| Keyword | |\n|---|---|\n| `a` | Not `b`. |\n\n## g\n\nIt takes `c`."
    assert described("f", page) == {"f", "a"}


def test_the_signatures_shown_are_the_real_ones():
    shown = re.findall(r"^```\n(\w+)(\(.*?\))\n```", MANUAL, re.DOTALL | re.MULTILINE)
    assert shown
    for name, parameters in shown:
        written = ast.parse(f"def f{parameters}: ...").body[0].args
        real = inspect.signature(getattr(qapbnb, name))
        plain = real.replace(parameters=[each.replace(annotation=each.empty) for each in real.parameters.values()])
        assert f"{name}({ast.unparse(written)})" == f"{name}{plain.replace(return_annotation=real.empty)}"


@pytest.mark.parametrize("page", sorted(path.name for path in DOCS.glob("*.md")))
def test_no_table_has_a_row_twice(page):
    for heading, block in blocks((DOCS / page).read_text("utf-8")):
        if block.startswith("|"):
            # The manual has one row for each name. Elsewhere a first column may repeat, but no whole row.
            keys = subjects(block) if page in ("python.md", "graphs.md") else []
            for counts in Counter(keys), Counter(map(tuple, rows(block))):
                assert [key for key, count in counts.items() if count > 1] == [], heading
