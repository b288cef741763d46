"""Follow the region of a seed voxel by voxel, breadth first, for as long as it stays small."""

from libc.stdint cimport uint8_t, uint64_t

from morphology3d._kernels.base.levels cimport Levels, level_at, levels_of
from morphology3d._kernels.base.runtime cimport (
    MAX_DIMENSIONS, Watch, finish_watch, interrupted_at, require, start_watch
)

import numpy as np


cdef struct Search:
    Levels levels
    uint64_t low, high
    Py_ssize_t ndim, neighbours, reach
    const Py_ssize_t* shape
    const Py_ssize_t* offsets  # a row of `ndim` for each neighbour
    const Py_ssize_t* steps  # the same, as distances in memory
    uint8_t* region


cdef inline bint stays_inside(
    const Search* search, const Py_ssize_t* index, const Py_ssize_t* offset
) noexcept nogil:
    cdef Py_ssize_t axis
    for axis in range(search.ndim):
        if not 0 <= index[axis] + offset[axis] < search.shape[axis]:
            return False
    return True


cdef inline Py_ssize_t spread(const Search* search, size_t voxel, Py_ssize_t* found) noexcept nogil:
    """Add the new neighbours of a voxel to the region, list them, and return how many."""
    cdef Py_ssize_t index[MAX_DIMENSIONS]
    cdef Py_ssize_t axis, k, other, count = 0
    cdef size_t rest = voxel
    cdef bint is_deep = True
    for axis in range(search.ndim - 1, -1, -1):
        index[axis], rest = rest % <size_t>search.shape[axis], rest // <size_t>search.shape[axis]
        is_deep &= search.reach <= index[axis] < search.shape[axis] - search.reach
    for k in range(search.neighbours):
        if is_deep or stays_inside(search, index, search.offsets + k * search.ndim):
            other = voxel + search.steps[k]
            if not search.region[other] and (
                search.low <= level_at(&search.levels, other) <= search.high
            ):
                search.region[other], found[count] = True, other
                count += 1
    return count


def follow(values, bounds, const Py_ssize_t[:, ::1] offsets, uint8_t[::1] region,
           Py_ssize_t[::1] voxels):
    """Grow `region` from ``voxels[0]`` over the C-ordered `values` that lie within two `bounds`.

    Return how many `voxels` now list it, or 0 if they are too few.
    """
    cdef const Py_ssize_t[::1] shape = np.array(values.shape, np.intp)
    require(values.size == region.shape[0] and bounds.shape == (2,), "arrays that fit each other")
    require(bounds.dtype == values.dtype, "bounds of the image's dtype")
    require(0 < values.ndim == offsets.shape[1] <= MAX_DIMENSIONS, "an offset for each axis")
    require(offsets.shape[0] and voxels.shape[0] and 0 <= voxels[0] < values.size, "a seed inside")
    cdef const Py_ssize_t[::1] steps = np.asarray(offsets) @ (values.size // np.cumprod(shape))
    cdef Levels limits = levels_of(bounds)
    cdef Search search = Search(
        levels_of(values), level_at(&limits, 0), level_at(&limits, 1), values.ndim,
        offsets.shape[0], np.abs(offsets).max(), &shape[0], &offsets[0, 0], &steps[0], &region[0]
    )
    cdef Py_ssize_t done = 0, count = 1
    cdef Watch watch
    start_watch(&watch)
    with nogil:
        while done < count < voxels.shape[0] - search.neighbours:
            count += spread(&search, voxels[done], &voxels[count])
            done += 1
            if interrupted_at(&watch, done):
                break
    finish_watch(&watch)
    return count if done == count else 0
