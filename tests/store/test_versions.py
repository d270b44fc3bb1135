"""Files of every released version open whole, and those of the general problem keep all of it."""

import shutil
from pathlib import Path

import pytest

import qapbnb
from qapbnb import Problem, Term
from qapbnb.store.checkpoint import stored
from tests.support.oracle import exact_cost, general, least_costs
from tests.support.runs import STARVED, small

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


@pytest.mark.parametrize(("name", "problem", "wanted"), [("1-twins", with_twins, 1), ("2", with_everything, 3)])
def test_a_stopped_run_of_each_version_goes_on_with_its_proof(name, problem, wanted, tmp_path):
    checkpoint, proof = (shutil.copy(DATA / f"version-{name}.{kind}", tmp_path) for kind in ("qapbnb", "proof"))
    so_far = qapbnb.verify(problem(), proof)
    assert so_far.valid and not so_far.optimal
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


@pytest.mark.parametrize("seed", range(600, 612))
def test_a_general_search_survives_being_stopped_at_every_third_node(seed, tmp_path):
    problem, files = general(seed), {"checkpoint": tmp_path / "run", "proof": tmp_path / "proof"}
    config, expected = STARVED.updated({"search.enumeration": 3}), least_costs(problem, 2)
    result = qapbnb.solve(problem, config=config, solutions=2, node_limit=0, **files)
    for stops in range(5):
        if result.status != "node_limit":
            break
        assert (result.permutation is None) == (result.objective is None) == (result.gap is None)
        assert qapbnb.verify(problem, files["proof"]).bound == result.bound
        result = qapbnb.resume(node_limit=3 if stops < 4 else None, **files)
    assert [exact_cost(problem, each.permutation) for each in result.solutions] == expected
    assert qapbnb.verify(problem, files["proof"]).valid


def test_a_checkpoint_gives_fewer_solutions_than_it_kept_but_not_more(tmp_path):
    qapbnb.solve(small(), solutions=3, config=STARVED, node_limit=3, checkpoint=tmp_path / "run")
    with pytest.raises(qapbnb.InputError, match="cannot give 4 solutions"):
        qapbnb.resume(tmp_path / "run", solutions=4)
    result = qapbnb.resume(tmp_path / "run", solutions=2, config=qapbnb.Config())
    assert [each.objective for each in result.solutions] == least_costs(small(), 2)
