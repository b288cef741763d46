"""Give a native function NumPy arrays, and its caller the peer's class and memory order."""

import enum
import functools
from typing import Any

import numpy as np

from morphology3d._dropin.peers import Form
from morphology3d._engine.base import layout, transposing
from morphology3d._engine.base.checks import RefusalError
from morphology3d._engine.base.types import Array, Shape

# The arguments that a function writes to.
OUTPUTS = ("out", "output", "distances", "indices")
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


def load(arguments: dict[str, Any], stored: str) -> None:
    """Replace Dask arrays, and a stored array by the name `stored`. Refuse foreign ones."""
    for name, value in arguments.items():
        cls: type = type(value)
        if cls is np.ndarray or (kind := kind_of(cls)) is Kind.PLAIN or kind is Kind.NUMPY:
            continue
        if kind is Kind.DASK and name not in OUTPUTS and type(value._meta) is np.ndarray:
            arguments[name] = np.asarray(value.compute())
        elif kind is Kind.STORED and name == stored:
            arguments[name] = np.asarray(value)
        else:
            raise RefusalError(f"an argument is a {cls.__module__}.{cls.__name__}")


def laid_out(result: Any, image: Any, form: Form, arguments: dict[str, Any]) -> Any:
    """Return a result as the peer has it. Arrays that the caller gave stay as they are."""
    if type(result) is tuple:
        return tuple([laid_out(part, image, form, arguments) for part in result])
    if not isinstance(result, np.ndarray):
        return result
    if type(image) is np.ndarray and image.flags.c_contiguous and result.flags.c_contiguous:
        return result
    is_given = any(result is value for value in arguments.values())
    return result if is_given else _laid_out(result, image, form)


def _laid_out(result: Array, image: Any, form: Form) -> Array:
    axes: Shape = tuple(range(result.ndim))
    if not isinstance(image, np.ndarray) or image.shape != result.shape:
        return transposing.in_order(result, axes)
    if Form.ORDER in form or (Form.FORTRAN in form and image.flags.f_contiguous):
        axes = layout.memory_order(image)
    result = transposing.in_order(result, axes)
    return result.view(type(image)) if Form.TYPE in form else result
