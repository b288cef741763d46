"""Hypothesis strategies for images, memory layouts and footprints."""

import definition
import numpy as np
from hypothesis import strategies as st

INTEGERS = tuple(f"{kind}{size}" for kind in "ui" for size in (1, 2, 4, 8))
DTYPES = ("?", *INTEGERS, "f2", "f4", "f8")
LAYOUTS = ("C", "F", "rolled", "strided", "reversed", "unaligned", "swapped")

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
modes = st.sampled_from(definition.MODES)


def lay_out(array, layout):
    """The same values, read-only, laid out in memory in another way."""
    if layout == "F":
        result = np.array(array, order="F")
    elif layout == "rolled":
        result = np.moveaxis(np.moveaxis(array, 0, -1).copy(), -1, 0)
    elif layout == "strided":
        result = np.zeros([2 * n for n in array.shape], array.dtype)[(np.s_[::2],) * array.ndim]
        result[...] = array
    elif layout == "reversed":
        result = np.flip(np.flip(array).copy())
    elif layout == "unaligned":
        result = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
        result[...] = array
    elif layout == "swapped":
        result = array.astype(array.dtype.newbyteorder())
    else:
        result = array.copy()
    result.flags.writeable = False
    return result


def random_values(rng, shape, dtype):
    """Values over the whole range of the dtype. True is any non-zero byte."""
    dtype = np.dtype(dtype)
    if dtype.kind == "b":
        mask = rng.random(shape) < rng.choice([0.003, 0.05, 0.5, 0.95, 0.997])
        return (mask * rng.integers(1, rng.choice([2, 256]), shape, np.uint8)).view(bool)
    if dtype.kind == "f":
        return (rng.normal(size=shape) * 100).astype(dtype)
    return rng.integers(*definition.limits(dtype), shape, dtype, endpoint=True)


@st.composite
def shapes(draw, ndims=(1, 2, 3, 4), side=9):
    """Small shapes, often with one axis that spans several vectors or words."""
    shape = [draw(st.integers(1, side)) for _ in range(draw(st.sampled_from(ndims)))]
    if draw(st.booleans()):
        shape[draw(st.integers(0, len(shape) - 1))] = draw(st.integers(side, max(side, 140)))
    return tuple(shape)


@st.composite
def images(draw, dtypes=DTYPES, ndims=(1, 2, 3, 4), side=9, layouts=LAYOUTS):
    values = random_values(
        draw(generators), draw(shapes(ndims, side)), draw(st.sampled_from(dtypes))
    )
    return lay_out(values, draw(st.sampled_from(layouts)))


@st.composite
def footprints(draw, ndim, side=6):
    """Boxes, ellipsoids, and scattered sets: even, asymmetric, hollow and disconnected ones."""
    shape = [draw(st.integers(1, side if ndim < 4 else 3)) for _ in range(ndim)]
    rng = draw(generators)
    kind = draw(st.sampled_from(["round", 0.15, 0.5, 0.85, 1]))
    if kind == "round":
        axes = np.ix_(*[np.linspace(-1, 1, n) * (n > 1) for n in shape])
        footprint = sum(axis**2 for axis in axes) <= rng.uniform(1, 1.5)
    else:
        footprint = rng.random(shape) < kind
    if not footprint.any():
        footprint.flat[rng.integers(footprint.size)] = True
    return footprint
