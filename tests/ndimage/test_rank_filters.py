"""The rank filters' arguments, against SciPy and scikit-image."""

import cases
import numpy as np
import pytest
import ranking
import skimage.filters
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st
from peers import SCIPY_WRAPS_UNSIGNED, needs_recent_scipy
from scipy import ndimage as peer

import morphology3d as m3
from morphology3d import ndimage
from morphology3d._engine.local.problem import MODES

modes = st.sampled_from([*MODES, "grid-wrap", "grid-constant"])
# SciPy ranks in float64, and has no float16.
EXACT_IN_SCIPY = ("?", "u1", "i1", "u2", "i2", "i4", "f4", "f8")


def assert_as_scipy(name, *arguments, **options):
    assert_same(*[getattr(module, name)(*arguments, **options) for module in (ndimage, peer)])


@given(st.data(), cases.generators, cases.images(EXACT_IN_SCIPY, ndims=(2, 3, 4), side=7), modes)
def test_axes_origins_and_ranks(data, rng, image, mode):
    image = image.view(np.uint8) != 0 if image.dtype == bool else image
    axes = rng.permutation(image.ndim)[: rng.integers(1, image.ndim + 1)]
    footprint = data.draw(cases.footprints(len(axes), side=5))
    window = {"size": footprint.shape} if footprint.all() else {"footprint": footprint}
    shift = rng.integers(-(min(footprint.shape) // 2), (min(footprint.shape) + 1) // 2, len(axes))
    options = {"mode": mode, "cval": 1, "origin": shift, "axes": tuple(axes), **window}
    count = footprint.sum()
    assert_as_scipy("median_filter", image, **options)
    assert_as_scipy("rank_filter", image, rng.integers(-count, count), **options)
    assert_as_scipy("percentile_filter", image, rng.integers(-5, 6) * 20, **options)


@given(cases.generators, st.sampled_from(EXACT_IN_SCIPY[1:]), st.integers(1, 20), modes)
def test_one_dimension(rng, dtype, size, mode):
    line = cases.random_values(rng, rng.integers(size, 60), dtype)
    origin = rng.integers(size) - size // 2
    assert_as_scipy("rank_filter", line, rng.integers(size), size, mode=mode, origin=origin)


@pytest.mark.parametrize("shape", [(9,), (4, 5)])
@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
@pytest.mark.parametrize("output", [None, "i4", "f8"])
@needs_recent_scipy
def test_a_border_that_the_image_cannot_hold(shape, dtype, output):
    image = (np.random.default_rng(0).random(shape) * 9).astype(dtype)
    if image.ndim == 1 and dtype == "f4" and output:
        output = None  # SciPy would write float32 bytes into it
    for cval in (0.1, 4.7, -0.5, 300, *([-3] if SCIPY_WRAPS_UNSIGNED or dtype != "u1" else [])):
        for rank in (1, -2):
            assert_as_scipy("rank_filter", image, rank, 5, None, output, "constant", cval)


@pytest.mark.parametrize("rank", [0, -1])
def test_the_extremes_of_a_box_take_a_mode_per_axis(rank):
    image = np.random.default_rng(0).random((5, 6, 7))
    assert_as_scipy("rank_filter", image, rank, (3, 4), mode=["wrap", "constant"], axes=(2, 0))


def test_a_one_dimensional_footprint_keeps_its_holes():
    found = ndimage.median_filter([1, 9, 2, 8, 3, 7], footprint=[1, 0, 1, 0, 1], mode="nearest")
    assert found.tolist() == [1, 8, 2, 8, 3, 7]


@pytest.mark.parametrize("dtype", ["i8", "u8"])
def test_64_bit_integers_are_exact(dtype):
    image = np.iinfo(dtype).max - np.random.default_rng(0).integers(0, 9, (5, 6), dtype)
    assert_same(ndimage.median_filter(image, 3), ranking.ranked(image, np.ones((3, 3)), 4))


@pytest.mark.parametrize("shape", [(9,), (4, 5)])
@pytest.mark.parametrize("cval", [2**53 + 1, 2**63 + 1, np.uint64(2**64 - 3)])
def test_a_border_that_no_float_holds(shape, cval):
    image = np.random.default_rng(0).integers(0, 5, shape, np.uint64) + np.uint64(int(cval) - 2)
    box = np.ones((3,) * len(shape))
    for rank in range(box.size):
        found = ndimage.rank_filter(image, rank, 3, mode="constant", cval=cval)
        assert_same(found, ranking.ranked(image, box, rank, "constant", cval))


def test_nan_sorts_last():
    line = [1, np.nan, 3, np.nan, np.nan, np.nan]
    found = [ndimage.rank_filter(line, rank, 3).tolist() for rank in range(3)]
    nan = np.nan
    np.testing.assert_equal(found, [[1, 1, 3, 3, nan, nan], [1, 3, *[nan] * 4], [nan] * 6])
    assert ndimage.rank_filter([2.0], 0, 3, mode="constant", cval=nan) == 2


def test_outputs():
    image = np.random.default_rng(0).integers(0, 99, (6, 7)).astype(">i2")
    expected = peer.median_filter(image, 3)
    assert_same(ndimage.median_filter(image, 3), expected)
    assert_same(ndimage.median_filter(image, 3, output="f4"), expected.astype("f4"))
    assert ndimage.median_filter(image, 3, output=image) is image
    np.testing.assert_array_equal(image, expected)
    assert_same(ndimage.median_filter(np.float32(3), 1), np.array(3, np.float32))


@pytest.mark.parametrize("mode", MODES)
def test_lazily(mode):
    da = pytest.importorskip("dask.array")
    image = np.random.default_rng(0).random((11, 12, 13))
    options = {"size": (2, 3, 5), "mode": mode, "origin": (0, 1, -2)}
    lazy = ndimage.percentile_filter(da.from_array(image, 6), 30, **options)
    assert_same(lazy.compute(), peer.percentile_filter(image, 30, **options))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, RuntimeError, "no footprint"),
        ({"size": 0}, RuntimeError, "size must be at least 1"),
        ({"size": 2.5}, TypeError, "size"),
        ({"size": 10**5}, ValueError, "over the limit"),
        ({"size": 3, "rank": 9}, RuntimeError, "from -9 to 8"),
        ({"size": 3, "origin": 2}, ValueError, "origin"),
        ({"size": 3, "mode": ["wrap", "wrap"]}, RuntimeError, "one mode"),
        ({"footprint": np.zeros((3, 3))}, RuntimeError, "all zero"),
        ({"footprint": np.ones(3)}, RuntimeError, "2-D footprint"),
    ],
)
def test_bad_input_writes_nothing(options, error, message):
    output = np.ones((4, 4))
    with pytest.raises(error, match=message) as raised:
        ndimage.rank_filter(np.zeros((4, 4)), output=output, **{"rank": 1, **options})
    assert isinstance(raised.value, ValueError | TypeError)
    assert output.all()


@pytest.mark.parametrize("percentile", [101, -101, np.nan])
def test_bad_percentile(percentile):
    with pytest.raises(ValueError, match="percentile"):
        ndimage.percentile_filter([1, 2], percentile, 3)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"footprint": m3.ball(2)},
        {"footprint": np.ones((2, 1, 4)), "mode": "constant", "cval": 9},
    ],
)
def test_scikit_images_median(options):
    image = np.random.default_rng(0).integers(0, 256, (6, 7, 8), np.uint8)
    assert_same(m3.filters.median(image, **options), skimage.filters.median(image, **options))


def test_scikit_images_rank_behaviour():
    image = np.random.default_rng(0).integers(0, 256, (6, 7), np.uint8)
    with pytest.warns(UserWarning, match="behavior"):
        found = m3.filters.median(image, m3.disk(2), mode="wrap", behavior="rank")
    assert_same(found, skimage.filters.rank.median(image, m3.disk(2)))
