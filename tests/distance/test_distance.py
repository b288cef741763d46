import cases
import euclid
import numpy as np
import pytest
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage as ndi

import morphology3d as m3

BOTH = [m3.euclidean_distance, m3.signed_distance]


@given(euclid.masks(dtypes=cases.DTYPES), st.sampled_from([("f4", 1e-7), ("f8", 1e-14)]))
def test_distances_follow_the_definition(case, precision):
    (image, spacing), (dtype, rtol) = case, precision
    inside, outside = (euclid.distance_to(sites, spacing) for sites in (image == 0, image != 0))
    for function, expected in zip(BOTH, (inside, outside - inside), strict=True):
        result = function(image, spacing=spacing, dtype=dtype)
        assert result.dtype == dtype
        np.testing.assert_allclose(result, expected, rtol=rtol)


@given(euclid.masks())
def test_vectors_lead_to_the_first_nearest_voxel(case):
    image, spacing = case
    index = np.indices(image.shape).reshape(image.ndim, -1)
    fortran = np.lexsort(index)

    def expected(sites):
        squares = euclid.squares_to(sites, spacing)[0]
        offsets = (index[:, fortran[squares[:, fortran].argmin(axis=1)]] - index) * sites.any()
        return offsets.reshape(-1, *image.shape).astype(np.int32)

    inside, outside = expected(image == 0), expected(image != 0)
    for function, vectors in zip(BOTH, (inside, inside + outside), strict=True):
        result = function(image, spacing=spacing, return_vectors=True)
        assert_same(result[0], function(image, spacing=spacing))
        assert_same(result[1], vectors)


@pytest.mark.parametrize("spacing", [None, (1, 2, 3), (0.97656, 1.41421, 0.97656)])
@pytest.mark.parametrize("shape", [(310, 290, 3), (5, 400, 230), (37, 150, 140)])
@pytest.mark.parametrize("holes", [1, 7, 300])
def test_long_distances_whatever_the_layout_and_threads(eager_threads, shape, spacing, holes):
    image = np.ones(shape, bool)
    image.flat[np.random.default_rng(holes).integers(0, image.size, holes)] = False
    result = m3.euclidean_distance(image, spacing=spacing, dtype="f8", workers=1)
    np.testing.assert_allclose(result, ndi.distance_transform_edt(image, spacing), rtol=1e-14)
    for layout in ("F", "rolled"):
        other = cases.lay_out(image, layout)
        assert_same(m3.euclidean_distance(other, spacing=spacing, dtype="f8", workers=3), result)


@pytest.mark.parametrize("shape", [(100_000,), (3, 100_000), (100_000, 2, 2)])
def test_exact_on_a_long_axis(shape):
    image = np.ones(shape, bool)
    image.flat[[0, image.size // 7]] = False
    expected = ndi.distance_transform_edt(image)
    assert_same(m3.euclidean_distance(image, dtype="f8"), expected)
    assert_same(m3.euclidean_distance(image), expected.astype(np.float32))


def test_lines_too_long_for_a_tile():
    from morphology3d._engine.distance import distance_map

    squares = np.full((1, 20_000, 2), np.inf)
    squares[0, [5, 19_000], 0] = 9, 0
    distance_map.spread(squares, 4.0, np.inf, None)
    y = np.arange(20_000.0)
    assert_same(squares[0, :, 0], np.minimum(9 + 4 * (y - 5) ** 2, 4 * (y - 19_000) ** 2))
    assert np.isinf(squares[0, :, 1]).all()


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_spacing_whose_square_would_not_fit(size):
    distance, vectors = m3.euclidean_distance(
        [[0, 1], [1, 1]], spacing=(3 * size, 4 * size), dtype="f8", return_vectors=True
    )
    np.testing.assert_allclose(distance, np.array([[0, 4], [3, 5]]) * size)
    assert vectors[:, 1, 1].tolist() == [-1, -1]


def test_one_side_only_is_infinitely_far():
    assert (m3.euclidean_distance(np.ones((2, 3))) == np.inf).all()
    assert (m3.signed_distance(np.ones((2, 3))) == -np.inf).all()
    assert (m3.signed_distance(np.zeros((2, 3))) == np.inf).all()


@pytest.mark.parametrize("function", BOTH)
def test_empty(function):
    distance, vectors = function(np.ones((3, 0)), return_vectors=True)
    assert (distance.shape, distance.dtype, vectors.shape) == ((3, 0), np.float32, (2, 3, 0))


@pytest.mark.parametrize("function", BOTH)
@pytest.mark.parametrize(
    ("image", "arguments", "name"),
    [
        ([1j], {}, "image"),
        (1, {}, "image"),
        ([1], {"spacing": 0}, "spacing"),
        ([1], {"spacing": (1, 1)}, "spacing"),
        ([[1]], {"spacing": (1, 1e60)}, "spacing"),
        ([1], {"dtype": int}, "dtype"),
        ([1], {"workers": 0}, "workers"),
    ],
)
def test_bad_input(function, image, arguments, name):
    with pytest.raises((TypeError, ValueError), match=name):
        function(image, **arguments)


def test_sandstone(volumes):
    grains = ~np.load(volumes / "berea_100_to_300.npz")["im"][:100]
    assert_same(m3.euclidean_distance(grains), ndi.distance_transform_edt(grains).astype("f4"))
