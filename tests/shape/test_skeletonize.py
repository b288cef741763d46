"""The thinnings that stand in for scikit-image's."""

import itertools

import blobs
import invariants
import numpy as np
import pytest
import skimage.morphology as sk
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import ndimage as ndi

from morphology3d import medial_axis, skeletonize, surface_skeleton, thin


def assert_is_scikit_images_plus_lost_components(skeleton, mask):
    theirs = sk.skeletonize(mask, method="lee")
    labels, count = ndi.label(mask, np.ones((3,) * mask.ndim))
    lost = np.setdiff1d(np.arange(1, count + 1), labels[theirs])
    assert_array_equal(skeleton & ~np.isin(labels, lost), theirs, strict=True)
    assert_array_equal(np.sort(labels[skeleton & ~theirs]), lost)


@given(blobs.masks(ndims=(2, 3, 3), side=16))
def test_lee_matches_scikit_image_and_keeps_topology(image):
    skeleton = skeletonize(image, method="lee")
    assert_is_scikit_images_plus_lost_components(skeleton, image != 0)
    assert invariants.topology(skeleton) == invariants.topology(image)


@pytest.mark.parametrize("density", [0.2, 0.35, 0.5, 0.7, 0.9])
def test_noise_with_every_kind_of_neighbourhood(density):
    mask = np.random.default_rng(0).random((30, 40, 63)) < density
    assert_is_scikit_images_plus_lost_components(skeletonize(mask), mask)


@given(blobs.masks(ndims=(2,), side=30))
def test_zhang_is_the_default_in_two_dimensions(image):
    assert_array_equal(skeletonize(image), sk.skeletonize(image != 0), strict=True)


@given(blobs.masks(ndims=(2,), side=30), st.sampled_from([None, 0, 1, 2, 1.5, -1, np.uint8(3)]))
def test_thin_matches_scikit_image(image, rounds):
    assert_array_equal(thin(image, rounds), sk.thin(image != 0, rounds), strict=True)


@pytest.mark.parametrize("name", ["skeletonize", "thin"])
@pytest.mark.parametrize("blur", [0, 0.6, 6])
def test_planes_with_every_pattern_and_many_blocks(name, blur, eager_threads):
    mask = ndi.gaussian_filter(np.random.default_rng(0).normal(0, 1, (300, 520)), blur) > 0
    ours = {"skeletonize": skeletonize, "thin": thin}[name]
    assert_array_equal(ours(mask, workers=3), getattr(sk, name)(mask), strict=True)


@pytest.mark.parametrize("method", [None, "zhang", "lee", "isthmus"])
def test_scikit_image_can_be_patched_with_it(method, monkeypatch):
    monkeypatch.setattr(sk, "skeletonize", skeletonize)
    assert sk.skeletonize(np.ones((3, 9)), method=method)[1, 4]


@settings(max_examples=settings().max_examples // 3)  # each call of the peer builds a table
@given(blobs.masks(ndims=(2,), side=24), st.integers(0, 9), st.booleans())
def test_medial_axis_matches_scikit_image_unless_that_makes_a_hole(image, seed, masked):
    mask = np.random.default_rng(seed).random(image.shape) < 0.9 if masked else None
    region = np.ones(image.shape, bool) if mask is None else mask
    solid = (image != 0) & region
    ours, distance = medial_axis(image, mask, True, rng=seed)
    theirs, their_distance = sk.medial_axis(image != 0, mask, True, rng=seed)
    assert invariants.topology(ours & region) == invariants.topology(solid)
    if invariants.cavities(theirs & region) == invariants.cavities(solid):
        assert_array_equal(ours, theirs, strict=True)
    assert_array_equal(distance, their_distance + (np.inf if solid.all() else 0), strict=True)


def test_medial_axis_of_a_disc_has_no_hole():
    disc = np.pad(sk.disk(5), 1)
    assert invariants.cavities(sk.medial_axis(disc, rng=0)) > 0
    assert invariants.topology(medial_axis(disc, rng=0)) == (1, 0, 1)


@pytest.mark.parametrize("margin", [0, 1])
def test_medial_axis_of_a_deep_object_draws_as_scikit_image_does(margin):
    image = np.pad(np.ones((190, 230), bool), margin)
    ours, theirs = np.random.default_rng(5), np.random.default_rng(5)
    assert_array_equal(medial_axis(image, rng=ours), sk.medial_axis(image, rng=theirs))
    assert ours.random() == theirs.random()


def test_medial_axis_of_a_volume_is_its_surface_skeleton():
    plate = np.pad(np.ones((6, 30, 30), bool), 2)
    axis, distance = medial_axis(plate, return_distance=True)
    assert_array_equal(axis, surface_skeleton(plate), strict=True)
    assert (axis[:, 8:-8, 8:-8].sum(axis=0) == 1).all()
    assert_array_equal(distance, ndi.distance_transform_edt(plate), strict=True)


def test_every_small_box_keeps_a_skeleton():
    for shape in itertools.product(range(1, 7), repeat=3):
        for box in (np.ones(shape, bool), np.pad(np.ones(shape, bool), 1)):
            assert invariants.topology(skeletonize(box)) == (1, 0, 1), shape


def test_every_pore_of_berea_keeps_a_skeleton(volumes):
    pores = np.load(volumes / "berea_100_to_300.npz")["im"]
    skeleton = skeletonize(pores)
    assert invariants.components(skeleton) == 262
    assert invariants.topology(skeleton) == invariants.topology(pores)
    assert_is_scikit_images_plus_lost_components(skeleton, pores)


def test_threads_change_nothing(eager_threads):
    mask = ndi.gaussian_filter(np.random.default_rng(0).normal(size=(70, 80, 90)), 2) > 0
    assert_array_equal(skeletonize(mask, workers=3), skeletonize(mask, workers=1))


@pytest.mark.parametrize("shape", [(0, 4), (4, 0), (0, 3, 3), (3, 3, 0)])
@pytest.mark.parametrize("method", [None, "lee", "isthmus"])
def test_empty_images(shape, method):
    assert_array_equal(
        skeletonize(np.ones(shape), method=method), np.ones(shape, bool), strict=True
    )


@pytest.mark.parametrize(
    ("function", "shape", "arguments", "match"),
    [
        (skeletonize, (4,), {}, "2-D or 3-D"),
        (skeletonize, (2, 2, 2, 2), {}, "2-D or 3-D"),
        (skeletonize, (2, 2, 2), {"method": "zhang"}, "zhang"),
        (skeletonize, (2, 2), {"method": "other"}, "method"),
        (skeletonize, (2, 2), {"workers": 0}, "workers"),
        (skeletonize, (2, 2), {"persistence": 1}, "isthmus"),
        (skeletonize, (2, 2), {"method": "isthmus", "persistence": -1}, "persistence"),
        (surface_skeleton, (2, 2, 2), {"persistence": np.nan}, "persistence"),
        (thin, (2, 2, 2), {}, "2-D"),
        (medial_axis, (2, 2), {"mask": np.ones((2, 3))}, "mask"),
        (medial_axis, (2, 2), {"rng": -1}, "rng"),
    ],
)
def test_bad_arguments(function, shape, arguments, match):
    with pytest.raises(ValueError, match=match):
        function(np.ones(shape), **arguments)
