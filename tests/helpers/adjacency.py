"""Hypothesis strategies for the connected operators."""

import cases
import numpy as np
from hypothesis import strategies as st
from scipy import ndimage as ndi


@st.composite
def masks(draw, ndims=(1, 2, 3, 4), shape=None):
    """Noise and blobs of any density, in any layout. True is any non-zero byte."""
    rng, shape = draw(cases.generators), shape or draw(cases.shapes(ndims))
    field = ndi.uniform_filter(rng.random(shape), draw(st.sampled_from([1, 1, 3])))
    mask = field <= np.quantile(field, draw(st.sampled_from([0.03, 0.3, 0.5, 0.7, 0.97])))
    mask = (mask * rng.integers(1, draw(st.sampled_from([2, 256])), shape, np.uint8)).view(bool)
    return cases.lay_out(mask, draw(st.sampled_from(cases.LAYOUTS)))


@st.composite
def plateaus(draw, dtypes=cases.DTYPES, ndims=(1, 2, 3, 4)):
    """Images of a few small values, so that equal neighbours are common."""
    rng, shape = draw(cases.generators), draw(cases.shapes(ndims))
    dtype = np.dtype(draw(st.sampled_from(dtypes)))
    values = rng.integers(0, draw(st.sampled_from([2, 4, 30])), shape)
    values = ndi.maximum_filter(values, draw(st.sampled_from([1, 2]))) - (dtype.kind in "if")
    return cases.lay_out(values.astype(dtype), draw(st.sampled_from(cases.LAYOUTS)))


@st.composite
def structures(draw, ndim):
    """Symmetric neighbourhoods of side 3, the usual ones and any others."""
    if draw(st.booleans()):
        return ndi.generate_binary_structure(ndim, draw(st.integers(1, ndim)))
    half = draw(cases.generators).random((3,) * ndim) < draw(st.sampled_from([0.1, 0.4]))
    half[(1,) * ndim] = True
    return half | np.flip(half)


def plain(image):
    """A copy that the peers can take: contiguous, native, with bytes of 0 and 1, not float16."""
    if image.dtype == bool:
        return np.ascontiguousarray(image.view(np.uint8) != 0)
    return np.array(image, "f4" if image.dtype.name == "float16" else image.dtype.name, order="C")
