"""Turn the user's arguments into checked values, or say what is wrong with them."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from morphology3d._engine.base import lazy
from morphology3d._engine.base.types import Array, Shape

# No array that the library builds from a number alone (a footprint from a radius) may be larger.
MAX_BUILT_VOXELS = 2**33


class HazardError(ValueError):
    """Bad input on which the peer can crash or hang, and which is therefore never handed to it."""


def check_dtype(dtype: np.dtype[Any], name: str) -> None:
    """Refuse anything but bool, integers and floats of up to 64 bits."""
    if dtype.kind not in "biuf" or dtype.itemsize > 8:
        raise TypeError(
            f"{name} has dtype {dtype}; pass bool, integers, float16, float32 or float64"
        )


def as_image(image: Any, name: str = "image") -> Array:
    """Return `image` in memory, without a copy, for an operator that needs all of it at once."""
    array = image if type(image) is np.ndarray else _load(image, name)
    check_dtype(array.dtype, name)
    return array


def _load(image: Any, name: str) -> Array:
    if isinstance(getattr(image, "dtype", None), np.dtype):
        check_dtype(image.dtype, name)
        return lazy.load(image, name)
    try:
        return np.asarray(image)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array: {error}") from None


def as_local_image(image: Any, name: str = "image") -> Any:
    """Like `as_image`, but leave a Dask array lazy: for operators run by `blockwise.apply`."""
    if type(image) is np.ndarray or lazy.is_lazy(image):
        check_dtype(image.dtype, name)
        return image
    return as_image(image, name)


def check_not_scalar(ndim: int, name: str = "image") -> None:
    """Refuse an array that has no dimension."""
    if ndim == 0:
        raise ValueError(f"{name} must have at least one dimension, but is a scalar")


def check_ndim(image: Array, allowed: Collection[int], name: str = "image") -> None:
    """Refuse an array whose number of dimensions is not among `allowed`."""
    if image.ndim not in allowed:
        wanted = " or ".join(f"{ndim}-D" for ndim in allowed)
        raise ValueError(f"{name} must be {wanted}, but has shape {image.shape}")


def check_shape(array: Any, shape: Shape, name: str) -> None:
    """Refuse an array that should go with an image of this shape, and does not."""
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}; pass an array of shape {shape}")


def check_no_nan(image: Array, name: str = "image", error: type[ValueError] = ValueError) -> None:
    """Refuse an image for an operator that needs its values in order."""
    if image.dtype.kind == "f" and np.isnan(image.max(initial=0)):
        raise error(f"{name} holds NaN, which has no order; replace it, as np.nan_to_num does")


def check_out(out: Any, shape: Shape, name: str = "out") -> None:
    """Refuse an output array that cannot take a result of this shape. None passes."""
    if out is None:
        return
    if not isinstance(out, np.ndarray):
        raise TypeError(f"{name} must be a NumPy array or None, not {type(out).__name__}")
    check_dtype(out.dtype, name)
    check_shape(out, shape, name)
    if not out.flags.writeable:
        raise ValueError(f"{name} is read-only; pass a writeable array")


def check_choice(value: Any, choices: Collection[str], name: str) -> None:
    """Refuse a value that is not one of the named choices."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")


def as_real(value: Any, name: str) -> int | float:
    """Return a real scalar as a Python number. Integers stay exact, unless no float holds them."""
    if type(value) is float or (type(value) is int and abs(value) < 2**64):
        return value  # the abstract classes below are slow to ask
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, numbers.Integral):
        whole = int(value)
        return whole if whole.bit_length() < 1024 else math.inf if whole > 0 else -math.inf
    if isinstance(value, numbers.Real | np.floating):
        return float(value)
    raise TypeError(f"{name} must be a real number, not {value!r}")


def as_non_negative(value: Any, name: str) -> float:
    """Return a number that is neither negative nor NaN. It may be infinite."""
    number = float(as_real(value, name))
    if not number >= 0:
        raise ValueError(f"{name} must be zero or positive, not {value!r}")
    return number


def as_radius(radius: Any) -> float:
    """Return a radius, which may be zero or infinite."""
    return as_non_negative(radius, "radius")


def as_spacing(spacing: Any, ndim: int, name: str = "spacing") -> tuple[float, ...]:
    """Return one positive voxel size per axis, from None, a number or a sequence."""
    if spacing is None:
        return (1.0,) * ndim
    given = list(spacing) if np.iterable(spacing) else [spacing] * ndim
    if len(given) != ndim:
        raise ValueError(f"{name} must be a number or {ndim} numbers, one per axis; got {spacing}")
    sizes = tuple(float(as_real(size, name)) for size in given)
    if not all(0 < size < math.inf for size in sizes):
        raise ValueError(f"{name} must be positive and finite, not {spacing!r}")
    return sizes


def check_buildable(voxels: float, what: str, advice: str) -> None:
    """Refuse at once to build an array beyond `MAX_BUILT_VOXELS`."""
    if voxels > MAX_BUILT_VOXELS:
        raise ValueError(
            f"{what} would have {voxels:.3g} voxels, over the limit of 2**33; {advice}"
        )
