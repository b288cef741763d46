"""One directional pass of Lee's thinning, on a volume packed eight voxels to a byte.

A pass takes the simple voxels that face its direction and are not tips, and removes them in raster
order, each only if it is still simple by then. Nearly all are, so that step is taken on trust:

1. Threads find the candidates, testing a vector of bits at once by Boolean algebra.
2. Threads test them again, as if every earlier candidate had gone. Those that fail are in doubt.
3. One thread settles the doubts in order. A voxel that stays puts its later neighbours in doubt.

The result is that of the serial algorithm. A block of 512 voxels sleeps once every direction has
seen it since the last change near it, so the cost follows the moving surface.

Lee, Kashyap and Chu, Building skeleton models via 3-D medial surface/axis thinning algorithms.
"""

from cython.parallel cimport prange
from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memset

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted, lowest_bit, start_watch,
)
from morphology3d._kernels.shape.packed cimport (
    BYTES, LANE_BYTES, MIDDLE, Lanes, Layout, any_lane, around, beside, carry_of, checked_layout,
    flip, load, load_word, store, wake_near,
)
from morphology3d._kernels.shape.topology cimport components, is_simple, prepare_topology

cdef enum:
    GROUP = 256  # blocks that a thread takes at once
    EARLIER = (1 << 13) - 1  # the cells before the middle

cdef enum:  # what a pass has found in a block
    CANDIDATES = 1
    DOUBTS = 2

prepare_topology()

ctypedef struct Pass:
    Layout layout
    uint8_t* voxels  # three volumes of bits
    uint8_t* candidates
    uint8_t* doubts
    uint8_t* awake  # a byte per block
    uint8_t* found
    int turned[27]  # where each cell lands when the direction of the pass is turned to be -z
    int facing  # the cell in that direction
    bint lax  # whether a candidate stays only if it holds its neighbours together


cdef inline void gather(const Pass* state, Py_ssize_t at, Lanes* cells) noexcept nogil:
    """Load some voxels 27 times, shifted so that each lines up with its neighbours."""
    cdef const uint8_t* voxels = state.voxels + at
    cdef int row, x
    for row in range(9):
        for x in range(3):
            cells[state.turned[3 * row + x]] = beside(voxels + state.layout.rows[row], x - 1)


cdef inline void drop_earlier(const Pass* state, Py_ssize_t at, Lanes* cells) noexcept nogil:
    """Clear the neighbours that are candidates and come earlier in raster order."""
    cdef const uint8_t* candidates = state.candidates + at
    cdef int row, x
    for row in range(4):
        for x in range(3):
            cells[state.turned[3 * row + x]] &= ~beside(candidates + state.layout.rows[row], x - 1)
    cells[state.turned[MIDDLE - 1]] &= ~beside(candidates, -1)


cdef inline void spread_round(Lanes* reached, const Lanes* ring) noexcept nogil:
    cdef int step
    for step in range(6):
        reached[(step + 1) % 4] |= reached[step % 4] & ring[step % 4]
    for step in range(5, -1, -1):
        reached[step % 4] |= reached[(step + 1) % 4] & ring[step % 4]


cdef Lanes simple_voxels(const Lanes* cells) noexcept nogil:
    """Tell which voxels are simple, given that their top faces (cell 4) are open.

    In the terms of topology.pxd, the open cells must be connected and have Euler number 1. Face k
    of the four sides has the edges `upper[k]` and `lower[k]`, and `ring[k]` joins it to the next.
    """
    cdef int[4] side_cells = [1, 5, 7, 3], corner_cells = [2, 8, 6, 0]
    cdef Lanes[4] side, upper, lower, ring, reached, loose, twos
    cdef Lanes[3] fours
    cdef Lanes bottom = ~cells[22], bottom_reached, stranded
    cdef Lanes upper_corner, lower_corner, ones = bottom
    cdef int k, after
    for k in range(4):
        side[k] = ~cells[9 + side_cells[k]]
        upper[k] = side[k] & ~cells[side_cells[k]]
        lower[k] = side[k] & bottom & ~cells[18 + side_cells[k]]
        loose[k] = side[k] & ~upper[k]
        reached[k] = upper[k]
    # The Euler number plus 7 is a sum of 13 bits. Connected cells cannot make it over 9.
    for k in range(4):
        after = (k + 1) % 4
        ring[k] = side[k] & side[after] & ~cells[9 + corner_cells[k]]
        upper_corner = upper[k] & upper[after] & ~cells[corner_cells[k]]
        lower_corner = lower[after] & ring[k] & ~cells[18 + corner_cells[k]]
        twos[k] = carry_of(&ones, upper_corner | ~ring[k], lower_corner | ~lower[k])
    fours[0] = carry_of(&twos[0], twos[1], twos[2])
    fours[1] = carry_of(&twos[0], twos[3], carry_of(&ones, loose[0], loose[1]))
    fours[2] = twos[0] & carry_of(&ones, loose[2], loose[3])

    spread_round(reached, ring)
    bottom_reached = reached[0] & lower[0]
    for k in range(1, 4):
        bottom_reached |= reached[k] & lower[k]
    for k in range(4):
        reached[k] |= bottom_reached & lower[k]
    spread_round(reached, ring)
    stranded = bottom & ~bottom_reached
    for k in range(4):
        stranded |= side[k] & ~reached[k]
    return carry_of(&fours[0], fours[1], fours[2]) & ~ones & ~stranded


cdef inline Lanes with_several_neighbours(const Lanes* cells) noexcept nogil:
    cdef Lanes one = cells[0] | cells[26], several = cells[0] & cells[26]
    cdef int cell
    for cell in range(1, MIDDLE):
        several |= cells[cell] & cells[26 - cell] | one & (cells[cell] | cells[26 - cell])
        one |= cells[cell] | cells[26 - cell]
    return several


cdef inline void find_candidates(const Pass* state, Py_ssize_t block) noexcept nogil:
    cdef const uint8_t* beyond = state.voxels + state.layout.rows[state.facing // 3]
    cdef Lanes[27] cells
    cdef Lanes chosen
    cdef Py_ssize_t part, at
    for part in range(BYTES // LANE_BYTES):
        at = block * BYTES + part * LANE_BYTES
        chosen = load(state.voxels + at) & ~beside(beyond + at, state.facing % 3 - 1)
        if any_lane(chosen):
            gather(state, at, cells)
            chosen &= with_several_neighbours(cells) & simple_voxels(cells)
            store(state.candidates + at, chosen)
            state.found[block] |= CANDIDATES * any_lane(chosen)


cdef inline void find_doubts(const Pass* state, Py_ssize_t block) noexcept nogil:
    cdef Lanes[27] cells
    cdef Lanes chosen
    cdef Py_ssize_t part, at
    for part in range(BYTES // LANE_BYTES):
        at = block * BYTES + part * LANE_BYTES
        chosen = load(state.candidates + at)
        if any_lane(chosen):
            gather(state, at, cells)
            drop_earlier(state, at, cells)
            chosen &= ~simple_voxels(cells)
            store(state.doubts + at, chosen)
            state.found[block] |= DOUBTS * any_lane(chosen)


cdef inline void settle(const Pass* state, Py_ssize_t voxel) noexcept nogil:
    cdef uint32_t candidates = around(&state.layout, state.candidates, voxel), later
    cdef uint32_t left = around(&state.layout, state.voxels, voxel) & ~(candidates & EARLIER)
    cdef Py_ssize_t other
    flip(state.doubts, voxel)
    if components(left).of_object > 1 if state.lax else not is_simple(left):
        flip(state.candidates, voxel)
        later = candidates & ~EARLIER
        while later:
            other = voxel + state.layout.jumps[lowest_bit(later)]
            later &= later - 1
            state.doubts[other >> 3] |= 1 << (other & 7)
            state.found[other // (8 * BYTES)] |= DOUBTS


cdef inline void settle_doubts(const Pass* state, Py_ssize_t block) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(block * BYTES, (block + 1) * BYTES, 8):
        while load_word(state.doubts + at):
            settle(state, 8 * at + lowest_bit(load_word(state.doubts + at)))


cdef inline void remove_candidates(const Pass* state, Py_ssize_t block, int passes) noexcept nogil:
    cdef Py_ssize_t part, at
    for part in range(BYTES // LANE_BYTES):
        at = block * BYTES + part * LANE_BYTES
        store(state.voxels + at, load(state.voxels + at) & ~load(state.candidates + at))
    memset(state.candidates + block * BYTES, 0, BYTES)
    wake_near(&state.layout, state.awake, block, passes, False)
    state.found[block] = 0


cdef void orient(Pass* state, int axis, int sign) noexcept nogil:
    cdef int[3] places = [9, 3, 1]
    cdef int cell, along
    state.facing = MIDDLE + sign * places[axis]
    for cell in range(27):
        along = cell // places[axis] % 3
        state.turned[cell] = (
            9 * (along if sign < 0 else 2 - along)
            + 3 * (cell // places[(axis + 1) % 3] % 3)
            + cell // places[(axis + 2) % 3] % 3
        )


def thin_from(
    volume,
    uint8_t[:, ::1] blocks,
    int axis,
    int sign,
    uint8_t passes,
    int threads,
    bint lax=False,
):
    """Remove a layer from the side given by `axis` and `sign`. Return whether any voxel went.

    ``layers[0]`` is the packed volume. ``blocks[0]`` counts the passes still to visit each block: a
    change resets it to `passes`. The other rows of both are scratch, all zero. With `lax`, the
    last voxel of a component can go, as in scikit-image.
    """
    cdef uint8_t[:, ::1] layers = volume.layers
    cdef Pass state
    state.layout = checked_layout(layers, 3, volume.plane, volume.row)
    if blocks.shape[0] != 2 or blocks.shape[1] != layers.shape[1] // BYTES or threads < 1:
        raise ValueError("thinning needs a thread, and two bytes for each block")
    if not 0 <= axis < 3 or sign not in (-1, 1):
        raise ValueError("a side is an axis from 0 to 2, and a sign of -1 or 1")
    cdef Py_ssize_t group, block, margin = state.layout.first, end = state.layout.end
    cdef bint changed = False
    state.voxels, state.candidates, state.doubts = &layers[0, 0], &layers[1, 0], &layers[2, 0]
    state.awake, state.found = &blocks[0, 0], &blocks[1, 0]
    state.lax = lax
    orient(&state, axis, sign)
    cdef Watch watch
    start_watch(&watch)
    with nogil:
        for group in prange(margin, end, GROUP, num_threads=threads, schedule="dynamic"):
            if not interrupted(&watch):
                for block in range(group, min(group + GROUP, end)):
                    if state.awake[block]:
                        state.awake[block] -= 1
                        find_candidates(&state, block)
        for group in prange(margin, end, GROUP, num_threads=threads, schedule="dynamic"):
            if not interrupted(&watch):
                for block in range(group, min(group + GROUP, end)):
                    if state.found[block]:
                        find_doubts(&state, block)
        for block in range(margin, end):
            if block % GROUP == 0 and interrupted(&watch):
                break
            if state.found[block] & DOUBTS:
                settle_doubts(&state, block)
        for block in range(margin, end):
            if state.found[block]:
                remove_candidates(&state, block, passes)
                changed = True  # the first candidate of a pass always goes
    finish_watch(&watch)
    return changed
