"""Mark the voxels that differ from one of their neighbours, in one pass over the labels.

A stretch of a row collects the exclusive or with each neighbouring row, in the first-level cache.
"""

from cython.parallel cimport prange
from libc.stdint cimport uint8_t, uint64_t

from morphology3d._kernels.base.runtime cimport (
    MAX_DIMENSIONS, Watch, finish_watch, interrupted, start_watch,
)
from morphology3d._kernels.base.widths cimport unsigned_t as label_t

import numpy as np

cdef enum:
    STRETCH = 512
    PIECE = 1 << 15  # voxels that a thread takes at once

cdef struct Background:
    uint64_t label
    bint is_marked  # whether its own voxels can be
    bint is_seen  # whether they count as neighbours

cdef struct Search:
    const Py_ssize_t* shape
    const Py_ssize_t* offsets  # a row of `ndim` for each neighbour
    const Py_ssize_t* steps  # the same, as distances in memory
    Py_ssize_t ndim, neighbours
    Background background


cdef inline void compare(
    const label_t* own, const label_t* other, label_t* differ, Py_ssize_t count,
    const Search* search
) noexcept nogil:
    cdef label_t background = <label_t>search.background.label
    cdef Py_ssize_t x
    if search.background.is_seen:
        for x in range(count):
            differ[x] |= own[x] ^ other[x]
    else:
        for x in range(count):
            differ[x] |= (own[x] ^ other[x]) & -<label_t>(other[x] != background)


cdef inline void mark_stretch(
    const label_t* own, uint8_t* out, const Py_ssize_t* position, Py_ssize_t count,
    const Search* search
) noexcept nogil:
    cdef label_t differ[STRETCH]
    cdef label_t background = <label_t>search.background.label
    cdef uint8_t always = search.background.is_marked
    cdef const Py_ssize_t* offset
    cdef const label_t* other
    cdef Py_ssize_t k, x, axis, first, stop, last = search.ndim - 1
    for x in range(count):
        differ[x] = 0
    for k in range(search.neighbours):
        offset = search.offsets + k * search.ndim
        first = max(0, -offset[last] - position[last])
        stop = min(count, search.shape[last] - offset[last] - position[last])
        for axis in range(last):
            if <size_t>(position[axis] + offset[axis]) >= <size_t>search.shape[axis]:
                stop = 0
        if first < stop:
            other = own + (first + search.steps[k])
            compare(own + first, other, differ + first, stop - first, search)
    for x in range(count):
        out[x] = (differ[x] != 0) & (always | (own[x] != background))


cdef void mark_piece(
    const label_t* labels, uint8_t* out, Py_ssize_t at, Py_ssize_t stop, const Search* search
) noexcept nogil:
    cdef Py_ssize_t position[MAX_DIMENSIONS]
    cdef Py_ssize_t axis, count, rest = at, last = search.ndim - 1
    for axis in range(last, -1, -1):
        position[axis], rest = rest % search.shape[axis], rest // search.shape[axis]
    while at < stop:
        count = min(STRETCH, stop - at, search.shape[last] - position[last])
        mark_stretch(labels + at, out + at, position, count, search)
        at, axis = at + count, last
        position[last] += count
        while axis and position[axis] == search.shape[axis]:
            position[axis], axis = 0, axis - 1
            position[axis] += 1


def mark(const label_t[::1] labels, uint8_t[::1] out, const Py_ssize_t[::1] shape,
         const Py_ssize_t[:, ::1] offsets, Background background, int threads):
    """Write whether each voxel of a C-ordered image differs from one at `offsets` from it."""
    cdef Py_ssize_t piece, size = labels.shape[0]
    if not (0 < size == out.shape[0] == np.prod(shape) and np.min(shape) > 0
            and offsets.shape[0] and shape.shape[0] == offsets.shape[1] <= MAX_DIMENSIONS):
        raise ValueError("the arrays do not fit each other")
    cdef const Py_ssize_t[::1] steps = np.asarray(offsets) @ (size // np.cumprod(shape))
    cdef Search search = Search(
        &shape[0], &offsets[0, 0], &steps[0], shape.shape[0], steps.shape[0], background
    )
    cdef Watch watch
    start_watch(&watch)
    for piece in prange((size - 1) // PIECE + 1, nogil=True, num_threads=threads,
                        schedule="dynamic", chunksize=16):
        if not interrupted(&watch):
            mark_piece(&labels[0], &out[0], piece * PIECE, min(size, (piece + 1) * PIECE), &search)
    finish_watch(&watch)
