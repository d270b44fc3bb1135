"""Files of every released version open whole, and those of the general problem keep all of it."""

import shutil
from itertools import product
from pathlib import Path

import pytest

import qapbnb
from qapbnb import Problem, Term
from qapbnb.store.checkpoint import stored
from tests.support.oracle import exact_cost, general, least_costs
from tests.support.runs import STARVED, small
from tests.support.sized import sized

DATA = Path(__file__).parents[1] / "data"


def with_twins():
    """The problem of `version-1-twins.*`, which the first release stopped after three nodes."""
    return Problem(small(7).flow[:4, :4], small(7).distance)


def with_everything():
    """The problem of `version-2.*`, which was stopped after three nodes in search of three solutions."""
    flow, distance = small(7).flow, small(7).distance
    return Problem(
        flow[:6, :6],
        distance[:4, :4],
        terms=[Term(distance[:6, :6], flow[:4, :4], 0.25, "noise")],
        capacity=[2, 3, 1, 2],
        zones={"a": ["x", "y", "z"]},
        near=[("a", "b", 60.5)],
        apart=[("c", "d", 1)],
        facility_names=list("abcdef"),
        location_names=list("wxyz"),
        notices=["A guess."],
    )


def with_resources():
    """The problem of `version-3.*`, which was stopped after three nodes."""
    flow, distance = small(7).flow, small(7).distance
    return Problem(
        flow,
        distance[:4, :4],
        sizes=[1.5, 1, 2, 1, 0.5, 1, 2],
        capacity=[4, 3, 3.5, 4],
        min_load=1.5,
        allow_empty=True,
        together=[(1, 4)],
        budgets=[qapbnb.Budget(distance[:, 3:], at_least=200, at_most=400, name="power")],
        current=[0, 1, 2, 3, 1, 0, 3],
        max_moves=5,
    )


@pytest.mark.parametrize(
    ("name", "problem", "wanted"), [("1-twins", with_twins, 1), ("2", with_everything, 3), ("3", with_resources, 1)]
)
def test_a_stopped_run_of_each_version_goes_on_with_its_proof(name, problem, wanted, tmp_path):
    checkpoint, proof = (shutil.copy(DATA / f"version-{name}.{kind}", tmp_path) for kind in ("qapbnb", "proof"))
    so_far = qapbnb.verify(problem(), proof)
    assert so_far.valid and not so_far.optimal
    assert qapbnb.resume(checkpoint, proof=proof, workers=1, node_limit=1).status == "node_limit"
    result = qapbnb.resume(checkpoint, proof=proof, workers=1)
    assert result.status == "optimal" and result.iterations > 10
    assert [exact_cost(problem(), each.permutation) for each in result.solutions] == least_costs(problem(), wanted)
    assert qapbnb.verify(problem(), proof).solutions[:wanted] == tuple(each.objective for each in result.solutions)


def test_the_sample_of_version_2_holds_the_whole_problem(tmp_path):
    saved, problem = stored(shutil.copy(DATA / "version-2.qapbnb", tmp_path))[0], with_everything()
    for name in "zones", "near", "apart", "facility_names", "location_names", "notices":
        assert getattr(saved, name) == getattr(problem, name)
    assert saved.capacity.tolist() == [2, 3, 1, 2]
    assert saved.costs([1, 1, 0, 3, 0, 2]) == problem.costs([1, 1, 0, 3, 0, 2])


@pytest.mark.parametrize(("draw", "seed"), [*product([general], range(600, 612)), *product([sized], range(9))])
def test_a_general_search_survives_being_stopped_at_every_third_node(draw, seed, tmp_path):
    problem, files = draw(seed), {"checkpoint": tmp_path / "run", "proof": tmp_path / "proof"}
    config, expected = STARVED.updated({"search.enumeration": 3}), least_costs(problem, 2)
    result = qapbnb.solve(problem, config=config, solutions=2, node_limit=0, **files)
    for stops in range(5):
        if result.status != "node_limit":
            break
        assert (result.permutation is None) == (result.objective is None) == (result.gap is None)
        assert qapbnb.verify(problem, files["proof"]).bound == result.bound
        result = qapbnb.resume(node_limit=3 if stops < 4 else None, **files)
    assert [exact_cost(problem, each.permutation, each.shapes) for each in result.solutions] == expected
    assert qapbnb.verify(problem, files["proof"]).valid


@pytest.mark.parametrize(
    "change", [{"sizes": [1, 2, 1, 1]}, {"capacity": 2}, {"min_load": 1}, {"together": [(0, 2)]}, {"max_moves": 2}]
)
def test_other_resources_make_another_problem(change, tmp_path):
    stated = {"sizes": [2, 1, 1, 1], "capacity": 3, "together": [(1, 2)], "current": [0, 1, 1, 2], "max_moves": 3}
    first, second = (Problem(small().flow[:4, :4], small().distance[:3, :3], **stated | each) for each in ({}, change))
    qapbnb.solve(first, node_limit=0, checkpoint=tmp_path / "run")
    with pytest.raises(qapbnb.InputError, match="another problem"):
        qapbnb.solve(second, checkpoint=tmp_path / "run")


def test_a_checkpoint_gives_fewer_solutions_than_it_kept_but_not_more(tmp_path):
    qapbnb.solve(small(), solutions=3, config=STARVED, node_limit=3, checkpoint=tmp_path / "run")
    with pytest.raises(qapbnb.InputError, match="cannot give 4 solutions"):
        qapbnb.resume(tmp_path / "run", solutions=4)
    result = qapbnb.resume(tmp_path / "run", solutions=2, config=qapbnb.Config())
    assert [each.objective for each in result.solutions] == least_costs(small(), 2)
