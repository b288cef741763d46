"""Call a native function so that its caller sees what the peer would have given."""

import enum
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from morphology3d._dropin.peers import Form
from morphology3d._engine.base import layout, transposing
from morphology3d._engine.base.types import Array, Shape

# Libraries whose arrays SciPy simply reads. scikit-image uses their own methods at times.
_READ_BY_SCIPY = ("h5py", "nibabel", "xarray", "zarr")


class Kind(enum.Enum):
    """What an argument is, as far as the result's type depends on it."""

    PLAIN = enum.auto()  # no array at all, or a NumPy scalar
    NUMPY = enum.auto()  # an array of NumPy's own class, or a memory map
    DASK = enum.auto()
    STORED = enum.auto()
    FOREIGN = enum.auto()  # masked, on a GPU, with units: only the peer knows what to return


@functools.lru_cache(256)
def kind_of(cls: type) -> Kind:
    """Return the kind of the instances of a class."""
    library = cls.__module__.partition(".")[0]
    if cls in (np.ndarray, np.memmap):
        return Kind.NUMPY
    protocols = ("__array__", "__array_interface__", "__cuda_array_interface__", "__dlpack__")
    if issubclass(cls, np.generic) or not any(hasattr(cls, name) for name in protocols):
        return Kind.PLAIN
    if library == "dask":
        return Kind.DASK
    return Kind.STORED if library in _READ_BY_SCIPY else Kind.FOREIGN


def imitating(native: Callable[..., Any], form: Form, *, of_scipy: bool) -> Callable[..., Any]:
    """Return ``call(args, kwargs)``. Like `native`, it refuses with TypeError or ValueError."""
    image_name = native.__code__.co_varnames[0]
    plain = Kind.PLAIN

    def call(args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        for value in (*args, *kwargs.values()):
            cls: type = type(value)
            if not (value.flags.c_contiguous if cls is np.ndarray else kind_of(cls) is plain):
                return call_with_care(args, kwargs)
        return native(*args, **kwargs)  # from C order comes C order

    def call_with_care(args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        given: dict[Any, Any] = {**dict(enumerate(args)), **kwargs}
        first = 0 if args else image_name
        passed = {key: _in_memory(v, key, of_scipy and key == first) for key, v in given.items()}
        image = passed.get(first)
        if Form.WIDE in form and isinstance(image, np.ndarray):
            passed[first] = transposing.in_order(image, tuple(range(image.ndim)))
        result = native(*[passed.pop(place) for place in range(len(args))], **passed)

        def laid_out(part: Any) -> Any:
            is_new = isinstance(part, np.ndarray) and all(part is not v for v in given.values())
            return _laid_out(part, image, form) if is_new else part

        return tuple(map(laid_out, result)) if isinstance(result, tuple) else laid_out(result)

    return call


def _in_memory(value: Any, key: int | str, may_be_stored: bool) -> Any:
    cls: type = type(value)
    kind = kind_of(cls)
    if kind in (Kind.PLAIN, Kind.NUMPY):
        return value
    if kind is Kind.DASK and key not in ("out", "output") and type(value._meta) is np.ndarray:
        return np.asarray(value.compute())
    if kind is Kind.STORED and may_be_stored:
        return np.asarray(value)
    raise TypeError(f"an argument is a {cls.__module__}.{cls.__name__}")


def _laid_out(result: Array, image: Any, form: Form) -> Array:
    axes: Shape = tuple(range(result.ndim))
    if not isinstance(image, np.ndarray) or image.shape != result.shape:
        return transposing.in_order(result, axes)
    if Form.ORDER in form or (Form.FORTRAN in form and image.flags.f_contiguous):
        axes = layout.memory_order(image)
    result = transposing.in_order(result, axes)
    return result.view(type(image)) if Form.TYPE in form else result
