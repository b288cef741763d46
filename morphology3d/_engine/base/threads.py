"""How many threads a call may use."""

import contextlib
import functools
import math
import mmap
import operator
import os
import sys
import threading
from collections.abc import Iterator
from contextvars import ContextVar

from morphology3d._kernels import machine
from morphology3d._kernels.base import build_info

MAX_WORKERS = 1024
# A thread is woken only for this many seconds of work: below that, waking it costs more.
MIN_SECONDS_PER_THREAD = 100e-6

_chosen: ContextVar[int | None] = ContextVar("morphology3d workers", default=None)
_team = threading.local()  # OpenMP keeps a team for each calling thread


def _read(path: str) -> str:
    try:
        with open(path, errors="replace") as file:
            return file.read()
    except OSError:
        return ""


def _was_forked() -> bool:
    """Whether Linux marks this process as forked with no exec since (PF_FORKNOEXEC)."""
    fields = _read("/proc/self/stat").rpartition(")")[2].split()
    return len(fields) > 6 and bool(int(fields[6]) & 0x40)


def _mark_forked() -> None:
    global _serial
    _serial = True


# libgomp hangs in a forked child once the parent, or any library in it, has used threads.
_serial = not build_info.OPENMP or _was_forked()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_mark_forked)


@functools.cache
def cgroup_quota(root: str = "/sys/fs/cgroup", membership: str = "/proc/self/cgroup") -> int:
    """Return the cores that this process's cgroup (version 1 or 2) and those above it allow."""
    groups = {""}
    for line in _read(membership).splitlines():
        _, controllers, group = line.split(":", 2)
        while (not controllers or "cpu" in controllers.split(",")) and group.strip("/"):
            groups.add(group)
            group = group.rpartition("/")[0]
    cores = MAX_WORKERS
    for group in groups:
        old = f"{root}/cpu{group}/cpu.cfs_"
        limit = _read(f"{root}{group}/cpu.max")
        limit = limit or _read(old + "quota_us") + _read(old + "period_us")
        match limit.split():
            case [quota, period] if quota.isdigit():
                cores = min(cores, math.ceil(int(quota) / int(period)))
    return cores


def _cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min(allowed, cgroup_quota())


def check_workers(workers: int | None) -> int | None:
    """Return `workers` as a positive count, or None for the default."""
    if workers is None:
        return None
    try:
        count = operator.index(workers)
    except TypeError:
        raise TypeError(f"workers must be an integer or None, not {workers!r}") from None
    if count == -1:
        return _cores()
    if not 1 <= count <= MAX_WORKERS:
        raise ValueError(
            f"workers must be from 1 to {MAX_WORKERS}, -1 for every core, or None; got {count}"
        )
    return count


def allowed(workers: int | None = None) -> int:
    """Return the most threads that a call with this `workers` argument may use."""
    count = check_workers(workers) or _chosen.get()
    if _serial:
        return 1
    if count:
        return count
    if os.environ.get("OMP_NUM_THREADS"):
        return min(machine.max_threads(), MAX_WORKERS)
    return min(machine.max_threads(), _cores())


@contextlib.contextmanager
def default_workers(workers: int | None) -> Iterator[None]:
    """Make `workers` the default in this context."""
    token = _chosen.set(check_workers(workers))
    try:
        yield
    finally:
        _chosen.reset(token)


def threads_for(workers: int | None, seconds: float) -> int:
    """Return the thread count to hand to a kernel that would take `seconds` on one thread."""
    if seconds < 2 * MIN_SECONDS_PER_THREAD:
        check_workers(workers)
        return 1
    threads = int(min(allowed(workers), seconds / MIN_SECONDS_PER_THREAD))
    return threads if threads == 1 or _start_team(threads) else 1


def _start_team(threads: int) -> bool:
    """Start the threads unless their stacks do not fit, which OpenMP answers with an abort."""
    missing = threads - getattr(_team, "size", 1)
    if missing > 0:
        try:
            mmap.mmap(-1, (missing + 1) * _stack_size()).close()
        except OSError:
            return False
        machine.start_threads(threads)
    _team.size = threads
    return True


def _stack_size() -> int:
    usual = 8 << 20
    if sys.platform == "win32":
        return usual
    import resource

    return max(resource.getrlimit(resource.RLIMIT_STACK)[0], usual)
