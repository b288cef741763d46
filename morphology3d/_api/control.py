"""See what the library will do, and limit its threads."""

from __future__ import annotations

import platform
from contextlib import AbstractContextManager

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api import conventions
from morphology3d._api.conventions import FootprintLike
from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, threads
from morphology3d._engine.local import flat
from morphology3d._engine.local.planner import Plan
from morphology3d._kernels.base import build_info, dispatch

__all__ = ["Plan", "explain", "get_workers", "set_workers", "show_config"]


@shared
def explain(
    image: ArrayLike, footprint: FootprintLike = None, *, mode: str = "reflect", cval: float = 0.0
) -> Plan:
    """Return the plan for a `dilation` with these arguments, without running it.

    Parameters
    ----------
    image : array_like or dask.array.Array
        Of a Dask array, the first chunk is computed and planned for.
    {footprint, gray_border}

    Returns
    -------
    Plan
        Its ``method`` is the one that ``method="auto"`` picks. Its repr shows what each method
        would cost, or why it cannot serve.

    Notes
    -----
    The steps of a sequence are planned one by one. The costs are then their sums, and ``method``
    is that of the costliest step.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import ball, explain
    >>> volume = np.arange(64**3, dtype=np.float32).reshape(64, 64, 64)
    >>> explain(volume, ball(5)).method
    'chords'
    >>> explain(volume, np.ones((41, 41, 41))).method
    'lines'
    """
    array = checks.as_local_image(image)
    if not isinstance(array, np.ndarray):
        array = np.asarray(array[tuple(slice(sizes[0]) for sizes in array.chunks)].compute())
    parts = conventions.footprints(footprint, array.ndim)
    return flat.plan(array, conventions.gray_steps(array.dtype, parts, mode, cval, maximum=True))


def get_workers() -> int:
    """Return the most threads that a call uses by default.

    That is the count given to `set_workers`, if any. Otherwise it is the cores that CPU affinity
    and the cgroup quota allow, unless ``OMP_NUM_THREADS`` or threadpoolctl say otherwise. It is
    always 1 in a forked child, and in a build without OpenMP.

    Returns
    -------
    int
        The number of threads.

    Examples
    --------
    >>> from morphology3d import get_workers
    >>> get_workers() >= 1
    True
    """
    return threads.allowed()


def set_workers(workers: int | None) -> AbstractContextManager[None]:
    """Set the default number of threads within a ``with`` block, for this thread or task.

    Parameters
    ----------
    workers : int or None
        The most threads to use; -1 for one per core; None for the usual default.

    Returns
    -------
    context manager
        Restores the earlier default on exit.

    Examples
    --------
    >>> from morphology3d import get_workers, set_workers
    >>> with set_workers(1):
    ...     get_workers()
    1
    """
    return threads.default_workers(threads.check_workers(workers))


def show_config() -> None:
    """Print how the library was built, and what it uses on this machine.

    Examples
    --------
    >>> from morphology3d import show_config
    >>> show_config()  # doctest: +ELLIPSIS
    morphology3d: ...
    """
    facts = {
        "morphology3d": build_info.VERSION,
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "platform": f"{platform.system()} {platform.machine()}",
        "compiler": build_info.COMPILER,
        "instruction set": dispatch.INSTRUCTION_SET,
        "OpenMP": "yes" if build_info.OPENMP else "no",
        "workers": get_workers(),
        "bounds checks": "yes" if build_info.BOUNDSCHECK else "no",
    }
    print("\n".join(f"{name}: {value}" for name, value in facts.items()))
