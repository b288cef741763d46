import adjacency
import cases
import numpy as np
import pytest
import skimage.morphology as sk
import winding
from adjacency import plain
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st
from peers import needs_recent_skimage
from scipy import ndimage as ndi

import morphology3d as m3
from morphology3d._engine.base import neighbours
from morphology3d._engine.connected import labelling


@given(adjacency.masks() | adjacency.plateaus(ndims=(1, 2, 3)), st.data())
def test_label_matches_scikit_image(image, data):
    options = {
        "background": data.draw(st.sampled_from([None, 0, 1, -1, 2])),
        "connectivity": data.draw(st.none() | st.integers(1, image.ndim)),
        "return_num": True,
    }
    labels, count = m3.label(image, **options)
    expected, expected_count = sk.label(plain(image), **options)
    assert_same(labels, expected)
    assert count == expected_count


@given(adjacency.plateaus(cases.INTEGERS, ndims=(4,)))
def test_label_takes_values_apart_in_any_rank(image):
    labels, count = m3.label(image, connectivity=2, return_num=True)
    parts = [sk.label(plain(image) == value, connectivity=2) for value in np.unique(image) if value]
    assert count == sum(part.max() for part in parts)
    for part in parts:
        assert len(np.unique(labels[part > 0])) == part.max()


@pytest.mark.parametrize("shape", [(5, 6, 1), (5, 1, 6), (1, 5, 6), (30, 1, 1), (30, 1)])
def test_axes_of_length_one_give_scikit_images_numbers(shape):
    image = np.random.default_rng(0).integers(0, 4, shape)
    assert_same(m3.label(image), sk.label(image))
    assert_same(m3.label(image == 1), sk.label(image == 1))


def test_label_tells_large_integers_apart():
    image = np.array([2**63, 2**63, 2**63 + 1, 2**32, 0], np.uint64)
    assert m3.label(image).tolist() == [1, 1, 2, 3, 0]


@pytest.mark.parametrize(
    ("dtype", "background"), [("u1", 257), ("u1", -1), (">i2", -1), ("u8", -1), ("i4", 1.5)]
)
def test_any_background_is_scikit_images(dtype, background):
    image = np.array([1, 0, -1, -1, 2]).astype(dtype)
    assert_same(m3.label(image, background), sk.label(image, background))


@given(adjacency.plateaus(cases.INTEGERS, ndims=(2, 3, 4)), st.data())
def test_values_under_any_adjacency(image, data):
    """Diagonal steps are skipped where shorter ones go around them, which these may lack."""
    structure = data.draw(adjacency.structures(image.ndim))
    offsets = neighbours.of_mask(structure, (1,) * image.ndim)
    labels, count = labelling.label_values(image, 0, offsets, None)
    parts = [ndi.label(plain(image) == value, structure) for value in np.unique(image) if value]
    assert count == sum(number for _, number in parts)
    for part, number in parts:
        assert len(np.unique(labels[part > 0] * (number + 1) + part[part > 0])) == number


def test_a_result_that_is_allocated_as_zeros(monkeypatch):
    monkeypatch.setattr(labelling, "_FREE_ZEROS_BYTES", 0)
    image = np.random.default_rng(0).integers(0, 3, (20, 21, 22))
    assert_same(m3.label(image), sk.label(image))


def test_both_zeros_are_background():
    for dtype in ("f2", ">f4", "f8"):
        image = np.resize(np.array([1, -0.0, np.nan, 0], dtype), 200)
        assert m3.ndimage.label(image)[1] == 100


@needs_recent_skimage
@given(adjacency.masks(), st.integers(0, 12), st.integers(1, 4))
def test_removals_match_scikit_image(mask, size, connectivity):
    for name in ("remove_small_objects", "remove_small_holes"):
        options = {"max_size": size, "connectivity": connectivity}
        assert_same(getattr(m3, name)(mask, **options), getattr(sk, name)(plain(mask), **options))


@given(adjacency.plateaus(cases.INTEGERS), st.integers(0, 12))
def test_small_labels_are_removed_wherever_they_lie(image, size):
    labels = np.where(image > 0, image + 1, 0).astype(image.dtype)
    counts = np.bincount(labels.ravel().astype(int))
    expected = np.where(counts[labels.astype(int)] > size, labels, 0).astype(image.dtype)
    assert_same(m3.remove_small_objects(labels, max_size=size), expected)


def test_labels_may_be_huge():
    labels = np.array([2**62, 5, 2**62, 0])
    assert m3.remove_small_objects(labels, max_size=1).tolist() == [2**62, 0, 2**62, 0]


def test_the_old_arguments_keep_what_has_exactly_that_size():
    mask = np.array([1, 1, 1, 0, 1, 1], bool)
    kept = np.array([1, 1, 1, 0, 0, 0], bool)
    assert_same(m3.remove_small_objects(mask, min_size=3), kept)
    assert_same(m3.remove_small_objects(mask, 3), kept)
    assert_same(m3.remove_small_holes(~mask, area_threshold=3), ~kept)
    assert not m3.remove_small_objects(mask, max_size=3).any()


def test_out_may_be_the_input():
    mask = np.array([1, 0, 1, 1, 1, 0, 0, 0, 1], bool)
    assert m3.remove_small_holes(mask, max_size=1, out=mask) is mask
    assert m3.remove_small_objects(mask, max_size=1, out=mask) is mask
    assert mask.tolist() == [True] * 5 + [False] * 4


def test_integers_that_look_like_a_mask_draw_a_warning():
    with pytest.warns(UserWarning, match="Only one label"):
        assert m3.remove_small_objects([1, 0, 1], max_size=1).tolist() == [1, 0, 1]
    with pytest.warns(UserWarning, match="returned as a boolean array"):
        assert m3.remove_small_holes([2, 0, 1], max_size=1).all()


@pytest.mark.parametrize("dtype", [bool, np.uint16])
def test_empty_and_blank_images(dtype):
    for image in (np.zeros((3, 0, 2), dtype), np.zeros((3, 70), dtype)):
        labels, count = m3.label(image, return_num=True)
        assert (labels.shape, labels.any(), count) == (image.shape, False, 0)
        assert_same(m3.remove_small_objects(image), image)


@pytest.mark.parametrize(
    "shape", [(40, 31, 67), (3, 290, 301), (3, 5000), (5000, 3), (2, 2, 3000), (9000,)]
)
@pytest.mark.parametrize("connectivity", [1, None])
@pytest.mark.usefixtures("eager_threads")
def test_threads_join_their_slabs(shape, connectivity):
    rng = np.random.default_rng(0)
    for image in (rng.random(shape) < 0.3, rng.random(shape) < 0.999, rng.integers(0, 3, shape)):
        expected = sk.label(image, connectivity=connectivity)
        for workers in (1, 2, 7):
            assert_same(m3.label(image, connectivity=connectivity, workers=workers), expected)


def test_images_beyond_one_packed_piece():
    image = np.repeat(np.random.default_rng(0).integers(0, 3, (90, 90, 10), np.uint8), 9, axis=2)
    assert_same(m3.label(image, connectivity=1), sk.label(image, connectivity=1))


def test_winding_and_scattered_masks():
    assert m3.label(winding.snake((300, 301)), connectivity=1, return_num=True)[1] == 1
    board = np.indices((20, 21, 22)).sum(axis=0) % 2 == 0
    assert m3.label(board, connectivity=1, return_num=True)[1] == board.sum()
    assert m3.label(board, connectivity=2, return_num=True)[1] == 1


def test_the_berea_pores(volumes):
    pores = np.load(volumes / "berea_100_to_300.npz")["im"]
    labels, count = m3.label(np.asfortranarray(pores), return_num=True)
    assert count == 262
    assert np.array_equal(labels, sk.label(pores))
    assert np.array_equal(m3.remove_small_objects(pores), sk.remove_small_objects(pores))


MASK = np.ones((3, 3), bool)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: m3.label(MASK, connectivity=3), ValueError, "connectivity"),
        (lambda: m3.label(MASK, background=np.nan), ValueError, "background"),
        (lambda: m3.label(MASK * 1j), TypeError, "label_image"),
        (lambda: m3.label(1), ValueError, "dimension"),
        (lambda: m3.label(MASK, workers=0), ValueError, "workers"),
        (lambda: m3.remove_small_objects(MASK * 1.0), TypeError, "ar has dtype"),
        (lambda: m3.remove_small_objects([2, -1]), ValueError, "negative"),
        (lambda: m3.remove_small_objects(np.int8([2, -1])), ValueError, "negative"),
        (lambda: m3.remove_small_objects(MASK, 3, max_size=3), ValueError, "not both"),
        (lambda: m3.remove_small_objects(MASK, max_size=np.nan), ValueError, "max_size"),
        (lambda: m3.remove_small_objects(MASK, out=MASK[0]), ValueError, "out has shape"),
        (lambda: m3.remove_small_holes(MASK, out=MASK * 1), TypeError, "out has dtype"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    "call",
    [m3.label, m3.keep_largest, m3.local_maxima, m3.split_objects, m3.segmentation.clear_border,
     m3.segmentation.watershed, lambda image: m3.reconstruction(image, image)],
)  # fmt: skip
def test_axes_of_length_one_cost_nothing(call):
    image = np.pad(np.eye(3, dtype=bool), 1)
    result = call(image.reshape(1, 5, *[1] * 27, 5))
    assert np.array_equal(result.squeeze(), call(image[None, :, None]).squeeze())


def test_too_many_neighbours_are_refused_at_once():
    with pytest.raises(ValueError, match="lower the connectivity"):
        m3.label(np.ones((2,) * 20, bool))
