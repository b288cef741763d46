"""Sums and extremes of an image under each label, in one pass over the runs of the labels.

Every sum adds its voxels one by one in C order, as `np.bincount` does for SciPy. So there is one
thread, and what it saves is the labels that nobody asked for, and the passes.
"""

from libc.stdint cimport uint16_t, uint64_t

from morphology3d._kernels.base.doubles cimport Numbers, numbers_of, read_doubles
from morphology3d._kernels.base.label_runs cimport PIECE, Rows, find_runs, row_of, rows_of
from morphology3d._kernels.base.levels cimport Levels, level_at, levels_of
from morphology3d._kernels.base.runtime cimport (
    MAX_DIMENSIONS, Watch, finish_watch, interrupted, require, start_watch
)
from morphology3d._kernels.base.widths cimport Items, get, items_of

import numpy as np

cdef enum Goal:  # and the columns of its table, after the count
    SUM  # of the values
    MOMENTS  # that, and of the values times the index along each axis
    SQUARES  # the mean, which is given, and the sum of the squared differences from it
    MINIMUM  # the level and the voxel, as uint64
    MAXIMUM

GOALS = SUM, MOMENTS, SQUARES, MINIMUM, MAXIMUM

cdef struct Job:
    Goal goal
    Numbers values
    Levels levels
    const Py_ssize_t* shape
    Py_ssize_t ndim


cdef inline void add_moments(
    const Job* job, const double* values, size_t at, Py_ssize_t count, double* sums
) noexcept nogil:
    cdef double index[MAX_DIMENSIONS]
    cdef Py_ssize_t axis, i, x, length, last = job.ndim - 1
    cdef size_t rest
    cdef double total
    while count:
        x, rest = at % <size_t>job.shape[last], at // <size_t>job.shape[last]
        length = min(count, job.shape[last] - x)
        for axis in range(last - 1, -1, -1):
            index[axis], rest = rest % <size_t>job.shape[axis], rest // <size_t>job.shape[axis]
        for axis in range(job.ndim):
            total = sums[axis]
            for i in range(length):
                total += values[i] * (<double>(x + i) if axis == last else index[axis])
            sums[axis] = total
        values, at, count = values + length, at + length, count - length


cdef inline void keep_extreme(
    const Job* job, Py_ssize_t at, Py_ssize_t count, uint64_t* row
) noexcept nogil:
    cdef uint64_t level, flip = -<uint64_t>(job.goal == MINIMUM), best = row[0], where = row[1]
    cdef Py_ssize_t voxel
    for voxel in range(at, at + count):
        level = level_at(&job.levels, voxel) ^ flip
        if level >= best:
            best, where = level, voxel
    row[0], row[1] = best, where


cdef inline void add_run(
    const Job* job, Py_ssize_t at, Py_ssize_t count, double* row
) noexcept nogil:
    cdef double values[PIECE]
    cdef double total = row[2 if job.goal == SQUARES else 1]
    cdef Py_ssize_t i
    row[0] += count
    if job.goal >= MINIMUM:
        keep_extreme(job, at, count, <uint64_t*>row + 1)
        return
    read_doubles(job.values, at, values, count)
    if job.goal == SQUARES:
        for i in range(count):
            total += (values[i] - row[1]) * (values[i] - row[1])
        row[2] = total
        return
    for i in range(count):
        total += values[i]
    row[1] = total
    if job.goal == MOMENTS:
        add_moments(job, values, at, count, row + 2)


def accumulate(values, labels, lookup, int goal, double[:, ::1] table):
    """Add the C-ordered `values` under the labels of `lookup` to their rows of `table`."""
    cdef const Py_ssize_t[::1] shape = np.array(labels.shape, np.intp)
    cdef Rows rows = rows_of(lookup)
    cdef Items owners = items_of(labels)
    require(values.shape == labels.shape and labels.ndim > 0, "images of one shape")
    require(table.shape[0] == rows.count and table.shape[1] >= 2 + labels.ndim, "a whole table")
    cdef Job job = Job(<Goal>goal, numbers_of(values), levels_of(values), &shape[0], labels.ndim)
    cdef uint16_t bounds[PIECE + 1]
    cdef Py_ssize_t k, row, at = 0, size = labels.size
    cdef Watch watch
    start_watch(&watch)
    with nogil:
        while at < size and not interrupted(&watch):
            for k in range(find_runs(owners, at, min(PIECE, size - at), bounds)):
                row = row_of(&rows, get(owners, at + bounds[k]))
                if row >= 0:
                    add_run(&job, at + bounds[k], bounds[k + 1] - bounds[k], &table[row, 0])
            at += PIECE
    finish_watch(&watch)
