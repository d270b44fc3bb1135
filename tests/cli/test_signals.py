import os
import pty
import re
import shlex
import signal
import termios
import time
from contextlib import contextmanager, suppress

import numpy as np
import psutil
import pytest

from qapbnb import read
from qapbnb.cli import signals
from qapbnb.heuristics.tabu import tabu_search
from qapbnb.node.step import Plain
from qapbnb.node.task import Solution
from qapbnb.search.limits import START_SECONDS
from tests.support.cli import PATIENCE, generated, qapbnb_json, strict_json
from tests.support.proofs import Entry, Script, plain_step, single
from tests.support.runs import started, wait_until

SIGNALS = [(signal.SIGINT, 130), (signal.SIGTERM, 143)]


@pytest.fixture(scope="module")
def hard(tmp_path_factory):
    """An instance that no test will see the end of."""
    return generated(tmp_path_factory.mktemp("hard"), "uniform", 24)


@contextmanager
def running(*arguments, **options):
    with started(*arguments, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def signalled(process, number, *, after, times=1):
    """Signal the process group once a line of standard error matches, and give what is printed from then on."""
    assert any(re.search(after, line) for line in process.stderr)
    for _ in range(times):
        os.killpg(process.pid, number)
    output, errors = process.communicate(timeout=PATIENCE)
    assert "Traceback" not in errors
    return output, errors


@pytest.mark.parametrize(("number", "status"), SIGNALS)
def test_solve_prints_its_result_and_the_command_that_resumes(hard, tmp_path, number, status):
    flags = ["--workers=2", "--checkpoint=run.qapbnb", "--output=best.json", "--json"]
    with running("solve", hard, *flags, cwd=tmp_path) as process:
        output, errors = signalled(process, number, after=r"^\*", times=2)
    assert process.returncode == status
    result = strict_json(output)
    assert result["status"] == "interrupted"
    assert result["bound"] < result["objective"]
    assert strict_json((tmp_path / "best.json").read_text()) == result

    resume = shlex.split(errors.partition("To continue: ")[2])
    assert resume == ["qapbnb", "resume", "run.qapbnb", "--output", "best.json"]
    resumed = qapbnb_json(*resume[1:], "--node-limit=0", cwd=tmp_path)
    assert (resumed["objective"], resumed["bound"]) == (result["objective"], result["bound"])


def test_bound_prints_its_bound_so_far(hard):
    with running("bound", hard, "--tolerance=1e-12", "--workers=1", "--json") as process:
        output, _ = signalled(process, signal.SIGTERM, after="residual")
    result = strict_json(output)
    assert (process.returncode, result["status"]) == (143, "interrupted")
    assert result["bound"] < result["objective"]


@pytest.mark.parametrize(("number", "status"), SIGNALS)
def test_a_command_that_waits_for_input_ends_at_once(tmp_path, number, status):
    os.mkfifo(tmp_path / "pipe")
    with running("solve", tmp_path / "pipe") as process, open(tmp_path / "pipe", "w"):  # opens once it is being read
        process.send_signal(number)
        assert process.communicate(timeout=PATIENCE) == ("", "error: interrupted\n")
    assert process.returncode == status


def test_a_terminal_has_a_live_row_that_fits_and_leaves_no_trace(hard):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 50))
    shown = b""
    with running("solve", hard, "--workers=1", stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        while b" \r" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):  # which is how a terminal ends
            while more := os.read(screen, 4096):
                shown += more
        assert process.wait(PATIENCE) == 130
    os.close(screen)
    redrawn = [row for line in shown.decode().split("\r\n") for row in line.split("\r")[:-1]]
    assert len(redrawn) >= 2
    for row, eraser in zip(redrawn[::2], redrawn[1::2], strict=True):
        assert len(row) == 49
        assert eraser == " " * 49


def test_a_signal_that_python_drops_as_it_does_within_the_compiler_comes_again():
    class Finalised:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(signals.Signalled), signals.ending_at_once():
        Finalised()
        wait_until(lambda: False)


def test_a_slow_input_uses_up_the_time_limit_and_the_reason_gives_the_one_asked_for(hard, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with running("solve", tmp_path / "pipe", "--time-limit=0.2", "--json") as process:
        with open(tmp_path / "pipe", "w") as pipe:
            time.sleep(START_SECONDS + 0.2)
            pipe.write(hard.read_text())
        result = strict_json(process.communicate(timeout=PATIENCE)[0])
    assert result["reason"] == "The time limit of 0.2 s was reached."
    assert (result["nodes"], result["iterations"]) == (1, 0)  # only the root's plain bound, which needs no worker


def test_verify_answers_a_signal_within_an_enumeration_that_would_never_end(hard, tmp_path):
    model = single(read(hard))
    identity = Solution(model.cost(np.arange(len(model.allowed))), np.arange(len(model.allowed)))
    good = model.cost(tabu_search(model, identity.places, 20_000, seed=0))
    leaf = Entry(0, [], plain_step(len(model.allowed), good * 97 // 100, Plain.ENUMERATION))
    with running("verify", hard, Script(read(hard), identity, [leaf]).write(tmp_path / "proof")) as process:
        assert any("checked" in line for line in process.stderr)  # the heading of its progress: the kernels are loaded
        cpu_times = psutil.Process(process.pid).cpu_times
        enumerating = cpu_times().user + 0.3
        wait_until(lambda: cpu_times().user > enumerating)
        process.send_signal(signal.SIGTERM)
        assert process.communicate(timeout=PATIENCE)[1].endswith("error: interrupted\n")
    assert process.returncode == 143
