"""The functions that take the peers' places, and who has asked for them."""

import functools
import importlib
import sys
from collections.abc import Callable
from contextvars import ContextVar
from time import perf_counter
from types import FunctionType
from typing import Any, NamedTuple

from morphology3d._dropin import imitation, peers
from morphology3d._dropin.tally import Tally
from morphology3d._engine.base.checks import HazardError

Function = Callable[..., Any]


class Request(NamedTuple):
    """One call of `accelerate`."""

    exact: bool
    tally: Tally


# Those not yet undone, the latest last. Replaced whole, so that other threads read it safely.
requests: tuple[Request, ...] = ()
_in_the_peer = ContextVar("morphology3d handed back", default=False)


class Pair:
    """A function of a peer, and the stand-in that looks like it.

    Pickle finds a function by its module and name, where only one of the two can be. The other,
    which someone may still hold, goes by a spare name in this module.
    """

    def __init__(self, path: str, peer: Function, native: Function, form: peers.Form) -> None:
        self.peer = peer
        call = imitation.imitating(native, form, of_scipy=path.startswith("scipy"))
        self.stand_in = _stand_in(path, peer, call)
        self._name = (self.stand_in.__module__, self.stand_in.__qualname__)
        self._spare_name = (__name__, path.replace(".", "__"))
        self.spare = self.stand_in
        # SciPy records by function which array libraries each takes, and its tests look there.
        known = getattr(sys.modules.get("scipy._lib._array_api"), "xp_capabilities_table", {})
        if peer in known:
            known[self.stand_in] = known[peer]

    def make_current(self, function: Function) -> None:
        """Give the peer's name to `function`, which is one of the two."""
        self.spare = self.peer if function is self.stand_in else self.stand_in
        function.__module__, function.__qualname__ = self._name
        self.spare.__module__, self.spare.__qualname__ = self._spare_name


_pairs: dict[str, Pair] = {}


def import_peers() -> None:
    """Import every function that we replace; scikit-image loads them on first use."""
    for module, names in peers.NATIVE.items():
        for name in names:
            getattr(importlib.import_module(module), name, None)


def pairs() -> list[Pair]:
    """Return a pair for each function of theirs that we can replace."""
    found: dict[int, Pair] = {}
    for mirror, module in peers.MIRRORS.items():
        for name, form in peers.NATIVE[module].items():
            peer = getattr(importlib.import_module(module), name, None)
            native = getattr(importlib.import_module(mirror), name)
            # It was removed from the peer, patched by hand, or met under another name already.
            if not isinstance(peer, FunctionType) or peer is native or id(peer) in found:
                continue
            pair = _pairs.get(path := f"{module}.{name}")
            if pair is None or peer not in (pair.peer, pair.stand_in):
                pair = _pairs[path] = Pair(path, peer, native, form)
            found[id(peer)] = pair
    return list(found.values())


def _stand_in(path: str, peer: Function, call: Function) -> Function:
    inexact = peers.INEXACT.get(path, {})

    @functools.wraps(peer)
    def stand_in(*args: Any, **kwargs: Any) -> Any:
        active = requests
        if not active or _in_the_peer.get():
            return peer(*args, **kwargs)
        start, reason = perf_counter(), ""
        try:
            try:
                return call(args, kwargs if active[-1].exact else inexact | kwargs)
            except HazardError:
                raise
            except (TypeError, ValueError) as refusal:  # which comes before anything is written
                reason = str(refusal) or type(refusal).__name__
            return _handed_back(peer, args, kwargs)
        finally:
            seconds = perf_counter() - start
            for request in active:
                request.tally.add(path, reason, seconds)

    return stand_in


def _handed_back(peer: Function, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """Call the peer, whose own calls then go to the peers too: a mixture could match neither."""
    token = _in_the_peer.set(True)
    try:
        return peer(*args, **kwargs)
    finally:
        _in_the_peer.reset(token)


def __getattr__(spare_name: str) -> Function:
    """Return the function that pickle asks for; in another process, the peer's current one."""
    path = spare_name.replace("__", ".")
    module, _, name = path.rpartition(".")
    if name not in peers.NATIVE.get(module, ()):
        raise AttributeError(f"module {__name__!r} has no attribute {spare_name!r}")
    return _pairs[path].spare if path in _pairs else getattr(importlib.import_module(module), name)
