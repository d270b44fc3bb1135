"""A quick subset of the benchmark, against its published optima."""

import csv

import numpy as np
import pytest

import qapbnb

NAMES = "nug12 had12 rou12 scr12 chr12a chr15b tai12a tai12b tai15b nug15 esc16a esc16f esc16j els19 lipa20a"


def published(qaplib, name):
    with open(qaplib / "values.csv") as file:
        return next(int(row["best_known"]) for row in csv.DictReader(file) if row["name"] == name)


@pytest.mark.parametrize("name", NAMES.split())
def test_default_settings_prove_the_published_optimum(qaplib, name, tmp_path):
    problem = qapbnb.read(qaplib / f"{name}.dat")
    result = qapbnb.solve(problem, workers=1, proof=tmp_path / "proof")
    assert (result.status, result.objective) == ("optimal", published(qaplib, name))
    assert result.statistics.fallbacks == 0
    assert qapbnb.verify(problem, tmp_path / "proof").optimal


def test_relabelled_rescaled_and_swapped(qaplib):
    problem, rng = qapbnb.read(qaplib / "nug14.dat"), np.random.default_rng(0)
    p, q = rng.permutation(14), rng.permutation(14)
    changed = qapbnb.Problem(1000 * problem.distance[np.ix_(p, p)], problem.flow[np.ix_(q, q)])
    assert qapbnb.solve(changed, workers=1).objective == 1000 * published(qaplib, "nug14")


@pytest.mark.parametrize("setting", [{"warm_start": False}, {"search.symmetry": False}])
def test_a_lever_saves_iterations(qaplib, setting):
    problem = qapbnb.read(qaplib / "nug15.dat")
    without = qapbnb.solve(problem, workers=1, config=qapbnb.Config().updated(setting))
    assert without.objective == published(qaplib, "nug15")
    assert qapbnb.solve(problem, workers=1).iterations < without.iterations
