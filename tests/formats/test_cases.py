"""Each line of a cases.jsonl gives a command's arguments and its right result."""

import json
import shlex

import pytest

from qapbnb.cli.arguments import parse
from qapbnb.cli.inputs import read_assignment, read_problem
from qapbnb.errors import InputError
from tests.support.inputs import INPUTS, least_costs

CASES = [
    pytest.param(folder, case, id=case["args"])
    for folder in (INPUTS.parent / name for name in ("as-saved", "general", "guessed"))
    for case in map(json.loads, (folder / "cases.jsonl").read_text().splitlines())
]


@pytest.mark.parametrize(("folder", "case"), CASES)
def test_brute_force_gives_the_stated_result(monkeypatch, caplog, folder, case):
    monkeypatch.chdir(folder)
    arguments = parse([case.get("command", "solve"), *shlex.split(case["args"])])
    try:
        problem = read_problem(arguments)
        given = arguments.solution or arguments.current
        assignment = given and read_assignment(arguments, given, problem)
    except InputError as error:
        cause = case.get("error", case.get("or_warning", case.get("or_error")))
        assert cause is True or (cause and cause in str(error)), error
        return
    assert "error" not in case
    costs = [problem.cost(assignment)] if arguments.solution else least_costs(problem)
    expected = case.get("solutions", [case["objective"]] if "objective" in case else [])
    assert costs[: len(expected) or 1] == expected
    assert problem.n_facilities == case.get("facilities", problem.n_facilities)
    assert case.get("warning", "") in " ".join(problem.notices)
    assert [*problem.notices, *arguments.notices] == [record.getMessage() for record in caplog.records]
