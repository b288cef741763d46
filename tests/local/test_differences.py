"""Flat top-hats and gradients of signed integers never wrap around."""

import cases
import definition
import numpy as np
import pytest
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st

import morphology3d as m3
from morphology3d import ndimage as ndi
from morphology3d._engine.base import pieces

SCAN = np.int16([-32768, -32768, 3000, -32768, -32768])


@given(
    cases.images(("i1", "i2", "i4", "i8"), side=5),
    st.sampled_from([None, *cases.INTEGERS, "f4", "f8", ">i4"]),
    st.sampled_from(definition.MODES[:5]),
    st.data(),
)
def test_the_nearest_value_that_the_result_can_hold(image, dtype, mode, data):
    # With odd sides, both fronts centre the footprint alike. It may lack its centre.
    mask = data.draw(cases.footprints(image.ndim, side=3))
    mask = np.pad(mask, [(0, 1 - side % 2) for side in mask.shape])
    flipped, border = np.flip(mask), {"mode": mode, "cval": -100}

    def exact(operator, footprint):
        return operator(image, footprint, **border).astype(object)

    white = image.astype(object) - exact(definition.opening, mask)
    black = exact(definition.closing, mask) - image.astype(object)
    edges = exact(definition.dilation, flipped) - exact(definition.erosion, mask)
    calls = [
        (white, lambda out: m3.white_tophat(image, mask, out, **border)),
        (black, lambda out: m3.black_tophat(image, mask, out, **border)),
        (white, lambda out: ndi.white_tophat(image, None, mask, None, out, **border)),
        (black, lambda out: ndi.black_tophat(image, None, flipped, None, out, **border)),
        (edges, lambda out: ndi.morphological_gradient(image, None, mask, None, out, **border)),
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pieces, "VOXELS", max(image.size // 3, 1))
        for values, call in calls:
            result = call(dtype and np.empty(image.shape, dtype))
            assert result.dtype.name == np.dtype(dtype or image.dtype).name
            assert_same(result, definition.saturated(values, result.dtype))


@pytest.mark.parametrize(("dtype", "peak"), [("i2", 32767), ("u2", 35768), ("i4", 35768)])
def test_a_scan_padded_with_the_lowest_value(dtype, peak):
    assert m3.white_tophat(SCAN, np.ones(3), np.empty(5, dtype)).tolist() == [0, 0, peak, 0, 0]
    gradient = ndi.morphological_gradient(SCAN, 3, output=np.empty(5, dtype))
    assert gradient.tolist() == [0, peak, peak, peak, 0]


def test_small_differences_of_large_values_reach_a_float():
    image = 2**62 + np.array([0, 0, 1, 0, 0])
    assert ndi.white_tophat(image, 3, output=float).tolist() == [0, 0, 1, 0, 0]


def test_chunks_saturate_too():
    da = pytest.importorskip("dask.array")
    assert m3.black_tophat(da.from_array(~SCAN, 2), np.ones(3)).compute()[2] == 32767
