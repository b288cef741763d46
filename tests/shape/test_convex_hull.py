import blobs
import cases
import numpy as np
import pytest
import skimage.morphology as sk
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import ndimage as ndi
from scipy.optimize import nnls

from morphology3d import convex_hull_image, convex_hull_object


def scatter(rng, shape, count):
    image = np.zeros(shape, bool)
    image.flat[rng.integers(0, image.size, count)] = True
    return image


def rank(image):
    points = np.argwhere(image)
    return np.linalg.matrix_rank(points - points[0])


def by_definition(image, offset):
    """The voxels that are weighted means of the hull's points."""
    points = np.argwhere(image).astype(float)
    if offset:
        halves = np.vstack([np.eye(image.ndim), -np.eye(image.ndim)]) / 2
        points = (points[:, None] + halves).reshape(-1, image.ndim)
    matrix = np.vstack([points.T, np.ones(len(points))])
    inside = [nnls(matrix, np.array([*at, 1.0]))[1] < 1e-7 for at in np.ndindex(image.shape)]
    return np.reshape(inside, image.shape)


@given(cases.generators, st.sampled_from([2, 3, 3, 4]), st.booleans(), st.booleans(), st.data())
def test_matches_scikit_image(rng, ndim, offset, borders, data):
    shape = rng.integers(2, {2: 60, 3: 24, 4: 7}[ndim], ndim)
    image = scatter(rng, shape, rng.integers(5, 25))
    assume(rank(image) == ndim)
    tolerance = rng.choice([1e-10, 1e-10, 0.4321, 2.3456, -0.321])
    laid_out = cases.lay_out(
        image.astype(data.draw(st.sampled_from(cases.DTYPES))),
        data.draw(st.sampled_from(cases.LAYOUTS)),
    )
    assert_array_equal(
        convex_hull_image(laid_out, offset, tolerance, borders),
        sk.convex_hull_image(image, offset, tolerance, borders),
        strict=True,
    )


@given(blobs.masks(ndims=(2, 3), side=10))
def test_solid_objects_match_scikit_image(image):
    assume(image.any() and rank(image) == image.ndim)
    assert_array_equal(convex_hull_image(image), sk.convex_hull_image(image != 0))


@given(cases.generators, st.integers(1, 4), st.integers(1, 3), st.booleans())
def test_points_lines_and_plates(rng, ndim, count, offset):
    image = scatter(rng, rng.integers(1, 8 if ndim < 4 else 5, ndim), count)
    assert_array_equal(convex_hull_image(image, offset), by_definition(image, offset))


@pytest.mark.parametrize("offset", [False, True])
def test_a_slanted_plate_is_filled_from_its_corners(offset):
    z, y, x = np.indices((7, 7, 7))
    plate = z + y + x == 6
    corners = plate & (np.maximum.reduce([z, y, x]) == 6)
    assert_array_equal(convex_hull_image(corners, offset), plate)


def test_no_tolerance_leaves_out_the_surface():
    hull = convex_hull_image(np.ones((4, 5, 6)), offset_coordinates=False, tolerance=0)
    assert_array_equal(hull, np.pad(np.ones((2, 3, 4), bool), 1))


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_very_long_wedge_is_exact(axis):
    wedge = np.zeros((2_000_001, 3, 2), bool)
    wedge[:, 0] = wedge[:1_000_001, 1] = wedge[0, 2] = True
    corners = wedge.copy()
    corners[1:-1] = False
    hull = convex_hull_image(np.moveaxis(corners, 0, axis).copy(), offset_coordinates=False)
    assert np.array_equal(np.moveaxis(hull, axis, 0), wedge)


def test_threads_change_nothing(eager_threads):
    image = scatter(np.random.default_rng(0), (20, 600, 30), 60)
    hull = convex_hull_image(image, workers=3)
    assert_array_equal(hull, convex_hull_image(image, workers=1))
    assert_array_equal(hull, sk.convex_hull_image(image))


@pytest.mark.parametrize("shape", [(3, 4), (2, 3, 4), (0, 3, 3)])
def test_nothing_set_gives_a_warning(shape):
    with pytest.warns(UserWarning, match="entirely zero"):
        hull = convex_hull_image(np.zeros(shape))
    assert_array_equal(hull, np.zeros(shape, bool), strict=True)
    assert_array_equal(convex_hull_object(np.zeros(shape)), hull, strict=True)


@given(cases.generators, st.sampled_from([1, 2]), st.sampled_from(["?", "u1", ">i4", "f2"]))
def test_objects_match_scikit_image(rng, connectivity, dtype):
    values = (rng.random((9, 11)) < 0.6) * rng.integers(1, 3, (9, 11))
    image = cases.lay_out(values.astype(dtype), "F")
    assert_array_equal(
        convex_hull_object(image, connectivity=connectivity),
        sk.convex_hull_object(image.astype(int), connectivity=connectivity),
        strict=True,
    )


@pytest.mark.parametrize("connectivity", [1, 2, 3])
def test_objects_in_three_dimensions(connectivity):
    image = np.random.default_rng(0).random((9, 10, 11)) < 0.12
    labels, count = ndi.label(image, ndi.generate_binary_structure(3, connectivity))
    hulls = [convex_hull_image(labels == number + 1) for number in range(count)]
    assert_array_equal(convex_hull_object(image, connectivity=connectivity), np.any(hulls, axis=0))


def test_bad_arguments():
    with pytest.raises(ValueError, match="tolerance"):
        convex_hull_image(np.eye(3), tolerance=np.nan)
    with pytest.raises(ValueError, match="scalar"):
        convex_hull_image(1)
    with pytest.raises(TypeError, match="image"):
        convex_hull_image(np.eye(3, dtype=complex))
    with pytest.raises(ValueError, match="connectivity"):
        convex_hull_object(np.eye(3), connectivity=3)
    with pytest.raises(ValueError, match="2-D or 3-D"):
        convex_hull_object(np.ones(3))


@given(blobs.masks(ndims=(2, 3), side=14), st.booleans(), st.booleans())
def test_the_kernel_for_few_points_agrees_with_qhull(image, offset, borders):
    assume(image.any())
    result = convex_hull_image(image, offset, include_borders=borders)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("morphology3d._engine.shape.convex_hull.convex_hull_facets.MAX_POINTS", 0)
        assert_array_equal(result, convex_hull_image(image, offset, include_borders=borders))
