import tracemalloc

import euclid
import numpy as np
import pytest
import skimage.morphology as sk
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage as ndi

import morphology3d as m3

CHAINS = {
    "erosion": "e",
    "dilation": "d",
    "opening": "ed",
    "closing": "de",
    "close_open": "deed",
    "open_close": "edde",
}
FUNCTIONS = [getattr(m3, f"isotropic_{name}") for name in CHAINS]


@given(
    euclid.masks(dtypes=("?", "?", "i1", "u2", "f2")),
    euclid.radii,
    st.sampled_from(list(CHAINS)),
    st.sampled_from(["auto", "distance", "chords"]),
)
def test_follows_the_definition(case, radius, name, method):
    image, spacing = case
    near, expected = euclid.within(image.shape, radius, spacing), image.ravel() != 0
    for step in CHAINS[name]:
        expected = (near & expected).any(1) if step == "d" else (~near | expected).all(1)
    result = getattr(m3, f"isotropic_{name}")(image, radius, spacing=spacing, method=method)
    assert_same(result, expected.reshape(image.shape))


@pytest.mark.parametrize("name", ["erosion", "dilation", "opening", "closing"])
@pytest.mark.parametrize(("radius", "spacing"), [(2, None), (4.5, (2, 1, 1.5))])
def test_agrees_with_scikit_image(volumes, name, radius, spacing):
    grains = ~np.load(volumes / "berea_100_to_300.npz")["im"][:50, :60, :70]
    expected = getattr(sk, f"isotropic_{name}")(grains, radius, None, spacing)
    assert_same(getattr(m3, f"isotropic_{name}")(grains, radius, None, spacing), expected)


@pytest.mark.parametrize(
    ("shape", "radius"),
    [
        ((60, 200, 190), 41.5),
        ((3, 500, 400), 130),
        ((700, 4, 300), 254),
        ((700, 300), 255),
        ((2600, 150), 1030),
        ((150_000, 2), 70_000.5),
    ],
)
@pytest.mark.parametrize("spacing", [1, 1.41421])
def test_large_radii(eager_threads, shape, radius, spacing):
    image = np.zeros(shape, bool)
    image[tuple(np.random.default_rng(0).integers(0, size // 4 + 1, 5) for size in shape)] = True
    spacing = (*[1] * (len(shape) - 1), spacing)
    expected = ndi.distance_transform_edt(~image, spacing) <= radius
    assert not expected.all()
    for workers in (1, 3):
        arguments = {"spacing": spacing, "method": "distance", "workers": workers}
        assert_same(m3.isotropic_dilation(image, radius, **arguments), expected)


@pytest.mark.parametrize("radius", [1e6, 1e200, np.inf])
def test_a_huge_radius_needs_no_footprint(radius):
    image = np.zeros((20, 30, 40), bool)
    assert not m3.isotropic_dilation(image, radius).any()
    assert m3.isotropic_erosion(~image, radius).all()
    image[0, 0, 0] = True
    assert m3.isotropic_dilation(image, radius).all()


def test_the_filter_holds_no_distance_map():
    image = np.zeros((200, 200, 200), bool)
    image[50:150, 40:160, 30:170] = True
    out = np.empty_like(image)
    tracemalloc.start()
    m3.isotropic_close_open(image, 40, out, method="distance", workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * image.size


def test_opening_one_voxel_leaves_nothing():
    image = np.zeros((7, 7, 7), bool)
    image[3, 3, 3] = True
    assert not m3.isotropic_opening(image, 2).any()


def test_the_radius_has_a_tolerance():
    image = np.zeros((9, 9, 9), bool)
    image[4, 4, 4] = True
    assert m3.isotropic_dilation(image, 0.3, spacing=0.1).sum() == 123


def test_the_tolerance_spares_whole_squares():
    image = np.zeros((100_001, 2), bool)
    image[0, 0] = True
    assert m3.isotropic_dilation(image, 100_000)[-1].tolist() == [True, False]


def test_out_may_be_the_image():
    image = np.array([0, 1, 1, 1, 0, 1, 0], np.uint8)
    assert m3.isotropic_opening(image, 1, image) is image
    assert image.tolist() == [0, 1, 1, 1, 0, 0, 0]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_empty_and_bad_input(function):
    assert_same(function(np.ones((0, 4)), 2), np.ones((0, 4), bool))
    for radius in (-1, np.nan, "1"):
        with pytest.raises((TypeError, ValueError), match="radius"):
            function([1], radius)
    with pytest.raises(ValueError, match="spacing"):
        function([1], 1, spacing=-1)
    with pytest.raises(ValueError, match="out"):
        function([1], 1, np.ones(2, bool))


@pytest.mark.parametrize("radius", [0, 1, 2, 7])
def test_ellipsoid_of_a_whole_radius_is_the_ball(radius):
    assert_same(m3.ellipsoid(radius), sk.ball(radius))
    assert_same(m3.ellipsoid(radius, ndim=2), sk.disk(radius))


@given(st.data(), st.integers(1, 3), st.sampled_from([0, 0.3, 0.5, 0.7]))
def test_ellipsoid_holds_the_offsets_within_the_radius(data, ndim, radius):
    spacing = data.draw(euclid.spacings(ndim))
    footprint = m3.ellipsoid(radius, spacing=spacing, ndim=ndim)
    assert all(size % 2 for size in footprint.shape)
    assert all(np.take(footprint, 0, axis).any() for axis in range(ndim))
    padded = np.pad(footprint, 1)
    away = np.ones(padded.shape, bool)
    away.flat[away.size // 2] = False
    assert_same(padded, (ndi.distance_transform_edt(away, spacing) < radius + 1e-12).astype("u1"))


@pytest.mark.parametrize(
    ("radius", "arguments", "words"),
    [
        (1e6, {}, "limit"),
        (1e300, {}, "limit"),
        (np.inf, {"ndim": 1}, "limit"),
        (-1, {}, "radius"),
        (1, {"ndim": 0}, "ndim"),
        (1, {"ndim": 2.0}, "ndim"),
        (1, {"spacing": (1, 2)}, "spacing"),
    ],
)
def test_ellipsoid_refuses(radius, arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        m3.ellipsoid(radius, **arguments)


def test_radius_beyond_any_float():
    assert m3.isotropic_dilation(np.arange(5) == 0, 10**400).all()
