"""Thin a nearly thin skeleton to curves one voxel wide, and prune their branches.

The volume is a padded array of bytes. Above a voxel's flags is its credit: how many significant
voxels it stands for. Each function makes one pass over a list of voxels, choosing first and
removing afterwards, so that the order of the list does not let a pass run on along a curve.

Sanniti di Baja, Nystrom and Borgefors, Discrete 3D tools applied to 2D grey-level images.
"""

from libc.stdint cimport uint8_t, uint32_t

from morphology3d._kernels.base.runtime cimport (
    Watch, count_bits, finish_watch, interrupted_at, lowest_bit, start_watch,
)
from morphology3d._kernels.shape.voxel_list cimport check_list
from morphology3d._kernels.shape.topology cimport (
    fill_jumps, flagged_neighbours, is_simple, prepare_topology,
)

cdef enum:
    OBJECT_BIT = 0
    CHOSEN_BIT = 1
    CHOSEN = 1 << CHOSEN_BIT
    CREDIT = 4  # the unit
    MOST_CREDIT = 127 // CREDIT  # the top bit is for `sheets.list_neighbours`

CREDIT_UNIT = CREDIT
prepare_topology()

ctypedef struct Grid:
    Py_ssize_t plane
    Py_ssize_t row
    Py_ssize_t jumps[27]


cdef inline Grid grid_of(Py_ssize_t plane, Py_ssize_t row) noexcept nogil:
    cdef Grid grid
    grid.plane, grid.row = plane, row
    fill_jumps(grid.jumps, plane, row)
    return grid


cdef inline uint32_t around(const Grid* grid, const uint8_t* voxel) noexcept nogil:
    return flagged_neighbours(voxel, grid.plane, grid.row, OBJECT_BIT)


cdef inline bint is_spare(uint32_t neighbours, int fewest) noexcept nogil:
    return count_bits(neighbours) >= fewest and is_simple(neighbours)


cdef inline void set_credit(uint8_t* voxel, Py_ssize_t credit) noexcept nogil:
    voxel[0] = voxel[0] % CREDIT + min(credit, <Py_ssize_t>MOST_CREDIT) * CREDIT


cdef inline void hand_on(const Grid* grid, uint8_t* voxel, uint32_t neighbours) noexcept nogil:
    """Remove a voxel, raising the credit of its richest neighbour to its own."""
    cdef uint8_t* heir = voxel + grid.jumps[lowest_bit(neighbours)]
    cdef uint8_t* other
    while neighbours:
        other = voxel + grid.jumps[lowest_bit(neighbours)]
        neighbours &= neighbours - 1
        if other[0] // CREDIT > heir[0] // CREDIT:
            heir = other
    set_credit(heir, max(heir[0], voxel[0]) // CREDIT)
    voxel[0] = 0


def thin(
    uint8_t[::1] state,
    Py_ssize_t plane,
    Py_ssize_t row,
    const Py_ssize_t[::1] voxels,
    Py_ssize_t[::1] gone,
    Py_ssize_t side,
    int fewest,
):
    """Remove the simple voxels that have `fewest` neighbours or more, and list them in `gone`.

    Unless `side` is zero, take only those where the skeleton is thick in that direction: with an
    unset voxel `side` elements ahead, and a set one behind. Return how many went.
    """
    cdef Grid grid = grid_of(plane, row)
    cdef Py_ssize_t k, chosen = 0, removed = 0
    cdef uint8_t* voxel
    cdef Watch watch
    check_list(state, plane, row, voxels, voxels.shape[0])  # `gone` is checked as it fills
    if abs(side) > plane:
        raise ValueError("side must lead to a neighbour")
    start_watch(&watch)
    with nogil:
        for k in range(voxels.shape[0]):
            if interrupted_at(&watch, k):
                break
            voxel = &state[voxels[k]]
            if voxel[0] and voxel[-side] and not (side and voxel[side]) and chosen < gone.shape[0]:
                gone[chosen] = voxels[k]
                chosen += is_spare(around(&grid, voxel), fewest)
        for k in range(chosen):
            if interrupted_at(&watch, k):
                break
            voxel = &state[gone[k]]
            if is_spare(around(&grid, voxel), fewest):
                hand_on(&grid, voxel, around(&grid, voxel))
                gone[removed] = gone[k]
                removed += 1
    finish_watch(&watch)
    return removed


cdef inline Py_ssize_t measure(
    const Grid* grid, const uint8_t* voxel, Py_ssize_t* credit
) noexcept nogil:
    """Return the length of the branch from a tip to a fork, or 0 if there is no such branch."""
    cdef uint32_t ahead = around(grid, voxel)
    cdef Py_ssize_t length = 0
    cdef int step
    credit[0] = 0
    while count_bits(ahead) == 1:
        length += 1
        credit[0] += voxel[0] // CREDIT
        step = lowest_bit(ahead)
        voxel += grid.jumps[step]
        ahead = around(grid, voxel) & ~(1U << 26 - step)
    return length * (ahead != 0)


cdef inline uint8_t* cut(const Grid* grid, uint8_t* voxel, bint inherit) noexcept nogil:
    """Remove a chosen branch from its tip up to the fork, and return the last voxel removed."""
    cdef Py_ssize_t credit = 0
    cdef uint8_t* last = voxel
    while voxel[0] & CHOSEN:
        last = voxel
        credit += voxel[0] // CREDIT
        voxel[0] = 0
        voxel += grid.jumps[lowest_bit(around(grid, voxel))]
    if inherit:
        set_credit(voxel, voxel[0] // CREDIT + credit)
    return last


cdef inline void choose(const Grid* grid, uint8_t* voxel, Py_ssize_t length) noexcept nogil:
    cdef Py_ssize_t _
    for _ in range(length):
        voxel[0] |= CHOSEN
        voxel += grid.jumps[
            lowest_bit(
                around(grid, voxel) & ~flagged_neighbours(voxel, grid.plane, grid.row, CHOSEN_BIT)
            )
        ]


def trace(
    const uint8_t[::1] state,
    Py_ssize_t plane,
    Py_ssize_t row,
    const Py_ssize_t[::1] voxels,
    Py_ssize_t[::1] paths,
    Py_ssize_t[::1] stops,
):
    """List in `paths` each outer branch from its tip to its fork, and return how many there are.

    `paths` is twice as long as `voxels`, since forks repeat. Each branch ends at one of `stops`.
    """
    cdef Grid grid = grid_of(plane, row)
    cdef Py_ssize_t _, k, step, voxel, length, credit, listed = 0, found = 0
    cdef uint32_t behind
    cdef Watch watch
    check_list(state, plane, row, voxels, min(stops.shape[0], paths.shape[0] // 2))
    start_watch(&watch)
    with nogil:
        for k in range(voxels.shape[0]):
            if interrupted_at(&watch, k):
                break
            voxel, behind = voxels[k], 0
            length = measure(&grid, &state[voxel], &credit)
            if length and listed + length < paths.shape[0]:
                for _ in range(length):
                    paths[listed] = voxel
                    listed += 1
                    step = lowest_bit(around(&grid, &state[voxel]) & ~behind)
                    voxel, behind = voxel + grid.jumps[step], 1U << 26 - step
                paths[listed] = voxel
                listed += 1
                stops[found] = listed
                found += 1
    finish_watch(&watch)
    return found


def prune(
    uint8_t[::1] state,
    Py_ssize_t plane,
    Py_ssize_t row,
    const Py_ssize_t[::1] voxels,
    Py_ssize_t[::1] gone,
    double min_length,
    double min_share,
):
    """Remove the outer branches that are too short, or have too little credit for their length.

    With a `min_share` above zero, a fork inherits the credit of the branches cut from it. List
    in `gone` where each branch met its fork, and return how many branches went.
    """
    cdef Grid grid = grid_of(plane, row)
    cdef Py_ssize_t k, length, credit, removed = 0
    cdef uint8_t* voxel
    cdef Watch watch
    check_list(state, plane, row, voxels, gone.shape[0])
    start_watch(&watch)
    with nogil:
        for k in range(voxels.shape[0]):
            if interrupted_at(&watch, k):
                break
            voxel = &state[voxels[k]]
            length = measure(&grid, voxel, &credit)
            if length < min_length or credit < min_share * length:
                choose(&grid, voxel, length)
        for k in range(voxels.shape[0]):
            if interrupted_at(&watch, k):
                break
            voxel = &state[voxels[k]]
            if voxel[0] & CHOSEN and count_bits(around(&grid, voxel)) == 1:
                gone[removed] = cut(&grid, voxel, min_share > 0) - &state[0]
                removed += 1
    finish_watch(&watch)
    return removed
