"""Call a peer, and have its own calls go to the peers too: a mixture could match neither."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

in_the_peer = ContextVar("morphology3d handed on", default=False)


def to_peer(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """Return what `function` gives without acceleration. It may be a stand-in."""
    token = in_the_peer.set(True)
    try:
        return function(*args, **kwargs)
    finally:
        in_the_peer.reset(token)
