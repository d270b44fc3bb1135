"""`bound`, against a conic solver, brute force and the paper's figures."""

import threading

import numpy as np
import pytest

import qapbnb
from benchmarks.conic import conic_value, lifted
from qapbnb.problem.generate import generate
from tests.support.cli import qapbnb_json
from tests.support.oracle import KINDS, brute_force, general, seeded, with_options
from tests.support.sized import sized
from tests.support.workers import NeverReady

UNPOLISHED = qapbnb.Config().updated({"bound.polish": False})


@pytest.mark.parametrize("relaxation", ["sdp", "dnn"])
@pytest.mark.parametrize(
    ("kind", "n", "seed"),
    [("grid", 6, 0), ("negative", 6, 1), ("linear", 5, 0), ("decimal", 5, 0), ("two rings", 7, 0)],
)
def test_dual_value_agrees_with_a_conic_solver(relaxation, kind, n, seed):
    problem = seeded(kind, n, seed)
    result = qapbnb.bound(
        problem, relaxation, tolerance=1e-8, config=qapbnb.Config().updated({"bound.max_iterations": 9000})
    )
    assert result.dual_value == pytest.approx(conic_value(problem, relaxation, 1e-7), rel=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_are_valid_with_any_options(kind):
    short = qapbnb.Config().updated({"bound.max_iterations": 70})
    for seed, n in enumerate((1, 2, 3, 5, 6, 6)):
        problem = with_options(kind, n, seed)
        result, optimum = qapbnb.bound(problem, ("sdp", "dnn", "cuts")[seed % 3], config=short), brute_force(problem)
        if optimum is None:
            assert result.status == "infeasible"
            continue
        sign, optimum = -1 if problem.maximize else 1, optimum if isinstance(result.bound, int) else float(optimum)
        assert sign * result.dual_value <= sign * result.bound <= sign * optimum <= sign * result.objective
        assert result.objective == problem.cost(result.permutation)
        assert all(problem.allowed[pair] for pair in enumerate(result.permutation))


def test_published_bounds(qaplib):
    problem = qapbnb.read(qaplib / "nug12.dat")
    sdp, dnn, cuts = (qapbnb.bound(problem, relaxation) for relaxation in ("sdp", "dnn", "cuts"))
    assert (sdp.bound, dnn.bound, dnn.objective) == (530, 568, 578)
    assert dnn.bound < cuts.bound <= 578
    paper = qapbnb.Config.load("paper").updated({"bound.max_iterations": 2500})
    assert 566 <= qapbnb.bound(problem, config=paper).bound <= 568


@pytest.mark.parametrize(("name", "optimum"), [("had12", 1652), ("rou12", 235528), ("tai12a", 224416)])
def test_high_accuracy_rounds_to_the_optimum(qaplib, name, optimum):
    result = qapbnb.bound(qapbnb.read(qaplib / f"{name}.dat"), tolerance=1e-12, config=UNPOLISHED)
    assert result.status == "converged" and result.residual <= 1e-12
    assert result.bound == result.objective == optimum


def test_the_matrices_solve_the_relaxation_and_restart_it():
    plain = seeded("grid", 9, 1)
    problem = qapbnb.Problem(plain.flow * 1.5, plain.distance)
    first, (L, V, gangster) = qapbnb.bound(problem, tolerance=1e-7), lifted(problem)
    assert first.Y.min() >= 0 and not first.Y[gangster].any()
    assert (L * first.Y).sum() == pytest.approx(first.dual_value, rel=1e-4)
    assert np.linalg.eigvalsh(first.R) == pytest.approx(np.linalg.eigvalsh(V.T @ first.Y @ V), abs=1e-5)
    assert np.linalg.eigvalsh(V.T @ first.Z @ V).max() < 1e-2
    K = L + first.Z
    assert K[0, 0] + np.minimum(K, 0)[~gangster].sum() == pytest.approx(first.dual_value, rel=1e-4)
    for warm in (first, (first.R, first.Y, first.Z)):
        again = qapbnb.bound(problem, tolerance=1e-6, warm_start=warm)
        assert again.iterations <= 10 < first.iterations and again.bound == first.bound
    absurd = (None, np.asfortranarray(first.Y), first.Z * 1e200)
    assert qapbnb.bound(problem, warm_start=absurd).bound == first.bound
    for bad in ("Y", (None, first.Y[1:], first.Z), (None, first.Y * np.nan, first.Z)):
        with pytest.raises(qapbnb.InputError, match="warm_start"):
            qapbnb.bound(problem, warm_start=bad)


def with_twins(places, **conditions):
    flow = seeded("asymmetric", 3, 0).flow[np.ix_([0, 1, 2, 2], [0, 1, 2, 2])]
    return qapbnb.Problem(flow, seeded("asymmetric", places, 0).distance, **conditions)


@pytest.mark.parametrize(
    ("problem", "places", "slacks"),
    [
        (with_twins(4, budgets=[qapbnb.Budget(np.outer([1, 1, 0, 0], range(4)), at_most=4)]), 4, 1),
        (with_twins(3, sizes=[2, 1, 1, 1], capacity=3), 3, 3),
        (with_twins(3, capacity=2, min_load=[1, 0, 0]), 3, 4),
        (qapbnb.Problem(seeded("symmetric", 3, 0).flow, floor={"columns": 3, "rows": 2}), 6, 6),
    ],
    ids=["budget", "sizes", "least load", "floor"],
)
def test_with_resources_the_matrices_have_the_pairs_and_then_the_slacks(problem, places, slacks):
    first, m = qapbnb.bound(problem, tolerance=1e-6), problem.n_facilities
    assert first.Y.shape == first.Z.shape == (1 + m * places + slacks,) * 2
    assert first.Y[0, 1 : 1 + m * places].reshape(m, places).sum(axis=1) == pytest.approx(np.ones(m), abs=1e-3)
    assert np.trace(first.R) == pytest.approx(np.trace(first.Y), rel=1e-3)
    for warm in first, (first.R, first.Y, first.Z):
        again = qapbnb.bound(problem, tolerance=1e-4, warm_start=warm)
        assert again.iterations <= 10 < first.iterations and first.bound <= brute_force(problem)
        assert again.dual_value == pytest.approx(first.dual_value, rel=1e-3)


def test_capacities_and_spare_locations_give_the_matrices_of_the_padded_square():
    flow, distance, seats = seeded("asymmetric", 4, 0).flow, seeded("grid", 3, 0).distance, [0, 0, 1, 2, 2]
    stated = qapbnb.bound(qapbnb.Problem(flow, distance, capacity=[2, 1, 2]))
    square = qapbnb.bound(qapbnb.Problem(np.pad(flow, (0, 1)), distance[np.ix_(seats, seats)]))
    assert stated.Y.shape == (26, 26) and stated.R.shape == square.R.shape
    assert np.allclose(stated.Y, square.Y, atol=1e-3) and np.allclose(
        stated.Z, square.Z, atol=1e-3 * abs(square.Z).max()
    )


def test_bounds_with_resources_are_proved(tmp_path):
    short = qapbnb.Config().updated({"bound.max_iterations": 30})
    for seed in range(12):
        problem = sized(seed)
        result = qapbnb.bound(problem, ("sdp", "dnn", "cuts", "dnn")[seed % 4], config=short, proof=tmp_path / "proof")
        verdict, optimum = qapbnb.verify(problem, tmp_path / "proof", workers=1), brute_force(problem)
        assert (verdict.valid, verdict.objective, verdict.bound) == (True, result.objective, result.bound)
        assert optimum is None or (-1) ** problem.maximize * (result.dual_value - float(optimum)) <= 0


def test_each_way_to_stop_says_so_and_keeps_a_valid_bound():
    problem, stop, seen = seeded("symmetric", 9, 0), threading.Event(), []
    stop.set()
    for status, options in {
        "iteration_limit": {
            "config": qapbnb.Config().updated({"bound.max_iterations": 25}),
            "on_progress": seen.append,
        },
        "time_limit": {"time_limit": 0},
        "interrupted": {"stop": stop},
        "memory_limit": {"config": qapbnb.Config().updated({"run.memory_limit": "1MB"})},
    }.items():
        result = qapbnb.bound(problem, **options)
        assert result.status == status and result.bound <= brute_force(problem) <= result.objective
    assert [progress.iterations for progress in seen] == [10, 20, 25]


def test_the_rank_one_variant_improves_on_plain_rounding():
    short = UNPOLISHED.updated({"bound.max_iterations": 300})
    variant = short.updated({"heuristics.rank_one": 100})
    problems = [generate("grid", 12, seed) for seed in range(4)]
    plain, better = (
        sum(qapbnb.bound(one, "sdp", config=config).objective for one in problems) for config in (short, variant)
    )
    assert better < plain


def test_the_commands(qaplib):
    def answer(*arguments):
        return qapbnb_json(*arguments, qaplib / "nug12.dat")

    assert answer("bound", "--relaxation=sdp", "--tolerance=1e-5")["bound"] == 530
    assert answer("estimate")["nodes"] == answer("solve")["nodes"]


def test_a_worker_process_gives_the_same_bound_and_matrices(monkeypatch):
    """As on a first run, when the kernels are compiled in a process that can be stopped."""
    problem, seen = seeded("grid", 8, 0), []
    inline = qapbnb.bound(problem)
    monkeypatch.setattr("qapbnb.workers.local.kernels_are_compiled", lambda *_: False)
    pooled = qapbnb.bound(problem, on_progress=seen.append)
    assert (pooled.status, pooled.bound, pooled.iterations) == ("converged", inline.bound, inline.iterations)
    assert np.allclose(pooled.Y, inline.Y, atol=1e-4) and seen[-1].bound == pooled.bound


@pytest.mark.parametrize("relaxation", ["sdp", "dnn"])
def test_the_time_limit_holds_with_a_proof_when_no_worker_gets_ready(relaxation, tmp_path, monkeypatch):
    monkeypatch.setattr("qapbnb.search.context.local_workers", lambda *_: NeverReady())
    for seed in range(12):
        problem = general(seed)
        result = qapbnb.bound(problem, relaxation, time_limit=0, proof=tmp_path / "proof")
        assert result.status == "infeasible" or result.reason.endswith("as no worker was ready.")
        verdict = qapbnb.verify(problem, tmp_path / "proof", workers=1)
        assert (verdict.valid, verdict.objective, verdict.bound) == (True, result.objective, result.bound)
