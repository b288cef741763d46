"""The objects that take the peers' places, and how they are found."""

import functools
import importlib
import inspect
import math
import pkgutil
import re
import sys
from collections.abc import Iterator
from typing import Any

from morphology3d._dropin import decorators, dispatch, edt_package, peers
from morphology3d._dropin.dispatch import Function
from morphology3d._dropin.dispatch import Request as Request  # pickles name it here
from morphology3d._engine.base import checks


class StandIn(decorators.Lookalike):
    """Looks like a peer's function, and equals it, so that a table of functions still finds it."""

    __slots__ = ("_calls", "_home", "_spare")

    def __init__(self, path: str, peer: Any, native: Function) -> None:
        super().__init__(peer, peer)
        dispatcher = functools.partial(dispatch.dispatcher, path, native)
        # Corrections include the meaning of deprecated arguments, and so go round the decorators.
        self._calls = {
            False: decorators.replacing_core(peer, dispatcher),
            True: dispatcher(decorators.copy_of(peer)),
        }
        self._home = peer.__module__, peer.__qualname__
        self._spare = f"{path.replace('.', '__')}{'_' * (peer.__module__[0] == '_')}"

    def serve(self, request: Request | None) -> None:
        """Answer as `request` asks, or with None as the peer does.

        Pickle finds a function by its module and name. While we are there, the peer, which someone
        may still hold, goes by a spare name in this module.
        """
        peer = self.__wrapped__
        self.__call__ = peer if request is None else self._calls[request.corrections]
        peer.__module__, peer.__qualname__ = (__name__, self._spare) if request else self._home
        _spares[self._spare] = peer

    def __eq__(self, other: object) -> bool:
        return other is self or other is self.__wrapped__

    def __hash__(self) -> int:
        return hash(self.__wrapped__)

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (":".join(self._home),)

    def __repr__(self) -> str:
        return f"<function {self._home[1]}, accelerated by morphology3d>"


_known: dict[int, StandIn] = {}  # by the id of the peer, which each keeps alive
_spares: dict[str, Function] = {}


def for_loaded_peers() -> list[StandIn]:
    """Return a stand-in for each function of the table that has been imported."""
    found = {}
    for path, function, native in _loaded_functions():
        if type(function) is StandIn:
            function = function.__wrapped__
        # It was removed from the peer, or patched by hand.
        if not hasattr(function, "__code__") or function is native or _takes_any(function):
            continue
        for peer in (function, decorators.original_of(function)):
            if id(peer) not in _known:
                _known.setdefault(id(peer), StandIn(path, peer, native))
            found[id(peer)] = _known[id(peer)]
        if not _is_tested(library := path.partition(".")[0]):
            _warn_untested(library)
    return list(found.values())


def _loaded_functions() -> Iterator[tuple[str, Any, Function]]:
    """Yield the dotted name, the peer's function and ours.

    scikit-image loads functions on first use, so a name is asked for only once some module below
    its package has it. From 0.27 on, that may be in the package `_skimage2`.
    """
    modules = sys.modules.copy()
    for mirror, package in peers.MIRRORS.items():
        twin = package.replace("skimage", "_skimage2")
        below = [
            module
            for name, module in modules.items()
            if name.startswith((package, twin)) and module
        ]
        for name in peers.NATIVE[package]:
            if any(name in object.__getattribute__(module, "__dict__") for module in below):
                path, native = f"{package}.{name}", getattr(sys.modules[mirror], name)
                yield path, getattr(importlib.import_module(package), name, None), native
                if path in peers.ALSO_IN_SKIMAGE2 and twin in modules and _is_tested("skimage"):
                    yield path, getattr(modules[twin], name, None), native
    for name in peers.OPTIONAL["edt"] if modules.get("edt") else ():
        yield f"edt.{name}", getattr(modules["edt"], name, None), getattr(edt_package, name)


def _takes_any(function: Any) -> bool:
    """Whether a wrapper hides the signature, and with it the defaults."""
    return bool(inspect.unwrap(function).__code__.co_flags & inspect.CO_VARARGS)


def _is_tested(library: str) -> bool:
    numbers = re.findall(r"\d+", getattr(sys.modules[library], "__version__", ""))
    return tuple(map(int, numbers[:2])) <= peers.NEWEST_TESTED.get(library, (math.inf,))


@functools.cache
def _warn_untested(library: str) -> None:
    checks.warn(
        f"morphology3d has not been tested with {library} {sys.modules[library].__version__}; "
        "accelerate(verify=True), or --verify, shows whether the results are the same"
    )


def __getattr__(spare_name: str) -> Function:
    """Return the function that pickle asks for; in another process, the peer's current one."""
    module, _, name = spare_name.rstrip("_").replace("__", ".").rpartition(".")
    if name not in (peers.NATIVE | peers.OPTIONAL).get(module, ()):
        raise AttributeError(f"module {__name__!r} has no attribute {spare_name!r}")
    return _spares.get(spare_name) or getattr(importlib.import_module(module), name)
