import importlib
import pkgutil
import re

import pytest

import benchmarks
from benchmarks import harness, readme
from benchmarks.__main__ import PAGE, SECTIONS, benchmark


def marks(page):
    return sorted(re.findall(r"<!-- (\S+) -->", page.read_text("utf-8")))


@pytest.mark.parametrize("name", [module.name for module in pkgutil.iter_modules(benchmarks.__path__)])
def test_every_module_imports_and_has_its_sections(name):
    importlib.import_module(f"benchmarks.{name}")
    assert all(callable(benchmark(section)) for section, place in SECTIONS.items() if place.startswith(f"{name}."))


@pytest.mark.parametrize(("page", "names"), [(PAGE, SECTIONS), (readme.README, ["compile", "speed", "gap"])])
def test_every_result_has_one_place(page, names):
    assert marks(page) == sorted([*names, *(f"/{name}" for name in names)])


def test_a_result_replaces_only_its_own_text(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("β <!-- a -->old<!-- /a --> <!-- a-b -->kept<!-- /a-b -->", "utf-8")
    harness.fill(page, "a", "new \\1")
    assert page.read_text("utf-8") == "β <!-- a -->new \\1<!-- /a --> <!-- a-b -->kept<!-- /a-b -->"
