"""The functions of `morphology3d.lazy`: against their peers, and on a volume from Zarr.

That volume is 512^3, and 2048^3 only with MORPHOLOGY3D_BENCH=huge. To take the time and the peak
of memory of each job from a single run: python -m benchmarks.beyond_memory
"""

import multiprocessing
import shutil
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from os import environ
from pathlib import Path

import numpy as np
from scipy import ndimage as ndi

import morphology3d as m3

from . import common

SIDE = 64 if common.SMALL else 512
HUGE = environ.get("MORPHOLOGY3D_BENCH") == "huge"


def in_chunks(image):
    return common.optional("dask.array").from_array(image, len(image) // (2 if common.SMALL else 4))


class LazyLabel:
    params = [["morphology3d", "in memory", "tilewise-ccl", "dask-image"]]
    param_names = ["library"]
    timeout = 900

    def setup(self, library):
        image = common.porous((SIDE,) * 3)
        array = in_chunks(image)
        if library == "tilewise-ccl":
            peer, tile = common.optional("tilewise_ccl"), array.chunksize
            self.call = lambda: peer.label_array(array, tile_shape=tile, connectivity=1).compute()
        elif library == "dask-image":
            peer = common.optional("dask_image.ndmeasure")
            self.call = lambda: peer.label(array)[0].compute()
        elif library == "in memory":
            self.call = lambda: m3.label(image, connectivity=1)
        else:
            self.call = lambda: m3.lazy.label(array, connectivity=1)[0].compute()

    def time_label(self, library):
        self.call()


class LazyFunctions:
    params = [
        [
            *("remove_small_objects", "remove_small_holes", "keep_largest", "clear_border"),
            *("binary_fill_holes", "euclidean_distance", "local_thickness", "label_properties"),
        ]
    ]
    param_names = ["function"]
    timeout = 300

    def setup(self, function):
        self.image = in_chunks(common.porous((SIDE,) * 3))

    def time_call_and_compute(self, function):
        result = getattr(m3.lazy, function)(self.image)
        if not isinstance(result, dict):
            result.max().compute()


class LazyLongDistances:
    params = [["corner", "ball"]]
    param_names = ["unset"]
    timeout = 300

    def setup(self, unset):
        image = np.ones((SIDE,) * 3, bool)
        ball = m3.ball(SIDE // 4 if unset == "ball" else 0)
        image[(slice(len(ball)),) * 3] = ball == 0
        self.image = in_chunks(image)

    def time_distance(self, unset):
        m3.lazy.euclidean_distance(self.image).max().compute()

    def peakmem_distance(self, unset):
        self.time_distance(unset)


class LargeLazyFromZarr:
    """Pores, of a quarter of the volume and with specks among them, two chunks at a time."""

    side, chunk = (64, 32) if common.SMALL else (2048 if HUGE else 512, 256)
    number, repeat, rounds, warmup_time, timeout = 1, 1, 1, 0, 3600

    def setup_cache(self, folder="."):
        """Write one periodic chunk and copy its file to the others, if the disk has room."""
        if shutil.disk_usage(folder).free < self.side**3:  # twice what the two stores take
            return None
        try:
            import zarr
        except ImportError:
            return None
        rng, path = np.random.default_rng(0), Path(folder, "pores.zarr").resolve()
        field = ndi.gaussian_filter(rng.random((self.chunk,) * 3, np.float32), 3, mode="wrap")
        pores = field < np.quantile(field[::3, ::3, ::3], 0.25)
        pores.flat[rng.integers(pores.size, size=pores.size // 5000)] = True
        store = zarr.create_array(path, shape=(self.side,) * 3, chunks=pores.shape, dtype=bool)
        store.blocks[0, 0, 0] = pores
        first, *others = (
            path / store.metadata.encode_chunk_key(index) for index in np.ndindex(store.cdata_shape)
        )
        for other in others:
            other.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(first, other)
        return path

    def setup(self, path):
        common.skip_if(not path, "needs Zarr, and a byte of free disk for each voxel")
        self.two_threads = common.optional("dask").config.set(num_workers=2)
        self.pores = common.optional("dask.array").from_zarr(path)

    def teardown(self, path):
        if path:
            self.two_threads.__exit__(None, None, None)

    def time_table_of_pores(self, path):
        labels, _ = m3.lazy.label(m3.lazy.remove_small_objects(self.pores), connectivity=1)
        m3.lazy.label_properties(labels)

    def peakmem_table_of_pores(self, path):
        self.time_table_of_pores(path)

    def time_distance_map(self, path):
        zarr, distance = common.optional("zarr"), m3.lazy.euclidean_distance(self.pores)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            # Zarr's default codec and its search for empty chunks would take most of the time.
            store = zarr.create_array(
                folder,
                shape=distance.shape,
                chunks=distance.chunksize,
                dtype=distance.dtype,
                compressors=zarr.codecs.BloscCodec(cname="lz4", shuffle="noshuffle"),
                config={"write_empty_chunks": True},
            )
            distance.store(store, lock=False)

    def peakmem_distance_map(self, path):
        self.time_distance_map(path)


def _measured(job, path):
    import resource

    benchmark = LargeLazyFromZarr()
    benchmark.setup(path)
    for module in ("scipy.sparse.csgraph", "scipy.spatial"):  # loaded on first use
        common.optional(module)
    start = time.perf_counter()
    getattr(benchmark, f"time_{job}")(path)
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    return f"{job}, {benchmark.side}^3: {seconds:.1f} s, {gigabytes:.2f} GB"


def _main():
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as fresh_process,
    ):
        path = fresh_process.submit(LargeLazyFromZarr().setup_cache, folder).result()
        if not path:
            sys.exit(f"This needs Zarr, and a byte for each voxel free in {tempfile.gettempdir()}")
        for job in ("table_of_pores", "distance_map"):
            print(fresh_process.submit(_measured, job, path).result(), flush=True)


if __name__ == "__main__":
    _main()
