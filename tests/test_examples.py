"""The manual's worked examples run, and give what they show."""

import re
import shlex

import pytest

from tests.support.cli import ROOT, qapbnb


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)


@pytest.fixture(autouse=True)
def in_a_checkout(tmp_path, monkeypatch):
    (tmp_path / "instances").symlink_to(ROOT / "instances")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", ["tutorial.md", "explanations.md", "qubits.md"])
def test_the_commands_of_a_page_print_what_it_shows(page):
    commands = blocks(page, "sh")
    assert commands
    for command, shown in zip(commands, blocks(page, "text"), strict=True):
        printed = qapbnb(*shlex.split(command)[1:]).stdout.splitlines()
        assert [line for line in shown.splitlines() if line not in ("", "…", *printed)] == []


@pytest.mark.parametrize("page", ["tutorial.md", "qubits.md"])
def test_a_page_quotes_the_files_that_ship(page):
    files = [path.read_text("utf-8") for path in (ROOT / "instances").glob("*/*.yaml")]
    quotes = blocks(page, "yaml")
    assert quotes
    assert [quote for quote in quotes if not any(quote in text for text in files)] == []


@pytest.mark.parametrize("page", ["tutorial.md", "graphs.md", "qubits.md"])
def test_the_code_runs_and_its_claims_hold(page):
    (code,) = blocks(page, "python")
    assert "assert " in code
    exec(code, {})
