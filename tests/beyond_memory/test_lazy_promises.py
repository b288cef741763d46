"""What all the functions of `morphology3d.lazy` promise."""

import doctest
import inspect
import tracemalloc

import catalogue
import child
import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from definition import assert_same
from peers import needs_query_planning

import morphology3d as m3
from morphology3d import lazy
from morphology3d._engine.beyond_memory import volumes

HOMES = {"binary_fill_holes": m3.ndimage, "clear_border": m3.segmentation}
NAMES = catalogue.native_names(lazy)
MASK = catalogue.inputs(24)["mask"]
every_function = pytest.mark.parametrize("name", NAMES)


def namesake(name):
    return getattr(HOMES.get(name, m3), name)


def computed(result):
    return np.asarray(catalogue.as_array(result))


def check(name, array, image, **options):
    result, expected = getattr(lazy, name)(array, **options), namesake(name)(image)
    assert_same(computed(result), computed(expected))


@every_function
def test_docstring_examples(name):
    (test,) = doctest.DocTestFinder().find(getattr(lazy, name), name, globs={})
    failures, tries = doctest.DocTestRunner().run(test)
    assert not failures
    assert tries


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"label"}))
def test_the_arguments_are_those_of_the_namesake(name):
    ours, theirs = (
        [(p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()]
        for function in (getattr(lazy, name), namesake(name))
    )
    assert [parameter for parameter in ours if parameter in theirs] == theirs


@every_function
def test_zarr_input_threads_and_progress(name, capsys, eager_threads):
    store = zarr.create_array({}, data=MASK, chunks=(12, 24, 16))
    check(name, store, MASK, progress=True, workers=2)
    assert "100/100" in capsys.readouterr().err


def test_other_containers():
    xarray = pytest.importorskip("xarray")
    assert lazy.label(zarr.create_array({}, data=MASK, chunks=(9,) * 3))[0].chunksize == (9,) * 3
    assert lazy.label(xarray.DataArray(MASK).chunk(12))[0].chunksize == (12,) * 3
    for image in (MASK, MASK.tolist(), xarray.DataArray(MASK)):
        check("label", image, MASK)


@every_function
def test_thin_chunks_are_joined_for_the_work(name, monkeypatch):
    monkeypatch.setattr(volumes, "MIN_SIDE", 8)
    array = da.from_array(MASK, (1, 24, 13))
    assert volumes.Blocks(array).tiles.chunks == ((8, 8, 8), (24,), (13, 11))
    check(name, array, MASK)


@every_function
@pytest.mark.parametrize("image", [MASK[:0], MASK[:4] | True, MASK[:4] & False], ids=np.sum)
def test_empty_and_uniform_images(name, image):
    check(name, da.from_array(image, (2, 12, 24)), image)


@every_function
def test_the_call_reads_each_chunk_once(name):
    reads = []

    def read(chunk):
        reads.append(chunk.size)
        return chunk

    getattr(lazy, name)(da.from_array(MASK, 12).map_blocks(read, meta=MASK[:0, :0, :0]))
    assert reads == [12**3] * 8


def peak_of(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def pores(chunk):
    return np.tile(MASK[0], (20, 20))


def one_unset_corner(chunk, block_id):
    mask = np.ones(chunk.shape, bool)
    mask[0, 0] = any(block_id)
    return mask


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("remove_small_objects", pores),
        ("label_properties", pores),
        ("euclidean_distance", pores),
        ("euclidean_distance", one_unset_corner),
    ],
)
def test_memory_does_not_follow_the_volume(name, make):
    def run(count):
        array = da.empty((480 * count,) * 2, chunks=480, dtype=bool).map_blocks(make, meta=MASK[0])
        result = getattr(lazy, name)(array)
        return result if isinstance(result, dict) else result.max().compute()

    run(2)
    growth = peak_of(lambda: run(7)) - peak_of(lambda: run(3))
    assert growth < 0.5 * (7**2 - 3**2) * 480**2


@pytest.mark.parametrize("name", ["label", "euclidean_distance"])
def test_the_graph_grows_with_the_number_of_chunks(name):
    array = da.from_array(MASK[0], 2)
    result = catalogue.as_array(getattr(lazy, name)(array))
    dependencies = result.dask.get_all_dependencies()
    assert (len(dependencies), sum(map(len, dependencies.values()))) == (2 * 144, 144)


@every_function
def test_bad_input_is_refused(name):
    function, array = getattr(lazy, name), da.from_array(MASK[0], 12)
    for bad, error, words in [
        (array.astype(complex), TypeError, "dtype complex128"),
        (array[array], ValueError, "compute_chunk_sizes"),
        (array[0, 0], ValueError, "at least one dimension"),
        (array.map_blocks(np.float64, dtype=bool), TypeError, "astype"),
        (array.map_blocks(np.ravel, meta=MASK[0]), ValueError, "`chunks`"),
    ]:
        with pytest.raises(error, match=words):
            function(bad)
    with pytest.raises(ValueError, match="workers"):
        function(array, workers=0)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("label", {"connectivity": 4}, "connectivity"),
        ("remove_small_objects", {"out": MASK.copy()}, "out cannot"),
        ("remove_small_holes", {"area_threshold": 3, "max_size": 4}, "not both"),
        ("keep_largest", {"count": -1}, "count"),
        ("clear_border", {"buffer_size": 24}, "buffer_size"),
        ("clear_border", {"mask": MASK[1:]}, "mask has shape"),
        ("clear_border", {"mask": MASK * 1}, "mask has dtype"),
        ("binary_fill_holes", {"output": MASK.copy()}, "output cannot"),
        ("binary_fill_holes", {"structure": m3.ball(2)}, "adjacent"),
        ("binary_fill_holes", {"origin": 1}, "adjacent"),
        ("euclidean_distance", {"dtype": int}, "dtype"),
        ("local_thickness", {"spacing": (1, 2)}, "spacing"),
        ("label_properties", {"intensity": MASK[1:]}, "intensity"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_read(name, options, words):
    unreadable = da.from_array(MASK, 12).map_blocks(lambda chunk: 1 / 0, meta=MASK)
    with pytest.raises((TypeError, ValueError), match=words):
        getattr(lazy, name)(unreadable, **options)


@pytest.mark.parametrize("function", [lazy.keep_largest, lazy.remove_small_objects])
def test_a_store_that_changes_after_the_call_is_noticed(function):
    store = zarr.create_array({}, data=np.arange(8), chunks=(4,))
    result = function(store)
    store[:] = 0
    with pytest.raises(RuntimeError, match="has changed"):
        result.compute()


def test_results_of_one_volume_are_computed_together():
    array = da.from_array(m3.label(MASK[0]), 12)
    results = [lazy.remove_small_objects(array, max_size=size) for size in (3, 30)]
    results += [lazy.keep_largest(array, count) for count in (1, 2)]
    for together, alone in zip(dask.compute(*results), results, strict=True):
        assert_same(together, alone.compute())
    assert len({result.name for result in results}) == 4


@needs_query_planning
def test_with_query_planning():
    code = f"""
        import dask.array as da, zarr
        mask = m3.opening(np.random.default_rng(0).random((70, 80)) < 0.8)
        homes = dict(binary_fill_holes=m3.ndimage, clear_border=m3.segmentation)
        arrays = [~da.from_array(~mask, ((40, 0, 29, 1), (40, 40))).rechunk({{1: 35}})]
        for array in [*arrays, zarr.create_array(dict(), data=mask, chunks=(40, 40))]:
            for name in {NAMES}:
                ours = getattr(m3.lazy, name)(array)
                theirs = getattr(homes.get(name, m3), name)(mask)
                if name == "label_properties":
                    np.testing.assert_equal(ours, theirs)
                else:
                    assert np.array_equal((ours[0] if name == "label" else ours).compute(), theirs)
        labels, count = m3.lazy.label(m3.lazy.remove_small_objects(array), connectivity=1)
        assert len(m3.lazy.label_properties(labels)["label"]) == count > 0
        vectors = m3.lazy.euclidean_distance(array, return_vectors=True)[1].compute()
        assert np.array_equal(vectors, m3.euclidean_distance(mask, return_vectors=True)[1])
        print(hasattr(labels, "expr"))
    """
    assert child.python(code, DASK_ARRAY__QUERY_PLANNING="True") == "True"
