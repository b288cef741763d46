"""Hypothesis strategies for Dask arrays and their chunks."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

# For tests whose every example computes several graphs.
fewer = settings(max_examples=max(settings().max_examples * 2 // 5, 15))


@st.composite
def chunkings(draw, shape):
    """Up to four uneven chunks along each axis, as thin as one voxel."""
    cuts = [draw(st.sets(st.integers(0, size), max_size=3)) | {0, size} for size in shape]
    return tuple(tuple(np.diff(sorted(edges)).tolist()) for edges in cuts)


@st.composite
def chunked(draw, image):
    """`image` as a Dask array: in uneven chunks, some empty, or in many small ones."""
    import dask.array

    chunks = draw(chunkings(image.shape))
    kind = draw(st.sampled_from(["uneven", "small", "empty"]))
    if kind == "small" or image.ndim > 3:
        most = int(36 ** (1 / image.ndim))
        chunks = tuple(max(draw(st.integers(1, 3)), -(-size // most)) for size in image.shape)
    elif kind == "empty":
        chunks = ((*chunks[0][:1], 0, *chunks[0][1:]), *chunks[1:])
    # `from_array` would copy the image, and lose its layout.
    return dask.array.from_array(_Stored(image), chunks, name=False, meta=image[:0])


class _Stored:
    def __init__(self, image):
        self.shape, self.ndim, self.dtype, self._image = image.shape, image.ndim, image.dtype, image

    def __getitem__(self, box):
        return self._image[box]


def assert_lazy_equal(result, array, expected):
    """Check that a lazy result has the chunks of `array`, and the dtype and voxels expected."""
    assert result.chunks[-array.ndim :] == array.chunks
    computed = result.compute()
    assert result.dtype == expected.dtype
    assert computed.dtype.name == expected.dtype.name
    np.testing.assert_array_equal(computed, expected)
