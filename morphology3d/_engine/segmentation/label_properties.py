"""Measure labelled objects, in three stages that also work chunk by chunk.

1. `block_sums` gives the sums of each label that is present in one block.
2. `merged` joins the sums of any number of blocks, in any order and grouping.
3. `table` turns the sums of the whole image into columns.

Sums are an array of `RECORD`, sorted by label. They are integers, so the table is the same to the
last bit however the image was cut up.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from morphology3d._engine.base import checks, layout, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.segmentation import surface_and_euler as lattice
from morphology3d._kernels.segmentation import label_properties as kernel

# The first members of the kernel's struct. A plane counts as a volume whose axis 0 has length 1.
_PUBLIC = [("label", "u8"), ("count", "i8"), ("start", "3i8"), ("stop", "3i8"), ("tallies", "8i8")]
_PUBLIC += [("least", "f8"), ("greatest", "f8")]
RECORD = np.dtype([*_PUBLIC, ("moments", f"V{kernel.RECORD_BYTES - np.dtype(_PUBLIC).itemsize}")])

_FIRST_CAPACITY = 2**12
_PIECES_PER_THREAD = 8
_SECONDS_PER_VOXEL = 2e-9
_SECONDS_PER_LABEL = 500e-9


def check(labels: Any, intensity: Any) -> None:
    """Refuse arrays, in memory or lazy, that cannot be measured. `intensity` may be None."""
    checks.check_not_float(labels, "labels")
    checks.check_ndim(labels, (2, 3), "labels")
    if intensity is not None and intensity.shape != labels.shape:
        raise checks.InputValueError(
            f"intensity has shape {intensity.shape}; pass one channel, of shape {labels.shape}"
        )


def with_halo(box: tuple[slice, ...], shape: Shape) -> tuple[slice, ...]:
    """Return `box` and the voxels around it, as far as the image goes."""
    return tuple(
        slice(max(cut.start - 1, 0), min(cut.stop + 1, size))
        for cut, size in zip(box, shape, strict=True)
    )


def block_sums(
    labels: Array,
    intensity: Array | None,
    box: tuple[slice, ...],
    shape: Shape,
    workers: int | None,
) -> Array:
    """Return the sums over the voxels in `box` of an image of this `shape`.

    `box` has a slice with a start and a stop for each axis. `labels` is the image at
    ``with_halo(box, shape)``, and `intensity` is at `box` itself.
    """
    outer = with_halo(box, shape)
    if labels.shape != tuple(cut.stop - cut.start for cut in outer):
        raise checks.InputValueError(
            f"labels has shape {labels.shape}; pass the part {outer} of the image"
        )
    if any(cut.start == cut.stop for cut in box):
        return np.zeros(0, RECORD)
    spans = [(0, 1, 0)] * (3 - len(shape)) + [
        (cut.start - rim.start, cut.stop - rim.start, rim.start)
        for cut, rim in zip(box, outer, strict=True)
    ]
    # Blocks must agree on which voxels come earlier, so only a whole image follows its own order.
    whole = all(cut.stop - cut.start == size for cut, size in zip(box, shape, strict=True))
    axes = layout.row_order(_as_volume(labels)) if whole else (0, 1, 2)
    frame = np.array([(*spans[axis], axis) for axis in axes], np.int64).T

    volume = _as_volume(_readable(labels)).transpose(axes)
    values = None if intensity is None else _as_volume(_readable(intensity)).transpose(axes)
    sums = merged(_scans(volume, values, frame, lattice.tallies(axes), workers))
    if labels.dtype.kind == "i":  # read as unsigned, the negative labels come last
        sums = sums[: np.count_nonzero(sums["label"] <= np.uint64(np.iinfo(labels.dtype).max))]
    return sums


def merged(parts: Iterable[Array]) -> Array:
    """Return the sums over all the voxels of these sums."""
    parts = [np.zeros(0, RECORD), *parts]
    labels, rows = np.unique(np.concatenate([part["label"] for part in parts]), return_inverse=True)
    totals = np.zeros(len(labels), RECORD)
    for part in parts:
        kernel.fold(_words(part), rows[: len(part)], _words(totals))
        rows = rows[len(part) :]
    return totals


def table(
    sums: Array,
    shape: Shape,
    spacing: tuple[float, ...],
    label_dtype: np.dtype[Any],
    *,
    with_intensity: bool,
    workers: int | None,
) -> dict[str, Array]:
    """Return the columns of `label_properties`, from the sums of a whole image of this `shape`."""
    ndim = len(shape)
    moments = np.empty((len(sums), 8))
    count = threads.threads_for(workers, len(sums) * _SECONDS_PER_LABEL)
    kernel.read_moments(_words(sums), np.array((1.0, *spacing)[-3:]), moments, count)
    centroids = moments[:, 3 - ndim : 3]
    variances = np.sort(np.maximum(moments[:, 3:6], 0))[:, -ndim:]
    starts, stops = sums["start"][:, -ndim:], sums["stop"][:, -ndim:]

    counts, tallies = sums["count"].copy(), sums["tallies"].copy("F")
    volumes = counts * math.prod(spacing)
    areas = lattice.surface_areas(counts, tallies, spacing)
    diameters = (2 * ndim / math.pi * volumes) ** (1 / ndim)
    columns = {
        "label": sums["label"].astype(np.uint64 if label_dtype.name == "uint64" else np.int64),
        "volume": volumes,
        **{f"bbox-{k}": bound.copy() for k, bound in enumerate([*starts.T, *stops.T])},
        **{f"centroid-{k}": centre.copy() for k, centre in enumerate(centroids.T)},
        "surface_area": areas,
        "euler_number": lattice.euler_numbers(counts, tallies),
        "equivalent_diameter": diameters,
        "sphericity": math.pi * diameters ** (ndim - 1) / areas,
        # A solid ellipsoid's variance along an axis of length L is L**2 / (4 * (ndim + 2)).
        "axis_major_length": np.sqrt(4 * (ndim + 2) * variances[:, -1]),
        "axis_minor_length": np.sqrt(4 * (ndim + 2) * variances[:, 0]),
        "touches_border": np.asarray(((starts == 0) | (stops == shape)).any(axis=1)),
    }
    if with_intensity:
        least = sums["least"] + 0.0  # whichever of the two zeros came first
        columns["intensity_min"] = least
        columns["intensity_max"] = np.where(np.isnan(least), least, sums["greatest"] + 0.0)
        columns["intensity_mean"] = moments[:, 6] + 0.0
        columns["intensity_std"] = moments[:, 7].copy()
    return columns


def _scans(
    labels: Array, values: Array | None, frame: Array, tallies: Array, workers: int | None
) -> Iterator[Array]:
    """Yield each thread's table. When they fill up, the scan goes on with larger ones."""
    voxels = math.prod((frame[1] - frame[0]).tolist())
    count = threads.threads_for(workers, voxels * _SECONDS_PER_VOXEL)
    parts = count * _PIECES_PER_THREAD
    edges = [voxels * k // parts for k in range(parts + 1)]
    pieces = np.array([*itertools.pairwise(edges)], np.intp)
    unsigned = labels.view(f"u{labels.itemsize}")
    octets = None if values is None else values[..., None].view(np.uint8)
    kind = "" if values is None else values.dtype.kind
    capacity = min(_FIRST_CAPACITY, 1 << voxels.bit_length())
    while len(pieces):
        records = np.empty((count, capacity), RECORD)
        tables = kernel.Tables(_words(records))
        kernel.scan(unsigned, frame, tallies, octets, kind, pieces, tables)
        yield from (own[:length] for own, length in zip(records, tables.counts, strict=True))
        pieces = pieces[pieces[:, 0] < pieces[:, 1]]
        capacity *= 2


def _as_volume(image: Array) -> Array:
    return image if image.ndim == 3 else image[None]


def _readable(image: Array) -> Array:
    """Return the image, or a copy, as aligned and native numbers that C knows."""
    if image.dtype.kind == "b":
        return np.minimum(image.view(np.uint8), 1)
    dtype = "float32" if image.dtype.name == "float16" else image.dtype.name
    return image.astype(dtype, copy=not image.flags.aligned)


def _words(records: Array) -> Array:
    """Return the records as the kernel takes them: a view, unless unpickling left them askew."""
    words = records[..., None].view(np.uint64)
    return words if words.flags.aligned and words.flags.c_contiguous else words.copy()
