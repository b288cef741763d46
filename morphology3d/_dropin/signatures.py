"""Read a call by the installed peer's signature, whose defaults change between releases."""

import inspect
from collections.abc import Callable
from typing import Any

from morphology3d._engine.base.checks import RefusalError

_P = inspect.Parameter
# Where a deprecated argument is given, the default of the one that replaces it does not count.
_SUCCESSORS = {"min_size": "max_size", "area_threshold": "max_size"}


class Signature:
    """Turns the arguments of a call of `peer` into keywords for `native`."""

    def __init__(self, peer: Callable[..., Any], native: Callable[..., Any]) -> None:
        theirs, ours = (inspect.signature(f).parameters for f in (peer, native))
        named = {name: p for name, p in theirs.items() if p.kind is not _P.VAR_KEYWORD}
        self.positional = [name for name, p in named.items() if p.kind <= _P.POSITIONAL_OR_KEYWORD]
        self.required = {name for name, p in named.items() if p.default is _P.empty}
        # Arguments that we lack, or that are deprecated, may only have their default.
        self._unused = {
            name: p.default
            for name, p in named.items()
            if name not in ours or _is_placeholder(p.default) or _is_placeholder(ours[name].default)
        }
        self.defaults = {
            name: p.default
            for name, p in named.items()
            if name not in self.required and name not in self._unused
        }
        # Our own keywords, such as `workers`, are taken too.
        self.extras = {n for n, p in ours.items() if n not in named and p.kind is _P.KEYWORD_ONLY}
        self._known = ours.keys() & named | self.extras
        if len(named) < len(theirs):  # the peer passes these on
            self._known |= {"truncate", "radius"}

    def bind(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
        """Return all arguments by name, or refuse a call that does not fit."""
        given = dict(zip(self.positional, args, strict=False), **kwargs)
        if len(given) < len(args) + len(kwargs) or not given.keys() >= self.required:
            raise RefusalError("the arguments do not fit the signature")
        for name, default in self._unused.items():
            if given.get(name, default) is default:
                given.pop(name, None)
        if not given.keys() <= self._known:
            raise RefusalError(f"we have no argument {min(given.keys() - self._known)}")
        arguments = self.defaults | given
        for name in self._unused.keys() & given.keys():
            if _SUCCESSORS.get(name, name) not in given:
                arguments.pop(_SUCCESSORS[name], None)
        return arguments

    def for_peer(self, kwargs: dict[str, Any]) -> dict[str, Any]:
        """Return the keywords without our own."""
        return {name: value for name, value in kwargs.items() if name not in self.extras}


def _is_placeholder(default: object) -> bool:
    return type(default) is object or getattr(default, "__name__", "") == "DEPRECATED"
