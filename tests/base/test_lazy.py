import numpy as np
import pytest

from morphology3d._engine.base import checks, lazy

da = pytest.importorskip("dask.array")


def test_loading_warns_with_the_size_at_the_callers_line():
    with pytest.warns(UserWarning, match=r"seed is a Dask array of 1\.2 MB") as caught:
        array = checks.as_image(da.ones((1000, 300), dtype="f4", chunks=100), "seed")
    assert caught[0].filename == __file__
    assert type(array) is np.ndarray
    assert array.sum() == 300_000


def test_more_than_the_machine_holds_is_refused():
    with pytest.raises(MemoryError, match=r"Dask array of 1 PB.*this machine has"):
        checks.as_image(da.zeros((100_000,) * 3, dtype="u1", chunks=50_000))


@pytest.mark.parametrize(("content", "limited"), [("4096\n", True), ("max\n", False)])
def test_a_containers_limit_counts(content, limited, tmp_path, monkeypatch):
    (tmp_path / "memory.max").write_text(content)
    monkeypatch.setattr(lazy, "_MEMORY_LIMITS", [tmp_path / "memory.max", tmp_path / "absent"])
    assert (lazy.machine_memory() == 4096) if limited else (lazy.machine_memory() > 2**28)


def test_an_unknown_shape_is_refused():
    image = da.arange(5)
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        checks.as_image(image[image > 2])
