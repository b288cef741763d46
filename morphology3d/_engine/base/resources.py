"""The cores and the memory that this process may use, by the machine and by its cgroup."""

import contextlib
import functools
import math
import os
import sys
from collections.abc import Iterator

from morphology3d._kernels.base import machine

CGROUP_ROOT = "/sys/fs/cgroup"
MEMBERSHIP = "/proc/self/cgroup"

# With any of these, OpenMP narrows the affinity of the importing thread to a single place.
_PINNED = any(
    os.environ.get(name, "").strip().lower() not in ("", "false", "none", "disabled")
    for name in ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY")
)


def cores() -> int:
    """Return the number of cores that CPU affinity and the cgroup quota allow."""
    if _PINNED:
        count = machine.processors()
    else:
        count = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return int(min(count, cpu_quota()))


@functools.cache
def cpu_quota() -> float:
    """Return the cores that the cgroups allow, rounded up; infinity if they set no quota."""
    quotas = [math.inf]
    for new, old in _cgroups("cpu"):
        limit = read(f"{new}/cpu.max")
        limit = limit or read(f"{old}/cpu.cfs_quota_us") + read(f"{old}/cpu.cfs_period_us")
        match limit.split():
            case [quota, period] if quota.isdigit():
                quotas.append(math.ceil(int(quota) / int(period)))
    return min(quotas)


def memory() -> float:
    """Return the bytes of memory that the machine and the cgroups allow; infinity if unknown."""
    limits = [math.inf]
    if sys.platform == "win32":
        with contextlib.suppress(ImportError):
            import psutil

            limits.append(psutil.virtual_memory().total)
    else:
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for new, old in _cgroups("memory"):
        limit = read(f"{new}/memory.max") or read(f"{old}/memory.limit_in_bytes")
        if limit.strip().isdigit():
            limits.append(int(limit))
    return min(limits)


def read(path: str) -> str:
    """Return the text of a system file, or nothing where there is no such file."""
    try:
        with open(path, errors="replace") as file:
            return file.read()
    except OSError:
        return ""


def _cgroups(controller: str) -> Iterator[tuple[str, str]]:
    """Yield the folders, in versions 2 and 1, of this process's cgroup and of those above it."""
    groups = {""}
    for line in read(MEMBERSHIP).splitlines():
        _, controllers, group = line.split(":", 2)
        while (not controllers or controller in controllers.split(",")) and group.strip("/"):
            groups.add(group)
            group = group.rpartition("/")[0]
    for group in groups:
        yield f"{CGROUP_ROOT}{group}", f"{CGROUP_ROOT}/{controller}{group}"
