"""Swap the peers' functions and their stand-ins, under every name that a module has for them."""

import os
import sys
import threading
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from morphology3d._dropin import stand_ins
from morphology3d._dropin.stand_ins import Function, Pair, Request

_lock = threading.RLock()
_installed: list[Pair] = []
_other_namespaces: dict[int, dict[str, Any]] = {}  # the globals of callers that are no module


def begin(request: Request, namespace: dict[str, Any]) -> None:
    """Install the stand-ins in every module, and in `namespace`."""
    # Outside the lock, since a module that another thread is importing may be waiting for it.
    stand_ins.import_peers()
    with _lock:
        if not stand_ins.requests:
            _installed[:] = stand_ins.pairs()
        _other_namespaces[id(namespace)] = namespace
        stand_ins.requests += (request,)
        _swap([(pair, pair.peer, pair.stand_in) for pair in _installed])


def end(request: Request) -> None:
    """Withdraw a request, unless that was done before. With the last one, the peers return."""
    with _lock:
        stand_ins.requests = tuple(other for other in stand_ins.requests if other is not request)
        if not stand_ins.requests:
            _swap([(pair, pair.stand_in, pair.peer) for pair in _installed])
            _installed.clear()
            _other_namespaces.clear()


def _swap(changes: list[tuple[Pair, Function, Function]]) -> None:
    replacements = {id(old): new for _, old, new in changes}
    for namespace in _namespaces():
        for name, value in namespace.copy().items():
            if id(value) in replacements:
                namespace[name] = replacements[id(value)]
    for pair, _, new in changes:
        pair.make_current(new)


def _namespaces() -> Iterator[dict[str, Any]]:
    yield from _other_namespaces.values()
    for module in sys.modules.copy().values():
        # Neither `isinstance` nor `vars`, which would wake a module that is loaded lazily.
        if issubclass(type(module), ModuleType):
            yield ModuleType.__getattribute__(module, "__dict__")


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_renew_lock)
