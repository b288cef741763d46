import adjacency
import cases
import numpy as np
import pytest
import skimage.morphology as sk
import winding
from adjacency import plain
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st

import morphology3d as m3
from morphology3d._engine.connected import flood_fill

images = adjacency.masks() | adjacency.plateaus()
tolerances = st.sampled_from([None, 0, 1, 2.5, -3, 0.5, 300, np.inf])


def seeds(image):
    return st.tuples(*[st.integers(-side, side - 1) for side in image.shape])


@pytest.fixture(params=[False, True], ids=["whole", "by voxels"], scope="module")
def following(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param:
            patch.setattr("morphology3d._engine.connected.flood_fill._VOXELS_PER_LOOK", 0.01)
        yield


@pytest.mark.usefixtures("following")
@given(images, tolerances, st.data())
def test_flood_and_fill_match_scikit_image(image, tolerance, data):
    seed = data.draw(seeds(image))
    options = {"tolerance": tolerance, "connectivity": data.draw(st.none() | st.integers(1, 4))}
    assert_same(m3.flood(image, seed, **options), sk.flood(plain(image), seed, **options))
    filled = m3.flood_fill(image, seed, 7, **options)
    assert filled.dtype == image.dtype
    assert_same(plain(filled), sk.flood_fill(plain(image), seed, 7, **options))


@pytest.mark.usefixtures("following")
@given(images, st.data())
def test_any_footprint_gives_the_steps(image, data):
    seed = data.draw(seeds(image))
    sides = [data.draw(st.sampled_from([1, 3, 5])) for _ in image.shape]
    footprint = data.draw(cases.generators).random(sides) < 3 / np.prod(sides) ** 0.7
    footprint.flat[0] = True
    steps = np.argwhere(footprint) - np.array(sides) // 2
    expected = np.zeros(image.shape, bool)
    expected[seed] = True
    admitted = plain(image) == plain(image)[seed]
    newest = np.argwhere(expected)
    while len(newest):
        newest = np.unique((newest[:, None] + steps).reshape(-1, image.ndim), axis=0)
        newest = newest[((newest >= 0) & (newest < image.shape)).all(axis=1)]
        newest = newest[admitted[tuple(newest.T)] & ~expected[tuple(newest.T)]]
        expected[tuple(newest.T)] = True
    assert_same(m3.flood(image, seed, footprint=footprint), expected)


@given(cases.images(("i1", "u2", "i8", "u8", "f4", "f8")), st.floats(0, 2), st.data())
def test_bounds_round_as_in_scikit_image(image, share, data):
    seed = data.draw(seeds(image))
    tolerance = share * abs(image.flat[0].item())
    tolerance = int(tolerance) if image.dtype.name in ("int64", "uint64") else tolerance
    expected = sk.flood(plain(image), seed, tolerance=tolerance)
    assert_same(m3.flood(image, seed, tolerance=tolerance), expected)


@pytest.mark.usefixtures("following")
def test_a_region_that_winds():
    path = np.pad(winding.snake((30, 31)), 200)
    assert_same(m3.flood(path, (200, 215), connectivity=1), path)


def test_a_long_thin_region_is_followed_without_labelling_the_image(monkeypatch):
    monkeypatch.delattr(flood_fill.reconstruction, "propagate")
    image = np.zeros((256,) * 3, np.uint8)
    image[(np.arange(256),) * 3] = 1
    assert np.array_equal(m3.flood(image, (9, 9, 9)), image)


def test_numpy_arguments():
    image = np.array([[1, 4, 9]], np.uint8)
    assert m3.flood(image, np.zeros(2, np.uint8), tolerance=np.uint8(5)).tolist() == [[1, 1, 0]]


def test_values_without_a_distance():
    image = np.array([1, np.nan, np.nan, np.inf, np.inf, 2])
    assert np.flatnonzero(m3.flood(image, 0, tolerance=np.inf)).tolist() == [0]
    assert np.flatnonzero(m3.flood(image, 1, tolerance=1)).tolist() == [1]
    assert np.flatnonzero(m3.flood(image, 3, tolerance=1)).tolist() == [3, 4]
    assert m3.flood([0.0, -0.0], 0).all()


def test_in_place():
    image = np.array([1, 1, 2, 1])
    assert m3.flood_fill(image[::-1], 3, 5).tolist() == [1, 2, 5, 5]
    assert m3.flood_fill(image, 0, 7, in_place=True) is image
    assert image.tolist() == [7, 7, 2, 1]


IMAGE = cases.lay_out(np.ones((3, 4), np.uint8), "C")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: m3.flood(IMAGE, (3, 0)), IndexError, "seed_point"),
        (lambda: m3.flood(IMAGE, 0), ValueError, "seed_point"),
        (lambda: m3.flood(IMAGE, (0.5, 0)), ValueError, "seed_point"),
        (lambda: m3.flood(IMAGE, (0, 0), tolerance=np.nan), ValueError, "tolerance"),
        (lambda: m3.flood(IMAGE, (0, 0), footprint=np.ones((2, 3))), ValueError, "odd"),
        (lambda: m3.flood_fill(IMAGE, (0, 0), np.nan), ValueError, "new_value"),
        (lambda: m3.flood_fill(IMAGE, (0, 0), 0, in_place=True), ValueError, "read-only"),
        (lambda: m3.flood_fill([1], 0, 0, in_place=True), TypeError, "in_place"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
