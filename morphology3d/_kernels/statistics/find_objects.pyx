"""The box around each label, from the runs of one pass. Each thread fills a table of its own."""

from cython.parallel cimport prange
from libc.stdint cimport uint16_t, uint64_t

from morphology3d._kernels.base.label_runs cimport PIECE, find_runs
from morphology3d._kernels.base.runtime cimport (
    MAX_DIMENSIONS, Watch, finish_watch, interrupted, require, start_watch, thread_number
)
from morphology3d._kernels.base.widths cimport Items, get, items_of

import numpy as np

cdef enum:
    TASK = 32 * PIECE

cdef struct Search:
    Items labels
    const Py_ssize_t* shape
    Py_ssize_t ndim
    uint64_t capacity, largest  # what a table holds, and the last bits that are a positive label


cdef inline void stretch(
    const Search* search, Py_ssize_t* box, const Py_ssize_t* index, Py_ssize_t stop
) noexcept nogil:
    cdef Py_ssize_t axis, last = search.ndim - 1
    for axis in range(search.ndim):
        box[2 * axis] = max(box[2 * axis], search.shape[axis] - index[axis])
        box[2 * axis + 1] = max(box[2 * axis + 1], index[axis] + 1)
    box[2 * last + 1] = max(box[2 * last + 1], stop)


cdef inline void next_row(const Search* search, Py_ssize_t* index) noexcept nogil:
    cdef Py_ssize_t axis
    for axis in range(search.ndim - 2, -1, -1):
        index[axis] += 1
        if index[axis] < search.shape[axis]:
            return
        index[axis] = 0


cdef uint64_t search_part(
    const Search* search, Py_ssize_t at, Py_ssize_t stop, Py_ssize_t* boxes
) noexcept nogil:
    """Return the highest label that was met."""
    cdef uint16_t bounds[PIECE + 1]
    cdef Py_ssize_t index[MAX_DIMENSIONS]
    cdef Py_ssize_t k, first, end, last = search.ndim - 1, width = search.shape[last]
    cdef Py_ssize_t rest = at, origin = at - at % width
    cdef uint64_t label, highest = 0
    for k in range(last, -1, -1):
        index[k], rest = rest % search.shape[k], rest // search.shape[k]
    while at < stop:
        for k in range(find_runs(search.labels, at, min(PIECE, stop - at), bounds)):
            first, end = at + bounds[k], at + bounds[k + 1]
            label = get(search.labels, first)
            if not 0 < label <= search.largest:
                continue
            highest = max(highest, label)
            while first < end and label <= search.capacity:
                while first >= origin + width:
                    origin += width
                    next_row(search, index)
                index[last], first = first - origin, min(end, origin + width)
                stretch(search, boxes + 2 * search.ndim * (label - 1), index, first - origin)
        at += PIECE
    return highest


def find(labels, Py_ssize_t[:, :, :, ::1] boxes):
    """Fill a table of zeros for each thread, and return the highest positive label.

    For label n, row n - 1 gets two numbers per axis: the size less the first index, and the stop.
    """
    cdef const Py_ssize_t[::1] shape = np.array(labels.shape, np.intp)
    require(labels.dtype.kind in "iu" and 0 < labels.ndim == boxes.shape[2], "a box of integers")
    require(boxes.shape[0] > 0 < boxes.shape[1] and boxes.shape[3] == 2, "a table")
    cdef Search search = Search(
        items_of(labels), &shape[0], labels.ndim, boxes.shape[1], np.iinfo(labels.dtype).max
    )
    cdef Py_ssize_t at, task = TASK, size = labels.size
    cdef int threads = boxes.shape[0]
    cdef uint64_t[::1] highest = np.zeros(size // TASK + 1, np.uint64)
    cdef Watch watch
    start_watch(&watch)
    for at in prange(0, size, task, nogil=True, num_threads=threads, schedule="dynamic"):
        if not interrupted(&watch):
            highest[at // task] = search_part(
                &search, at, min(at + task, size), &boxes[thread_number(), 0, 0, 0]
            )
    finish_watch(&watch)
    return int(np.max(highest))


def as_slices(const Py_ssize_t[:, :] starts, const Py_ssize_t[:, :] stops):
    """Return a tuple of slices for each row, or None where the stops are 0."""
    cdef Py_ssize_t row, axis, ndim = starts.shape[1]
    require(starts.shape[0] == stops.shape[0] and 0 < ndim == stops.shape[1], "equal shapes")
    return [
        tuple([slice(starts[row, axis], stops[row, axis]) for axis in range(ndim)])
        if stops[row, 0] else None
        for row in range(starts.shape[0])
    ]
