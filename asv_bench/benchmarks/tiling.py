"""Dask: what chunks cost, and a volume of 2048^3 from Zarr to Zarr."""

import shutil
import tempfile

import numpy as np

import morphology3d as m3

from . import common

SIDE = 64 if common.SMALL else 512


class LargeGrayInChunks:
    params = [["whole", "chunked"]]
    param_names = ["image"]

    def setup(self, image):
        self.image = common.gray((SIDE,) * 3)
        if image == "chunked":
            self.image = common.optional("dask.array").from_array(self.image, SIDE // 2)

    def time_opening(self, image):
        np.asarray(m3.opening(self.image, m3.ball(15)))

    def peakmem_opening(self, image):
        self.time_opening(image)


class LargeBinaryInChunks:
    params = [["morphology3d", "dask-image"]]
    param_names = ["library"]
    timeout = 900

    def setup(self, library):
        self.image = common.optional("dask.array").from_array(common.porous((SIDE,) * 3), SIDE // 2)
        self.module = (
            m3.ndimage if library == "morphology3d" else common.optional("dask_image.ndmorph")
        )

    def time_opening(self, library):
        self.module.binary_opening(self.image, m3.ball(5)).compute()


class LargeZarrToZarr:
    """An opening by ball(16), the job of Jensen et al., two chunks at a time."""

    side, chunk = (128, 64) if common.SMALL else (2048, 256)
    number, repeat, rounds, warmup_time, timeout = 1, 1, 1, 0, 3600

    def setup_cache(self):
        """Write a scan of few levels, which compresses well, unless the disk is too full."""
        if shutil.disk_usage(".").free < 2 * self.side**3:
            return False
        try:
            import zarr
        except ImportError:
            return False
        shape, stored = (self.side,) * 3, (self.chunk // 2,) * 3
        scan = zarr.create_array("scan.zarr", shape=shape, chunks=stored, dtype="u1")
        slab = common.gray((stored[0], 2 * self.chunk, 2 * self.chunk), grain=12) // 64 * 64
        for index in np.ndindex(*np.floor_divide(shape, slab.shape)):
            scan[
                tuple(np.s_[i * n : (i + 1) * n] for i, n in zip(index, slab.shape, strict=True))
            ] = slab
        return True

    def setup(self, written):
        common.skip_if(not written, "needs Zarr, and free disk for the volume twice over")
        self.dask = common.optional("dask")
        self.scan = common.optional("dask.array").from_zarr("scan.zarr", chunks=self.chunk)

    def time_opening(self, written):
        with tempfile.TemporaryDirectory(dir=".") as folder, self.dask.config.set(num_workers=2):
            m3.opening(self.scan, m3.ball(16)).to_zarr(f"{folder}/opened.zarr")

    def peakmem_opening(self, written):
        self.time_opening(written)
