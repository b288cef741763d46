"""Linear filters have SciPy's bits, across tiles, threads and chunks."""

import tracemalloc

import cases
import dask.array as da
import numpy as np
import pytest
import skimage.filters
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage as peer

import morphology3d as m3
from morphology3d import ndimage as ndi
from morphology3d._dropin.same_answers import linear
from morphology3d._engine.linear import correlate
from morphology3d._engine.local.problem import MODES
from morphology3d._kernels.linear import correlate as kernel

DTYPES = ("?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8")
modes = st.sampled_from(MODES)
as_scipy = pytest.mark.skipif(not linear._sums_as_we_do(), reason="this SciPy rounds otherwise")


def calls(rng, ndim):
    """Each filter, with arguments after the image."""
    axis, line = int(rng.integers(ndim)), rng.normal(size=rng.integers(1, 9))
    return [
        ("correlate1d", line + rng.choice([-1, 0, 1]) * line[::-1], axis),
        ("convolve1d", line, axis),
        ("correlate", rng.normal(size=rng.integers(1, 4, ndim))),
        ("convolve", rng.normal(size=rng.integers(1, 4, ndim)).round()),
        ("gaussian_filter1d", rng.uniform(0.3, 3), axis, int(rng.integers(4))),
        ("gaussian_filter", rng.uniform(0, 2, ndim)),
        ("gaussian_laplace", 0.8),
        ("gaussian_gradient_magnitude", 1.1),
        ("uniform_filter1d", int(rng.integers(1, 30)), axis),
        ("uniform_filter", rng.integers(1, 6, ndim).tolist()),
        ("sobel", axis),
        ("prewitt", axis),
        ("laplace",),
    ]


def assert_same_bits(ours, theirs, name):
    np.testing.assert_array_equal(ours, theirs, name, strict=True)
    if theirs.dtype.kind == "f":
        assert np.array_equal(np.signbit(ours), np.signbit(theirs)), name


@as_scipy
@pytest.mark.usefixtures("eager_threads")
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@given(cases.images(DTYPES[1:]), cases.generators, modes, st.sampled_from([None, *DTYPES[1:]]))
def test_as_scipy(image, rng, mode, output):
    options = {"mode": mode, "cval": 2.5, "output": output and np.dtype(output)}
    with pytest.MonkeyPatch.context() as patch:
        if rng.random() < 0.5:
            for name in ("_TILE_VOXELS", "_WINDOW_VOXELS", "_LONGEST_TILE"):
                patch.setattr(correlate, name, 16)
        for name, *arguments in calls(rng, image.ndim):
            found = getattr(ndi, name)(image, *arguments, **options, workers=3)
            if found.dtype == np.uint64 and name in ("correlate", "convolve"):
                continue  # these two cast a sum below -2**63 otherwise than SciPy's other filters
            assert_same_bits(found, getattr(peer, name)(image, *arguments, **options), name)


@as_scipy
@pytest.mark.parametrize("shape", [(30_000,), (5000, 3), (3, 9000), (40, 70, 300)])
def test_long_axes(shape):
    rng = np.random.default_rng(0)
    image = rng.normal(size=shape).astype(np.float32)
    for name, *arguments in calls(rng, len(shape)):
        found = getattr(ndi, name)(image, *arguments, mode="wrap")
        assert_same_bits(found, getattr(peer, name)(image, *arguments, mode="wrap"), name)


@given(cases.generators, modes, modes)
def test_chunks_change_no_bit(rng, mode, other):
    image = rng.normal(size=(13, 17))
    name, *arguments = calls(rng, 2)[rng.integers(13)]
    mode = (
        mode if name.startswith(("co", "gaussian_filter1d", "uniform_filter1d")) else [mode, other]
    )
    lazy = getattr(ndi, name)(da.from_array(image, (4, 6)), *arguments, mode=mode)
    assert lazy.chunks == ((4, 4, 4, 1), (6, 6, 5))
    assert_same_bits(lazy.compute(), getattr(ndi, name)(image, *arguments, mode=mode), name)


@as_scipy
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("shape", [(9000, 2), (40, 50, 60)])
def test_in_place(shape, order):
    image = np.random.default_rng(0).normal(size=shape).astype(np.float32, order)
    expected = peer.gaussian_filter(image, 2, mode="wrap")
    assert ndi.gaussian_filter(image, 2, output=image, mode="wrap") is image
    assert_same_bits(image, expected, "in place")


def test_the_definition():
    image, weights = np.arange(24.0).reshape(4, 6) ** 2, np.array([[1, -2, 0], [4, 0, 3]])
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(image, [(1, 0), (1, 1)]), (2, 3))
    found = ndi.correlate(image, weights, mode="constant")
    assert np.array_equal(found, (windows * weights).sum(axis=(2, 3)))


@as_scipy
@pytest.mark.parametrize("dtype", [*DTYPES, "f2"])
def test_scikit_images_gaussian(dtype):
    image = cases.random_values(np.random.default_rng(0), (9, 12, 3), dtype)
    for options in ({}, {"channel_axis": -1, "preserve_range": True}):
        expected = skimage.filters.gaussian(
            image + 0 if dtype != "?" else image > 0, 1.3, **options
        )
        assert_same_bits(m3.filters.gaussian(image, 1.3, **options), expected, dtype)
        lazy = m3.filters.gaussian(da.from_array(image, 5), 1.3, **options)
        assert_same_bits(lazy.compute(), expected, dtype)


def test_complex_input_goes_to_the_peer():
    line = np.arange(9) * (1 + 2j)
    assert np.array_equal(ndi.gaussian_filter(line, 1, workers=1), peer.gaussian_filter(line, 1))
    assert np.array_equal(ndi.convolve(line.real, [1j, 2]), peer.convolve(line.real, [1j, 2]))


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda out: ndi.sobel(out, output=out, mode=["wrap", "no"]), RuntimeError),
        (lambda out: ndi.gaussian_filter(out, 1, order=[0, -1], output=out), ValueError),
        (lambda out: ndi.uniform_filter(out, 3, out, origin=[0, 2]), ValueError),
        (lambda out: ndi.correlate1d(out, [], output=out), RuntimeError),
        (lambda out: ndi.gaussian_filter(out, 1e12, output=out), ValueError),
        (lambda out: ndi.gaussian_laplace(out, 1, out, order=1), TypeError),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(call, error):
    with pytest.raises(error):
        call(out := np.eye(4))
    assert np.array_equal(out, np.eye(4))


@pytest.mark.parametrize(("name", "volumes"), [("gaussian_filter", 1), ("gaussian_laplace", 2)])
def test_memory(name, volumes):
    image = np.zeros((100, 100, 100), np.float32)
    tracemalloc.start()
    getattr(ndi, name)(image, 2, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (volumes + 0.3) * image.nbytes


@pytest.mark.parametrize(
    ("table", "place"),
    [([[4, 4, 0, 0, 0], [5, 5, 1, 1, 0]], 0), ([[4, 9, 0, 0, 0], [4, 4, 1, 1, 0]], 0),
     ([[4, 4, 0, 0, 0], [4, 4, 1, 1, 0]], 3)],
)  # fmt: skip
def test_the_kernel_checks_its_arguments(table, place):
    terms = correlate.Terms(kernel.ORDERS[0], np.ones(1), np.array([[0, place]], np.intp))
    with pytest.raises(ValueError, match="requires"):
        kernel.correlate(np.zeros(16), np.zeros(16), np.array(table, np.intp), terms, 0, 1)
