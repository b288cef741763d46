"""Put another function inside a peer's decorators.

They rename deprecated arguments, fill in footprints and warn, each as its release sees fit. So a
stand-in keeps the installed ones, and replaces only what they wrap.
"""

import contextlib
import functools
from collections.abc import Callable
from types import CellType, FunctionType, MethodType
from typing import Any, cast

Function = Callable[..., Any]


class Lookalike:
    """Has all the attributes of `function`, even its globals, and calls what `__call__` holds.

    That is a slot, so no frame of ours comes between a caller and the peer's decorators, whose
    warnings name the caller's line.
    """

    __slots__ = ("__call__", "__dict__", "__weakref__")
    __wrapped__: Any

    def __init__(self, function: Function, call: Function) -> None:
        functools.update_wrapper(self, function)
        self.__call__ = call

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return FunctionType

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self)["__wrapped__"], name)

    def __get__(self, instance: object, owner: object = None) -> Any:
        return self if instance is None else MethodType(self, instance)


def copy_of(function: Any, closure: tuple[CellType, ...] | None = None) -> Any:
    """Return a function that keeps this one's name in its errors, whatever becomes of this one."""
    if type(function) is not FunctionType:  # it is compiled
        return function
    copy = FunctionType(
        function.__code__,
        function.__globals__,
        function.__name__,
        function.__defaults__,
        closure or function.__closure__,
    )
    copy.__kwdefaults__ = function.__kwdefaults__
    for name in functools.WRAPPER_ASSIGNMENTS:
        setattr(copy, name, getattr(function, name))
    vars(copy).update(vars(function))
    return copy


def original_of(function: Any) -> Any:
    """Return the function of which this is a copy, as scikit-image 0.27 makes them; or itself."""
    inner: Any = getattr(function, "__wrapped__", None)
    is_copy = type(inner) is FunctionType and inner.__code__ is function.__code__
    return inner if is_copy and inner.__closure__ == function.__closure__ else function


def replacing_core(function: Any, replace: Callable[[Function], Function]) -> Function:
    """Return a copy of a decorated function, with ``replace(core)`` in place of its core."""
    function = original_of(function)
    inner, cells = (
        getattr(function, "__wrapped__", None),
        getattr(function, "__closure__", None) or (),
    )
    if type(inner) is not FunctionType or not any(_holds(cell, inner) for cell in cells):
        core = copy_of(function)
        return Lookalike(core, replace(core))
    replaced = CellType(replacing_core(inner, replace))
    closure = tuple(replaced if _holds(cell, inner) else cell for cell in cells)
    return cast("Function", copy_of(function, closure))


def _holds(cell: CellType, value: object) -> bool:
    with contextlib.suppress(ValueError):  # it is empty
        return cell.cell_contents is value
    return False
