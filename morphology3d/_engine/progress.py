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
