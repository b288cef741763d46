"""Progress bars for long calls, drawn by tqdm."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

_requested: ContextVar[bool] = ContextVar("morphology3d progress", default=False)
_UNCHANGED = contextlib.nullcontext()


def _tqdm() -> Any:
    try:
        from tqdm import tqdm
    except ImportError:
        raise ImportError(
            "progress=True needs tqdm; install it with `pip install tqdm`, or pass progress=False"
        ) from None
    return tqdm


@contextlib.contextmanager
def bar(enabled: bool, total: int, description: str) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a bar of `total` steps; one that does nothing if disabled."""
    if not enabled:
        yield lambda steps: None
        return
    with _tqdm()(total=total, desc=description) as drawn:
        yield drawn.update


@contextlib.contextmanager
def percent_bar(enabled: bool, description: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that shows the share that is done. The bar fills when the work ends."""
    shown = 0
    with bar(enabled, 100, description) as advance:

        def show(share: float) -> None:
            nonlocal shown
            step = int(100 * share) - shown
            advance(step)
            shown += step

        yield show
        show(1)


@contextlib.contextmanager
def task_bar(description: str, *, enabled: bool = True) -> Iterator[None]:
    """Show one bar for all the tasks that a local Dask scheduler runs within this context."""
    if not enabled:
        yield
        return
    from dask.callbacks import Callback

    with percent_bar(True, description) as show:

        def after_task(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
            done = len(state["finished"])
            show(done / (done + sum(len(state[s]) for s in ("waiting", "ready", "running"))))

        with Callback(posttask=after_task):
            yield


def requested(enabled: bool) -> contextlib.AbstractContextManager[None]:
    """Ask the methods that run within this context to show a bar, if they have one."""
    return _request() if enabled else _UNCHANGED


def is_requested() -> bool:
    """Whether the running call is within ``requested(True)``."""
    return _requested.get()


@contextlib.contextmanager
def _request() -> Iterator[None]:
    _tqdm()  # fail now, whichever method the planner goes on to pick
    token = _requested.set(True)
    try:
        yield
    finally:
        _requested.reset(token)
