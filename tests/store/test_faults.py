"""The real command, under the faults that a long run meets."""

import json
import random
import re
import resource
import shutil
import time
from contextlib import suppress

import numpy as np
import pytest

import qapbnb
from qapbnb.model import Model
from tests.support.oracle import assignments_and_costs
from tests.support.runs import (
    STARVED,
    STARVED_FLAGS,
    optimum,
    problem_flags,
    saved_state,
    small,
    started,
    started_quietly,
    text_of,
    wait_until,
)

KILLS = 20


def size_of(path):
    with suppress(FileNotFoundError):
        return path.stat().st_size
    return 0


def assert_covers(state, problem, assignments, costs):
    """Every assignment is in an open node whose bound it respects, or is closed as no better than the incumbent."""
    n, unit = problem.n_locations, int(Model.of(problem).unit)
    better = costs < state.solutions[0].cost * unit
    assignments, costs = assignments[better], costs[better]
    covered = np.zeros(len(costs), bool)
    for node in state.nodes:
        inside = node.unpacked((n, n)).live[np.arange(n), assignments].all(axis=1)
        assert (costs[inside] >= node.bound * unit).all()
        covered |= inside
    assert covered.all()
    return len(costs)


def test_a_run_killed_again_and_again_ends_at_the_optimum_with_a_proof(tmp_path):
    problem, draw = small(7), random.Random(0)
    assignments, costs = assignments_and_costs(problem)
    checkpoint, journal, proof = tmp_path / "run", tmp_path / "run-journal", tmp_path / "proof"
    start = ["solve", *problem_flags(tmp_path, problem), *STARVED_FLAGS, "--checkpoint", checkpoint]
    flags = ["--proof", proof, "--checkpoint-every=1ms", "--workers=1", "-v", "--log"]
    bounds, nodes, at_stake, torn_writes = [], [], [], 0
    for kill in range(KILLS):
        log, enough = tmp_path / f"log{kill}", draw.randint(2, 6)
        with started_quietly(*(["resume", checkpoint] if kill % 3 else start), *flags, log) as run:
            wait_until(lambda: len(re.findall("node id=", text_of(log))) >= enough, pause=0.001)  # noqa: B023
            if kill % 2:
                wait_until(lambda: size_of(journal), pause=0)
            else:
                time.sleep(draw.uniform(0, 0.005))
            run.kill()
            assert run.wait() == -9
        torn_writes += size_of(journal) > 0
        # Look at a copy, so that the next run has to recover the file itself.
        for name in "run", "run-journal":
            with suppress(FileNotFoundError):
                shutil.copy(tmp_path / name, tmp_path / f"copy{kill}-{name}")
        state = saved_state(tmp_path / f"copy{kill}-run")
        at_stake.append(assert_covers(state, problem, assignments, costs))
        bounds.append(min(node.bound for node in state.nodes))
        nodes.append(state.totals.nodes)
    assert bounds == sorted(bounds)
    assert nodes == sorted(set(nodes))
    assert torn_writes > 0
    assert at_stake[KILLS // 2] > 0

    result = qapbnb.resume(checkpoint, proof=proof, workers=1, checkpoint_every=30)
    assert (result.status, result.objective) == ("optimal", costs.min())
    verdict = qapbnb.verify(problem, proof, workers=1)
    assert (verdict.valid, verdict.bound) == (True, costs.min())


def run_with_file_size_limit(size, *arguments):
    qapbnb.solve(small())  # so that the command need not write numba's cache
    with started(*arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))) as run:
        output, errors = run.communicate(timeout=120)
    assert "Traceback" not in errors
    return run.returncode, output and json.loads(output), errors


def test_no_room_for_a_first_checkpoint_is_known_before_the_work(tmp_path):
    flags = [*problem_flags(tmp_path, small()), "--checkpoint", tmp_path / "run", "--json"]
    status, result, errors = run_with_file_size_limit(20_000, "solve", *flags)
    assert (status, result) == (1, "")
    assert "cannot write the checkpoint" in errors
    assert qapbnb.solve(small(), checkpoint=tmp_path / "run").status == "optimal"


def test_a_checkpoint_that_outgrows_the_disk_leaves_the_last_good_one_and_the_result(tmp_path):
    problem, path = small(12), tmp_path / "run"
    wide = STARVED.updated({"search.halves": False})  # many children, which soon fill the file
    qapbnb.solve(problem, config=wide, node_limit=0, checkpoint=path)
    flags = ["--checkpoint-every=1ms", "--workers=1", "--json"]
    status, result, errors = run_with_file_size_limit(path.stat().st_size + 1000, "resume", path, *flags)
    assert status == 1
    assert "cannot write the checkpoint" in errors
    assert result["objective"] == problem.cost(result["permutation"])
    assert 0 < saved_state(path).totals.nodes < result["nodes"]
    assert qapbnb.resume(path, config=qapbnb.Config(), node_limit=1).bound <= qapbnb.solve(problem).objective


def test_a_proof_that_outgrows_the_disk_can_be_continued(tmp_path):
    files = {"checkpoint": tmp_path / "run", "proof": tmp_path / "proof"}
    flags = [*problem_flags(tmp_path, small(7)), *STARVED_FLAGS, *(f"--{name}={path}" for name, path in files.items())]
    flags += ["--set=run.checkpoint_warm_limit=0", "--checkpoint-every=50ms", "--workers=1", "--json"]
    status, result, errors = run_with_file_size_limit(200_000, "solve", *flags)
    assert status == 1
    assert "cannot write the proof" in errors
    assert result["bound"] <= optimum(small(7))
    assert qapbnb.resume(**files, config=qapbnb.Config()).status == "optimal"
    verdict = qapbnb.verify(small(7), files["proof"], workers=1)
    assert (verdict.valid, verdict.bound) == (True, optimum(small(7)))


def test_a_second_writer_is_refused_here_and_in_another_process(tmp_path):
    path, errors = tmp_path / "run", []

    def intrude(progress):
        if not errors:
            with pytest.raises(qapbnb.InputError, match="in use by another run"):
                qapbnb.solve(small(), checkpoint=path)
            with started("resume", path) as second:
                errors.append(second.communicate(timeout=60)[1])
            assert second.returncode == 2

    result = qapbnb.solve(small(), config=STARVED, workers=1, checkpoint=path, on_progress=intrude)
    assert result.objective == optimum(small())
    assert "in use by another run" in errors[0]
    assert qapbnb.resume(path).status == "optimal"
