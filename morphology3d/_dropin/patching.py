"""Swap the peers' functions and their stand-ins, under every name that a module has for them."""

import os
import sys
import threading
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any

from morphology3d._dropin import dispatch, stand_ins
from morphology3d._dropin.dispatch import Request
from morphology3d._dropin.stand_ins import StandIn
from morphology3d._dropin.startup import ImportWatcher

_lock = threading.RLock()
_installed: dict[int, StandIn] = {}  # by the id of the peer
_other_namespaces: dict[int, dict[str, Any]] = {}  # the globals of callers that are no module


def begin(request: Request, namespace: dict[str, Any]) -> None:
    """Install the stand-ins in every module and in `namespace`, now and as peers are imported."""
    with _lock:
        if not dispatch.requests:
            sys.meta_path.insert(0, _watcher)
        dispatch.requests += (request,)
        _other_namespaces[id(namespace)] = namespace
        _install(list(_installed.values()))
    try:
        _watcher.act_after(lambda: None)
    except BaseException:
        end(request)
        raise


def end(request: Request) -> None:
    """Withdraw a request, unless that was done before. With the last one, the peers return."""
    with _lock:
        dispatch.requests = tuple(other for other in dispatch.requests if other is not request)
        for stand_in in _installed.values():
            stand_in.serve(dispatch.requests[-1] if dispatch.requests else None)
        if not dispatch.requests:
            if _watcher in sys.meta_path:
                sys.meta_path.remove(_watcher)
            _swap({id(stand_in): stand_in.__wrapped__ for stand_in in _installed.values()})
            _installed.clear()
            _other_namespaces.clear()


def _catch_up() -> None:
    """Replace the functions that have been imported since the last time."""
    modules = -1
    while modules != (modules := len(sys.modules)):  # looking for them may import more
        # Outside the lock, since a module that another thread is importing may be waiting for it.
        found = stand_ins.for_loaded_peers()
    with _lock:
        if dispatch.requests:
            _install([each for each in found if id(each.__wrapped__) not in _installed])


_watcher = ImportWatcher(_catch_up)


def _install(new: list[StandIn]) -> None:
    replacements = {id(stand_in.__wrapped__): stand_in for stand_in in new}
    for stand_in in new:
        stand_in.serve(dispatch.requests[-1])
    _installed.update(replacements)
    _swap(replacements)


def _swap(replacements: dict[int, Any]) -> None:
    for namespace in _namespaces() if replacements else ():
        if not replacements.keys().isdisjoint(map(id, list(namespace.values()))):
            for name, value in namespace.copy().items():
                if id(value) in replacements:
                    namespace[name] = replacements[id(value)]


def _namespaces() -> Iterator[dict[str, Any]]:
    yield from _other_namespaces.values()
    for name, module in sys.modules.copy().items():
        # Neither `isinstance` nor `vars`, which would wake a module that is loaded lazily.
        if issubclass(type(module), ModuleType):
            yield (namespace := ModuleType.__getattribute__(module, "__dict__"))
            if name == "__mp_main__":
                yield from _globals_within(namespace)


def _globals_within(namespace: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the globals of a spawned worker's script, of which its main module is only a copy."""
    values = list(namespace.values())
    values += [
        inner for cls in values if issubclass(type(cls), type) for inner in vars(cls).values()
    ]
    functions = (value for value in values if type(value) is FunctionType)
    yield from {id(function.__globals__): function.__globals__ for function in functions}.values()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_renew_lock)
