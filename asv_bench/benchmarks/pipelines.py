"""Whole jobs, written for scikit-image and SciPy, without and with `accelerate`.

Thresholds, tables and NumPy's own work count too: this is what a user waits for.
"""

import contextlib

import numpy as np
from scipy import ndimage as ndi
from skimage import feature, filters, measure, morphology, restoration, segmentation

import morphology3d as m3
from morphology3d._engine.base import transposing

from . import common


def _separated(solid):
    distance = ndi.distance_transform_edt(solid)
    centres = feature.peak_local_max(distance, min_distance=6, exclude_border=False)
    markers = np.zeros(solid.shape, np.int32)
    markers[tuple(centres.T)] = np.arange(len(centres)) + 1
    return segmentation.watershed(-distance, markers, mask=solid)


def split_pores(scan):
    pores = morphology.remove_small_objects(scan < 105, max_size=30)
    return segmentation.find_boundaries(_separated(pores))


def segment_nuclei(scan):
    denoised = ndi.median_filter(scan.astype(np.float32), size=5)
    nuclei = ndi.binary_fill_holes(denoised > filters.threshold_otsu(denoised) + 25)
    return segmentation.clear_border(_separated(nuclei))


def measure_particles(scan):
    particles = morphology.opening(filters.median(scan) > 185, morphology.ball(1))
    return measure.regionprops_table(measure.label(particles), properties=["solidity"])["solidity"]


def mask_an_organ(scan):
    bright = ndi.binary_opening(ndi.median_filter(np.asfortranarray(scan), size=5) > 120)
    parts, _ = ndi.label(bright)
    organ = parts == np.bincount(parts.ravel())[1:].argmax() + 1
    return ndi.binary_closing(organ, morphology.ball(4))


def compare_surfaces(scan):
    truth, found = (mask ^ ndi.binary_erosion(mask) for mask in (scan > 170, scan > 175))
    to_truth, to_found = (ndi.distance_transform_edt(~s, (2.5, 0.7, 0.7)) for s in (truth, found))
    return np.concatenate([to_truth[found], to_found[truth]])


def remove_background(scan):
    spots = scan - restoration.rolling_ball(scan, radius=5) > 70
    return segmentation.expand_labels(measure.label(spots), 3)


JOBS = {
    job.__name__: job
    for job in (
        split_pores,
        segment_nuclei,
        measure_particles,
        mask_an_organ,
        compare_surfaces,
        remove_background,
    )
}


class Pipelines:
    """A uint8 volume of 128 a side."""

    params = (list(JOBS), ["peers", "accelerated"])
    param_names = ("job", "library")
    repeat = (1, 9, 2.0)
    number = rounds = 1
    warmup_time = 0

    def setup(self, job, library):
        self.scan = common.gray((32 if common.SMALL else 128,) * 3, grain=4)
        self.stack = contextlib.ExitStack()
        if library == "accelerated":
            self.stack.enter_context(m3.accelerate())
        JOBS[job](self.scan[:32, :32, :32])  # imports what it needs

    def teardown(self, job, library):
        self.stack.close()

    def time_job(self, job, library):
        JOBS[job](self.scan)


class Accelerate:
    def setup(self):
        self.mask = common.porous((9, 9, 9))
        self.acceleration = m3.accelerate()

    def teardown(self):
        self.acceleration.undo()

    def time_patch_and_undo(self):
        m3.accelerate().undo()

    def time_small_call(self):
        ndi.binary_erosion(self.mask)


class Transposition:
    """From Fortran to C order, 256 a side."""

    params = (["uint8", "int16", "float64"], ["morphology3d", "numpy"])
    param_names = ("dtype", "library")

    def setup(self, dtype, library):
        self.image = common.gray((32 if common.SMALL else 256,) * 3, dtype).T

    def time_to_c_order(self, dtype, library):
        if library == "numpy":
            np.ascontiguousarray(self.image)
        else:
            transposing.in_order(self.image, (0, 1, 2))
