import cases
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import ndimage as ndi

from morphology3d.ndimage._distance_transform_cdt import distance_transform_cdt


def assert_same_as_scipy(image, metric):
    distances, indices = ndi.distance_transform_cdt(image != 0, metric, return_indices=True)
    assert_array_equal(distance_transform_cdt(image, metric), distances, strict=True)
    both = distance_transform_cdt(image, metric, return_indices=True)
    assert_array_equal(both[0], distances, strict=True)
    assert_array_equal(both[1], indices, strict=True)


@given(cases.images(), st.sampled_from(["chessboard", "taxicab", "cityblock", "manhattan"]))
def test_named_metrics_match_scipy(image, metric):
    assert_same_as_scipy(image, metric)


@given(cases.images(dtypes="?"), cases.generators)
def test_custom_metrics_match_scipy(image, rng):
    assert_same_as_scipy(image, rng.random((3,) * image.ndim) < rng.random())


@pytest.mark.parametrize("shape", [(5000,), (3, 4097), (2, 2, 2048), (4097, 2)])
def test_long_rows(shape):
    image = np.ones(shape, bool)
    image.flat[[7, image.size // 2]] = False
    assert_same_as_scipy(image, "chessboard")


@pytest.mark.parametrize("dtype", [int, float])
def test_a_metric_is_read_by_value_whatever_its_dtype(dtype):
    # SciPy reads the bytes of the array as if it were bool.
    image = np.pad(np.ones((3, 3)), 1)
    result = distance_transform_cdt(image, np.ones((3, 3), dtype))
    assert_array_equal(result, ndi.distance_transform_cdt(image, "chessboard"))


def test_outputs_are_filled_and_not_returned():
    image = np.pad(np.ones((3, 4), np.int32), 1)
    expected = ndi.distance_transform_cdt(image, return_indices=True)
    indices = np.zeros((2, 5, 6), ">i4", order="F")
    assert distance_transform_cdt(image, "chessboard", True, True, image, indices) is None
    assert_array_equal(image, expected[0])
    assert_array_equal(indices, expected[1])
    assert_array_equal(distance_transform_cdt(image, "chessboard", False, True), expected[1])


def test_empty_input():
    distances, indices = distance_transform_cdt(np.ones((3, 0)), return_indices=True)
    assert (distances.shape, indices.shape) == ((3, 0), (2, 3, 0))


@pytest.mark.parametrize(
    ("arguments", "error", "match"),
    [
        ({"return_distances": False}, RuntimeError, "at least one"),
        ({"indices": np.zeros((2, 2, 2), "i4")}, RuntimeError, "return_indices"),
        ({"metric": "garbage"}, ValueError, "invalid metric provided"),
        ({"metric": np.ones((3, 5))}, ValueError, "metric"),
        ({"metric": np.ones(3)}, ValueError, "metric"),
        ({"distances": np.zeros((2, 2))}, ValueError, "int32"),
        ({"distances": np.zeros((2, 3), "i4")}, ValueError, "shape"),
        ({"indices": np.zeros((2, 2), "i4"), "return_indices": True}, ValueError, "shape"),
    ],
)
def test_bad_arguments(arguments, error, match):
    with pytest.raises(error, match=match):
        distance_transform_cdt(np.eye(2), **arguments)
