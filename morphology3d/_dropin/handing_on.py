"""Call a peer, and have its own calls go to the peers too: a mixture could match neither."""

import contextlib
import functools
import importlib
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar, cast

from morphology3d._engine.base.checks import DtypeError

F = TypeVar("F", bound=Callable[..., Any])

in_the_peer = ContextVar("morphology3d handed on", default=False)


def to_peer(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """Return what `function` gives without acceleration. It may be a stand-in."""
    token = in_the_peer.set(True)
    try:
        return function(*args, **kwargs)
    finally:
        in_the_peer.reset(token)


def forwarding_other_dtypes(module: str) -> Callable[[F], F]:
    """Make a function give its namesake in `module` the calls with arrays that no kernel reads.

    Those are masked, or of complex, object and extended types. Earlier releases forwarded them.
    """

    def decorate(function: F) -> F:
        @functools.wraps(function)
        def forward(*args: Any, **kwargs: Any) -> Any:
            if not (args and type(args[0]).__name__ == "MaskedArray"):
                with contextlib.suppress(DtypeError):
                    return function(*args, **kwargs)
            kwargs.pop("workers", None)
            peer = getattr(importlib.import_module(module), function.__name__)
            return to_peer(peer, *args, **kwargs)

        return cast("F", forward)

    return decorate
