"""Other file systems and operating systems. What Linux cannot show is substituted."""

import errno
import logging
import os
import subprocess
import sys
import tomllib
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

import qapbnb
from qapbnb.cli import resuming
from qapbnb.cli.arguments import parse
from qapbnb.cli.outputs import check_outputs
from qapbnb.files import replace_file
from qapbnb.store.checkpoint_file import CheckpointFile
from tests.support import cli
from tests.support.machines import FCNTL_CALL, fail_to_lock
from tests.support.runs import optimum, problem_flags, small


@pytest.mark.skipif(FCNTL_CALL is None, reason="the filter does not know this processor")
@pytest.mark.parametrize("error", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks_is_named_and_takes_a_checkpoint(error, tmp_path):
    path = tmp_path / "50% done? #1.qapbnb"
    flags = [*problem_flags(tmp_path, small()), "--node-limit=0", "--checkpoint", path]
    run = cli.qapbnb("solve", *flags, preexec_fn=lambda: fail_to_lock(error))
    assert "this file system has no locks" in run.stderr
    assert qapbnb.resume(path).objective == optimum(small())


def test_redirected_output_is_utf_8_whatever_the_locale(tmp_path):
    (tmp_path / "names.csv").write_text(",Łódź,東京\nŁódź,0,1\n東京,2,0\n", "utf-8")
    flags = ["--flow", tmp_path / "names.csv", "--distance", tmp_path / "names.csv", "--node-limit=0"]
    ascii_locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}
    assert "東京" in cli.qapbnb("solve", *flags, env=ascii_locale).stdout
    (tmp_path / "other.csv").write_text(",Łódź,東京\nŁódź,0,東\n東京,2,0\n", "utf-8")
    assert "東" in cli.qapbnb("solve", *flags, "--flow", tmp_path / "other.csv", env=ascii_locale, status=2).stderr


def test_a_denied_folder_is_tried_once(tmp_path, monkeypatch):
    """On Windows os.access says yes to every folder, and `tempfile` then tries one name after another."""
    tries = []

    def deny(path, *_, **__):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr("tempfile._os", SimpleNamespace(**vars(os) | {"name": "nt", "open": deny, "mkdir": deny}))
    monkeypatch.setattr(os, "mkdir", deny)
    with pytest.raises(qapbnb.InputError, match="Access is denied"):
        check_outputs(parse(["solve", str(cli.PLAIN), f"--output={tmp_path}/best.sln"]))
    with pytest.raises(PermissionError):
        replace_file(tmp_path / "best.sln", Path.touch)
    assert len(tries) == 2


def test_a_new_result_is_drafted_in_a_folder_like_any_other(tmp_path):
    """On Windows a folder of mode 0o700 hands its owner-only rights to its files, and they keep them when moved."""
    (tmp_path / "usual").mkdir()
    modes = []
    replace_file(tmp_path / "best.sln", lambda draft: (draft.touch(), modes.append(draft.parent.stat().st_mode)))
    assert modes == [(tmp_path / "usual").stat().st_mode]


def test_a_file_that_excel_holds_open_is_refused_before_the_work(tmp_path, monkeypatch):
    def sharing_violation(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    (tmp_path / "best.csv").touch()
    with (
        monkeypatch.context() as held,
        pytest.raises(qapbnb.InputError, match=r"best\.csv: .*another program has it open"),
    ):
        held.setattr(Path, "open", sharing_violation)
        check_outputs(parse(["solve", str(cli.PLAIN), f"--output={tmp_path}/best.csv"]))


def test_the_resume_command_is_quoted_for_windows(monkeypatch, caplog):
    monkeypatch.setattr(resuming, "sys", SimpleNamespace(platform="win32"))
    arguments = parse(["solve", str(cli.PLAIN), r"--checkpoint=C:\My runs\a", r"--proof=C:\b.proof", "--log=R&D.log"])
    with caplog.at_level(logging.INFO, "qapbnb"):
        resuming.say_how_to_resume(arguments, qapbnb.solve(small(), node_limit=0))
    assert r'qapbnb resume "C:\My runs\a" --proof C:\b.proof --log "R&D.log"' in caplog.text


@pytest.mark.parametrize(("flags", "threads"), [(["solve"], "1"), (["bound", "--workers=3"], "3")])
def test_accelerate_is_limited_before_it_is_loaded(flags, threads):
    code = f"import os, qapbnb.cli; qapbnb.cli.main({[*flags, '--log=-']}); print(os.getenv('VECLIB_MAXIMUM_THREADS'))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True, stderr=subprocess.DEVNULL) == f"{threads}\n"


def test_a_checkpoint_asks_macos_for_a_full_sync(tmp_path):
    with closing(CheckpointFile(tmp_path / "run", create=True)) as file:
        assert file.database.execute("PRAGMA fullfsync").fetchone() == (1,)


@pytest.mark.parametrize(("machine", "newest"), [("x86_64", "0.62.1"), ("arm64", "0.63.0")])
def test_an_intel_mac_gets_the_last_numba_that_has_a_wheel_for_it(machine, newest):
    needs = map(Requirement, tomllib.loads((cli.ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    versions = ["0.62.1", "0.63.0"]
    for need in needs:
        if need.name == "numba" and (need.marker is None or need.marker.evaluate(mac)):
            versions = list(need.specifier.filter(versions))
    assert versions[-1] == newest
