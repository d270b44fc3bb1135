import csv
import logging
import textwrap
from fractions import Fraction

import numpy as np
import pytest

from qapbnb.errors import InputError
from qapbnb.formats import read
from qapbnb.formats.qaplib import format_instance, parse_instance
from qapbnb.formats.solutions import read_solution
from qapbnb.problem import Problem
from tests.support.inputs import INPUTS, matrices, saved

A, B, _ = matrices(read(INPUTS / "plain.dat"))
WORDS = [str(value) for row in A + B for value in row]


def wrapped(words, width, space=" "):
    return "\n".join(space.join(words[k : k + width]) for k in range(0, len(words), width))


def parsed(text):
    return [matrix.tolist() for matrix in parse_instance(text, "x.dat")]


def test_all_of_qaplib_and_its_solutions(qaplib, caplog):
    rows = list(csv.DictReader((qaplib / "values.csv").read_text().splitlines()))
    assert len(rows) == 136
    for row in rows:
        path, solution = qaplib / f"{row['name']}.dat", qaplib / f"{row['name']}.sln"
        problem = read(path)
        assert [int(row["n"]), *problem.flow.flat, *problem.distance.flat] == list(map(int, path.read_text().split()))
        if solution.exists():
            caplog.clear()
            cost = problem.cost(read_solution(solution, problem))
            assert ("fits only the inverse" in caplog.text) == (row["sln_file"] == "inverse"), row
            assert ("fits neither" in caplog.text) == (row["sln_file"] == "wrong value"), row
            assert row["sln_file"] == "wrong value" or cost == int(solution.read_text().split()[1]), row


@pytest.mark.parametrize("width", [*range(1, 14), 36, 100])
def test_any_wrapping(width):
    assert parsed("6\n" + wrapped(WORDS, width)) == [A, B]
    assert parsed("6 1867\n" + wrapped(WORDS, width)) == [A, B]
    assert parsed(wrapped(["6", *WORDS], width)) == [A, B]
    assert parsed(textwrap.fill(" ".join(["6", *WORDS]), 20 + width)) == [A, B]


@pytest.mark.parametrize("space", [",", ", ", ";", "\t", "\u00a0"])
def test_separators(space):
    assert parsed("6\n" + wrapped(WORDS, 6, space)) == [A, B]


def test_decimal_commas():
    assert parsed("2\n0,5 1\n2 3,25\n1 2\n3 4") == [[[0.5, 1], [2, 3.25]], [[1, 2], [3, 4]]]


@pytest.mark.parametrize(
    ("before", "after", "notice"),
    [
        ("6 1867", "", "line 1: skipped 1867"),
        ("6 -1817 1867", "", "line 1: skipped -1817 1867"),
        ("6\n1867", "", "line 2: skipped 1867"),
        ("6", "1867", "line 14: skipped 1867"),
        ("Plant 7, east\n6 # size", "% 1 2 3", "comment on line 1 and 2 more"),
    ],
)
def test_what_is_skipped_is_said(caplog, before, after, notice):
    caplog.set_level(logging.INFO, "qapbnb")
    assert parsed(f"{before}\n{wrapped(WORDS, 6)}\n{after}") == [A, B]
    assert notice in caplog.text


@pytest.mark.parametrize("header", ["6", "6 1867", "6 1800 1867"])
@pytest.mark.parametrize("trailer", ["", "1867"])
def test_a_lost_or_extra_number_never_passes_for_an_optimum(header, trailer):
    rows = wrapped(WORDS, 6).split("\n")
    for k, row in enumerate(rows):
        for damaged in (row.rsplit(" ", 1)[0], row.rsplit(" ", 2)[0], row + " 5"):
            with pytest.raises(InputError, match=f"x.dat, line {k + 2}: the row has"):
                parsed("\n".join([header, *rows[:k], damaged, *rows[k + 1 :], trailer]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("# nothing", "no numbers"),
        ("0", "expected the size"),
        ("2.5\n1", "expected the size"),
        ("1000000000\n1 2", "limit"),
        ("9" * 5000, "limit"),
        ("2\n1 2\n3 4\n5 6", "needs 8 numbers .* 6 were found"),
        ("2 99\n1 2\n3 4\n5 6\n7", "7 were found"),
        ("2 99 1 2 3 4 5 6 7 8", "9 were found"),
        ("2\n1 2\n3 4\n5 6\n7 B", "line 5: 'B' is not a number"),
        ("2\n1 2\n3 inf\n5 6\n7 8", "line 3: inf is infinite"),
        ("2\n" + "\n".join("123456789"), "one number too many"),
        ("1\n2\n3\n6", "linear cost or an optimum"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)


@pytest.mark.parametrize("space", " \n,")
def test_a_flood_of_numbers_is_refused(space):
    with pytest.raises(InputError, match="limit"):
        parsed("5\n" + f"1{space}" * 4_000_000)


def test_written_instances_read_back(tmp_path):
    fine = Fraction(10**30 + 1, 10**25)
    problem = Problem([[1e-9, -2], [fine, 10**30]], [[0.125, 1], [2, 3]], [[1, np.inf], [0.5, 0]])
    again = read(saved(tmp_path, format_instance(problem)))
    assert (matrices(again), again.forbidden) == (matrices(problem), ((0, 1),))
    with pytest.raises(InputError, match="only decimals"):
        format_instance(Problem([[Fraction(1, 3)]], [[1]]))
