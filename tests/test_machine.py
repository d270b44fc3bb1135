import os
import resource
import threading

import psutil
import pytest

import qapbnb
from qapbnb import machine
from tests.support.cli import qapbnb_json
from tests.support.runs import STARVED, problem_flags, small

VERSION_2 = {
    "proc/self/cgroup": "0::/slurm/job/step\n",
    "sys/fs/cgroup/slurm/job/step/memory.max": "max\n",
    "sys/fs/cgroup/slurm/job/step/cpu.max": "max 100000\n",
    "sys/fs/cgroup/slurm/job/memory.max": "5000000\n",
    "sys/fs/cgroup/slurm/cpu.max": "50000 100000\n",
}
VERSION_1 = {
    "proc/self/cgroup": "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": "5000000\n",
    "sys/fs/cgroup/cpu,cpuacct/docker/abc/cpu.cfs_quota_us": "100000\n",
    "sys/fs/cgroup/cpu,cpuacct/docker/abc/cpu.cfs_period_us": "100000\n",
    "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": "-1\n",
    "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": "100000\n",
}
THROTTLED = {name.replace("job/memory.max", "job/memory.high"): text for name, text in VERSION_2.items()}
REORDERED = VERSION_1 | {"proc/self/cgroup": "4:memory:/docker/abc\n2:cpuacct,cpu:/docker/abc\n"}
MOUNTED_ALONE = {name.replace("cpu,cpuacct", "cpu"): text for name, text in REORDERED.items()}


@pytest.fixture
def many_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2, THROTTLED, REORDERED, MOUNTED_ALONE])
def test_the_tightest_cgroup_above_us_sets_the_limits(files, tmp_path, many_cores):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (machine.usable_memory(tmp_path), machine.usable_cores(tmp_path)) == (5_000_000, 1)


def test_without_cgroups_the_machine_is_the_limit(tmp_path):
    assert machine.usable_memory(tmp_path) == psutil.virtual_memory().total


@pytest.mark.parametrize(
    ("variables", "mebibytes"),
    [
        ({"MEM_PER_NODE": "300"}, 300),
        ({"MEM_PER_CPU": "100", "CPUS_ON_NODE": "4"}, 400),
        ({"MEM_PER_NODE": "0"}, None),  # all of the node's
        ({"MEM_PER_NODE": "lots"}, None),
    ],
)
def test_a_slurm_job_has_what_it_asked_for(variables, mebibytes, tmp_path, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert machine.usable_memory(tmp_path) == (mebibytes << 20 if mebibytes else psutil.virtual_memory().total)


@pytest.mark.parametrize(("value", "cores"), [("4", 4), ("128", 64), ("0", 64), ("4(x2)", 64)])
def test_a_slurm_task_keeps_to_its_cores(value, cores, tmp_path, monkeypatch, many_cores):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", value)
    assert machine.usable_cores(tmp_path) == cores


def test_a_run_under_ulimit_v_plans_for_it(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (1250 * 10**6,) * 2)

    flags = [*problem_flags(tmp_path, small(50)), "--workers=1", "--set=heuristics.tabu=false"]
    result = qapbnb_json("solve", *flags, preexec_fn=limit)
    assert (result["status"], "the limit is 600 MB" in result["reason"]) == ("memory_limit", True)


def test_verify_keeps_to_a_cpu_quota(tmp_path, monkeypatch, many_cores):
    (tmp_path / "cpu.max").write_text("100000 100000")
    qapbnb.solve(small(), config=STARVED, workers=1, proof=tmp_path / "proof")
    monkeypatch.setattr(machine, "_cgroups", lambda *_: [tmp_path])
    before, during = threading.active_count(), []
    monkeypatch.setattr("qapbnb.checker.replay._SECONDS_BETWEEN_REPORTS", 0)
    assert qapbnb.verify(
        small(), tmp_path / "proof", on_progress=lambda _: during.append(threading.active_count())
    ).valid
    assert max(during) <= before + 1
