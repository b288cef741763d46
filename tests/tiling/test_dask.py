"""Every public local operator on Dask arrays, against its own result in memory."""

import cases
import numpy as np
import pytest
from chunkings import chunkings
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage as scipy_ndi

import morphology3d as m3
from morphology3d._engine.local.problem import MODES
from morphology3d._engine.tiling import chunked

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
zarr = pytest.importorskip("zarr")

GRAY = [
    *("erosion", "dilation", "opening", "closing", "white_tophat", "black_tophat"),
    *("gradient", "fuzzy_edges", "fuzzy_filter", "fuzzy_enhance"),
]
STEMS = ["erosion", "dilation", "opening", "closing"]
ISOTROPIC = [f"isotropic_{stem}" for stem in (*STEMS, "close_open", "open_close")]
WINDOWED = [
    *(f"grey_{stem}" for stem in STEMS),
    *("white_tophat", "black_tophat", "morphological_gradient", "morphological_laplace"),
    *("minimum_filter", "maximum_filter"),
]

images = cases.images(["?", "u1", "i2", "f4"], ndims=(1, 2, 3), side=14)
radii = st.sampled_from([0, 1, 1.5, 2.3, 4, 300])


def check(data, function, image, *arguments, **options):
    lazy = da.from_array(image, data.draw(chunkings(image.shape)))
    result, expected = (function(each, *arguments, **options) for each in (lazy, image))
    assert (result.chunks, result.dtype) == (lazy.chunks, expected.dtype)
    np.testing.assert_array_equal(result.compute(scheduler="synchronous"), expected)


def footprints_and_sequences(ndim):
    pairs = st.tuples(cases.footprints(ndim, side=3), st.integers(1, 3))
    return cases.footprints(ndim) | st.lists(pairs, min_size=1, max_size=2)


def spacings(ndim):
    return st.none() | st.tuples(*[st.sampled_from([0.4, 1, 2.5])] * ndim)


def origins(footprint):
    return st.tuples(*[st.integers(-((n - 1) // 2), (n - 1) // 2) for n in footprint.shape])


def blobs(rng, shape):
    """Labels from 0 to 3, in regions a few voxels across."""
    field = scipy_ndi.uniform_filter(rng.normal(size=shape), 5)
    return np.digitize(field, np.quantile(field, [0.4, 0.5, 0.7])).astype(np.uint16)


@given(st.data(), st.sampled_from(GRAY), images, cases.modes)
def test_gray_operators_and_filters(data, name, image, mode):
    footprint = data.draw(footprints_and_sequences(image.ndim))
    check(data, getattr(m3, name), image, footprint, mode=mode, cval=1)


@given(st.data(), st.sampled_from(STEMS), images, st.sampled_from(["ignore", "min", "max"]))
def test_binary_operators(data, stem, image, mode):
    footprint = data.draw(footprints_and_sequences(image.ndim))
    check(data, getattr(m3, f"binary_{stem}"), image, footprint, mode=mode)


@given(
    st.data(), st.sampled_from(WINDOWED), cases.images(["u1", "f4"], (2, 3)), st.sampled_from(MODES)
)
def test_ndimage_gray_operators(data, name, image, mode):
    footprint = data.draw(cases.footprints(image.ndim))
    origin = data.draw(origins(footprint))
    check(data, getattr(m3.ndimage, name), image, footprint=footprint, mode=mode, origin=origin)


@given(st.data(), st.sampled_from(STEMS), cases.images(["?"], (1, 2, 3)), cases.generators)
def test_ndimage_binary_operators(data, stem, image, rng):
    structure = data.draw(cases.footprints(image.ndim, side=4))
    options = {
        "iterations": data.draw(st.integers(1, 4)),
        "origin": data.draw(origins(structure)),
        "border_value": data.draw(st.booleans()),
        "mask": rng.random(image.shape) < 0.9 if data.draw(st.booleans()) else None,
    }
    check(data, getattr(m3.ndimage, f"binary_{stem}"), image, structure, **options)


@given(st.data(), st.sampled_from(ISOTROPIC), cases.generators, cases.shapes((2, 3), 14), radii)
def test_isotropic_operators(data, name, rng, shape, radius):
    spacing = data.draw(spacings(len(shape)))
    check(data, getattr(m3, name), blobs(rng, shape) > 1, radius, spacing=spacing)


@given(st.data(), st.sampled_from(STEMS), cases.generators, cases.shapes((2, 3), 14), radii)
def test_label_operators(data, stem, rng, shape, radius):
    spacing = data.draw(spacings(len(shape)))
    check(data, getattr(m3, f"label_{stem}"), blobs(rng, shape), radius, spacing=spacing)


@given(st.data(), cases.generators, cases.shapes((2, 3), 14), st.sampled_from(["?", "u2"]))
def test_granulometry(data, rng, shape, dtype):
    image, spacing = blobs(rng, shape).astype(dtype), data.draw(spacings(len(shape)))
    lazy = da.from_array(image, data.draw(chunkings(shape)))
    with dask.config.set(scheduler="synchronous"):
        result, expected = (m3.granulometry(x, [1, 1.5, 3], spacing=spacing) for x in (lazy, image))
    assert_same(result.volumes, expected.volumes)
    assert_same(result.spectrum, expected.spectrum)


@pytest.mark.parametrize("method", ["chords", "lines", "surface", "fft"])
def test_every_method_and_the_minkowski_sum(method):
    image, box = np.random.default_rng(0).random((20, 30)) < 0.02, np.ones((3, 6))
    result = m3.minkowski_sum(da.from_array(image, 8), box, method=method)
    assert_same(result.compute(), m3.minkowski_sum(image, box))


@pytest.mark.parametrize("limit", [0, 2**28])
def test_zarr_to_zarr(limit, tmp_path, monkeypatch):
    monkeypatch.setattr(chunked, "MAX_LAYER_BYTES", limit)
    image = np.random.default_rng(0).integers(0, 256, (24, 30, 20), np.uint8)
    zarr.create_array(tmp_path / "scan.zarr", data=image, chunks=(8, 8, 8))
    scan = da.from_zarr(tmp_path / "scan.zarr", chunks=16)
    m3.opening(scan, m3.ball(2)).to_zarr(tmp_path / "opened.zarr")
    assert_same(zarr.open_array(tmp_path / "opened.zarr")[...], m3.opening(image, m3.ball(2)))


@pytest.mark.parametrize(
    "function",
    [m3.label, m3.euclidean_distance, m3.Surface, lambda image: m3.reconstruction(image, image)],
)
def test_other_operators_warn_or_refuse(function):
    with pytest.warns(UserWarning, match="Dask array of 8 kB"):
        function(da.zeros((20, 20, 20), chunks=10, dtype=bool))
    with pytest.raises(MemoryError, match="Dask array of 1 PB"):
        function(da.zeros((100_000,) * 3, chunks=50_000, dtype=bool))


def test_out_is_refused():
    with pytest.raises(ValueError, match=r"out cannot be used.*lazy Dask array"):
        m3.erosion(da.ones(5), out=np.empty(5))
    with pytest.raises(TypeError, match="out must be a NumPy array"):
        m3.erosion(np.ones(5), out=da.ones(5))
