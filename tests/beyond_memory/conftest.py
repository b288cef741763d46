import pytest

from morphology3d._engine.beyond_memory import volumes

dask = pytest.importorskip("dask")


@pytest.fixture(scope="module", autouse=True)
def every_chunk_is_a_block():
    """Small chunks would be joined, and leave no seam to test."""
    with pytest.MonkeyPatch.context() as patch, dask.config.set(scheduler="synchronous"):
        patch.setattr(volumes, "MIN_SIDE", 1)
        yield
