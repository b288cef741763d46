"""Hypothesis strategies for masks with shape to them, from salt and pepper to smooth lumps."""

import cases
from hypothesis import strategies as st
from scipy import ndimage as ndi


@st.composite
def masks(draw, ndims=(3,), side=12):
    rng = draw(cases.generators)
    shape = draw(cases.shapes(ndims, side))
    field = ndi.gaussian_filter(rng.normal(size=shape), rng.choice([0, 0.7, 1.5]))
    mask = field > rng.uniform(-1, 1.5) * field.std()
    any_byte = (mask * rng.integers(1, 256, shape, "u1")).view(bool)
    values = any_byte if draw(st.booleans()) else mask.astype(draw(st.sampled_from(cases.DTYPES)))
    return cases.lay_out(values, draw(st.sampled_from(cases.LAYOUTS)))
