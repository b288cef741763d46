"""Serve the names that we do not speed up from the library that we stand in for."""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from morphology3d._dropin import peers


def forwarding(namespace: dict[str, Any]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return ``__getattr__`` and ``__dir__`` for the mirror whose globals are `namespace`.

    The peer is imported when one of its names is first asked for. That includes ``__all__``,
    which holds the peer's names and the module's own functions and classes. The mirror also gains
    the peer's submodules.
    """
    mirror = namespace["__name__"]
    peer = peers.MIRRORS[mirror]
    for child in peers.SUBMODULES.get(peer, ()):
        namespace[child] = sys.modules[f"{mirror}.{child}"] = _submodule(mirror, peer, child)

    def get(name: str) -> Any:
        if name == "__all__":
            own = (key for key, value in namespace.items() if _is_public(key) and callable(value))
            return sorted({*own, *_public_names(peer)})
        # An old import path is no attribute, so that completion does not offer it.
        return sys.modules.get(f"{mirror}.{name}") or _forwarded(mirror, name, peer)

    def names() -> list[str]:
        return sorted({*namespace, *_public_names(peer)})

    return get, names


def _submodule(mirror: str, peer: str, child: str) -> ModuleType:
    """Return a module with the names of the peer's submodule `child`, native where we have them."""
    module = ModuleType(f"{mirror}.{child}", f"`{peer}.{child}`, with our native functions.")

    def get(name: str) -> Any:
        if name == "__all__":
            return _public_names(f"{peer}.{child}")
        # SciPy's submodules warn of any use, so the package above is asked first.
        if peer == "scipy.ndimage" and _is_public(name) and name in _public_names(peer):
            return getattr(sys.modules[mirror], name)
        found = _forwarded(module.__name__, name, f"{peer}.{child}")
        return getattr(sys.modules[mirror], name) if _is_native(name, found, peer) else found

    vars(module).update(
        __spec__=ModuleSpec(module.__name__, None), __getattr__=get, __dir__=lambda: get("__all__")
    )
    return module


def _is_native(name: str, found: object, peer: str) -> bool:
    """Whether `found` is the function that we replace, and no namesake such as ``rank.median``."""
    return name in peers.NATIVE[peer] and found is getattr(sys.modules[peer], name)


def _forwarded(owner: str, name: str, peer: str) -> Any:
    if name.startswith("_") or not hasattr(module := _imported(peer), name):
        raise AttributeError(f"module {owner!r} has no attribute {name!r}")
    return getattr(module, name)


def _imported(peer: str) -> ModuleType | None:
    """Return None for a submodule that the peer has dropped, as SciPy 2 does."""
    try:
        return importlib.import_module(peer)
    except ModuleNotFoundError as error:
        if peer in peers.MIRRORS.values() or error.name != peer:
            raise
        return None


def _public_names(peer: str) -> list[str]:
    module = _imported(peer) or importlib.import_module(peer.rpartition(".")[0])
    return list(getattr(module, "__all__", None) or filter(_is_public, dir(module)))


def _is_public(name: str) -> bool:
    return name[0] != "_" and not name.endswith("_ipython_extension")
