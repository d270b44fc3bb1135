"""The cache, on a tiny package of kernels: the solver's, the checker's, and one that calls itself."""

import errno
import fcntl
import importlib
import logging
import os
import subprocess
import sys
import time

import filelock
import numpy as np
import pytest

from qapbnb.cache import builds, folders, kernels
from qapbnb.compiled import KERNELS
from tests.support.cli import PATIENCE, ROOT
from tests.support.machines import heed_permissions
from tests.support.runs import started

SOURCES = {
    "__init__": "",
    "constants": "STEP = 1\nSCALE = (10, 20)",
    "callee": """
from qapbnb.compiled import kernel
from tiny.constants import STEP

@kernel("i8(i8)")
def count(n):
    return 0 if n == 0 else STEP + count(n - 1)
""",
    "caller": """
from qapbnb.checker.compiled import compiled
from tiny import constants
from tiny.callee import count

@compiled("i8(i8)")
def scaled(n):
    return constants.SCALE[0] * count(n)
""",
    "twins": """
from qapbnb.compiled import kernel

@kernel("real(real[::1])")
def first(v):
    return v[0]

@kernel("f8(f8[::1])")
def twice(v):
    return 2 * first(v)

@kernel("real(real[::1])", float64_is_usual=True)
def last(v):
    return v[-1]
""",
    "__main__": """
import logging, os, pathlib
logging.basicConfig()
from qapbnb.cache import folders
folders.BESIDE_THE_CODE = pathlib.Path(os.environ["BESIDE"])
from tiny.caller import count, scaled
print(scaled(3), count.compilations + scaled.compilations)
""",
}


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    (tmp_path / "tiny").mkdir()
    for name, text in SOURCES.items():
        (tmp_path / "tiny" / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv(folders.VARIABLE, str(tmp_path / "chosen"))
    monkeypatch.setenv("BESIDE", str(tmp_path / "beside"))
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), str(ROOT)]))
    yield tmp_path
    forget()
    KERNELS[:] = [kernel for kernel in KERNELS if not kernel.__module__.startswith("tiny.")]


def forget():
    for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
        del sys.modules[name]


def fresh(name):
    forget()
    return importlib.import_module(f"tiny.{name}")


def imported():
    """The answer, and how many kernels had to be compiled."""
    module = fresh("caller")
    return module.scaled(3), module.count.compilations + module.scaled.compilations


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_a_kernel_is_compiled_again_just_when_something_in_it_has_changed(tiny):
    assert [imported(), imported()] == [(30, 2), (30, 0)]
    edit(tiny / "tiny/callee.py", "@kernel", "# A comment.\nUNUSED = 3\n@kernel")
    assert imported() == (30, 0)
    edit(tiny / "tiny/callee.py", "return 0", "return 1")
    assert imported() == (40, 2)
    edit(tiny / "tiny/constants.py", "STEP = 1", "STEP = 2")
    assert imported() == (70, 2)
    edit(tiny / "tiny/constants.py", "(10,", "(100,")
    assert imported() == (700, 1)
    edit(tiny / "tiny/constants.py", "(100,", "(10,")
    assert imported() == (70, 0)  # two versions share a folder


def test_a_damaged_file_is_rebuilt(tiny):
    imported()
    callee, caller = sorted(tiny.glob("chosen/qapbnb/*.kernel"))
    whole = caller.read_bytes()
    for damaged in b"", whole[:-100] + bytes(100), callee.read_bytes():
        caller.write_bytes(damaged)
        assert [imported(), imported()] == [(30, 1), (30, 0)]


def test_builds_older_than_a_month_go_when_a_new_one_comes(tiny):
    imported()
    old = set(tiny.glob("chosen/qapbnb/*.kernel"))
    for file in old:
        os.utime(file, (0, time.time() - builds.KEPT_SECONDS - 1))
    edit(tiny / "tiny/constants.py", "(10,", "(11,")
    imported()
    assert [file.name.partition("-")[0] for file in old if file.exists()] == ["tiny.callee.count"]


def test_loading_compiles_nothing(tiny):
    assert not fresh("callee").count.is_compiled()
    assert folders.writable_folder() == tiny / "chosen/qapbnb"
    assert folders.are_empty()
    assert imported() == (30, 2)
    assert (fresh("callee").count.is_compiled(), folders.are_empty()) == (True, False)


def test_a_constant_that_is_changed_after_the_import_does_not_reach_the_cache(tiny):
    module = fresh("callee")
    module.STEP = 5
    assert module.count(3) == 3


def test_a_float64_twin_is_compiled_when_it_is_first_called(tiny):
    module = fresh("twins")
    kernels.prepare_together([module.first, module.last])
    assert (module.first.compilations, module.last.compilations) == (1, 2)
    assert (module.first(np.float32([0.1])), module.first.compilations) == (np.float32(0.1), 1)
    assert (module.twice(np.float64([0.1])), module.first.compilations) == (0.2, 2)  # through another kernel
    module = fresh("twins")
    assert (module.first(np.float64([0.1])), module.first.compilations) == (0.1, 0)
    with pytest.raises(TypeError, match="No matching definition"):
        module.first(np.int64([1]))


def test_a_kernel_that_another_process_is_compiling_is_left_for_last_and_then_loaded(tiny, monkeypatch):
    ours, theirs, claim = fresh("twins"), fresh("twins"), builds.Build.claimed
    lock = filelock.FileLock(folders.writable_folder() / "tiny.twins.first.lock")

    def finish_theirs_once_we_wait(build, wait):
        if wait and lock.is_locked:
            assert ours.last.compilations == 2
            lock.release()
            theirs.first.prepare()
        return claim(build, wait)

    monkeypatch.setattr(builds.Build, "claimed", finish_theirs_once_we_wait)
    with lock.acquire():
        kernels.prepare_together([ours.first, ours.twice, ours.last])
    assert (ours.twice(np.ones(1)), theirs.first.compilations, ours.first.compilations) == (2, 1, 1)


def test_real_processes_compile_each_kernel_once_between_them(tiny):
    lock = filelock.FileLock(folders.writable_folder() / "tiny.callee.count.lock")
    with lock.acquire(), started(module="tiny") as first, started(module="tiny") as second:
        assert all("Compiling" in each.stderr.readline() for each in (first, second))
        assert not list(tiny.glob("chosen/qapbnb/*.kernel"))
        lock.release()
        answers = [each.communicate(timeout=PATIENCE)[0].split() for each in (first, second)]
    assert [answer for answer, _ in answers] == ["30", "30"]
    assert sum(int(compiled) for _, compiled in answers) == 2


def test_neither_a_stopped_compiler_nor_a_file_system_without_locks_holds_us_up(tiny, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    (tiny / "chosen/qapbnb").mkdir(parents=True)
    monkeypatch.setattr(builds, "LONGEST_WAIT", 0.1)
    with open(tiny / "chosen/qapbnb/tiny.callee.count.lock", "w") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert imported() == (30, 2)
    edit(tiny / "tiny/constants.py", "(10,", "(11,")
    monkeypatch.setattr(fcntl, "flock", no_locks)
    assert [imported(), imported()] == [(33, 1), (33, 0)]


def in_a_read_only_place(tiny, *read_only):
    for name in read_only:
        (tiny / name).mkdir(exist_ok=True)
        (tiny / name).chmod(0o555)
    places = {"HOME": tiny / "home", "XDG_CACHE_HOME": tiny / "home", "TMPDIR": tiny / "tmp", folders.VARIABLE: ""}
    (tiny / "tmp").mkdir(exist_ok=True)
    options = {"env": os.environ | places, "preexec_fn": heed_permissions, "timeout": PATIENCE, "check": True}
    return subprocess.run([sys.executable, "-m", "tiny"], capture_output=True, text=True, **options)


def test_a_read_only_install_uses_its_cache_and_keeps_the_rest_where_it_can(tiny):
    imported()
    (tiny / "chosen/qapbnb").rename(tiny / "beside")
    edit(tiny / "tiny/constants.py", "(10,", "(11,")
    run = in_a_read_only_place(tiny, "beside", "home")
    assert run.stdout == "33 1\n"  # the callee was read, and the caller compiled
    [kept] = tiny.glob("tmp/qapbnb-*/*.kernel")
    assert str(kept.parent) in run.stderr


@pytest.fixture
def only_temporary(tiny, monkeypatch):
    """A file stands where each other folder would be."""
    (tiny / "file").touch()
    monkeypatch.setenv(folders.VARIABLE, str(tiny / "file"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tiny / "file"))
    monkeypatch.setattr(folders, "BESIDE_THE_CODE", tiny / "file")
    monkeypatch.setattr("tempfile.tempdir", str(tiny))
    return tiny / f"qapbnb-{os.getuid()}"


def test_the_users_cache_comes_before_the_temporary_folder(only_temporary, tiny, monkeypatch):
    assert folders.writable_folder() == only_temporary
    monkeypatch.setenv("XDG_CACHE_HOME", str(tiny / "home"))
    assert folders.writable_folder() == tiny / "home/qapbnb"


def test_a_temporary_folder_that_others_can_write_is_no_cache_and_the_variable_is_named(only_temporary, caplog):
    only_temporary.mkdir()
    only_temporary.chmod(0o777)
    kernels._say_that_compiling_begins.cache_clear()
    with caplog.at_level(logging.WARNING, "qapbnb"):
        assert imported() == (30, 2)
    assert "Every run compiles again until NUMBA_CACHE_DIR names a folder" in caplog.text
    assert not list(only_temporary.iterdir())
