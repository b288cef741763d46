"""Statistics per label, boxes and relabelling, against SciPy and scikit-image."""

import cases
import numpy as np
import pytest
import skimage.segmentation
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import ndimage as peer

import morphology3d as m3
from morphology3d import ndimage as ndi

NAMES = [
    "sum_labels",
    "mean",
    "variance",
    "standard_deviation",
    "minimum",
    "maximum",
    "center_of_mass",
]
pytestmark = [
    pytest.mark.usefixtures("eager_threads"),
    pytest.mark.filterwarnings("ignore::RuntimeWarning"),
]
shapes = cases.shapes() | st.sampled_from([(9000,), (70, 300), (5, 40, 1000)])
layouts = st.sampled_from(cases.LAYOUTS)


def runs(rng, shape, dtype, highest=9):
    size = int(np.prod(shape))
    labels = rng.integers(0, highest + 1, size).repeat(rng.choice([1, 7, 150]))
    return labels[:size].reshape(shape).astype(dtype)


@given(shapes, cases.generators, st.sampled_from(["u1", "i2", "i8", "f4", "f8"]), layouts)
def test_as_scipy(shape, rng, dtype, layout):
    values = cases.random_values(rng, shape, dtype)
    step = rng.choice([1, -3, 2**40, 0.5]).item()
    step = step if step % 1 else int(step)
    labels, several = runs(rng, shape, "i8") * step, rng.integers(0, 12, 7) * step
    values, labels = (cases.lay_out(array, layout) for array in (values, labels))
    for name in NAMES:
        for index in (several, labels.flat[0], None)[: 2 + (labels > 0).any()]:
            found = getattr(ndi, name)(values, labels, index)
            expected = getattr(peer, name)(values, labels, index)
            assert type(found) is type(expected)
            assert_array_equal(found, expected, name, strict=True)


def test_labels_up_to_the_last_uint64():
    labels = np.array([2**64 - 1, 2**64 - 2, 2**64 - 1, 3], np.uint64)
    assert ndi.sum_labels([1, 2, 4, 8], labels, labels).tolist() == [5, 2, 5, 8]
    assert ndi.maximum([1, 2, 4, 8], labels, [-1, 3]).tolist() == [0, 8]
    assert m3.segmentation.relabel_sequential(labels)[0].tolist() == [3, 2, 3, 1]


def test_nan_is_above_all():
    values, labels = [1, np.nan, 3, np.nan], [1, 1, 1, 2]
    assert_array_equal(ndi.minimum(values, labels, [1, 2]), [1, np.nan])
    assert_array_equal(ndi.maximum(values, labels, [1, 2]), [np.nan, np.nan])


@given(
    shapes, cases.generators, st.sampled_from(cases.INTEGERS), layouts, st.sampled_from([0, 4, 12])
)
def test_find_objects(shape, rng, dtype, layout, count):
    labels = runs(rng, shape, dtype, 20_000 if dtype[1] > "1" and rng.random() < 0.1 else 9)
    labels -= dtype[0] == "i"
    found = ndi.find_objects(cases.lay_out(labels, layout), count, workers=3)
    assert found == (peer.find_objects(labels, count) if labels.max() >= 0 or count else [])


@given(shapes, cases.generators, st.sampled_from(["u1", "i2", "u4", "i8"]), layouts)
def test_relabel_sequential(shape, rng, dtype, layout):
    labels = runs(rng, shape, dtype, rng.choice([3, 100, np.iinfo(dtype).max - 1]))
    offset = rng.choice([1, 200])
    found = m3.segmentation.relabel_sequential(cases.lay_out(labels, layout), offset, workers=3)
    expected = skimage.segmentation.relabel_sequential(labels, offset)
    assert_array_equal(found[0], expected[0], strict=True)
    assert_array_equal(found[2][np.ascontiguousarray(found[0])], labels)


@given(shapes, cases.generators, st.sampled_from(cases.DTYPES))
def test_map_array(shape, rng, dtype):
    labels, old = (runs(rng, shape, "i8") - 2) * 10**9, rng.integers(-2, 7, 6) * 10**9
    new = cases.random_values(rng, 6, dtype)
    expected = np.zeros(shape, dtype)
    for label, value in zip(old, new, strict=True):
        expected[labels == label] = value
    assert_array_equal(m3.util.map_array(labels, old, new, workers=3), expected, strict=True)


@pytest.mark.parametrize(
    ("call", "match"),
    [
        (lambda: ndi.mean([1, 2], [1, 2, 3], [1]), "labels"),
        (lambda: ndi.find_objects([1.5]), "floats"),
        (lambda: ndi.find_objects([2**60]), "relabel_sequential"),
        (lambda: m3.segmentation.relabel_sequential([-1, 1]), "negative"),
        (lambda: m3.util.map_array([1], [1, 2], [3]), "output_vals"),
    ],
)
def test_bad_input(call, match):
    with pytest.raises((TypeError, ValueError), match=match):
        call()


def test_a_masked_array_goes_to_the_peer():
    assert ndi.maximum(np.ma.array([1, 9], mask=[False, True])) == 1
