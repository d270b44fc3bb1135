"""Real processes, consoles and files, with nothing substituted."""

import logging
import re
import shutil
import signal
import subprocess
import sys

import psutil

import qapbnb
from qapbnb.cache import folders
from qapbnb.cli import signals
from qapbnb.problem.generate import generate
from qapbnb.workers import reserve
from tests.support import cli
from tests.support.runs import (
    STARVED,
    is_gone,
    optimum,
    pooled,
    problem_flags,
    saved_state,
    small,
    started,
    text_of,
    wait_until,
)

# The key reaches every process of a console, so a process of its own joins the solver's console to press it.
PRESS_CTRL_C = """
import ctypes, signal, sys
kernel32 = ctypes.windll.kernel32
kernel32.FreeConsole()
assert kernel32.AttachConsole(int(sys.argv[1])), ctypes.WinError()
signal.signal(signal.SIGINT, signal.SIG_IGN)
assert kernel32.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0), ctypes.WinError()
"""


def ready_workers(log):
    return [int(number) for number in re.findall(r"Worker process (\d+) is ready", log)]


def test_a_first_run_compiles_in_a_pool_and_its_proof_and_report_hold(tmp_path, monkeypatch):
    monkeypatch.setattr(cli, "PATIENCE", 1200)  # Wine is slow
    instance, empty_cache = cli.ROOT / "instances/grid16.dat", {folders.VARIABLE: str(tmp_path)}
    files = ["--proof", tmp_path / "proof", "--report", tmp_path / "report.html"]
    run = cli.qapbnb("solve", instance, "--workers=2", "--json", *files, env=empty_cache)
    result = cli.strict_json(run.stdout)
    assert "Compiling the inner loops" in run.stderr
    assert (result["status"], result["objective"]) == ("optimal", 2036)
    assert cli.qapbnb_json("verify", instance, tmp_path / "proof", env=empty_cache)["bound"] == 2036
    assert "optimal" in (tmp_path / "report.html").read_text("utf-8")
    shutil.copytree(tmp_path / "qapbnb", folders.writable_folder(), dirs_exist_ok=True)  # for the other tests


def test_calls_in_a_loop_share_one_worker(caplog, monkeypatch):
    monkeypatch.setattr(reserve, "CONFIRM_SECONDS", 60)  # for a busy machine
    caplog.set_level(logging.DEBUG, "qapbnb")
    for problem in pooled(4), pooled(5), pooled(6):
        assert qapbnb.solve(problem, workers=1).objective == optimum(problem)
    first, *later = ready_workers(caplog.text)
    assert later == [first, first]


def test_a_killed_worker_is_replaced_and_the_proof_holds(caplog, tmp_path):
    caplog.set_level(logging.DEBUG, "qapbnb")
    killed = []

    def kill_once(progress):
        if progress.nodes and not killed:
            killed.append(psutil.Process(ready_workers(caplog.text)[0]))
            killed[0].kill()

    result = qapbnb.solve(pooled(), config=STARVED, workers=1, proof=tmp_path / "proof", on_progress=kill_once)
    assert "Replacing worker 1" in caplog.text
    assert (result.status, result.objective) == ("optimal", optimum(pooled()))
    assert qapbnb.verify(pooled(), tmp_path / "proof", workers=1).optimal


def test_a_killed_driver_leaves_no_worker_and_its_run_is_resumed(tmp_path):
    files = {"checkpoint": tmp_path / "my run", "proof": tmp_path / "proof"}
    script = f"""
import logging, time, qapbnb
from tests.support.runs import STARVED, pooled
logging.basicConfig(filename={str(tmp_path / "log")!r}, level=logging.DEBUG)

def hold_still(progress):
    if progress.nodes >= 10:
        print("under way", flush=True)
        time.sleep(3600)

config = STARVED.updated({{"run.checkpoint_every": 0.001}})
qapbnb.solve(pooled(), config=config, workers=1, on_progress=hold_still, **{ {k: str(v) for k, v in files.items()} })
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True, cwd=cli.ROOT) as driver:
        try:
            assert driver.stdout.readline() == "under way\n"
            [worker] = map(psutil.Process, ready_workers(text_of(tmp_path / "log")))
        finally:
            driver.kill()
    wait_until(lambda: is_gone(worker))
    assert saved_state(files["checkpoint"]).totals.nodes
    assert qapbnb.resume(workers=1, **files).objective == optimum(pooled())
    assert qapbnb.verify(pooled(), files["proof"], workers=1).optimal


def test_ctrl_c_ends_the_run_with_a_result_a_checkpoint_and_no_worker(tmp_path):
    log, checkpoint = tmp_path / "log", tmp_path / "my run"
    flags = [*problem_flags(tmp_path, generate("uniform", 30, 0)), "--checkpoint", checkpoint, "--log", log]
    own_console = {"creationflags": subprocess.CREATE_NO_WINDOW, "stdin": subprocess.DEVNULL}
    with started("solve", *flags, "--workers=1", "--json", **own_console) as run:
        [worker] = map(psutil.Process, wait_until(lambda: ready_workers(text_of(log)), pause=0.2))
        subprocess.run([sys.executable, "-c", PRESS_CTRL_C, str(run.pid)], check=True)
        output, errors = run.communicate(timeout=60)
    assert (run.returncode, cli.strict_json(output)["status"]) == (130, "interrupted")
    assert f'qapbnb resume "{checkpoint}"' in errors
    assert "Traceback" not in errors and "Replacing" not in errors
    assert saved_state(checkpoint).nodes
    wait_until(lambda: is_gone(worker))


def test_the_signal_of_ctrl_break_asks_a_run_to_stop():
    """Wine 8 cannot send that key through a console."""
    with signals.stopping_gently() as stop:
        signal.raise_signal(signal.SIGBREAK)
    assert (stop.is_set(), stop.exit_status) == (True, 149)


def test_a_file_that_is_held_open_is_refused_and_left_as_it_was(tmp_path):
    import _winapi

    (held := tmp_path / "best.csv").write_text("earlier")
    share_reading = 1  # as Excel does
    handle = _winapi.CreateFile(str(held), _winapi.GENERIC_READ, share_reading, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        run = cli.qapbnb("solve", *problem_flags(tmp_path, small()), "--output", held, status=2)
    finally:
        _winapi.CloseHandle(handle)
    assert "best.csv: cannot be written: another program has it open" in run.stderr
    assert held.read_text() == "earlier"


def test_names_beyond_the_code_page_survive_in_paths_files_and_redirected_output(tmp_path):
    (folder := tmp_path / "Łódź 東京").mkdir()
    (table := folder / "表.csv").write_text(",Łódź,東京\nŁódź,0,1\n東京,2,0\n", "utf-8")
    files = ["--output", folder / "解.csv", "--checkpoint", folder / "途中"]
    run = cli.qapbnb("solve", "--flow", table, "--distance", table, *files)
    for text in run.stdout, (folder / "解.csv").read_text("utf-8"):
        assert "Łódź" in text and "東京" in text
    assert "無.dat" in cli.qapbnb("solve", folder / "無.dat", status=2).stderr
