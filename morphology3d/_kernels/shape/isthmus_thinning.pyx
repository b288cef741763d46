"""Parallel thinning that keeps the voxels which have been isthmuses for long enough.

Any number of simple voxels can be removed at once, provided that one voxel of each critical clique
stays (see cliques.pxd). So a step is:

1. Take the simple voxels as candidates, but for those that have been isthmuses for long enough.
2. Spare the first voxel of each critical clique of candidates: round faces, then edges, then
   corners. The axes take turns, so that one voxel serves the cliques of several. Otherwise every
   voxel of a staircase would be the first of some clique, and it would wear away from its end.
3. Remove the other candidates.

Each stage reads only what the one before it wrote, so no order among voxels or threads matters. All
of them test a vector of voxels at once, and only in the blocks near the moving surface.

Couprie and Bertrand, Asymmetric parallel 3D thinning scheme and algorithms based on isthmuses.
"""

from cython.parallel cimport prange
from libc.stdint cimport uint8_t, uint64_t

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted, interrupted_at, start_watch,
)
from morphology3d._kernels.shape.cliques cimport (
    Axes, Kinds, Window, axes_of, first_at_corners, first_at_edges, first_at_face, kinds_at,
)
from morphology3d._kernels.shape.packed cimport (
    BYTES, LANE_BYTES, Lanes, Layout, any_lane, checked_layout, load, store, wake_near,
)

cdef enum:
    GROUP = 64  # blocks that a thread takes at once

cdef enum:  # what a block holds
    AGEING = 1
    CANDIDATES = 2

ctypedef struct Thinning:
    Layout layout
    uint8_t* voxels
    uint8_t* candidates
    uint8_t* fewer  # where a stage writes the candidates that it leaves
    Axes axes
    uint8_t* ages  # a volume for each binary digit, `size` bytes apart
    Py_ssize_t size
    int digits
    uint64_t ripe  # the age from which a voxel stays
    bint surfaces
    uint8_t* awake  # a byte per block

ctypedef void (*Stage)(const Thinning* state, Py_ssize_t block) noexcept nogil
ctypedef Lanes (*Choice)(Window window, Axes axes) noexcept nogil


cdef inline Lanes unripe(const Thinning* state, Py_ssize_t at, Lanes voxels) noexcept nogil:
    """Return those of `voxels` that may still go. No age passes `ripe`, so its ones tell."""
    cdef Lanes ripe = voxels
    cdef int digit
    for digit in range(state.digits):
        if state.ripe >> digit & 1:
            ripe &= load(state.ages + digit * state.size + at)
    return voxels & ~ripe


cdef inline Lanes grow_older(
    const Thinning* state, Py_ssize_t at, Lanes voxels, Lanes born
) noexcept nogil:
    """Add one to the age of those `voxels` that have an age or are `born`, and return them."""
    cdef Lanes carry, before
    cdef int digit
    for digit in range(state.digits):
        born |= load(state.ages + digit * state.size + at)
    carry = born & voxels
    for digit in range(state.digits):
        before = load(state.ages + digit * state.size + at)
        store(state.ages + digit * state.size + at, before ^ carry)
        carry &= before
    return born & voxels


cdef void find_candidates(const Thinning* state, Py_ssize_t block) noexcept nogil:
    cdef Lanes voxels, born, ageing
    cdef Kinds kinds
    cdef Py_ssize_t part, at
    cdef uint8_t found = 0
    for part in range(BYTES // LANE_BYTES):
        at = block * BYTES + part * LANE_BYTES
        voxels = unripe(state, at, load(state.voxels + at))
        if any_lane(voxels):
            kinds = kinds_at(&state.layout, state.voxels + at)
            born = kinds.in_curve | kinds.in_sheet if state.surfaces else kinds.in_curve
            ageing = grow_older(state, at, voxels, born)
            voxels = unripe(state, at, voxels)
            store(state.candidates + at, voxels & kinds.simple)
            found |= AGEING * any_lane(voxels & ageing)
            found |= CANDIDATES * any_lane(voxels & kinds.simple)
    state.awake[block] = found


cdef inline void spare(const Thinning* state, Py_ssize_t block, Choice choose) noexcept nogil:
    """Copy the candidates from one volume to the other, without those that `choose` picks."""
    cdef Window window
    cdef Lanes candidates
    cdef Py_ssize_t part, at
    for part in range(BYTES // LANE_BYTES):
        at = block * BYTES + part * LANE_BYTES
        window.voxels, window.candidates = state.voxels + at, state.candidates + at
        candidates = load(window.candidates)
        if any_lane(candidates):
            candidates &= ~choose(window, state.axes)
        store(state.fewer + at, candidates)


cdef void spare_at_faces(const Thinning* state, Py_ssize_t block) noexcept nogil:
    spare(state, block, first_at_face)


cdef void spare_at_edges(const Thinning* state, Py_ssize_t block) noexcept nogil:
    spare(state, block, first_at_edges)


cdef void spare_at_corners(const Thinning* state, Py_ssize_t block) noexcept nogil:
    spare(state, block, first_at_corners)


cdef void remove_candidates(const Thinning* state, Py_ssize_t block) noexcept nogil:
    cdef Lanes gone
    cdef Py_ssize_t part, at
    for part in range(BYTES // LANE_BYTES):
        at = block * BYTES + part * LANE_BYTES
        gone = load(state.candidates + at)
        store(state.voxels + at, load(state.voxels + at) & ~gone)
        store(state.candidates + at, gone ^ gone)
        store(state.fewer + at, gone ^ gone)


cdef Py_ssize_t list_blocks(const Thinning* state, int flags, Py_ssize_t* blocks) noexcept nogil:
    cdef Py_ssize_t block, count = 0
    for block in range(state.layout.first, state.layout.end):
        blocks[count] = block
        count += state.awake[block] & flags != 0
    return count


cdef void run(
    Stage stage,
    const Thinning* state,
    const Py_ssize_t* blocks,
    Py_ssize_t count,
    int threads,
    Watch* watch,
) noexcept nogil:
    cdef Py_ssize_t group, k
    if threads == 1 or count <= 2 * GROUP:
        for k in range(count):
            if interrupted_at(watch, k):
                break
            stage(state, blocks[k])
        return
    for group in prange(0, count, GROUP, num_threads=threads, schedule="dynamic"):
        if not interrupted(watch):
            for k in range(group, min(group + GROUP, count)):
                stage(state, blocks[k])


cdef bint take_step(Thinning* state, Py_ssize_t* blocks, int threads, Watch* watch) noexcept nogil:
    """Return whether any voxel went. The last candidate does, being the first of no clique."""
    cdef Py_ssize_t k, count = list_blocks(state, AGEING | CANDIDATES, blocks)
    cdef Stage[3] stages = [spare_at_faces, spare_at_edges, spare_at_corners]
    run(find_candidates, state, blocks, count, threads, watch)
    count = list_blocks(state, CANDIDATES, blocks)
    for k in range(3 + 3 + 1):  # a corner has no axis
        state.axes = axes_of(&state.layout, k % 3)
        run(stages[k // 3], state, blocks, count, threads, watch)
        state.candidates, state.fewer = state.fewer, state.candidates
    run(remove_candidates, state, blocks, count, threads, watch)
    for k in range(count):
        wake_near(&state.layout, state.awake, blocks[k], AGEING, False)
    return count > 0


def thin(
    volume,
    uint8_t[::1] awake,
    Py_ssize_t[::1] blocks,
    uint64_t ripe,
    bint surfaces,
    int threads,
):
    """Thin the packed volume ``layers[0]`` until every simple voxel has the age `ripe`.

    A voxel's age is the number of steps that have found it set since it was first an isthmus: of a
    curve, or with `surfaces` of a sheet too. The other layers start as zero: two for candidates,
    and one for each binary digit of the ages. `awake` and `blocks` have an element for each block.
    """
    cdef uint8_t[:, ::1] layers = volume.layers
    cdef Thinning state
    state.layout = checked_layout(layers, 4, volume.plane, volume.row)
    if not awake.shape[0] == blocks.shape[0] == layers.shape[1] // BYTES or threads < 1:
        raise ValueError("thinning needs a thread, and scratch for each block")
    if layers.shape[0] > 3 + 63 or ripe >> layers.shape[0] - 3:
        raise ValueError("thinning needs a layer for each binary digit of the ages")
    state.voxels, state.ages, state.awake = &layers[0, 0], &layers[3, 0], &awake[0]
    state.candidates, state.fewer = &layers[1, 0], &layers[2, 0]
    state.size, state.digits = layers.shape[1], layers.shape[0] - 3
    state.ripe, state.surfaces = ripe, surfaces
    cdef Watch watch
    awake[:] = AGEING
    start_watch(&watch)
    with nogil:
        while take_step(&state, &blocks[0], threads, &watch) and not interrupted(&watch):
            pass
    finish_watch(&watch)
