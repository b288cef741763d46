import cases
import numpy as np
import pytest
import skimage.morphology as sk
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st
from peers import needs_recent_skimage
from scipy import ndimage as ndi

import morphology3d as m3

NAMES = ("binary_erosion", "binary_dilation", "binary_opening", "binary_closing")


@needs_recent_skimage
@pytest.mark.skipif(not hasattr(sk, "binary_erosion"), reason="removed from scikit-image")
@pytest.mark.parametrize("name", NAMES)
@given(
    data=st.data(),
    mask=cases.images(dtypes="?"),
    dtype=st.sampled_from(cases.DTYPES),
    mode=st.sampled_from(["ignore", "max", "min"]),
)
def test_equals_scikit_image(name, data, mask, dtype, mode):
    single = cases.footprints(mask.ndim)
    sequence = st.lists(st.tuples(single, st.just(1)), min_size=1, max_size=3)
    footprint = data.draw(single | sequence | st.none())
    with pytest.warns(FutureWarning):
        expected = getattr(sk, name)(mask != 0, footprint, mode=mode)
    image = cases.lay_out(mask.astype(dtype), data.draw(st.sampled_from(cases.LAYOUTS)))
    assert_same(getattr(m3, name)(image, footprint, mode=mode), expected)


def test_repeats_equal_scipy_iterations():
    mask = np.random.default_rng(0).random((20, 30, 70)) < 0.002
    assert_same(
        m3.binary_dilation(mask, [(sk.ball(1), 4)]), ndi.binary_dilation(mask, iterations=4)
    )


def test_any_non_zero_value_is_set():
    image = np.array([0, 0, 256, 0, 0, 0, 0.5, 0, 0, 0, np.nan, 0])
    assert m3.binary_dilation(image).tolist() == [0, 1, 1, 1, 0, 1, 1, 1, 0, 1, 1, 1]


def test_out_may_be_the_image_and_of_another_type():
    image = np.array([0, 9, 9, 9, 0], np.uint8)
    assert m3.binary_erosion(image, out=image) is image
    assert image.tolist() == [0, 0, 1, 0, 0]


@pytest.mark.parametrize("name", NAMES)
def test_gray_modes_are_refused(name):
    with pytest.raises(ValueError, match="mode must be one of 'ignore', 'max', 'min'"):
        getattr(m3, name)(np.ones(3), mode="reflect")


def test_real_pores(volumes):
    pores = np.load(volumes / "berea_100_to_300.npz")["im"][:100]
    assert_same(m3.binary_dilation(pores, sk.ball(9)), ndi.distance_transform_edt(~pores) <= 9)
