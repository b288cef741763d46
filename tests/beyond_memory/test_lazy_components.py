"""Components across chunks, against the results in memory."""

import warnings

import adjacency
import cases
import dask.array as da
import numpy as np
import pytest
import winding
from chunkings import assert_lazy_equal, chunked, fewer
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage as ndi

import morphology3d as m3
from morphology3d import lazy

NDIMS = (1, 2, 3, 3, 4)
masks = adjacency.masks(NDIMS)
images = masks | adjacency.plateaus(["u1", "i2", "u8", "f4"], NDIMS)


def check(data, name, namesake, image, *arguments, **options):
    array = data.draw(chunked(image))
    result = getattr(lazy, name)(array, *arguments, **options)
    assert_lazy_equal(result, array, namesake(image, *arguments, **options))


@fewer
@given(st.data(), images)
def test_label(data, image):
    connectivity, array = data.draw(st.integers(1, image.ndim)), data.draw(chunked(image))
    expected, count = m3.label(image, connectivity=connectivity, return_num=True)
    labels, found = lazy.label(array, connectivity=connectivity)
    assert found == count
    assert_lazy_equal(labels, array, expected)


def test_numbers_with_a_last_axis_of_one_are_scanned_in_fortran_order():
    image = np.random.default_rng(0).integers(0, 3, (6, 7, 1))
    array = da.from_array(image, 3)
    assert_lazy_equal(lazy.label(array)[0], array, m3.label(image))


@pytest.mark.parametrize("chunks", [1, (2, 5), (1, 13), (9, 1)])
@pytest.mark.parametrize("turns", range(2))
def test_a_path_that_winds_through_every_chunk(chunks, turns):
    path = np.rot90(winding.snake((9, 13)), turns)
    array = da.from_array(path, chunks)
    labels, count = lazy.label(array, connectivity=1)
    assert count == 1
    assert_lazy_equal(labels, array, path.astype(np.int32))
    for size, kept in [(path.sum() - 1, path), (path.sum(), path & False)]:
        assert_lazy_equal(lazy.remove_small_objects(array, max_size=size), array, kept)


@pytest.mark.parametrize(("connectivity", "count"), [(1, 4), (2, 3), (3, 2)])
def test_chunks_that_share_only_an_edge_or_a_corner(connectivity, count):
    image = np.zeros((4, 8, 4), bool)
    image[1, 2, 1] = image[2, 1, 2] = image[1, 5, 0] = image[2, 6, 0] = True
    assert lazy.label(da.from_array(image, 2), connectivity=connectivity)[1] == count


@fewer
@given(st.data(), st.sampled_from(["objects", "holes"]), masks, st.sampled_from([0, 1, 3, 20]))
def test_small_components(data, kind, mask, size):
    name = f"remove_small_{kind}"
    options = {"connectivity": data.draw(st.integers(1, mask.ndim)), "max_size": size}
    check(data, name, getattr(m3, name), mask, **options)


@fewer
@given(st.data(), adjacency.plateaus(["u1", "u8"], (1, 2, 3)), st.integers(0, 30))
def test_rare_labels(data, labels, size):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Only one label")
        check(data, "remove_small_objects", m3.remove_small_objects, labels, size)


@fewer
@given(st.data(), images, st.sampled_from([0, 1, 2, 5, 10**30]))
def test_keep_largest(data, image, count):
    connectivity = data.draw(st.integers(1, image.ndim))
    check(data, "keep_largest", m3.keep_largest, image, count, connectivity=connectivity)


def test_two_arms_of_one_object_do_not_crowd_out_the_second_largest():
    image = np.array(
        [
            [1, 1, 1, 1, 0, 0],
            [0, 0, 0, 1, 0, 0],
            [1, 1, 1, 1, 0, 0],
            [0, 0, 0, 0, 0, 1],
            [1, 1, 0, 0, 0, 0],
        ],
        bool,
    )
    expected = image.copy()
    expected[3, 5] = False
    array = da.from_array(image, (5, 3))
    assert_lazy_equal(lazy.keep_largest(array, 2), array, expected)


@fewer
@given(st.data(), images, st.integers(0, 2), st.integers(0, 1), cases.generators)
def test_clear_border(data, image, buffer_size, bgval, rng):
    array, buffer_size = data.draw(chunked(image)), min(buffer_size, min(image.shape) - 1)
    mask = rng.random(image.shape) > 3 / image.size if data.draw(st.booleans()) else None
    inside = None if mask is None else data.draw(st.just(mask) | chunked(mask))
    expected = m3.segmentation.clear_border(image, buffer_size, bgval, mask)
    assert_lazy_equal(lazy.clear_border(array, buffer_size, bgval, inside), array, expected)


@fewer
@given(st.data(), images)
def test_binary_fill_holes(data, image):
    axes = data.draw(st.lists(st.sampled_from(range(image.ndim)), min_size=1, unique=True))
    structure = data.draw(st.none() | adjacency.structures(len(axes)))
    check(data, "binary_fill_holes", m3.ndimage.binary_fill_holes, image, structure, axes=axes)


def test_a_hole_of_many_chunks_is_filled_unless_it_leaks():
    shell = np.pad(np.pad(np.zeros((8,) * 3, bool), 1, constant_values=True), 1)
    leaky = shell.copy()
    leaky[-2, -3, -3] = False
    for image in (shell, leaky):
        array = da.from_array(image, 3)
        assert_lazy_equal(lazy.binary_fill_holes(array), array, ndi.binary_fill_holes(image))


def test_the_memory_order_of_a_chunk_may_change_between_the_passes():
    image, order = np.random.default_rng(0).random((12, 14)) < 0.4, ["C"]
    array = da.from_array(image, 7).map_blocks(lambda c: c.copy(order[0]), meta=image[:0, :0])
    labels, largest = lazy.label(array)[0], lazy.keep_largest(array, 3)
    order[0] = "F"
    assert_lazy_equal(labels, array, m3.label(image))
    assert_lazy_equal(largest, array, m3.keep_largest(image, 3))


def test_the_warnings_and_refusals_of_the_namesakes():
    ones = da.ones(6, chunks=2, dtype=int)
    with pytest.warns(UserWarning, match="Only one label"):
        lazy.remove_small_objects(ones)
    with pytest.warns(UserWarning, match="boolean array"):
        lazy.remove_small_holes(ones)
    with pytest.raises(ValueError, match="negative labels"):
        lazy.remove_small_objects(-ones)
