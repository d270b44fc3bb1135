"""The rules of docs/architecture.md that import-linter's contracts do not hold."""

import ast
import graphlib
from collections import Counter
from pathlib import Path

import grimp
import pytest

import qapbnb

SOURCES = sorted(Path(qapbnb.__file__).parent.rglob("*.py"))
OF_THE_STANDARD_LIBRARY = {"_exit", "_ArgumentGroup", "_ActionsContainer", "_replace", "_asdict"}


def test_no_modules_import_each_other():
    graph = grimp.build_graph("qapbnb", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports)


def foreign_private_names(source):
    nodes = list(ast.walk(ast.parse(source)))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    own |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    own |= {node.attr for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)}
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"}
    used |= {alias.name for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}
    return {name for name in used - own - OF_THE_STANDARD_LIBRARY if name[0] == "_" and not name.endswith("__")}


def test_no_module_reaches_into_the_private_members_of_another():
    found = {str(path): names for path in SOURCES if (names := foreign_private_names(path.read_text("utf-8")))}
    assert not found


@pytest.mark.parametrize("source", ["problem._rational", "from a import _b", "self._problem._number(1)"])
def test_such_a_reach_is_seen(source):
    assert foreign_private_names(source)


def test_no_two_classes_share_a_name():
    nodes = (node for path in SOURCES for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []
