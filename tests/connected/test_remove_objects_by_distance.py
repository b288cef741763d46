import cases
import numpy as np
import pytest
import skimage.morphology as sk
from adjacency import plain
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage as ndi

import morphology3d as m3


@st.composite
def scattered_labels(draw):
    """Specks and small blocks, some of which share a label."""
    rng, shape = draw(cases.generators), draw(cases.shapes())
    labels = rng.integers(1, 40, shape) * (rng.random(shape) < draw(st.sampled_from([0.03, 0.2])))
    labels = ndi.maximum_filter(labels, draw(st.integers(1, 3)))
    dtype, layout = draw(st.sampled_from(cases.INTEGERS)), draw(st.sampled_from(cases.LAYOUTS))
    return cases.lay_out(labels.astype(dtype), layout)


@given(
    scattered_labels(),
    st.sampled_from([0, 1, 1.5, 2, 2.1, 3, 5**0.5, 7, np.inf]),
    st.sampled_from([2, 2, 1, 1.5, 3, np.inf]),
    st.data(),
)
def test_matches_scikit_image(labels, distance, p_norm, data):
    sizes = st.lists(st.sampled_from([1, 2, 0.5, 0.7]), min_size=labels.ndim, max_size=labels.ndim)
    priorities = cases.generators.map(lambda rng: rng.integers(0, 5, 40))
    options = {
        "p_norm": p_norm,
        "spacing": data.draw(st.none() | sizes),
        "priority": data.draw(st.none() | priorities),
    }
    found = m3.remove_objects_by_distance(labels, distance, **options)
    assert found.dtype == labels.dtype
    assert_same(plain(found), sk.remove_objects_by_distance(plain(labels), distance, **options))


def test_a_removed_object_removes_no_other():
    assert m3.remove_objects_by_distance([3, 0, 2, 0, 1], 2).tolist() == [3, 0, 0, 0, 1]


def test_labels_may_be_huge():
    labels = np.array([2**63, 0, 2**64 - 1, 0, 0, 2**33], np.uint64)
    assert m3.remove_objects_by_distance(labels, 2).tolist() == [0, 0, 2**64 - 1, 0, 0, 2**33]


def test_out_may_be_the_input():
    labels = np.asfortranarray([[1, 0], [2, 2]])
    assert m3.remove_objects_by_distance(labels, 1, out=labels) is labels
    assert labels.tolist() == [[0, 0], [2, 2]]


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        ([1.0, 2.0], {}, "integer dtype"),
        ([1, -2], {}, "negative"),
        ([1, 2], {"min_distance": -1}, "min_distance"),
        ([1, 2], {"priority": [0, 1]}, "priority"),
        ([1, 2], {"p_norm": 0.5}, "p_norm"),
        ([1, 2], {"spacing": (1, 1)}, "spacing"),
        ([1, 2], {"out": np.zeros(3, int)}, "out"),
    ],
)
def test_bad_input(labels, options, message):
    with pytest.raises(ValueError, match=message):
        m3.remove_objects_by_distance(labels, **{"min_distance": 1} | options)


def test_no_objects_need_no_priority():
    assert not m3.remove_objects_by_distance(np.zeros(3, int), 3, priority=np.ones(0)).any()
