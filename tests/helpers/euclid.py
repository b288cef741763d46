"""Euclidean distances by brute force, in exact arithmetic: the oracle of the distance tests."""

from fractions import Fraction
from math import lcm

import cases
import numpy as np
from hypothesis import strategies as st

# Decimals, so that the oracle can be exact. The last two share no small unit with the others.
SIZES = (1, 2, 0.5, 3, 0.1, 0.3, 0.7, 2.5, 0.97656, 1.41421)
FAR = np.iinfo(np.int64).max

radii = st.sampled_from([0, 0.3, 0.9, 1, 1.5, 2, 2.1, 3, 5, 12.5, 300])


def spacings(ndim):
    sizes = st.sampled_from(SIZES)
    return st.none() | sizes | st.tuples(*[sizes] * ndim)


@st.composite
def masks(draw, ndims=(1, 2, 3, 4), dtypes=("?",), most=700):
    """An image of at most `most` voxels in any layout, and a spacing for it."""
    shape = list(draw(cases.shapes(ndims)))
    while np.prod(shape) > most:
        shape[np.argsort(shape)[-2 if sorted(shape)[-2] > 1 else -1]] //= 2
    rng = draw(cases.generators)
    mask = cases.random_values(rng, shape, "?")
    if draw(st.booleans()):
        mask = blocky(rng, shape, [False, True, True])
    dtype = draw(st.sampled_from(dtypes))
    image = mask if dtype == "?" else np.where(mask, 3, 0).astype(dtype)
    return cases.lay_out(image, draw(st.sampled_from(cases.LAYOUTS))), draw(spacings(len(shape)))


def blocky(rng, shape, values):
    """Boxes of several voxels, each with one of the values."""
    cells = [np.cumsum(rng.random(size) < 0.3) for size in shape]
    return rng.choice(values, [cell[-1] + 1 for cell in cells])[np.ix_(*cells)]


def pair_squares(shape, spacing):
    """The squared distances between all voxels as whole numbers, and the length of their unit."""
    sizes = np.broadcast_to(1 if spacing is None else spacing, len(shape))
    exact = [Fraction(str(size)) for size in sizes]
    parts = lcm(*[size.denominator for size in exact])
    squares = 0
    for index, size in zip(np.indices(shape).reshape(len(shape), -1), exact, strict=True):
        squares = squares + ((index[:, None] - index) * int(size * parts)) ** 2
    return squares, Fraction(1, parts)


def squares_to(sites, spacing):
    squares, unit = pair_squares(sites.shape, spacing)
    return np.where(sites.ravel(), squares, FAR), unit


def distance_to(sites, spacing=None):
    squares, unit = squares_to(sites, spacing)
    least = squares.min(axis=1).reshape(sites.shape)
    return np.where(least == FAR, np.inf, np.sqrt(least) * float(unit))


def within(shape, radius, spacing):
    """Which pairs of voxels are no further apart than the radius."""
    squares, unit = pair_squares(shape, spacing)
    return squares <= int((Fraction(str(radius)) / unit) ** 2)
