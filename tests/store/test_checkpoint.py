import logging
import random
import shutil
import sqlite3
from contextlib import closing
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import qapbnb
from qapbnb.model import Model
from qapbnb.problem import objective_of
from qapbnb.search.frontier import OpenNode
from qapbnb.search.state import State, solution_of
from qapbnb.store.checkpoint import Checkpoint, stored
from tests.support.oracle import assignments_and_costs
from tests.support.runs import STARVED, optimum, saved_state, small

SAMPLE = Path(__file__).parents[1] / "data" / "version-1.qapbnb"


@pytest.fixture(scope="module")
def under_way(tmp_path_factory):
    path = tmp_path_factory.mktemp("under way") / "run.qapbnb"
    assert qapbnb.solve(small(), config=STARVED, workers=1, node_limit=25, checkpoint=path).status == "node_limit"
    return path


@pytest.fixture
def path(under_way, tmp_path):
    """A checkpoint of a search that is under way."""
    return Path(shutil.copy(under_way, tmp_path))


def execute(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


def assert_refused(path, complaint):
    before = path.read_bytes()
    for attempt in lambda: qapbnb.resume(path), lambda: qapbnb.solve(small(), checkpoint=path):
        with pytest.raises(qapbnb.InputError, match=complaint):
            attempt()
    assert path.read_bytes() == before


def test_a_run_in_pieces_does_the_work_of_an_unbroken_one(tmp_path):
    whole = qapbnb.solve(small(), config=STARVED, workers=1)
    files = {"checkpoint": tmp_path / "run", "proof": tmp_path / "proof"}
    pieces = [qapbnb.solve(small(), config=STARVED, workers=1, node_limit=10, **files)]
    while pieces[-1].status != "optimal":
        pieces.append(qapbnb.resume(workers=1, node_limit=whole.nodes // 5, **files))
    last = pieces[-1]
    assert len(pieces) > 5
    assert (last.objective, last.nodes, last.iterations) == (optimum(small()), whole.nodes, whole.iterations)
    for name in "bound", "seconds", "cpu_seconds":
        assert [getattr(piece, name) for piece in pieces] == sorted(getattr(piece, name) for piece in pieces)

    again = qapbnb.resume(**files)
    assert (again.status, again.permutation, again.nodes) == ("optimal", last.permutation, last.nodes)
    verdict = qapbnb.verify(small(), files["proof"], workers=1)
    assert (verdict.valid, verdict.bound) == (True, last.objective)


def test_solve_continues_its_own_checkpoint_and_says_so(path, caplog):
    with caplog.at_level(logging.INFO, "qapbnb"):
        assert qapbnb.solve(small(), config=STARVED, node_limit=1, checkpoint=path).nodes == 26
    assert "Continuing" in caplog.text


def test_settings_are_inherited_and_limits_are_not(tmp_path):
    path = tmp_path / "run"
    qapbnb.solve(small(), config=STARVED, node_limit=1, gap=0.01, workers=1, time_limit=500, seed=7, checkpoint=path)
    assert stored(path)[1] == STARVED.updated({"run.seed": 7})
    assert qapbnb.resume(path, config=qapbnb.Config()).objective == optimum(small())


def test_a_smaller_gap_gets_back_what_a_larger_one_set_aside(tmp_path):
    assignments, costs = assignments_and_costs(small())
    path, worst = tmp_path / "run", assignments[costs.argmax()]
    loose = qapbnb.solve(small(), config=STARVED, initial=worst, gap=0.4, checkpoint=path)
    assert loose.status == "gap_reached"
    assert loose.nodes > 0
    assert loose.objective > optimum(small())
    tight = qapbnb.resume(path, gap=0)
    assert (tight.status, tight.objective) == ("optimal", optimum(small()))


def test_any_problem_comes_back_exactly(tmp_path):
    problem = qapbnb.Problem(
        [[0.1, -2.5], [1e-30, 0]],
        [[0, 10**30 + 1, 2], [3, 0, 4], [5, 6, 7]],
        [[Fraction(1, 3), 2, np.inf], [4, 5, 6]],
        maximize=True,
        forbidden=[(1, 0)],
        facility_names=["Küche", "'); DROP TABLE nodes; --"],
        location_names=["a", "b", "c"],
        coordinates=[[0, 0], [0.5, 1], [2, 3]],
    )
    qapbnb.solve(problem, node_limit=0, checkpoint=tmp_path / "run")
    copy, _ = stored(tmp_path / "run")
    for name in "facility_names", "location_names", "maximize", "allowed", "coordinates":
        assert np.array_equal(getattr(copy, name), getattr(problem, name))
    allowed = [0, 1], [0, 2], [1, 2]
    for assignment in allowed:
        assert objective_of(copy).exact_cost(assignment) == objective_of(problem).exact_cost(assignment)
    assert qapbnb.resume(tmp_path / "run").objective == max(map(problem.cost, allowed))


def test_warm_states_keep_within_their_budget(path):
    [(size,)] = execute(path, "SELECT sum(length(state)) FROM warm")
    qapbnb.resume(path, config=STARVED.updated({"run.checkpoint_warm_limit": size // 2}), node_limit=1)
    assert 0 < execute(path, "SELECT sum(length(state)) FROM warm")[0][0] <= size // 2


def test_a_large_frontier_comes_back_whole(tmp_path):
    model, draw = Model.of(small()), random.Random(0)
    nodes = [
        OpenNode(k, k // 2, k % 40, draw.getrandbits(80), draw.random(), draw.randbytes(8)) for k in range(100_000)
    ]
    with closing(Checkpoint(tmp_path / "run", create=True)) as checkpoint:
        checkpoint.load(small(), model)
        for part in nodes[:60_000], nodes[1000:]:
            checkpoint.save(State([solution_of(model, range(6))], part, len(nodes)), STARVED, None, 0)
    assert saved_state(tmp_path / "run").nodes == nodes[1000:]


def test_the_sample_of_version_1_still_resumes(tmp_path):
    path = shutil.copy(SAMPLE, tmp_path)
    assert saved_state(path).nodes
    result = qapbnb.resume(path)
    assert (result.status, result.objective) == ("optimal", optimum(stored(path)[0]))


@pytest.mark.parametrize("change", [{"maximize": True}, {"forbidden": [(0, 0)]}, {"linear": np.eye(6)}])
def test_the_checkpoint_of_another_problem_is_left_alone(change, path):
    before = path.read_bytes()
    with pytest.raises(qapbnb.InputError, match="another problem"):
        qapbnb.solve(qapbnb.Problem(small().flow, small().distance, **change), checkpoint=path)
    assert path.read_bytes() == before


def test_other_files_are_left_alone(tmp_path):
    (tmp_path / "notes").write_text("my thesis")
    execute(tmp_path / "database", "CREATE TABLE mine (x)")
    for name in "notes", "database":
        assert_refused(tmp_path / name, "not a qapbnb checkpoint")


def test_paths_that_cannot_hold_a_checkpoint_are_refused_before_any_work(tmp_path):
    for path, complaint in (tmp_path / "missing" / "run", "cannot write"), (tmp_path, "not a regular file"):
        with pytest.raises(qapbnb.InputError, match=complaint):
            qapbnb.solve(small(), checkpoint=path, on_progress=pytest.fail)
    with pytest.raises(qapbnb.InputError, match="cannot read"):
        qapbnb.resume(tmp_path / "run")
    assert not list(tmp_path.iterdir())


def test_an_empty_file_can_be_started_but_not_resumed(tmp_path):
    (tmp_path / "run").touch()
    with pytest.raises(qapbnb.InputError, match="empty"):
        qapbnb.resume(tmp_path / "run")
    assert qapbnb.solve(small(), checkpoint=tmp_path / "run").status == "optimal"


def test_a_newer_checkpoint_is_refused(path):
    execute(path, "PRAGMA user_version = 4")
    assert_refused(path, "version 4, from a newer")


@pytest.mark.parametrize("length", [10, 100, 16384, 40_000, -16384, -1])
def test_a_truncated_checkpoint_is_refused(length, path):
    path.write_bytes(path.read_bytes()[:length])
    assert_refused(path, "truncated")


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM nodes WHERE id = (SELECT max(id) FROM nodes)",
        "UPDATE nodes SET bound = bound || '0'",
        "UPDATE nodes SET live = zeroblob(5)",
        "UPDATE nodes SET depth = 'deep'",
        "UPDATE documents SET body = replace(body, '1', '2') WHERE name = 'problem'",
        "UPDATE documents SET body = replace(body, 'next_id\":', 'next_id\":1')",
        "DELETE FROM documents WHERE name = 'search'",
        "DELETE FROM documents",
        "DROP TABLE nodes",
    ],
)
def test_a_changed_checkpoint_is_refused(statement, path):
    execute(path, statement)
    assert_refused(path, "damaged")


def test_a_damaged_warm_state_costs_only_time(path, caplog):
    execute(path, "UPDATE warm SET state = zeroblob(length(state))")
    assert qapbnb.resume(path).objective == optimum(small())
    assert "warm state in the checkpoint is damaged" in caplog.text


def test_random_damage_is_refused_or_harmless(path):
    execute(path, "DELETE FROM warm")
    execute(path, "VACUUM")
    good, state, draw, refused = path.read_bytes(), saved_state(path), random.Random(0), 0
    used = [place for place, byte in enumerate(good) if byte]
    for _ in range(300):
        data = bytearray(good)
        data[draw.choice(used)] ^= 1 << draw.randrange(6)
        path.write_bytes(data)
        try:
            loaded = saved_state(path)
        except qapbnb.InputError:
            refused += 1
        else:
            assert (loaded.nodes, loaded.solutions[0].cost, loaded.next_id) == (
                state.nodes,
                state.solutions[0].cost,
                state.next_id,
            )
    assert refused > 200


def test_a_proof_whose_earlier_part_is_missing_is_refused(path, tmp_path, caplog):
    proof = tmp_path / "proof"
    with pytest.raises(qapbnb.InputError, match="earlier part is missing"):
        qapbnb.resume(path, proof=proof)

    path.unlink()
    qapbnb.solve(small(), config=STARVED, node_limit=5, checkpoint=path, proof=proof)
    with pytest.raises(qapbnb.InputError, match="earlier part is missing"):
        qapbnb.resume(path, proof=tmp_path / "elsewhere")
    qapbnb.resume(path, node_limit=5)
    assert "cannot be continued" in caplog.text
    with pytest.raises(qapbnb.InputError, match="earlier part is missing"):
        qapbnb.resume(path, proof=proof)
