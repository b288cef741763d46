"""A Hypothesis strategy for the chunks of a Dask array."""

import numpy as np
from hypothesis import strategies as st


@st.composite
def chunkings(draw, shape):
    """Up to four uneven chunks along each axis, as thin as one voxel."""
    cuts = [draw(st.sets(st.integers(0, size), max_size=3)) | {0, size} for size in shape]
    return tuple(tuple(np.diff(sorted(edges)).tolist()) for edges in cuts)
