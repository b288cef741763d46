"""Unsigned keys that sort as the values do, so that a kernel needs one body per width."""

from typing import Any

import numpy as np

from morphology3d._engine.base import layout, pieces
from morphology3d._engine.base.types import Array


def key_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return the dtype of the keys for `dtype`."""
    return np.dtype(f"u{dtype.itemsize}")


def to_keys(values: Array, *, reverse: bool) -> Array:
    """Return the keys of `values`, which may be a view of them. Both zeros get the same key.

    NaN gets a key beyond one of the infinities.
    """
    unsigned = key_dtype(values.dtype)
    if values.dtype.kind == "b":
        keys = values.view(np.uint8).astype(bool).view(unsigned)
    elif values.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            keys = (values + values.dtype.type(0)).view(unsigned)
        keys ^= _spread_top_bit(keys) >> unsigned.type(1)
    else:
        keys = values.astype(values.dtype.newbyteorder("="), copy=False).view(unsigned)
    flip = _flip(values.dtype, reverse)
    return keys ^ flip if flip else keys


def image_keys(image: Array, *, reverse: bool, in_c_order: bool = False) -> Array:
    """Return new keys, by default in the image's memory order. NaN gets the highest."""
    dtype = key_dtype(image.dtype)
    keys = np.empty(image.shape, dtype) if in_c_order else layout.empty_like(image, dtype)
    write_keys(image, keys, image.dtype, reverse=reverse)
    return keys


def write_keys(image: Array, keys: Array, dtype: np.dtype[Any], *, reverse: bool) -> None:
    """Write the keys of the image as `dtype`, piece by piece. NaN gets the highest."""
    for part, values in pieces.in_step(keys, image):
        part[...] = to_keys(values.astype(dtype, copy=False), reverse=reverse)
        if dtype.kind == "f":
            part[values != values] = np.iinfo(keys.dtype).max


def write_values(keys: Array, out: Array, dtype: np.dtype[Any], *, reverse: bool) -> Array:
    """Undo `write_keys`, and return `out`, which may be a view of the keys."""
    for values, part in pieces.in_step(out, keys):
        values[...] = from_keys(part, dtype, reverse=reverse)
    return out


def from_keys(keys: Array, dtype: np.dtype[Any], *, reverse: bool) -> Array:
    """Undo `to_keys`. The result is in native byte order."""
    flip = _flip(dtype, reverse)
    values = keys ^ flip if flip else keys
    if dtype.kind == "f":
        values ^= _spread_top_bit(values) >> keys.dtype.type(1)
    return values.view(dtype.newbyteorder("="))


def stable_order(keys: Array) -> Array:
    """Sort by digits of 16 bits, for each of which NumPy takes linear time."""
    order = np.argsort(keys.astype(np.uint16), kind="stable")
    for shift in range(16, 8 * keys.itemsize, 16):
        order = order[np.argsort((keys >> shift).astype(np.uint16)[order], kind="stable")]
    return order


def _flip(dtype: np.dtype[Any], reverse: bool) -> Any:
    """Return the bits to invert: the sign's, and to reverse the order, all once more."""
    bits = 8 * dtype.itemsize
    sign = 1 << (bits - 1) if dtype.kind in "if" else 0
    return key_dtype(dtype).type(sign ^ ((1 << bits) - 1 if reverse else 0))


def _spread_top_bit(keys: Array) -> Array:
    spread: Array = keys.view(f"i{keys.itemsize}") >> (8 * keys.itemsize - 1)
    return spread.view(keys.dtype)
