"""Peaks: the voxels that nothing in a box around them exceeds, and their thinning out.

Given the maximum of each block of the image, few voxels need a look at their box, and those only
at the blocks that hold something higher (Neubeck and Van Gool 2006).
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY, fabs, pow, sqrt
from libc.stdint cimport (
    int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
)

from morphology3d._kernels.base.levels cimport Levels, level_at, levels_of
from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted, interrupted_at, start_watch
)

import numpy as np

ctypedef fused value_t:
    int8_t
    int16_t
    int32_t
    int64_t
    uint8_t
    uint16_t
    uint32_t
    uint64_t
    float
    double

cdef struct Box:
    Py_ssize_t first[3]
    Py_ssize_t stop[3]

cdef struct Search:
    Levels image, tops
    Py_ssize_t shape[3]
    Py_ssize_t blocks[3]
    Py_ssize_t sides[3]
    Py_ssize_t reach[3]
    Py_ssize_t budget  # how many more levels may be read


cdef inline Box block_within(
    const Search* search, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x, const Box* limits
) noexcept nogil:
    cdef Py_ssize_t index[3]
    cdef Py_ssize_t axis
    cdef Box box
    index[0], index[1], index[2] = z, y, x
    for axis in range(3):
        box.first[axis] = max(limits.first[axis], index[axis] * search.sides[axis])
        box.stop[axis] = min(limits.stop[axis], (index[axis] + 1) * search.sides[axis])
    return box


cdef Box whole_block(const Search* search, Py_ssize_t block) noexcept nogil:
    cdef Py_ssize_t axis, row = block // search.blocks[2]
    cdef Box image
    for axis in range(3):
        image.first[axis], image.stop[axis] = 0, search.shape[axis]
    return block_within(
        search, row // search.blocks[1], row % search.blocks[1], block % search.blocks[2], &image
    )


cdef inline void raise_tops(
    const value_t* values, value_t* tops, const Search* search, Py_ssize_t row, Watch* watch
) noexcept nogil:
    """Write the maxima of a row of blocks."""
    cdef Py_ssize_t z, y, x, block, side = search.sides[2], length = search.shape[2]
    cdef Box box = whole_block(search, row * search.blocks[2])
    cdef const value_t* line = values + (box.first[0] * search.shape[1] + box.first[1]) * length
    cdef value_t top
    tops += row * search.blocks[2]
    for block in range(search.blocks[2]):
        tops[block] = line[block * side]
    for z in range(box.first[0], box.stop[0]):
        if interrupted(watch):
            return
        for y in range(box.first[1], box.stop[1]):
            line = values + (z * search.shape[1] + y) * length
            for block in range(search.blocks[2]):
                top = tops[block]
                for x in range(block * side, min(length, (block + 1) * side)):
                    top = max(top, line[x])
                tops[block] = top


cdef void raise_any_tops(const Search* search, Py_ssize_t row, Watch* watch) noexcept nogil:
    cdef const void* values = search.image.items.data
    cdef void* tops = <void*>search.tops.items.data
    cdef Py_ssize_t width = search.image.items.width
    if search.image.infinity:
        if width == 4:
            raise_tops(<const float*>values, <float*>tops, search, row, watch)
        else:
            raise_tops(<const double*>values, <double*>tops, search, row, watch)
    elif search.image.sign:
        if width == 1:
            raise_tops(<const int8_t*>values, <int8_t*>tops, search, row, watch)
        elif width == 2:
            raise_tops(<const int16_t*>values, <int16_t*>tops, search, row, watch)
        elif width == 4:
            raise_tops(<const int32_t*>values, <int32_t*>tops, search, row, watch)
        else:
            raise_tops(<const int64_t*>values, <int64_t*>tops, search, row, watch)
    elif width == 1:
        raise_tops(<const uint8_t*>values, <uint8_t*>tops, search, row, watch)
    elif width == 2:
        raise_tops(<const uint16_t*>values, <uint16_t*>tops, search, row, watch)
    elif width == 4:
        raise_tops(<const uint32_t*>values, <uint32_t*>tops, search, row, watch)
    else:
        raise_tops(<const uint64_t*>values, <uint64_t*>tops, search, row, watch)


cdef inline bint holds_higher(Search* search, Box box, uint64_t level) noexcept nogil:
    cdef Py_ssize_t z, y, x, row
    for z in range(box.first[0], box.stop[0]):
        for y in range(box.first[1], box.stop[1]):
            row = (z * search.shape[1] + y) * search.shape[2]
            search.budget -= box.stop[2] - box.first[2]
            for x in range(box.first[2], box.stop[2]):
                if level_at(&search.image, row + x) > level:
                    return True
    return False


cdef bint is_peak(Search* search, const Py_ssize_t* position, uint64_t level) noexcept nogil:
    cdef Box window, blocks
    cdef Py_ssize_t axis, z, y, x, row
    for axis in range(3):
        window.first[axis] = max(0, position[axis] - search.reach[axis])
        window.stop[axis] = min(search.shape[axis], position[axis] + search.reach[axis] + 1)
        blocks.first[axis] = window.first[axis] // search.sides[axis]
        blocks.stop[axis] = (window.stop[axis] - 1) // search.sides[axis] + 1
    for z in range(blocks.first[0], blocks.stop[0]):
        for y in range(blocks.first[1], blocks.stop[1]):
            row = (z * search.blocks[1] + y) * search.blocks[2]
            search.budget -= blocks.stop[2] - blocks.first[2]
            for x in range(blocks.first[2], blocks.stop[2]):
                if level_at(&search.tops, row + x) > level and holds_higher(
                    search, block_within(search, z, y, x, &window), level
                ):
                    return False
    return True


cdef Py_ssize_t search_block(
    Search* search, Py_ssize_t block, Py_ssize_t* found, Py_ssize_t room, Watch* watch
) noexcept nogil:
    """List the peaks of a block. Return their number, or -1 once room or budget is used up."""
    cdef uint64_t top = level_at(&search.tops, block)
    cdef Py_ssize_t position[3]
    cdef Py_ssize_t z, y, x, voxel, count = 0
    cdef Box box = whole_block(search, block)
    for z in range(box.first[0], box.stop[0]):
        for y in range(box.first[1], box.stop[1]):
            for x in range(box.first[2], box.stop[2]):
                voxel = (z * search.shape[1] + y) * search.shape[2] + x
                if level_at(&search.image, voxel) == top:
                    if count == room or search.budget < 0 or interrupted(watch):
                        return -1
                    position[0], position[1], position[2] = z, y, x
                    found[count] = voxel
                    count += is_peak(search, position, top)
    return count


cdef describe(Search* search, image, tops, sides):
    search.image, search.tops = levels_of(image), levels_of(tops)
    search.shape, search.blocks, search.sides = image.shape, tops.shape, sides
    for size, blocks, side in zip(image.shape, tops.shape, sides):
        if not (0 < side <= size and blocks == -(-size // side) and tops.dtype == image.dtype):
            raise ValueError("the blocks do not fit the image")


def block_maxima(image, tops, sides, int threads):
    """Write the maximum of each block of a 3-D image, which holds no NaN, to `tops`."""
    cdef Search search
    cdef Py_ssize_t row
    describe(&search, image, tops, sides)
    if image.dtype == np.float16 or not tops.flags.writeable:
        raise ValueError("the image is of float16, or its maxima are read-only")
    cdef Watch watch
    start_watch(&watch)
    for row in prange(search.blocks[0] * search.blocks[1], nogil=True, num_threads=threads):
        raise_any_tops(&search, row, &watch)
    finish_watch(&watch)


def search_blocks(image, tops, sides, reach, const Py_ssize_t[::1] chosen, Py_ssize_t[::1] found,
                  Py_ssize_t budget):
    """List the peaks in the chosen blocks of a 3-D image; `tops` holds each block's maximum.

    Return their number; or -1 if they do not fit, or take more than `budget` reads to find.
    """
    cdef Search search
    cdef Py_ssize_t k, more = 0, count = 0, room = found.shape[0]
    describe(&search, image, tops, sides)
    search.reach, search.budget = reach, budget
    if not 0 <= min(reach) <= max(reach) < image.size:
        raise ValueError("the box does not fit the image")
    if chosen.shape[0] and not 0 <= np.min(chosen) <= np.max(chosen) < tops.size:
        raise ValueError("there is no such block")
    cdef Watch watch
    start_watch(&watch)
    with nogil:
        for k in range(chosen.shape[0]):
            more = search_block(&search, chosen[k], &found[0] + count, room - count, &watch)
            if more < 0:
                break
            count += more
    finish_watch(&watch)
    return -1 if more < 0 else count


cdef inline bint are_close(
    const Py_ssize_t* a, const Py_ssize_t* b, Py_ssize_t ndim, double spacing, double p
) noexcept nogil:
    """Whether the p-norm is below `spacing`, rounded as in SciPy's k-d tree and `cdist`."""
    cdef double gap, longest = 0, total = 0
    cdef Py_ssize_t axis
    for axis in range(ndim):
        longest = max(longest, fabs(<double>(a[axis] - b[axis])))
    if longest > spacing or p == INFINITY:
        return longest < spacing
    for axis in range(ndim):
        gap = fabs(<double>(a[axis] - b[axis]))
        total += gap * gap if p == 2 else pow(gap, p)
    if p == 2:
        return sqrt(total) < spacing
    return total <= pow(spacing, p) and pow(total, 1 / p) < spacing


def keep_apart(const Py_ssize_t[:, ::1] points, const Py_ssize_t[::1] cells,
               const Py_ssize_t[::1] around, double spacing, double p, Py_ssize_t most):
    """Return the indices of up to `most` points that are not close to an earlier one of those.

    Points that are close lie in cells whose numbers differ by one of `around`.
    """
    cdef Py_ssize_t count = points.shape[0], ndim = points.shape[1]
    if count == 0 or ndim == 0 or cells.shape[0] != count or np.min(cells) + np.min(around) < 0:
        raise ValueError("each point needs a cell, with cells around it")
    # Each cell has a chain of the points kept in it. Places in `kept` count from 1.
    cdef Py_ssize_t[::1] latest = np.zeros(np.max(cells) + np.max(np.abs(around)) + 1, np.intp)
    cdef Py_ssize_t[::1] earlier = np.empty(count + 1, np.intp)
    cdef Py_ssize_t[::1] kept = np.empty(count + 1, np.intp)
    cdef Py_ssize_t i, k, place, size = 0
    cdef Watch watch
    start_watch(&watch)
    with nogil:
        for i in range(count):
            if size >= most or interrupted_at(&watch, i):
                break
            place = 0
            for k in range(around.shape[0]):
                place = latest[cells[i] + around[k]]
                while place and not are_close(
                    &points[i, 0], &points[kept[place], 0], ndim, spacing, p
                ):
                    place = earlier[place]
                if place:
                    break
            if not place:
                size += 1
                kept[size], earlier[size], latest[cells[i]] = i, latest[cells[i]], size
    finish_watch(&watch)
    return np.asarray(kept[1 : size + 1])
