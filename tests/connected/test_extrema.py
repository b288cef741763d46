import tracemalloc

import adjacency
import cases
import numpy as np
import pytest
import skimage.morphology as sk
import tifffile
import winding
from adjacency import plain
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st

import morphology3d as m3
from morphology3d._engine.connected import reconstruction

METHODS = st.sampled_from(["dilation", "erosion"])


def seed_for(mask, method, rng):
    """A seed that meets the mask in a few voxels."""
    mask = plain(mask).astype(mask.dtype.name)
    limit, far = (np.minimum, mask.min()) if method == "dilation" else (np.maximum, mask.max())
    values = limit(mask, rng.permuted(mask))
    return np.where(rng.random(mask.shape) < rng.choice([0.02, 0.5]), values, far)


@given(cases.images(), METHODS, cases.generators, st.data())
def test_reconstruction_matches_scikit_image(mask, method, rng, data):
    seed = cases.lay_out(seed_for(mask, method, rng), data.draw(st.sampled_from(cases.LAYOUTS)))
    footprint = data.draw(st.none() | adjacency.structures(mask.ndim))
    expected = sk.reconstruction(plain(seed), plain(mask), method, footprint)
    assert_same(m3.reconstruction(seed, mask, method, footprint), expected)


@given(cases.images(), METHODS, cases.generators, st.data())
def test_reconstruction_is_exact_with_any_footprint(mask, method, rng, data):
    seed = seed_for(mask, method, rng)
    footprint = data.draw(cases.footprints(mask.ndim, side=4))
    offset = rng.integers(footprint.shape)
    result = m3.reconstruction(seed, mask, method, footprint, offset, dtype=seed.dtype)
    sources = offset - np.argwhere(footprint)
    limit = plain(mask).astype(seed.dtype)
    assert_same(result, winding.reconstruction(seed, limit, sources, method == "dilation"))


def test_values_spread_along_the_footprint():
    seed, mask, right = np.array([0, 0, 5, 0, 0]), np.full(5, 9), np.array([0, 0, 1])
    expected = sk.reconstruction(seed, mask, footprint=right)
    assert expected.tolist() == [0, 0, 5, 5, 5]
    assert_same(m3.reconstruction(seed, mask, footprint=right), expected)


@pytest.mark.parametrize(("low", "high"), [("f8", "u1"), ("f8", "f4"), ("i1", "u2"), ("?", "i8")])
def test_seed_and_mask_may_differ_in_dtype(low, high):
    rng = np.random.default_rng(0)
    mask = rng.uniform(1, 100, (9, 40)).astype(high)
    seed = (mask * rng.random(mask.shape) ** 9).astype(low)
    assert_same(m3.reconstruction(seed, mask), sk.reconstruction(seed, mask))


def test_infinities_and_both_zeros_are_ordinary_values():
    seed, mask = [0.0, -np.inf, np.inf, -np.inf], [-0.0, 3, np.inf, np.inf]
    assert m3.reconstruction(seed, mask).tolist() == [0, 3, np.inf, np.inf]
    assert m3.local_maxima([-1, 0.0, -0.0, -1]).tolist() == [False, True, True, False]
    assert m3.h_maxima([0, np.inf, 0, 5, -np.inf], 1).tolist() == [0, 1, 0, 1, 0]


def test_a_falling_path_is_followed_to_its_end():
    path = winding.snake((200, 201))
    place = np.arange(path.size).reshape(path.shape[::-1]).T.copy()
    place[:, 2::4] = place[::-1, 2::4]
    mask = np.where(path, path.size - place, 0).astype(np.uint32)
    seed = np.zeros_like(mask)
    seed[0, 0] = mask[0, 0]
    cross = sk.diamond(1)
    expected = sk.reconstruction(seed, mask, footprint=cross)
    assert expected[path].all()
    assert_same(m3.reconstruction(seed, mask, footprint=cross), expected)


@pytest.mark.parametrize("sweeps", [0, 1])
def test_a_queue_that_overflows_loses_nothing(monkeypatch, sweeps):
    monkeypatch.setattr(reconstruction, "_MAX_SWEEPS", sweeps)
    monkeypatch.setattr(reconstruction, "_MIN_QUEUE", 2048)
    monkeypatch.setattr(reconstruction, "_QUEUE_SHARE", 0)
    rng = np.random.default_rng(0)
    mask = rng.integers(0, 9, (12, 13, 14), np.uint8)
    seed = seed_for(mask, "dilation", rng)
    assert_same(m3.reconstruction(seed, mask), sk.reconstruction(seed, mask))


@pytest.mark.usefixtures("eager_threads")
@pytest.mark.parametrize("shape", [(40, 20, 30), (2, 9000), (20000,)])
def test_threads_agree(shape):
    rng = np.random.default_rng(0)
    mask = rng.random(shape, np.float32)
    seed = seed_for(mask, "erosion", rng)
    expected = sk.reconstruction(seed, mask, "erosion")
    for workers in (1, 2, 7):
        assert_same(m3.reconstruction(seed, mask, "erosion", workers=workers), expected)


def test_reconstruction_of_bytes_takes_under_four_more_a_voxel():
    mask = np.random.default_rng(0).integers(0, 256, (100, 100, 100), np.uint8)
    seed = mask // 2
    tracemalloc.start()
    result = m3.reconstruction(seed, mask)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - result.nbytes < 4 * mask.size


@given(
    adjacency.plateaus(cases.DTYPES[1:]),
    st.sampled_from([1, 2, 3.0, 20, 40]),
    st.sampled_from(["h_maxima", "h_minima"]),
    st.data(),
)
def test_h_extrema_match_scikit_image(image, h, name, data):
    footprint = data.draw(st.none() | adjacency.structures(image.ndim))
    expected = getattr(sk, name)(image.astype(image.dtype.name), h, footprint)
    assert_same(getattr(m3, name)(image, h, footprint), expected)


@given(cases.images(("f2", "f4", "f8", "u1", "u2")), st.sampled_from([1, 30, np.float64(90)]))
def test_h_extrema_round_and_saturate_as_in_scikit_image(image, h):
    for name in ("h_maxima", "h_minima"):
        assert_same(
            getattr(m3, name)(image, h), getattr(sk, name)(image.astype(image.dtype.name), h)
        )


def test_h_extrema_are_exact_over_the_whole_range_of_integers():
    assert m3.h_maxima(np.array([-100, 100, 0], np.int8), 10).tolist() == [0, 1, 0]
    assert m3.h_minima(2**62 + np.array([3, 1, 3, 2, 3]), 2).tolist() == [0, 1, 0, 0, 0]
    assert m3.h_maxima([False, True, False], 1).tolist() == [0, 1, 0]


def test_a_fractional_height_on_integers_draws_a_warning():
    with pytest.warns(UserWarning, match="possible precision loss"):
        assert m3.h_maxima([0, 3, 1, 2, 0], 1.5).tolist() == [0, 1, 0, 0, 0]


@given(adjacency.plateaus(), st.sampled_from(["local_maxima", "local_minima"]), st.data())
def test_local_extrema_match_scikit_image(image, name, data):
    options = {
        "footprint": data.draw(st.none() | adjacency.structures(image.ndim)),
        "connectivity": data.draw(st.none() | st.integers(1, image.ndim)),
        "allow_borders": min(image.shape) < 3 or data.draw(st.booleans()),
    }
    assert_same(getattr(m3, name)(image, **options), getattr(sk, name)(plain(image), **options))


def test_a_one_sided_footprint_looks_one_way():
    image = [0, 2, 2, 1, 3, 3, 4, 0]
    assert m3.local_maxima(image, [0, 1, 1], indices=True)[0].tolist() == [1, 2, 6]
    assert m3.local_maxima(image, [1, 1, 0], indices=True)[0].tolist() == [1, 2, 4, 5, 6]


@given(adjacency.plateaus(("u1", "f4"), ndims=(1, 2)), cases.generators)
def test_any_footprint_follows_the_definition(image, rng):
    footprint = rng.random((3,) * image.ndim) < 0.4
    footprint.flat[0] = True
    values, offsets = plain(image), np.argwhere(footprint) - 1
    padded = np.pad(values, 1, constant_values=values.min())
    spoilt = padded == values.min()
    inside = (slice(1, -1),) * image.ndim
    for _ in range(values.size):
        before = spoilt.copy()
        for offset in offsets:
            near = tuple(slice(1 + o, 1 + o + n) for o, n in zip(offset, values.shape, strict=True))
            spoilt[inside] |= (padded[near] > values) | ((padded[near] == values) & before[near])
        if np.array_equal(spoilt, before):
            break
    assert_same(m3.local_maxima(image, footprint), ~spoilt[inside])


def test_nan_and_its_neighbours_are_no_extrema():
    image = np.array([[0, 2, 2, np.nan, 1, 3, 0, 1]] * 2)
    for view, axis in ((image, 1), (image.T, 0)):
        assert set(m3.local_maxima(view, indices=True)[axis]) == {5, 7}
        assert set(m3.local_minima(view, indices=True)[axis]) == {0, 6}


def test_no_extrema_away_from_the_borders_of_a_thin_image():
    with pytest.warns(UserWarning, match="dimension smaller 3"):
        assert not m3.local_maxima([[0, 1, 0]], allow_borders=False).any()


def test_empty_images():
    empty = np.zeros((2, 0), np.uint8)
    assert_same(m3.reconstruction(empty, empty), empty.astype(float))
    assert_same(m3.h_minima(empty, 1), empty)
    assert_same(m3.local_minima(empty), empty.astype(bool))


def test_the_bone_scan(volumes):
    bone = tifffile.imread(volumes / "bone_128x128x128.tif")[:48]
    assert_same(m3.h_maxima(bone, 30), sk.h_maxima(bone, 30))
    assert_same(m3.local_minima(bone), sk.local_minima(bone))


ONES = np.ones((3, 3))
HOLED = np.where(np.eye(3), np.nan, 1)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: m3.reconstruction(HOLED, ONES), ValueError, "seed holds NaN"),
        (lambda: m3.reconstruction(ONES, HOLED, "erosion"), ValueError, "mask holds NaN"),
        (lambda: m3.reconstruction(2 * ONES, ONES), ValueError, "nowhere above"),
        (lambda: m3.reconstruction(ONES, 2 * ONES, "erosion"), ValueError, "nowhere below"),
        (lambda: m3.reconstruction(ONES, ONES[0]), ValueError, "equal shapes"),
        (lambda: m3.reconstruction(ONES, ONES, "opening"), ValueError, "method"),
        (lambda: m3.reconstruction(ONES, ONES, footprint=ONES[:2]), ValueError, "odd"),
        (lambda: m3.reconstruction(ONES, ONES, footprint=ONES[0]), ValueError, "2-D footprint"),
        (lambda: m3.reconstruction(ONES, ONES, footprint=0 * ONES), ValueError, "all zero"),
        (lambda: m3.reconstruction(ONES, ONES, offset=(0, 3)), ValueError, "offset"),
        (lambda: m3.reconstruction(ONES, ONES, dtype=complex), TypeError, "dtype"),
        (lambda: m3.reconstruction(1, 1), ValueError, "dimension"),
        (lambda: m3.h_maxima(ONES, 0), ValueError, "local_maxima"),
        (lambda: m3.h_minima(ONES, np.nan), ValueError, "above zero"),
        (lambda: m3.h_minima(HOLED, 1), ValueError, "image holds NaN"),
        (lambda: m3.local_maxima(ONES, np.ones((5, 5))), ValueError, "every side 3"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
