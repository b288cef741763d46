"""The two local tests for regional maxima, row by row on the image itself.

A voxel with no higher neighbour is a candidate. A plateau is a maximum if all its voxels are, so
it is spoilt by any candidate beside an equal voxel that is none. Each test reads every neighbour at
most once, for a block of voxels at a time, and most blocks are settled by a few.
"""

from cython.parallel cimport prange
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from morphology3d._kernels.base.runtime cimport (
    MAX_DIMENSIONS, Watch, finish_watch, interrupted, lowest_bit, require, start_watch,
    thread_number
)

import numpy as np

ctypedef fused value_t:
    uint8_t
    uint16_t
    uint32_t
    uint64_t
    float
    double

cdef enum:
    BLOCK = 32
    FEW = 4  # candidates in a block that are quicker to test one by one
    PIECE = 1 << 14  # voxels in a task
    ALONE = 1  # a candidate above all its neighbours
    LEVEL = 2  # and one that has an equal neighbour

cdef struct Grid:
    Py_ssize_t ndim, width, neighbours
    const Py_ssize_t* shape
    const Py_ssize_t* offsets  # a row of `ndim` for each neighbour, each from -1 to 1
    uint64_t flip  # turns an integer into its key; for floats, whether to negate
    uint8_t* candidates
    uint8_t* spoilt  # NULL for the first test

# The neighbours that lie within the image, for the voxels of one row.
cdef struct Near:
    Py_ssize_t count
    uint64_t faces  # two bits per axis, for the image's faces on which the row lies
    Py_ssize_t* steps  # in memory
    Py_ssize_t* shifts  # along the row


cdef inline value_t key(value_t value, uint64_t flip) noexcept nogil:
    if value_t is float or value_t is double:
        return value * <value_t>(-1.0 if flip else 1.0)
    else:
        return value ^ <value_t>flip


cdef inline void find_near(const Grid* grid, Py_ssize_t row, Near* near) noexcept nogil:
    cdef Py_ssize_t index[MAX_DIMENSIONS]
    cdef const Py_ssize_t* offset
    cdef Py_ssize_t axis, k, step, last = grid.ndim - 1
    cdef bint inside
    cdef uint64_t faces = 0
    for axis in range(last - 1, -1, -1):
        index[axis], row = row % grid.shape[axis], row // grid.shape[axis]
        faces = faces << 2 | (index[axis] == 0) << 1 | (index[axis] == grid.shape[axis] - 1)
    if faces == near.faces and near.count and last <= 32:  # as for the row before
        return
    near.count, near.faces = 0, faces
    for k in range(grid.neighbours):
        offset, step, inside = grid.offsets + k * grid.ndim, 0, True
        for axis in range(last):
            inside &= 0 <= index[axis] + offset[axis] < grid.shape[axis]
            step = (step + offset[axis]) * grid.shape[axis + 1]
        near.steps[near.count], near.shifts[near.count] = step + offset[last], offset[last]
        near.count += inside


cdef inline void test_block(
    const value_t* values, const Near* near, uint64_t flip, value_t lowest, uint8_t* candidates
) noexcept nogil:
    cdef value_t own[BLOCK]
    cdef value_t top[BLOCK]
    cdef const value_t* others
    cdef Py_ssize_t k, x
    cdef uint64_t alive = 0
    for x in range(BLOCK):
        own[x], top[x] = key(values[x], flip), lowest
    if memcmp(own, top, sizeof(own)) == 0:
        return
    for k in range(near.count):
        others = values + near.steps[k]
        for x in range(BLOCK):
            top[x] = max(top[x], key(others[x], flip))
        if k % 8 == 5 and k + 3 < near.count:
            alive = 0
            for x in range(BLOCK):
                alive += own[x] >= top[x]
            if not alive:
                return
    for x in range(BLOCK):
        candidates[x] = (own[x] > lowest) * (ALONE * (own[x] > top[x]) + LEVEL * (own[x] == top[x]))


cdef inline uint8_t test_voxel(
    const Grid* grid, const value_t* voxel, const Near* near, Py_ssize_t x, value_t lowest
) noexcept nogil:
    cdef value_t own = key(voxel[0], grid.flip)
    cdef uint8_t found = ALONE
    cdef Py_ssize_t k
    if not own > lowest:
        return 0
    for k in range(near.count):
        if 0 <= x + near.shifts[k] < grid.width:
            if not key(voxel[near.steps[k]], grid.flip) <= own:
                return 0
            found |= LEVEL * (voxel[near.steps[k]] == voxel[0])
    return found


cdef inline bint spoil_block(
    const value_t* values, const uint8_t* candidates, const Near* near, uint8_t* spoilt
) noexcept nogil:
    cdef uint8_t beside[BLOCK]
    cdef uint8_t seen = 0
    cdef uint64_t word
    cdef Py_ssize_t k, x, step, eight
    for x in range(BLOCK):
        seen += candidates[x] >> 1
        beside[x] = 0
    if seen <= FEW:
        for eight in range(BLOCK // 8 if seen else 0):
            memcpy(&word, candidates + 8 * eight, 8)
            word &= LEVEL * 0x0101010101010101ULL
            while word:
                x, word = 8 * eight + lowest_bit(word) // 8, word & (word - 1)
                for k in range(near.count):
                    step = x + near.steps[k]
                    spoilt[x] |= (values[step] == values[x]) & (candidates[step] == 0)
                beside[0] |= spoilt[x]
        return beside[0]
    for k in range(near.count):
        step = near.steps[k]
        for x in range(BLOCK):
            beside[x] |= (values[x + step] == values[x]) & (candidates[x + step] == 0)
    seen = 0
    for x in range(BLOCK):
        spoilt[x] = beside[x] & (candidates[x] != 0)
        seen |= spoilt[x]
    return seen


cdef inline bint spoil_voxel(
    const Grid* grid, const value_t* values, const Near* near, Py_ssize_t at, Py_ssize_t x
) noexcept nogil:
    cdef Py_ssize_t k, other
    for k in range(near.count if grid.candidates[at] & LEVEL else 0):
        other = at + near.steps[k]
        if 0 <= x + near.shifts[k] < grid.width and values[other] == values[at]:
            grid.spoilt[at] |= not grid.candidates[other]
    return grid.spoilt[at]


cdef bint visit(
    const Grid* grid, const value_t* values, value_t lowest, Py_ssize_t at, Py_ssize_t stop,
    Py_ssize_t* scratch
) noexcept nogil:
    """Test the voxels from `at` to `stop`: by blocks, but for the ends of rows."""
    cdef Near near = Near(0, 0, scratch, scratch + grid.neighbours + 1)
    cdef Py_ssize_t row, first, end, x, origin
    cdef bint found = False
    for row in range(at // grid.width, (stop - 1) // grid.width + 1):
        find_near(grid, row, &near)
        origin = row * grid.width
        x, end = max(at - origin, 0), min(stop - origin, grid.width)
        first = max(x, 1)
        while x < end:
            at = origin + min(x, min(end, grid.width - 1) - BLOCK)  # the last block overlaps
            if x and x < grid.width - 1 and at >= origin + first:
                if grid.spoilt == NULL:
                    test_block(values + at, &near, grid.flip, lowest, grid.candidates + at)
                else:
                    found |= spoil_block(values + at, grid.candidates + at, &near, grid.spoilt + at)
                x = at - origin + BLOCK
                continue
            at = origin + x
            if grid.spoilt == NULL:
                grid.candidates[at] = test_voxel(grid, values + at, &near, x, lowest)
            else:
                found |= spoil_voxel(grid, values, &near, at, x)
            x += 1
    return found


def test(const value_t[::1] values, const Py_ssize_t[::1] shape, const Py_ssize_t[:, ::1] offsets,
         tuple keys, uint8_t[::1] candidates, uint8_t[::1] spoilt, int threads):
    """Set the `candidates` or, given those, the `spoilt` ones, among zeros. Say if any is spoilt.

    `keys` has what flips a value into its key, and the lowest key, which holds no candidate.
    There is no NaN.
    """
    cdef Py_ssize_t at, piece = PIECE, size = values.shape[0]
    require(0 < shape.shape[0] == offsets.shape[1] <= MAX_DIMENSIONS, "an offset for each axis")
    require(0 < size == np.prod(shape) == candidates.shape[0] and min(shape) > 0, "equal sizes")
    require(spoilt is None or spoilt.shape[0] == size, "equal sizes")
    require(offsets.shape[0] > 0 and np.abs(offsets).max() <= 1, "steps of one voxel")
    cdef Grid grid = Grid(
        shape.shape[0], shape[shape.shape[0] - 1], offsets.shape[0], &shape[0], &offsets[0, 0],
        keys[0], &candidates[0], NULL
    )
    if spoilt is not None:
        grid.spoilt = &spoilt[0]
    cdef value_t lowest = keys[1]
    cdef Py_ssize_t[:, ::1] scratch = np.empty((threads, 2 * grid.neighbours + 16), np.intp)
    cdef int found = 0
    cdef Watch watch
    start_watch(&watch)
    for at in prange(0, size, piece, nogil=True, num_threads=threads, schedule="dynamic"):
        if not interrupted(&watch):
            found |= visit(
                &grid, &values[0], lowest, at, min(at + piece, size), &scratch[thread_number(), 0]
            )
    finish_watch(&watch)
    return found != 0
