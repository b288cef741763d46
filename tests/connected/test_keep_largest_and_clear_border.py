import adjacency
import cases
import numpy as np
import pytest
import skimage.measure
import skimage.segmentation
from adjacency import plain
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st

import morphology3d as m3
from morphology3d.segmentation import clear_border

images = adjacency.masks() | adjacency.plateaus(ndims=(1, 2, 3))


def assert_same_values(found, expected, dtype):
    assert found.dtype == dtype
    assert_same(plain(found), expected)


@given(images, st.integers(0, 4), st.data())
def test_keep_largest_follows_the_definition(image, count, data):
    connectivity = data.draw(st.none() | st.integers(1, image.ndim))
    labels = skimage.measure.label(plain(image), connectivity=connectivity)
    objects = [np.flatnonzero(labels == label) for label in range(1, labels.max() + 1)]
    expected = np.zeros_like(plain(image))
    for voxels in sorted(objects, key=lambda voxels: (-len(voxels), voxels[0]))[:count]:
        expected.flat[voxels] = plain(image).flat[voxels]
    found = m3.keep_largest(image, count, connectivity=connectivity)
    assert_same_values(found, expected, image.dtype)


def test_ties_are_settled_in_c_order():
    mask = np.asfortranarray([[0, 0, 1], [0, 0, 0], [1, 0, 0]], bool)
    assert np.argwhere(m3.keep_largest(mask)).tolist() == [[0, 2]]
    assert_same(m3.keep_largest(mask, 10**30), mask)


@given(images, st.sampled_from([0, 0, 1, 7.5]), st.data())
def test_clear_border_matches_scikit_image(image, bgval, data):
    buffer_size = data.draw(st.integers(0, min(2, min(image.shape) - 1)))
    expected = skimage.segmentation.clear_border(plain(image), buffer_size, bgval)
    assert_same_values(clear_border(image, buffer_size, bgval), expected, image.dtype)


@given(images, st.sampled_from([0, 3]), st.data())
def test_clear_border_of_a_mask_matches_scikit_image(image, bgval, data):
    mask = data.draw(adjacency.masks(shape=image.shape))
    expected = skimage.segmentation.clear_border(plain(image), 99, bgval, plain(mask))
    assert_same_values(clear_border(image, 99, bgval, mask), expected, image.dtype)


@pytest.mark.parametrize("layout", cases.LAYOUTS)
def test_floats_are_told_apart_as_integers(layout):
    image = np.random.default_rng(0).random((12, 13)) * 4
    found = clear_border(cases.lay_out(image, layout))
    assert_same(plain(found), skimage.segmentation.clear_border(image))


def test_out_receives_the_result():
    labels, out = np.array([3, 0, 5, 0]), np.full(4, 9.0)
    assert clear_border(labels, bgval=0.5, out=out) is out
    assert out.tolist() == [0.5, 0.5, 5, 0.5]
    assert clear_border(labels, out=labels) is labels
    assert labels.tolist() == [0, 0, 5, 0]


LABELS = np.ones((3, 4), np.uint8)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: m3.keep_largest(LABELS, -1), ValueError, "count"),
        (lambda: m3.keep_largest(LABELS, 1.5), TypeError, "count"),
        (lambda: m3.keep_largest(LABELS, connectivity=3), ValueError, "connectivity"),
        (lambda: clear_border(LABELS, 3), ValueError, "buffer_size"),
        (lambda: clear_border(LABELS, bgval=np.nan), ValueError, "bgval"),
        (lambda: clear_border(LABELS, bgval="0"), TypeError, "bgval"),
        (lambda: clear_border(LABELS, mask=LABELS), TypeError, "mask has dtype"),
        (lambda: clear_border(LABELS, mask=LABELS.T > 0), ValueError, "mask has shape"),
        (lambda: clear_border(LABELS, out=LABELS.T), ValueError, "out has shape"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_the_berea_pores(volumes):
    pores = np.asfortranarray(np.load(volumes / "berea_100_to_300.npz")["im"][:100, :100])
    labels = skimage.measure.label(pores)
    assert_same(clear_border(pores), skimage.segmentation.clear_border(pores))
    largest = labels == 1 + np.bincount(labels.ravel())[1:].argmax()
    assert_same(m3.keep_largest(pores), largest)
    assert_same(m3.flood(pores, np.argwhere(largest)[0]), largest)
