"""How many threads a call may use."""

import contextlib
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextvars import ContextVar

from morphology3d._engine.base import checks, resources
from morphology3d._kernels.base import build_info, machine

MAX_WORKERS = 1024
# A thread is woken only for this many seconds of work: below that, waking it costs more.
MIN_SECONDS_PER_THREAD = 100e-6

_chosen: ContextVar[int | None] = ContextVar("morphology3d workers", default=None)
_team = threading.local()  # OpenMP keeps a team for each calling thread
_starting = threading.Lock()


def _asked_threads() -> int:
    """Return the count in OMP_NUM_THREADS, or 0."""
    count = re.match(r"\s*\+?([0-9]+)\s*(,|$)", os.environ.get("OMP_NUM_THREADS", ""))
    return int(count[1]) if count else 0


def _asked_stack() -> int:
    """Return the bytes of stack that the environment asks OpenMP for, or 0."""
    for name in ("OMP_STACKSIZE", "GOMP_STACKSIZE", "KMP_STACKSIZE"):
        text = os.environ.get(name, "").upper()
        if size := re.fullmatch(r"\s*\+?([0-9]+)\s*([BKMGT]?)B?\s*", text):
            return int(size[1]) << 10 * "BKMGT".index(size[2] or "K")
    return 0


# OpenMP reads its settings once, as it is loaded.
_ASKED_THREADS, _ASKED_STACK = _asked_threads(), _asked_stack()
# Another library may have loaded it before they were set.
_HAS_NO_SETTING = machine.max_threads() == machine.processors()


def _was_forked() -> bool:
    """Whether Linux marks this process as forked with no exec since (PF_FORKNOEXEC)."""
    fields = resources.read("/proc/self/stat").rpartition(")")[2].split()
    return len(fields) > 6 and bool(int(fields[6]) & 0x40)


def _end_team() -> None:
    """Let a forked child use OpenMP of its own: it would wait for threads that it lacks."""
    if not _serial and getattr(_team, "size", 1) > 1:
        machine.end_team()
        _team.size = 1


def _mark_forked() -> None:
    global _serial
    _serial = True


# libgomp hangs in a forked child once the parent, or any library in it, has used threads.
_serial = not build_info.OPENMP or _was_forked()
if sys.platform != "win32":
    os.register_at_fork(before=_end_team, after_in_child=_mark_forked)


def check_workers(workers: int | None) -> int | None:
    """Return `workers` as a positive count, or None for the default."""
    if workers is None:
        return None
    count = workers if type(workers) is int else checks.as_integer(workers, "workers")
    if count == -1:
        return min(resources.cores(), MAX_WORKERS)
    if not 1 <= count <= MAX_WORKERS:
        raise checks.InputValueError(
            f"workers must be from 1 to {MAX_WORKERS}, -1 for every core, or None; got {count}"
        )
    return count


def task_workers(workers: int | None) -> int:
    """Return the `workers` of a Dask task: 1 by default, since each core runs a task already.

    -1 is left for the machine that runs the task.
    """
    check_workers(workers)
    return 1 if workers is None else workers


def allowed(workers: int | None = None) -> int:
    """Return the most threads that a call with this `workers` argument may use."""
    count = check_workers(workers) or _chosen.get()
    if _serial:
        return 1
    if count:
        return count
    limit = machine.max_threads()  # which threadpoolctl may have changed
    if not _ASKED_THREADS:
        return 1 if _is_pool_worker() else min(limit, resources.cores(), MAX_WORKERS)
    if _HAS_NO_SETTING and limit == machine.processors():
        return min(_ASKED_THREADS, MAX_WORKERS)
    return min(limit, max(_ASKED_THREADS, resources.cores()), MAX_WORKERS)


def _is_pool_worker() -> bool:
    """Whether `multiprocessing` started this process, as a rule beside one for each other core."""
    process = sys.modules.get("multiprocessing.process")
    return getattr(process, "parent_process", lambda: None)() is not None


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
    return _team_of(threads) if threads > 1 else 1


def _team_of(wanted: int) -> int:
    """Return as many of the wanted threads as there are, or as the process's limits let start."""
    size = getattr(_team, "size", 1)
    if wanted > size:
        with _starting:
            wanted = machine.grow_team(size, wanted, min(_ASKED_STACK, sys.maxsize))
    _team.size = wanted  # OpenMP ends those that a call leaves idle
    return wanted
