"""Distances, thickness and properties across chunks, against the results in memory."""

from unittest import mock

import adjacency
import blobs
import cases
import dask.array as da
import numpy as np
import pytest
from chunkings import assert_lazy_equal, chunked, fewer
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st

import morphology3d as m3
from morphology3d import lazy
from morphology3d._engine.base import resources
from morphology3d._engine.beyond_memory import distances, far_sites, thickness_halo
from morphology3d._kernels.beyond_memory import far_sites as kernel


@st.composite
def sparse_masks(draw, ndims):
    """Few unset voxels, or none, so that distances span many chunks."""
    rng, mask = draw(cases.generators), np.ones(draw(cases.shapes(ndims, 12)), bool)
    mask.flat[rng.integers(mask.size, size=draw(st.integers(0, 6)))] = False
    if draw(st.booleans()):  # a slanting wall
        heights = np.tensordot(rng.normal(size=mask.ndim), np.indices(mask.shape), 1)
        mask &= heights > np.quantile(heights, 0.1)
    return cases.lay_out(mask, draw(st.sampled_from(cases.LAYOUTS)))


def masks(ndims):
    return sparse_masks(ndims) | blobs.masks(ndims)


def spacings(ndim):
    return st.none() | st.tuples(*[st.sampled_from([0.4, 1, 2.5, np.float32(0.7), 2**0.5])] * ndim)


@fewer
@given(st.data(), masks((1, 2, 3, 3, 4)), st.sampled_from([0, 0.25, 9]), st.sampled_from([1, 999]))
def test_euclidean_distance(data, mask, margin, batch):
    array = data.draw(chunked(mask))
    options = {"spacing": data.draw(spacings(mask.ndim)), "return_vectors": True}
    with mock.patch.multiple(distances, MARGIN=margin, SITES_AT_ONCE=batch):
        results = lazy.euclidean_distance(array, **options)
        for result, expected in zip(results, m3.euclidean_distance(mask, **options), strict=True):
            assert_lazy_equal(result, array, expected)


@pytest.mark.parametrize("spacing", [None, (0.7, 0.7, 1.3), (2**0.5, 1, 3**0.5)])
def test_float64_distances_round_as_in_memory(spacing):
    mask = np.random.default_rng(0).random((14, 30, 22)) > 0.003
    array, options = da.from_array(mask, (14, 8, 11)), {"spacing": spacing, "dtype": "f8"}
    expected = m3.euclidean_distance(mask, **options)
    assert_lazy_equal(lazy.euclidean_distance(array, **options), array, expected)


def test_one_unset_voxel_and_squares_beyond_float32(monkeypatch):
    monkeypatch.setattr(far_sites, "_VOXELS_AT_ONCE", 100)
    mask = np.ones((9000, 5), bool)
    mask[-1, -1] = False
    result = lazy.euclidean_distance(da.from_array(mask, (1000, 3)), dtype="f8")
    assert_same(result.compute(), np.sqrt((np.indices(mask.shape)[:, ::-1, ::-1] ** 2).sum(0)))


def test_the_kernels_check_their_arrays():
    with pytest.raises(ValueError, match="each line"):
        kernel.depths(np.ones((2, 3, 4), np.uint8), np.empty((2, 3), np.int64), False)
    squares, positions = np.zeros((1, 2)), np.arange(2.0)
    for groups, rows in [([0, 2], 2), ([0, 3], 1), ([1, 1], 1), ([0, 1, 2], 1)]:
        out = np.empty((rows, 4, 1))
        with pytest.raises(ValueError, match="groups"):
            kernel.extend(kernel.Sites(squares, None, positions, np.int64(groups)), 1, 0, out, None)


@fewer
@given(st.data(), masks((1, 2, 3)), st.sampled_from([0, 2, 24]))
def test_local_thickness(data, mask, halo):
    array, spacing = data.draw(chunked(mask)), data.draw(spacings(mask.ndim))
    with mock.patch.object(thickness_halo, "SURVEY_HALO", halo):
        result = lazy.local_thickness(array, spacing=spacing)
    assert_lazy_equal(result, array, m3.local_thickness(mask, spacing=spacing))


def test_a_halo_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(resources, "memory", lambda: 700_000)
    monkeypatch.setattr(resources, "cores", lambda: 2)
    mask = np.ones((400, 400), bool)
    mask[::10] = False
    assert lazy.local_thickness(da.from_array(mask, 100))[:, 0].max().compute() == 18
    mask[10:] = True
    with pytest.raises(MemoryError, match=r"radius \d+.* halo of \(400, 400\) voxels.* 0.0007 GB"):
        lazy.local_thickness(da.from_array(mask, 100))


@fewer
@given(st.data(), adjacency.plateaus(["?", "u1", "i2", "u8"], (2, 3)), cases.generators)
def test_label_properties(data, labels, rng):
    arrays, spacing = [labels], data.draw(spacings(labels.ndim))
    if dtype := data.draw(st.sampled_from([None, "i2", "f4"])):
        arrays.append(cases.random_values(rng, labels.shape, dtype))
    expected = m3.label_properties(*arrays, spacing=spacing)
    table = lazy.label_properties(*[data.draw(chunked(a)) for a in arrays], spacing=spacing)
    assert list(table) == list(expected)
    for name, column in expected.items():
        assert_same(table[name], column)
