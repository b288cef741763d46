"""`label_majority` against a count of each label, and against scikit-image."""

import cases
import numpy as np
import pytest
import ranking
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st
from skimage.filters import rank

import morphology3d as m3


def patches(rng, shape, dtype, count):
    """Blocks of `count` labels from the whole range of the dtype."""
    side = rng.choice([1, 2, 7])
    numbers = rng.integers(count, size=[-(-size // side) for size in shape])
    numbers = numbers[np.ix_(*[np.arange(size) // side for size in shape])]
    return cases.random_values(rng, (count,), dtype)[numbers]


@pytest.mark.usefixtures("eager_threads")
@given(
    st.data(),
    cases.generators,
    cases.shapes(side=7),
    st.sampled_from(["?", *cases.INTEGERS]),
    st.sampled_from([1, 2, 5, 60]),
    st.sampled_from(cases.LAYOUTS),
)
def test_agrees_with_counting(data, rng, shape, dtype, count, layout):
    labels = cases.lay_out(patches(rng, shape, dtype, count), layout)
    footprint = data.draw(cases.footprints(len(shape), side=5))
    found = m3.label_majority(labels, footprint, workers=3)
    assert_same(found, ranking.majority(labels, footprint).astype(labels.dtype))


@given(st.data(), cases.generators, cases.shapes(ndims=(2, 3)))
def test_agrees_with_scikit_image(data, rng, shape):
    labels = patches(rng, shape, "u1", 4)
    footprint = data.draw(cases.footprints(2)) if len(shape) == 2 else m3.ball(rng.integers(1, 3))
    assert_same(m3.label_majority(labels, footprint), rank.majority(labels, footprint))


@given(st.data(), cases.generators, st.sampled_from(cases.INTEGERS), st.integers(2, 4))
def test_rows_of_several_blocks(data, rng, dtype, count):
    labels = patches(rng, (rng.integers(1, 9), rng.integers(1, 110)), dtype, count)
    wide = rng.random((1, 2 * rng.integers(1, 60) + 1)) < 0.8
    footprint = data.draw(cases.footprints(2, side=5)) if rng.random() < 0.7 else wide | ~wide.any()
    assert_same(m3.label_majority(labels, footprint), ranking.majority(labels, footprint))


def test_a_long_row_of_distinct_labels():
    labels = np.arange(10_000, 0, -1, dtype=np.uint64) << np.uint64(50)
    assert_same(m3.label_majority(labels), np.append(labels[1:], labels[-1]))


def test_in_place_and_lazily():
    da = pytest.importorskip("dask.array")
    labels = patches(np.random.default_rng(1), (12, 13, 14), "i4", 4)
    expected = ranking.majority(labels, m3.ball(1))
    assert_same(m3.label_majority(da.from_array(labels, 5)).compute(), expected)
    assert m3.label_majority(labels, out=labels) is labels
    assert_same(labels, expected)


def test_bad_input():
    with pytest.raises(TypeError, match="labels has dtype float64"):
        m3.label_majority(np.zeros(3))
    with pytest.raises(ValueError, match="footprint has 2 dimensions"):
        m3.label_majority([1, 2], m3.disk(1))
