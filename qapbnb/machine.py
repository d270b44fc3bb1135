"""What this machine, or the cgroup or batch job that holds us, lets a run use."""

import contextlib
import ctypes
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import psutil

UNTOUCHED_BYTES = 500 * 10**6  # of a worker's address space: libraries, stacks and arenas that are mapped but not used
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # of glibc's mallopt


def usable_cores(root: Path = Path("/")) -> int:
    cores = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _cgroups("cpu", root):
        quota = _numbers(folder / "cpu.max") or _numbers(folder / "cpu.cfs_quota_us", folder / "cpu.cfs_period_us")
        if len(quota) == 2:
            cores.append(math.ceil(quota[0] / quota[1]))
    return min(filter(None, [*cores, _slurm("CPUS_PER_TASK")]))


def usable_memory(root: Path = Path("/")) -> int:
    limits = [psutil.virtual_memory().total, *_slurm_memory(root), *_address_space()]
    for folder in _cgroups("memory", root):
        for name in "memory.max", "memory.high", "memory.limit_in_bytes":  # above `high`, the kernel throttles us
            limits += _numbers(folder / name)
    return min(limits)


def resident_bytes(process_ids: Iterable[int]) -> int:
    total = 0
    for process_id in process_ids:
        with contextlib.suppress(psutil.Error):
            total += psutil.Process(process_id).memory_info().rss
    return total


def return_freed_memory() -> None:
    """glibc keeps freed blocks for later, where they still count as resident."""
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


def keep_freed_memory() -> None:
    """For a worker's process: have glibc reuse one node's matrices for the next, and not fault in new pages."""
    _set_malloc_thresholds(mmap=2**25, trim=2**27)


def keep_freed_memory_for_now() -> Callable[[], None]:
    """The same in a process that is not ours. It returns a function that undoes it.

    By default glibc adapts its thresholds, which serves us too, and which could not be switched on again. So they are
    raised only if the environment has fixed them, as Dask's nanny does.
    """
    default = 2**17
    trim, mmap = (os.environ.get(f"MALLOC_{name}_THRESHOLD_", "") for name in ("TRIM", "MMAP"))
    if not trim.isdecimal():
        return return_freed_memory

    def undo() -> None:
        _set_malloc_thresholds(mmap=int(mmap) if mmap.isdecimal() else default, trim=int(trim))
        return_freed_memory()

    keep_freed_memory()
    return undo


def _set_malloc_thresholds(mmap: int, trim: int) -> None:
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError, OSError):
            ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, mmap)
            ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, trim)


def _slurm(name: str) -> int:
    """0 if the variable is not set."""
    value = os.environ.get(f"SLURM_{name}", "")
    return int(value) if value.isdecimal() else 0


def _slurm_memory(root: Path) -> list[int]:
    """Not every cluster enforces it with a cgroup: some watch the job, and kill it."""
    mebibytes = _slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * (_slurm("CPUS_ON_NODE") or usable_cores(root))
    return [mebibytes << 20] if mebibytes else []


def _address_space() -> list[int]:
    """`ulimit -v` holds for each process. Batch systems set it to the job's memory, so we take it for the whole run."""
    if sys.platform == "win32":
        return []
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return [] if limit == resource.RLIM_INFINITY else [max(limit - UNTOUCHED_BYTES, 0)]


def _cgroups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of our cgroup and of those above it, in version 1 or 2. The tightest limit holds."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            relative = Path(group.lstrip("/"))
            # Controllers that are listed as `cpuacct,cpu` may be mounted as `cpu,cpuacct`, or as `cpu` alone.
            reordered = ",".join(sorted(controllers.split(",")))
            for mount in {controllers, reordered, controller} if controllers else {""}:
                yield from (root / "sys/fs/cgroup" / mount / part for part in (relative, *relative.parents))


def _numbers(*files: Path) -> list[int]:
    """Nothing if a file is missing or says that there is no limit."""
    try:
        numbers = [int(word) for file in files for word in file.read_text().split()]
    except (OSError, ValueError):
        return []
    return numbers if all(number > 0 for number in numbers) else []
