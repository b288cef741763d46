"""Serve the names that we do not speed up from the library that we stand in for."""

import importlib
from collections.abc import Callable
from typing import Any


def forwarding(
    namespace: dict[str, Any], peer: str
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return ``__getattr__`` and ``__dir__`` for the module whose globals are `namespace`.

    The peer is imported when one of its names is first asked for. That includes ``__all__``,
    which holds the peer's names and the module's own functions and classes.
    """

    def get(name: str) -> Any:
        if name == "__all__":
            own = (key for key, value in namespace.items() if key[0] != "_" and callable(value))
            return sorted({*own, *importlib.import_module(peer).__all__})
        if name.startswith("_") or not hasattr(module := importlib.import_module(peer), name):
            raise AttributeError(f"module {namespace['__name__']!r} has no attribute {name!r}")
        return getattr(module, name)

    def names() -> list[str]:
        return sorted({*namespace, *importlib.import_module(peer).__all__})

    return get, names
