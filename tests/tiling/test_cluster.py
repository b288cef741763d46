"""Local and lazy operators on a cluster of two processes, one of which is lost on the way."""

import time
from concurrent.futures import ThreadPoolExecutor

import catalogue
import numpy as np
import pytest
from definition import assert_same

import morphology3d as m3
from morphology3d._engine.tiling import chunked

da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")
zarr = pytest.importorskip("zarr")

IMAGE = catalogue.inputs(128)["gray"][:, :64, :32].copy()


def opened(image):
    return m3.opening(image, m3.ball(2), mode="wrap")


def test_a_cluster_gives_the_same_results_even_if_a_worker_is_lost(tmp_path, monkeypatch, capsys):
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its health routes listen anyway
        local_directory=tmp_path,
    )
    monkeypatch.setattr(chunked, "MAX_UNCUT_BYTES", 0)
    with cluster, distributed.Client(cluster) as client:
        check_every_lazy_function()
        assert "100/100" in capsys.readouterr().err
        with monkeypatch.context() as patch:
            patch.setattr(chunked, "MAX_LAYER_BYTES", 0)
            check_zarr_to_zarr(tmp_path)
        check_the_loss_of_a_worker(cluster, client)


def check_every_lazy_function():
    mask, array = IMAGE > 135, da.from_array(IMAGE, 32) > 135
    homes = {"binary_fill_holes": m3.ndimage, "clear_border": m3.segmentation}
    for name in catalogue.native_names(m3.lazy):
        result = catalogue.as_array(getattr(m3.lazy, name)(array, progress=True))
        expected = catalogue.as_array(getattr(homes.get(name, m3), name)(mask))
        assert_same(np.asarray(result), expected)


def check_zarr_to_zarr(folder):
    scan = da.from_zarr(zarr.create_array(folder / "scan.zarr", data=IMAGE), chunks=32)
    opened(scan).to_zarr(folder / "opened.zarr")
    assert_same(zarr.open_array(folder / "opened.zarr")[...], opened(IMAGE))


def check_the_loss_of_a_worker(cluster, client):
    """Lose it within the pass that `lazy.label` makes, when it holds results of two operators."""
    survivor, doomed = cluster.workers.values()
    # The last layer of chunks waits for an event, so the work is sure to be half done.
    event, tail = distributed.Event(), IMAGE[96:]
    late = client.submit(lambda: event.wait() and tail, workers=[survivor.worker_address])
    last = da.from_delayed(late, tail.shape, tail.dtype).rechunk(32)
    image = opened(da.concatenate([da.from_array(IMAGE[:96], 32), last])).persist()
    distances = m3.lazy.euclidean_distance(da.from_array(IMAGE > 135, 32)).persist()
    distributed.wait(distances)

    def lose_the_worker():
        try:
            deadline = time.monotonic() + 120
            while "survey-" not in str(dict(client.has_what())):
                assert time.monotonic() < deadline
                time.sleep(0.01)
            assert client.has_what()[doomed.worker_address]
            cluster.sync(doomed.close)
        finally:
            event.set()

    with ThreadPoolExecutor(1) as pool:
        loss = pool.submit(lose_the_worker)
        labels, count = m3.lazy.label(image > 120)
        loss.result()
    assert list(client.nthreads()) == [survivor.worker_address]
    expected, number = m3.label(opened(IMAGE) > 120, return_num=True)
    assert count == number
    assert_same(labels.compute(), expected)
    assert_same(image.compute(), opened(IMAGE))
    assert_same(distances.compute(), m3.euclidean_distance(IMAGE > 135))
