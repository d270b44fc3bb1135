"""`verify` as its callers see it, and the promises of the format."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from qapbnb import Config, solve
from qapbnb.checker import Checked, Verdict, verify
from qapbnb.errors import InputError
from qapbnb.formats import read
from tests.support.oracle import optimum
from tests.support.proofs import KINDS, random_problem

SAMPLES = Path(__file__).parent / "samples"
INSTANCE, PROOF = SAMPLES / "every-field.dat", SAMPLES / "every-field-v1.proof"


@pytest.mark.parametrize("name", ["every-field", "grid"])
def test_the_version_1_samples_stay_valid(name):
    problem = read(SAMPLES / f"{name}.dat")
    best = optimum(problem)
    assert verify(problem, SAMPLES / f"{name}-v1.proof") == Verdict(True, best, best, optimal=True)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("node_limit", [None, 2])
def test_the_solvers_proof_shows_what_it_reported(kind, node_limit, tmp_path):
    problem, path = random_problem(kind, 2, n=8), tmp_path / "run.proof"
    # Few iterations leave weak bounds, and so a real tree.
    config = Config().updated({"search.enumeration": 4, "admm.max_iterations": 5})
    result = solve(problem, config=config, workers=1, node_limit=node_limit, proof=path)
    assert verify(problem, path) == Verdict(True, result.objective, result.bound, optimal=result.status == "optimal")


def test_verifying_loads_none_of_the_solver():
    code = (
        "import sys, qapbnb\n"
        "assert qapbnb.verify(qapbnb.read(sys.argv[1]), sys.argv[2]).optimal\n"
        "print(*(name.split('.')[1] for name in sys.modules if name.startswith('qapbnb.')))"
    )
    loaded = subprocess.run([sys.executable, "-c", code, INSTANCE, PROOF], capture_output=True, text=True, check=True)
    solver = {"model", "pairs", "compiled", "bounds", "relaxation", "heuristics", "search", "store", "workers", "api"}
    assert "checker" in loaded.stdout.split()
    assert not solver & set(loaded.stdout.split())


def test_progress_runs_to_the_end_of_the_file():
    seen = []
    verify(read(INSTANCE), PROOF, on_progress=seen.append)
    assert seen == sorted(seen, key=lambda checked: (checked.share, checked.nodes))
    assert 0 < seen[0].share < 1
    assert seen[-1] == Checked(21, 1.0)


def test_an_interrupt_leaves_threads_as_they_were():
    def interrupt(checked):
        if checked.nodes:
            raise KeyboardInterrupt

    problem = read(INSTANCE)
    verify(problem, PROOF)
    with threadpool_limits(2):
        before = threading.active_count(), threadpool_info()
        with pytest.raises(KeyboardInterrupt):
            verify(problem, PROOF, workers=3, on_progress=interrupt)
        assert (threading.active_count(), threadpool_info()) == before


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_proof_may_come_through_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[PROOF.read_bytes()], daemon=True).start()
    assert verify(read(INSTANCE), pipe).optimal


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"path": "missing.proof"}, "missing.proof: cannot read the proof"),
        ({"path": SAMPLES}, "cannot read the proof"),
        ({"path": 0}, "path of a proof"),
        ({"problem": str(INSTANCE)}, "takes a Problem"),
        ({"workers": 0}, "workers must be"),
        ({"workers": 1.5}, "workers must be"),
    ],
)
def test_bad_arguments(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        verify(**{"problem": read(INSTANCE), "path": PROOF} | changes)
