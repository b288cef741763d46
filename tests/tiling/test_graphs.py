"""What Dask leaves unchecked, and its two ways of building graphs."""

import re
from pathlib import Path

import catalogue
import child
import numpy as np
import pytest
from definition import assert_same
from peers import needs_query_planning

import morphology3d as m3
from morphology3d._engine.tiling import chunked, graphs

da = pytest.importorskip("dask.array")

IMAGE = np.random.default_rng(0).random((12, 12)) * 200


@pytest.fixture(params=[0, 2**28], ids=["slabs", "whole chunks"])
def either_exchange(request, monkeypatch):
    monkeypatch.setattr(chunked, "MAX_UNCUT_BYTES", request.param)


@pytest.mark.usefixtures("either_exchange")
@pytest.mark.parametrize("chunks", [1, 6, 12])
@pytest.mark.parametrize(("true", "declared"), [("float64", "int16"), ("uint8", "float32")])
def test_a_chunk_of_another_dtype_is_refused_and_the_remedies_work(chunks, true, declared):
    image = IMAGE.astype(true)
    array = da.from_array(image, chunks).map_blocks(np.copy, dtype=declared)
    with pytest.raises(TypeError, match=f"dtype {declared}, but yields a chunk of {true}") as error:
        m3.dilation(array, m3.disk(2)).compute()
    remedies = re.findall(r"array(?:\.astype\('\w+'\))+", str(error.value))
    for remedy, dtype in zip(remedies, (true, declared), strict=True):
        result = m3.dilation(eval(remedy), m3.disk(2)).compute()
        assert_same(result, m3.dilation(image.astype(dtype), m3.disk(2)))


def test_masks_and_totals_are_checked_too():
    wrong = da.from_array(IMAGE, 6).map_blocks(np.copy, dtype=bool)
    with pytest.raises(TypeError, match="float64"):
        m3.ndimage.binary_dilation(IMAGE > 100, mask=wrong).compute()
    with pytest.raises(TypeError, match="float64"):
        m3.granulometry(wrong, [1])


@pytest.mark.usefixtures("either_exchange")
@pytest.mark.parametrize("change", [lambda c: c[1:], lambda c: np.pad(c, 1), np.ravel])
def test_a_chunk_of_another_shape_is_refused(change):
    array = da.from_array(IMAGE, 6).map_blocks(change, meta=IMAGE[:0, :0])
    with pytest.raises(ValueError, match=r"shape \(6, 6\), but yields one of shape .*`chunks`"):
        m3.erosion(array).compute()


def test_the_other_byte_order_is_no_other_dtype():
    array = da.from_array(IMAGE.astype(">i2"), 6).map_blocks(np.copy, dtype="<i2")
    assert_same(m3.erosion(array).compute(), m3.erosion(IMAGE.astype("<i2")))


def test_a_fold_joins_every_result_once():
    graph = graphs.Graph("sum", [da.arange(1100, chunks=1)])
    keys = [graph.add("term", (n,), np.sum, graph.chunk(0, (n,))) for n in range(1100)]
    assert graph.compute([graph.fold(sum, keys)])[0] == sum(range(1100))


@pytest.mark.parametrize("planning", [pytest.param("True", marks=needs_query_planning), "False"])
def test_query_planning_on_and_off(planning):
    code = """
        import dask, dask.array as da, pytest, zarr
        from morphology3d._engine.tiling import chunked
        image = np.random.default_rng(0).integers(0, 200, (12, 18), np.uint8)
        calls = [
            lambda a: m3.opening(a, m3.disk(2), mode="wrap"),
            lambda a: m3.erosion(m3.dilation(~a))[3:] - m3.dilation(a)[3:],
            lambda a: m3.ndimage.binary_dilation(a > 180, iterations=2, mask=image > 30),
            lambda a: m3.isotropic_closing(a > 150, 2),
            lambda a: chunked.extended(a, (2, 1)),
        ]
        for limit in (2**28, 0):
            chunked.MAX_LAYER_BYTES = chunked.MAX_UNCUT_BYTES = limit
            for source in (image, zarr.create_array({}, data=image)):
                array = da.from_array(source, ((5, 1, 0, 6), (9, 9)))
                for call in calls:
                    assert np.array_equal(call(array).compute(), call(image))
                assert m3.granulometry(array, [1]).volumes == m3.granulometry(image, [1]).volumes
        low, high = dask.compute(m3.erosion(array), m3.dilation(array).persist())
        assert np.array_equal(high - low, m3.dilation(image) - m3.erosion(image))

        wrong = da.from_array(image / 2, 6).map_blocks(np.copy, dtype="u1")
        with pytest.raises(TypeError, match="float64"):
            m3.erosion(wrong).compute()
        assert np.array_equal(m3.erosion(wrong.astype("f8")).compute(), m3.erosion(image / 2))
        print(hasattr(array, "expr"))
    """
    assert child.python(code, DASK_ARRAY__QUERY_PLANNING=planning) == planning


@needs_query_planning
def test_every_operator_takes_a_dask_array_under_query_planning():
    code = f"""
        import sys, warnings, dask, dask.array as da
        sys.path.insert(0, {str(Path(catalogue.__file__).parent)!r})
        import catalogue
        warnings.filterwarnings("ignore", ".*loading it into memory")
        images = catalogue.inputs(24)
        for name, (kind, call) in catalogue.CALLS.items():
            results = map(call, [images[kind], da.from_array(images[kind], 13)])
            assert np.array_equal(*dask.compute(*map(catalogue.as_array, results))), name
        m3.explain(da.ones((9, 9), chunks=4))
    """
    child.python(code, DASK_ARRAY__QUERY_PLANNING="True")
