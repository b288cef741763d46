import cases
import euclid
import numpy as np
import pytest
from definition import assert_same
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import ndimage as ndi

from morphology3d.ndimage._distance_transform_edt import distance_transform_edt


@given(euclid.masks(dtypes=cases.DTYPES, most=20_000))
def test_equal_to_scipy_bit_for_bit(case):
    image, sampling = case
    assume(not image.all())
    distances, indices = ndi.distance_transform_edt(image, sampling, return_indices=True)
    assert_same(distance_transform_edt(image, sampling), distances)
    result = distance_transform_edt(image, sampling, return_indices=True)
    assert_same(result[0], distances)
    assert_same(result[1], indices)
    assert_same(distance_transform_edt(image, sampling, False, True), indices)


@pytest.mark.parametrize("sampling", [None, 0.1, (0.3, 0.1, 0.7)])
def test_many_threads_and_ties(eager_threads, sampling):
    image = np.random.default_rng(0).random((40, 50, 60)) > 0.004
    expected = ndi.distance_transform_edt(image, sampling, return_indices=True)
    result = distance_transform_edt(image, sampling, return_indices=True, workers=3)
    assert_same(result[0], expected[0])
    assert_same(result[1], expected[1])


@given(
    st.sampled_from([(24, 30, 36), (150, 170), (5, 200, 9), (9, 10, 11, 12)]),
    st.sampled_from([0.3, 0.03, 0.003, 0.0003]),
    st.lists(
        st.sampled_from([0.1, 0.3, 0.7, 0.7, 1.4, 0.977, 1, 1, 2.5, 4000, 1e-4, 1e9]),
        min_size=1,
        max_size=2,
    ),
    st.sampled_from("CF"),
    cases.generators,
)
def test_near_ties_fall_as_in_scipy(shape, density, sizes, order, rng):
    """Few distinct sizes give many ties, which rounding breaks; sparse zeros give far ones."""
    image = np.asarray(rng.random(shape) > density, order=order)
    image[tuple(rng.integers(shape))] = False
    sampling = rng.choice(sizes, len(shape))
    distances, indices = ndi.distance_transform_edt(image, sampling, return_indices=True)
    assert_same(distance_transform_edt(image, sampling), distances)
    assert_same(distance_transform_edt(image, sampling, False, True), indices)


@pytest.mark.parametrize("shape", [(20_000, 2), (2, 20_000)])
def test_lines_too_long_for_a_tile(shape):
    image = np.random.default_rng(0).random(shape) > 0.01
    expected = ndi.distance_transform_edt(image, 0.7, return_indices=True)
    result = distance_transform_edt(image, 0.7, return_indices=True)
    assert_same(result[0], expected[0])
    assert_same(result[1], expected[1])


def test_fills_the_arrays_supplied_even_if_one_is_the_input():
    image = np.array([[0.0, 1, 1], [1, 1, 0]])
    expected = ndi.distance_transform_edt(image, return_indices=True)
    indices = np.zeros((2, 2, 3), ">i4", order="F")
    assert distance_transform_edt(image, None, True, True, image, indices) is None
    np.testing.assert_array_equal(image, expected[0])
    np.testing.assert_array_equal(indices, expected[1])


def test_no_background():
    distances, indices = distance_transform_edt(np.ones((2, 3)), return_indices=True)
    assert (distances == np.inf).all()
    assert (indices == -1).all()


@pytest.mark.parametrize("image", [False, np.ones((0, 3))])
def test_scalar_and_empty(image):
    assert_same(distance_transform_edt(image), ndi.distance_transform_edt(image))


@pytest.mark.parametrize(
    "arguments",
    [
        {"return_distances": False},
        {"indices": np.zeros((1, 2), np.int32)},
        {"indices": np.zeros((1, 2), np.int64), "return_indices": True},
        {"distances": np.zeros(3)},
        {"distances": np.zeros(2, np.float32)},
        {"sampling": (1, 1)},
    ],
)
def test_raises_what_scipy_raises(arguments):
    for function in (ndi.distance_transform_edt, distance_transform_edt):
        with pytest.raises(RuntimeError):
            function([0, 1], **arguments)
