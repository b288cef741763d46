"""`impose_minima` and `split_objects`."""

import blobs
import cases
import numpy as np
import pytest
import skimage.measure
import skimage.morphology as peer
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import ndimage as ndi

import morphology3d as m3


@given(cases.images(ndims=(1, 2, 3)), cases.generators)
def test_imposed_minima_are_the_only_ones(image, rng):
    marked = rng.random(image.shape) < 0.1
    marked.flat[0] = True
    connectivity = int(rng.integers(1, image.ndim + 1))
    found = m3.impose_minima(image, marked * 7, connectivity=connectivity)
    assert found.dtype == image.dtype.newbyteorder("=")
    ranks = np.unique(found, return_inverse=True)[1].reshape(found.shape)
    assert_array_equal(ranks == 0, marked)
    if not marked.all():
        assert_array_equal(peer.local_minima(ranks, connectivity=connectivity), marked)


@given(cases.shapes((2, 3)), cases.generators)
def test_hollows_are_filled_no_higher_than_they_spill(shape, rng):
    image, marked = rng.integers(1, 9, shape), rng.random(shape) < 0.1
    pit, cross = image.min() - 1, ndi.generate_binary_structure(len(shape), 1)
    seed, relief = np.where(marked, pit, image.max()), np.where(marked, pit, image)
    expected = peer.reconstruction(seed, relief, "erosion", cross)
    assert_array_equal(m3.impose_minima(image, marked), expected)


@pytest.mark.parametrize(
    ("image", "expected"),
    [
        (np.array([9, 0, 0], "u1"), [0, 1, 1]),
        (np.array([0, 0, 0], "u1"), [0, 1, 1]),
        (np.array([9, -128, 127], "i1"), [-128, -127, 127]),
        (np.array([4096, 4096, 8192], "f2"), [4094, 4096, 8192]),
        (np.array([0, -np.inf, np.inf], "f2"), [-np.inf, -65504, np.inf]),
    ],
)
def test_imposing_at_the_ends_of_the_range(image, expected):
    assert m3.impose_minima(image, [1, 0, 0]).tolist() == expected


def spheres(centres, radii, shape, spacing=(1, 1, 1)):
    grid = np.ogrid[tuple(map(slice, shape))]
    return [
        sum((axis * size - at) ** 2 for axis, size, at in zip(grid, spacing, centre, strict=True))
        <= radius**2
        for centre, radius in zip(centres, radii, strict=True)
    ]


@pytest.mark.parametrize("spacing", [(1, 1, 1), (1.5, 1, 0.7)])
def test_touching_spheres_come_apart(spacing):
    centres = [(14, 14, 14), (14, 15.5, 32), (15, 29, 22)]
    balls = spheres(centres, [10, 9, 7.5], (30, 40, 64), spacing)
    mask = np.any(balls, axis=0)
    labels = m3.split_objects(mask, spacing=spacing, depth=1.5)
    assert (m3.label(mask).max(), labels.max()) == (1, 3)
    for ball in balls:
        own = labels == np.bincount(labels[ball]).argmax()
        assert (own ^ ball).sum() < 0.05 * ball.sum()


@pytest.mark.parametrize("size", [1, 0.1, 0.977, 1e-30, 3e40])
def test_depth_is_a_least_depth_in_the_units_of_spacing(size):
    """Two squares of radius 6 and 5, joined by a corridor of radius 2."""
    mask = np.zeros((13, 30), bool)
    mask[1:12, 1:12] = mask[2:11, 20:29] = mask[5:8, 1:29] = True
    counts = [m3.split_objects(mask, depth=d * size, spacing=size).max() for d in (0, 3, 3.01, 99)]
    assert counts == [2, 2, 1, 1]


@pytest.mark.parametrize("direction", [(0, 0, 1), (0, 1, 1), (1, 1, 1), (1, 2, 3)])
@pytest.mark.parametrize("radius", [2, 4.5])
def test_a_rod_is_one_object(direction, radius):
    points = np.indices((41,) * 3).T - 20
    unit = np.divide(direction, np.linalg.norm(direction))
    along = np.clip(points @ unit, -14, 14)
    rod = np.linalg.norm(points - along[..., None] * unit, axis=-1) <= radius + 0.01
    assert m3.split_objects(rod).max() == 1


@given(blobs.masks((1, 2, 3)), st.sampled_from([0, 0.5, 1, 2, np.inf]), st.data())
def test_the_parts_cover_the_mask_and_are_connected(image, depth, data):
    connectivity = data.draw(st.integers(1, image.ndim))
    labels = m3.split_objects(image, depth=depth, connectivity=connectivity)
    assert_array_equal(labels > 0, image != 0)
    assert skimage.measure.label(labels, connectivity=connectivity).max() == labels.max()
    if depth == np.inf:
        assert_array_equal(labels, skimage.measure.label(labels > 0, connectivity=connectivity))


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: m3.impose_minima([1.0, np.nan], [1, 0]), "NaN"),
        (lambda: m3.impose_minima([1, 2], [1]), "markers"),
        (lambda: m3.impose_minima([1, 2], [1, 0], connectivity=2), "connectivity"),
        (lambda: m3.split_objects([1, 0], depth=-1), "depth"),
        (lambda: m3.split_objects([1, 0], spacing=(1, 2)), "spacing"),
        (lambda: m3.split_objects(1), "image"),
    ],
)
def test_bad_input_is_named(call, name):
    with pytest.raises(ValueError, match=name):
        call()


@pytest.mark.parametrize("unit", [5.345e-6, 1e-9, 3e4])
@pytest.mark.parametrize("sizes", [(1, 1, 1), (5, 1, 1)])
def test_the_default_depth_is_the_largest_spacing_in_any_unit(sizes, unit):
    mask = ndi.gaussian_filter(np.random.default_rng(0).normal(size=(20, 40, 40)), 2) > 0
    expected = m3.split_objects(mask, spacing=sizes, depth=max(sizes))
    assert np.array_equal(m3.split_objects(mask, spacing=np.multiply(sizes, unit)), expected)
