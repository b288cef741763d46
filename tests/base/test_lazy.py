import dask.array as da
import numpy as np
import pytest
import xarray
import zarr

import morphology3d as m3
from morphology3d._engine.base import checks, lazy


def test_loading_warns_with_the_size_at_the_callers_line():
    with pytest.warns(UserWarning, match=r"seed is a Dask array of 1\.2 MB") as caught:
        array = checks.as_image(da.ones((1000, 300), dtype="f4", chunks=100), "seed")
    assert caught[0].filename == __file__
    assert type(array) is np.ndarray
    assert array.sum() == 300_000


def test_more_than_the_machine_holds_is_refused():
    with pytest.raises(MemoryError, match=r"Dask array of 1 PB.*this machine has"):
        checks.as_image(da.zeros((100_000,) * 3, dtype="u1", chunks=50_000))


def test_the_dtype_that_is_computed_counts():
    declared = da.full((4, 4), 0.5, chunks=2).map_blocks(lambda block: block, dtype="u1")
    with pytest.warns(UserWarning, match="loading it"):
        assert m3.reconstruction(declared, np.ones((4, 4))).tolist() == [[0.5] * 4] * 4


def test_dask_inside_xarray_warns_and_numpy_inside_does_not():
    wrapped = xarray.DataArray(np.eye(4))
    with pytest.warns(UserWarning, match=r"pass image\.data to a local operator") as caught:
        assert np.array_equal(m3.dilation(wrapped.chunk(2)), m3.dilation(wrapped))
    assert caught[0].filename == __file__


class Stored:
    """All that an HDF5 dataset or a NIfTI proxy shows before it is read."""

    shape, dtype = (100_000,) * 3, np.dtype(">i2")


@pytest.mark.parametrize(
    "store", [zarr.create_array({}, shape=Stored.shape, chunks=(500,) * 3, dtype="u2"), Stored()]
)
def test_a_stored_array_beyond_memory_is_refused(store):
    with pytest.raises(MemoryError, match=r"2 PB.*from_zarr\(image\).* to a local operator"):
        m3.erosion(store)
    with pytest.raises(MemoryError, match=r"from_zarr.* to morphology3d\.lazy\.label "):
        m3.ndimage.label(store)


def test_a_stored_array_that_fits_is_read():
    assert np.array_equal(m3.erosion(zarr.array(np.eye(3) + 1)), np.ones((3, 3)))


@pytest.mark.parametrize(("name", "counterpart"), lazy.COUNTERPARTS.items())
def test_warning_and_refusal_name_the_lazy_function(name, counterpart):
    function = next(getattr(m, name) for m in (m3, m3.segmentation, m3.ndimage) if hasattr(m, name))
    named = rf"morphology3d\.lazy\.{getattr(m3.lazy, counterpart).__name__} works"
    with pytest.warns(UserWarning, match=named):
        function(da.from_array(np.eye(4, dtype=bool)))
    with pytest.raises(MemoryError, match=named):
        function(da.zeros(Stored.shape, dtype=bool, chunks=50_000))


def test_an_unknown_shape_is_refused():
    image = da.arange(5)
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        checks.as_image(image[image > 2])
