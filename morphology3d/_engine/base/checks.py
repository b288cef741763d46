"""Turn the user's arguments into checked values, or say what is wrong with them."""

import math
import numbers
import operator
import warnings
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from morphology3d._engine.base import layout, lazy
from morphology3d._engine.base.types import Array, Shape

# No array that the library builds from a number alone (a footprint from a radius) may be larger.
MAX_BUILT_VOXELS = 2**33
_FOOTPRINT_NAMES = ("footprint", "structure", "structure1", "structure2", "connectivity")


class RefusalError(Exception):
    """A call that we do not take. Under `accelerate` it goes to the peer, and no other error does.

    So it must be raised before anything is written.
    """


class InputValueError(RefusalError, ValueError):
    """An argument has a bad value."""


class InputTypeError(RefusalError, TypeError):
    """An argument has a bad type."""


class DtypeError(InputTypeError):
    """An array is of a dtype that no kernel reads."""


class HazardError(ValueError):
    """Bad input on which the peer can crash or hang, and which is therefore never handed to it."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line from which the library was called."""
    warnings.warn(message, category, stacklevel=len(lazy.own_frames()))


def check_dtype(dtype: np.dtype[Any], name: str) -> None:
    """Refuse anything but bool, integers and floats of up to 64 bits."""
    if dtype.kind not in "biuf" or dtype.itemsize > 8:
        raise DtypeError(
            f"{name} has dtype {dtype}; pass bool, integers, float16, float32 or float64"
        )


def check_not_float(labels: Any, name: str) -> None:
    """Refuse floats in place of labels."""
    if labels.dtype.kind == "f":
        raise InputTypeError(f"{name} has dtype {labels.dtype}; pass integers, as from astype(int)")


def as_array(value: Any, name: str) -> Array:
    """Return an argument in memory, without a copy. It may be a scalar."""
    array = value if type(value) is np.ndarray else _load(value, name)
    check_dtype(array.dtype, name)
    return array


def _load(value: Any, name: str) -> Array:
    if isinstance(getattr(value, "dtype", None), np.dtype):
        check_dtype(value.dtype, name)
        return lazy.load(value, name)
    try:
        return np.asarray(value)
    except ValueError as error:
        if name in _FOOTPRINT_NAMES and is_footprint_sequence(value):
            raise InputValueError(
                f"{name} cannot be a footprint sequence here; pass a single array, "
                f"such as footprint_from_sequence({name})"
            ) from None
        raise InputValueError(f"{name} must be a rectangular array: {error}") from None


def is_footprint_sequence(value: Any) -> bool:
    """Tell ``((array, repeats), ...)`` from an array written as nested lists."""
    if not isinstance(value, Sequence) or not value:
        return False
    first = value[0]
    if not isinstance(first, Sequence) or len(first) != 2:
        return False
    return _has_axes(first[0]) and not _has_axes(first[1])


def _has_axes(value: Any) -> bool:
    return isinstance(value, list | tuple) or np.ndim(value) > 0  # NumPy refuses ragged lists


def as_image(image: Any, name: str = "image", ndims: Collection[int] = ()) -> Array:
    """Return the image of an operator that needs all of it at once.

    It has one of `ndims` dimensions or, by default, any number but zero.
    """
    array = as_array(image, name)
    if ndims:
        check_ndim(array, ndims, name)
    else:
        check_not_scalar(array.ndim, name)
    return array


def as_mask(image: Any, name: str = "image", ndims: Collection[int] = ()) -> Array:
    """Like `as_image`, but return where the image is not zero."""
    return layout.as_mask(as_image(image, name, ndims))


def as_volume_mask(image: Any, name: str) -> tuple[Array, Shape]:
    """Return a 3-D mask, of which a 2-D image is the only plane, and the shape to give back."""
    mask = as_mask(image, name, ndims=(2, 3))
    return mask[np.newaxis] if mask.ndim == 2 else mask, mask.shape


def as_local_array(value: Any, name: str) -> Any:
    """Like `as_array`, but leave a Dask array lazy."""
    if type(value) is np.ndarray or lazy.is_lazy(value):
        check_dtype(value.dtype, name)
        return value
    return as_array(value, name)


def as_local_image(image: Any, name: str = "image") -> Any:
    """Like `as_image`, but leave a Dask array lazy: for operators run by `blockwise.apply`."""
    array = as_local_array(image, name)
    check_not_scalar(array.ndim, name)
    return array


def check_not_scalar(ndim: int, name: str = "image") -> None:
    """Refuse an array that has no dimension."""
    if ndim == 0:
        raise InputValueError(f"{name} must have at least one dimension, but is a scalar")


def check_ndim(image: Array, allowed: Collection[int], name: str = "image") -> None:
    """Refuse an array whose number of dimensions is not among `allowed`."""
    if image.ndim not in allowed:
        wanted = " or ".join(f"{ndim}-D" for ndim in allowed)
        raise InputValueError(f"{name} must be {wanted}, but has shape {image.shape}")


def check_shape(array: Any, shape: Shape, name: str) -> None:
    """Refuse an array that should go with an image of this shape, and does not."""
    if array.shape != shape:
        raise InputValueError(f"{name} has shape {array.shape}; pass an array of shape {shape}")


def nan_error(
    name: str = "image",
    error: type[ValueError] = InputValueError,
    advice: str = "replace it, as np.nan_to_num does",
) -> ValueError:
    """Return the refusal of an operator that needs the values in order, and has met NaN."""
    return error(f"{name} holds NaN, which has no order; {advice}")


def check_no_nan(
    image: Array, name: str = "image", error: type[ValueError] = InputValueError
) -> None:
    """Look for NaN, and raise `nan_error` if there is any."""
    if image.dtype.kind == "f" and np.isnan(image.max(initial=0)):
        raise nan_error(name, error)


def check_out(out: Any, shape: Shape, name: str = "out") -> None:
    """Refuse an output array that cannot take a result of this shape. None passes."""
    if out is None:
        return
    if not isinstance(out, np.ndarray):
        raise InputTypeError(f"{name} must be a NumPy array or None, not {type(out).__name__}")
    check_dtype(out.dtype, name)
    check_shape(out, shape, name)
    if not out.flags.writeable:
        raise InputValueError(f"{name} is read-only; pass a writeable array")


def check_no_out(out: Any, name: str = "out") -> None:
    """Refuse an output array for a lazy result."""
    if out is not None:
        raise InputValueError(
            f"{name} cannot be used, since the result is a lazy Dask array; "
            "leave it out, and store the result with its `store` or `to_zarr` method"
        )


def check_choice(value: Any, choices: Collection[str], name: str) -> None:
    """Refuse a value that is not one of the named choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputValueError(
            f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}"
        )


def as_integer(value: Any, name: str) -> int:
    """Return an integer of any type as a Python int."""
    try:
        return operator.index(value)
    except TypeError as error:  # SciPy's tests look for Python's own words
        raise InputTypeError(f"{name} must be an integer, not {value!r}: {error}") from None


def as_count(value: Any, name: str, least: int = 0) -> int:
    """Return an integer that is not below `least`."""
    count = as_integer(value, name)
    if count < least:
        raise InputValueError(f"{name} must be {least} or more, not {count}")
    return count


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
    raise InputTypeError(f"{name} must be a real number, not {value!r}")


def as_non_negative(value: Any, name: str) -> float:
    """Return a number that is neither negative nor NaN. It may be infinite."""
    number = float(as_real(value, name))
    if not number >= 0:
        raise InputValueError(f"{name} must be zero or positive, not {value!r}")
    return number


def as_radius(radius: Any) -> float:
    """Return a radius, which may be zero or infinite."""
    return as_non_negative(radius, "radius")


def as_p_norm(p_norm: Any) -> float:
    """Return the order of a Minkowski distance."""
    power = float(as_real(p_norm, "p_norm"))
    if not power >= 1:
        raise InputValueError(f"p_norm must be from 1 to infinity, not {p_norm}")
    return power


def as_spacing(spacing: Any, ndim: int, name: str = "spacing") -> tuple[float, ...]:
    """Return one positive voxel size per axis, from None, a number or a sequence."""
    if spacing is None:
        return (1.0,) * ndim
    given = list(spacing) if np.iterable(spacing) else [spacing] * ndim
    if len(given) != ndim:
        raise InputValueError(
            f"{name} must be a number or {ndim} numbers, one per axis; got {spacing}"
        )
    sizes = tuple(float(as_real(size, name)) for size in given)
    if not all(0 < size < math.inf for size in sizes):
        raise InputValueError(f"{name} must be positive and finite, not {spacing!r}")
    return sizes


def check_buildable(voxels: float, what: str, advice: str) -> None:
    """Refuse at once to build an array beyond `MAX_BUILT_VOXELS`."""
    if voxels > MAX_BUILT_VOXELS:
        raise InputValueError(
            f"{what} would have {voxels:.3g} voxels, over the limit of 2**33; {advice}"
        )


def as_generator(rng: Any) -> "np.random.Generator":
    """Return the generator that None, a seed or a generator stands for."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        kind = InputTypeError if isinstance(error, TypeError) else InputValueError
        raise kind(f"rng must be None, a seed or a Generator: {error}") from None
