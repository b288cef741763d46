import functools
import pickle
import warnings
from unittest import mock

import cases
import definition
import numpy as np
import pytest
from chunkings import chunkings
from hypothesis import given
from hypothesis import strategies as st

import morphology3d as m3
from morphology3d._engine.tiling import blockwise, chunked
from morphology3d._engine.tiling.chunked import Piece, Span

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
zarr = pytest.importorskip("zarr")

pytestmark = pytest.mark.usefixtures("one_task_at_a_time")


@pytest.fixture(scope="module")
def one_task_at_a_time():
    with dask.config.set(scheduler="synchronous"):
        yield


def masked_dilation(image, mask, *, offsets, mode, out, workers):
    out[...] = np.where(mask, definition.extreme_over(image, offsets, True, mode), image)


def copy(image, *, out, workers, seen=None, ballast=None):
    if seen is not None:
        seen.append((image.shape, image.flags.f_contiguous, workers))
    out[...] = image


def dilated_sum(block, core, *, offsets, mode, workers):
    return np.array([definition.extreme_over(block, offsets, True, mode)[core].sum(), 1])


def halo_of(offsets, mode):
    return blockwise.Halo(tuple(np.abs(offsets).max(axis=0)), (mode == "wrap",) * offsets.shape[1])


def apply(operator, *images, reach=1, wraps=False, out=None, workers=None):
    halo = blockwise.Halo((reach,) * images[0].ndim, (wraps,) * images[0].ndim)
    return blockwise.apply(
        operator, *images, halo=halo, dtype=images[0].dtype, out=out, workers=workers
    )


def test_spans_stop_at_the_true_edges():
    assert chunked.spans((4, 3), (4, 3), 2, wraps=False) == [
        Span((Piece(0, 0, 4, 0), Piece(1, 0, 2, 4)), slice(0, 4)),
        Span((Piece(0, 2, 4, 0), Piece(1, 0, 3, 2)), slice(2, 5)),
    ]


def test_spans_wrap_unless_they_would_cover_the_axis():
    assert chunked.spans((2, 6), (8,), 1, wraps=True) == [
        Span((Piece(0, 7, 8, 0), Piece(0, 0, 3, 1)), slice(1, 3)),
        Span((Piece(0, 0, 8, 0),), slice(2, 8)),
    ]


def test_thin_and_empty_chunks_are_merged():
    assert chunked.merge((1, 1, 1, 0, 5, 2, 2, 1), 3) == (3, 5, 4, 1)
    assert chunked.merge((0, 2, 1, 0), 0) == (2, 1)


def test_short_rows_are_joined_while_blocks_stay_small_and_tasks_many():
    assert chunked.with_long_rows(((128,) * 4,) * 3, 1) == ((128,) * 4, (128,) * 4, (512,))
    assert chunked.with_long_rows(((9,) * 8, (128,) * 4 + (5,)), 2)[1] == (256, 256, 5)
    for chunks in [((256,) * 8,) * 3, ((8,) * 3,) * 3]:
        assert chunked.with_long_rows(chunks, 1) == chunks


def test_a_large_array_sends_slabs_and_not_chunks(monkeypatch):
    monkeypatch.setattr(chunked, "MAX_UNCUT_BYTES", 0)
    result = apply(copy, da.ones((27,) * 3, chunks=9))
    slabs = dask.get(result.dask, [key for key in result.dask if key[0].startswith("halo")])
    assert [sorted(slab.shape) for slab in slabs] == [[1, 9, 9]] * (2 * 3 * 18)
    assert all(slab.base is None for slab in slabs)


@given(st.data(), cases.images(["?", "i2"], (1, 2, 3)))
def test_zeros_are_appended_as_numpy_pads(data, image):
    widths = data.draw(st.tuples(*[st.integers(0, 3)] * image.ndim))
    for array in (image, da.from_array(image, data.draw(chunkings(image.shape)))):
        expected = np.pad(image, [(0, width) for width in widths])
        np.testing.assert_array_equal(chunked.extended(array, widths), expected)


@given(st.data(), cases.images(ndims=(1, 2, 3)), cases.modes, cases.generators)
def test_any_chunking_gives_the_result_in_memory(data, image, mode, rng):
    offsets = definition.offsets_of(data.draw(cases.footprints(image.ndim, side=12)))[::7]
    operator = functools.partial(masked_dilation, offsets=offsets, mode=mode)
    arrays = [image, rng.random(image.shape) < 0.9]
    options = {"halo": halo_of(offsets, mode), "dtype": image.dtype, "out": None, "workers": None}
    expected = blockwise.apply(operator, *arrays, **options)
    for which in data.draw(st.sampled_from([[0], [1], [1, 0]])):
        chunks = data.draw(chunkings(image.shape))
        arrays[which] = da.from_array(arrays[which], chunks)
    with mock.patch.object(chunked, "MAX_UNCUT_BYTES", data.draw(st.sampled_from([0, 2**28]))):
        result = blockwise.apply(operator, *arrays, **options)
    assert (result.chunks, result.dtype) == (chunks, image.dtype)
    np.testing.assert_array_equal(result.compute(), expected)


@given(st.data(), cases.images(["u1"], (1, 2, 3)), cases.modes)
def test_totals_count_each_voxel_once(data, image, mode):
    offsets = definition.offsets_of(data.draw(cases.footprints(image.ndim)))
    function = functools.partial(dilated_sum, offsets=offsets, mode=mode)
    total = functools.partial(blockwise.total, function, halo=halo_of(offsets, mode), workers=None)
    lazy = da.from_array(image, data.draw(chunkings(image.shape)))
    assert total(lazy)[0] == total(image)[0]
    assert 1 == total(image)[1] <= total(lazy)[1] <= lazy.npartitions


@pytest.mark.parametrize("mode", ["reflect", "wrap"])
@pytest.mark.parametrize("limit", [0, 2**28])
def test_a_large_zarr_array_is_read_twice(mode, limit, monkeypatch):
    monkeypatch.setattr(chunked, "MAX_LAYER_BYTES", limit)
    image = cases.random_values(np.random.default_rng(0), (20, 9), "i2")
    source = da.from_zarr(zarr.create_array({}, data=image, chunks=(5, 3)))
    offsets = np.array([[2, 1], [-1, 0]])
    operator = functools.partial(masked_dilation, offsets=offsets, mode=mode)
    result = apply(operator, source, np.ones(image.shape, bool), reach=2, wraps=mode == "wrap")
    reads = [name for name in result.dask.layers if name.startswith("from-zarr")]
    assert len(reads) == 1 + (limit == 0)
    definition.assert_same(result.compute(), definition.extreme_over(image, offsets, True, mode))


@pytest.mark.parametrize("scheduler", ["sync", "threads"])
@pytest.mark.parametrize("chunks", [(5, 3), (2, 9), (7, 4)])
def test_a_result_may_be_stored_over_its_source(chunks, scheduler, monkeypatch):
    monkeypatch.setattr(chunked, "MAX_LAYER_BYTES", 0)
    image = cases.random_values(np.random.default_rng(0), (20, 9), "i2")
    store = zarr.create_array({}, data=image, chunks=(1, 1))
    m3.erosion(da.from_zarr(store, chunks=chunks), m3.disk(3)).store(store, scheduler=scheduler)
    definition.assert_same(store[...], m3.erosion(image, m3.disk(3)))


def test_a_store_is_read_through_its_getitem_and_lock(monkeypatch):
    monkeypatch.setattr(chunked, "MAX_LAYER_BYTES", 0)
    store, locks = zarr.zeros((8, 8), dtype="u1"), []

    def getitem(array, box, asarray=True, lock=None):
        locks.append(lock)
        return 255 - array[box]

    image = da.from_array(store, 4, getitem=getitem, lock=True, meta=np.zeros((0, 0), "u1"))
    assert (m3.erosion(image).compute(scheduler="sync") == 255).all()
    assert len(locks) == 8
    assert all(locks)


def test_an_array_and_its_transpose_are_different_work():
    rng = np.random.default_rng(0)
    image, kernel, mask = rng.random((8, 8)), rng.random((3, 3)), rng.random((8, 8)) < 0.5
    for call, array in [
        (lambda a, k: m3.restoration.rolling_ball(a, kernel=k), kernel),
        (lambda a, k: m3.ndimage.grey_erosion(a, structure=k), kernel),
        (lambda a, m: m3.ndimage.binary_dilation(a > 0.8, mask=m), mask),
    ]:
        both = dask.compute(*(call(da.from_array(image, 4), each) for each in (array, array.T)))
        assert np.array_equal(both, [call(image, each) for each in (array, array.T)])


def test_a_memory_map_is_not_loaded(tmp_path):
    volume = np.memmap(tmp_path / "volume", bool, "w+", shape=(8, 8))
    result = m3.lazy.binary_fill_holes(volume)
    assert not any(
        np.shape(task) == (8, 8)
        for task in dict(result.dask).values()
        if isinstance(task, np.ndarray)
    )
    assert not result.compute().any()


def test_rectilinear_chunks():
    if not hasattr(zarr.Array, "read_chunk_sizes"):
        pytest.skip("this Zarr has none")
    with zarr.config.set({"array.rectilinear_chunks": True}):
        store = zarr.create_array({}, shape=(9, 6), dtype=bool, chunks=[[2, 7], [5, 1]])
        store[...] = np.eye(9, 6)
        labels, count = m3.lazy.label(store)
        assert (labels.chunks, count) == (((2, 7), (5, 1)), 1)
        with warnings.catch_warnings(action="ignore"):
            assert np.array_equal(labels, m3.label(store))


@pytest.mark.parametrize(("workers", "used"), [(None, 1), (3, 3)])
def test_each_chunk_is_one_lazy_task_on_one_thread(workers, used):
    seen = []
    image = da.from_array(np.ones((6, 18)), (6, 6)).map_blocks(np.asfortranarray)
    result = apply(functools.partial(copy, seen=seen), image, reach=2, workers=workers)
    assert not seen
    result.compute()
    assert sorted(seen) == [((6, 8), True, used), ((6, 8), True, used), ((6, 10), True, used)]


def test_the_operator_is_in_the_graph_once():
    ballast = np.arange(100_000)
    result = apply(functools.partial(copy, ballast=ballast), da.ones((8, 8), chunks=2))
    (optimized,) = dask.optimize(result)
    sizes = [len(pickle.dumps(task)) for task in dict(optimized.dask).values()]
    assert sum(size > ballast.nbytes for size in sizes) == 1


def test_names_tell_operators_apart():
    image = da.ones(8, chunks=2)
    names = [apply(functools.partial(copy, ballast=n), image).name for n in (1, 1, 2)]
    assert names[0] == names[1] != names[2]


def test_empty_arrays_and_empty_chunks():
    assert apply(copy, da.ones((0, 5), chunks=2, dtype="u2")).compute().shape == (0, 5)
    image = da.from_array(np.arange(6), ((0, 2, 0, 4, 0),))
    assert apply(copy, image).compute().tolist() == list(range(6))


def test_bad_input_is_refused_before_any_task_runs():
    image = da.ones(8, chunks=2)
    with pytest.raises(ValueError, match=r"out cannot be used.*lazy Dask array"):
        apply(copy, image, out=np.empty(8))
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        apply(copy, image[image > 0])
    with pytest.raises(ValueError, match="at least one dimension"):
        m3.erosion(image[0])
    with pytest.raises(ValueError, match="workers"):
        apply(copy, image, workers=0)
