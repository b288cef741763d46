import itertools

import blobs
import invariants
import numpy as np
import pytest
import skimage.morphology as sk
from hypothesis import given
from numpy.testing import assert_array_equal
from scipy import ndimage as ndi

from morphology3d import skeletonize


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
@pytest.mark.parametrize("method", [None, "lee"])
def test_empty_images(shape, method):
    assert_array_equal(
        skeletonize(np.ones(shape), method=method), np.ones(shape, bool), strict=True
    )


@pytest.mark.parametrize(
    ("shape", "arguments", "match"),
    [
        ((4,), {}, "2-D or 3-D"),
        ((2, 2, 2, 2), {}, "2-D or 3-D"),
        ((2, 2, 2), {"method": "zhang"}, "zhang"),
        ((2, 2), {"method": "other"}, "method"),
        ((2, 2), {"workers": 0}, "workers"),
    ],
)
def test_bad_arguments(shape, arguments, match):
    with pytest.raises(ValueError, match=match):
        skeletonize(np.ones(shape), **arguments)
