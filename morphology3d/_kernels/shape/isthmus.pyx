"""Parallel thinning that keeps the voxels which have been isthmuses for long enough.

A *clique* is the set of voxels that share a face, an edge or a corner, and nothing larger. It is
*critical* if it cannot go as a whole without a change of topology. Any number of simple voxels can
be removed at once, provided that one voxel of each critical clique stays. So a step is:

1. Take the simple voxels as candidates, but for those that have been isthmuses for long enough.
2. Spare the first voxel of each critical clique of candidates: round faces, then edges, then
   corners.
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
from morphology3d._kernels.shape.packed cimport (
    BYTES, LANE_BYTES, Lanes, Layout, Tally, any_lane, beside, carry_of, checked_layout,
    count_in, load, shifted, simple_in_plane, store, tally_of, wake_near,
)

cdef enum:
    GROUP = 64  # blocks that a thread takes at once

cdef enum:  # the steps between the cells of a neighbourhood
    Z = 9
    Y = 3
    X = 1

cdef enum:  # what a block holds
    AGEING = 1
    CANDIDATES = 2

ctypedef struct Axes:  # as jumps in bits: that of a stage, and the other two
    Py_ssize_t along
    Py_ssize_t slow
    Py_ssize_t fast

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

ctypedef struct Kinds:
    Lanes simple
    Lanes in_curve  # the isthmuses that hold the object together
    Lanes in_sheet  # and those that hold the background apart

ctypedef void (*Stage)(const Thinning* state, Py_ssize_t block) noexcept nogil


cdef inline void gather(const Layout* layout, const uint8_t* at, Lanes* cells) noexcept nogil:
    """Load some voxels 27 times, shifted so that each lines up with its neighbours."""
    cdef int row, x
    for row in range(9):
        for x in range(3):
            cells[3 * row + x] = beside(at + layout.rows[row], x - 1)


# The faces, edges and corners of a voxel are open as in topology.pxd. Side k has the edge `ring[k]`
# in common with the next side, and `rims[end][k]` with the top or the bottom.
ctypedef struct Openings:
    Lanes ends[2]
    Lanes sides[4]
    Lanes ring[4]
    Lanes rims[2][4]
    Lanes corners[2][4]


cdef inline void find_openings(const Lanes* cells, Openings* found) noexcept nogil:
    cdef int[4] side_cells = [1, 5, 7, 3], corner_cells = [2, 8, 6, 0]
    cdef int end, k
    for k in range(4):
        found.sides[k] = ~cells[Z + side_cells[k]]
    for k in range(4):
        found.ring[k] = found.sides[k] & found.sides[(k + 1) % 4] & ~cells[Z + corner_cells[k]]
    for end in range(2):
        found.ends[end] = ~cells[2 * Z * end + 4]
        for k in range(4):
            found.rims[end][k] = (
                found.ends[end] & found.sides[k] & ~cells[2 * Z * end + side_cells[k]]
            )
        for k in range(4):
            found.corners[end][k] = (
                found.rims[end][k] & found.rims[end][(k + 1) % 4] & found.ring[k]
                & ~cells[2 * Z * end + corner_cells[k]]
            )


cdef inline Tally background_components(const Openings* found) noexcept nogil:
    """Drop the faces one by one, joining their neighbours. The last of a component has none."""
    cdef const Lanes* top = found.rims[0]
    cdef const Lanes* bottom = found.rims[1]
    cdef Lanes[4][4] joined
    cdef int a, b
    for a in range(4):
        for b in range(a + 1, 4):
            joined[a][b] = top[a] & top[b] | bottom[a] & bottom[b]
    for a in range(3):
        joined[a][a + 1] |= found.ring[a]
    joined[0][3] |= found.ring[3]
    joined[1][2] |= joined[0][1] & joined[0][2]
    joined[1][3] |= joined[0][1] & joined[0][3]
    joined[2][3] |= joined[0][2] & joined[0][3] | joined[1][2] & joined[1][3]

    cdef Tally last = tally_of(
        found.ends[0] & ~(top[0] | top[1] | top[2] | top[3]),
        found.ends[1] & ~(bottom[0] | bottom[1] | bottom[2] | bottom[3]),
    )
    count_in(&last, found.sides[0] & ~(joined[0][1] | joined[0][2] | joined[0][3]))
    count_in(&last, found.sides[1] & ~(joined[1][2] | joined[1][3]))
    count_in(&last, found.sides[2] & ~joined[2][3])
    count_in(&last, found.sides[3])
    return last


cdef inline Kinds classify(const Openings* found) noexcept nogil:
    """Sort voxels by their components of background, and the Euler number of what is open.

    Each corner cancels an edge of a rim, and each edge of the ring a side, so that the Euler number
    plus 8 is a sum of 14 bits. With one component it is 9 if simple, 10 if alone, or else less.
    """
    cdef Tally background = background_components(found)
    cdef Lanes ones = found.ends[0] ^ found.ends[1], twos = found.ends[0] & found.ends[1]
    cdef Lanes[6] carries
    cdef Lanes fours, eights, connected = background.some & ~background.several
    cdef int k
    for k in range(4):
        carries[k] = carry_of(
            &ones, found.corners[0][k] | ~found.rims[0][k], found.corners[1][k] | ~found.rims[1][k]
        )
    for k in range(2):
        carries[4 + k] = carry_of(
            &ones, found.sides[k] & ~found.ring[k], found.sides[k + 2] & ~found.ring[k + 2]
        )
    for k in range(3):
        carries[k] = carry_of(&twos, carries[k], carries[k + 3])
    fours = carries[0]
    eights = carry_of(&fours, carries[1], carries[2])

    cdef Kinds kinds
    kinds.simple = connected & eights & ones
    kinds.in_curve = connected & ~(eights & (ones | twos))
    kinds.in_sheet = background.several
    return kinds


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
    cdef Lanes[27] cells
    cdef Lanes voxels, born, ageing
    cdef Openings openings
    cdef Kinds kinds
    cdef Py_ssize_t part, at
    cdef uint8_t found = 0
    for part in range(BYTES // LANE_BYTES):
        at = block * BYTES + part * LANE_BYTES
        voxels = unripe(state, at, load(state.voxels + at))
        if any_lane(voxels):
            gather(&state.layout, state.voxels + at, cells)
            find_openings(cells, &openings)
            kinds = classify(&openings)
            born = kinds.in_curve | kinds.in_sheet if state.surfaces else kinds.in_curve
            ageing = grow_older(state, at, voxels, born)
            voxels = unripe(state, at, voxels)
            store(state.candidates + at, voxels & kinds.simple)
            found |= AGEING * any_lane(voxels & ageing)
            found |= CANDIDATES * any_lane(voxels & kinds.simple)
    state.awake[block] = found


ctypedef struct Window:  # a vector of voxels, from which the others are reached by jumps in bits
    const uint8_t* voxels
    const uint8_t* candidates

ctypedef Lanes (*Choice)(Window window, Axes axes) noexcept nogil


cdef inline Lanes held(Window window, Py_ssize_t jump) noexcept nogil:
    """Tell where a voxel is set and no candidate, which makes its cliques safe."""
    return shifted(window.voxels, jump) & ~shifted(window.candidates, jump)


cdef inline Lanes any_in_square(
    Window window, Py_ssize_t start, Py_ssize_t u, Py_ssize_t v
) noexcept nogil:
    return (
        shifted(window.voxels, start) | shifted(window.voxels, start + u)
        | shifted(window.voxels, start + v) | shifted(window.voxels, start + u + v)
    )


cdef inline Lanes held_in_square(
    Window window, Py_ssize_t start, Py_ssize_t u, Py_ssize_t v
) noexcept nogil:
    return (
        held(window, start) | held(window, start + u)
        | held(window, start + v) | held(window, start + u + v)
    )


cdef inline Lanes first_at_face(Window window, Axes axes) noexcept nogil:
    """A pair is critical unless it is simple in 2-D when seen along its axis."""
    cdef Py_ssize_t u = axes.slow, v = axes.fast
    cdef Py_ssize_t[8] turn = [u, u + v, v, v - u, -u, -u - v, -v, u - v]
    cdef Lanes pairs = load(window.candidates) & shifted(window.candidates, axes.along)
    cdef Lanes[8] ring
    cdef int k
    if not any_lane(pairs):
        return pairs
    for k in range(8):
        ring[k] = shifted(window.voxels, turn[k]) | shifted(window.voxels, turn[k] + axes.along)
    return pairs & ~simple_in_plane(ring)


cdef inline Lanes first_at_edge(Window window, Axes axes, int sign) noexcept nogil:
    """A square with a diagonal is critical unless the object touches just one end of its edge."""
    cdef Py_ssize_t u = axes.slow, v = sign * axes.fast
    cdef Lanes squares = load(window.candidates) & shifted(window.candidates, u + v)
    squares &= ~held(window, u) & ~held(window, v)
    if not any_lane(squares):
        return squares
    if sign < 0:  # a full square has its voxel from the other diagonal
        squares &= ~(shifted(window.voxels, u) & shifted(window.voxels, v))
    return squares & ~(
        any_in_square(window, -axes.along, u, v) ^ any_in_square(window, axes.along, u, v)
    )


cdef inline Lanes first_at_edges(Window window, Axes axes) noexcept nogil:
    return first_at_edge(window, axes, 1) | first_at_edge(window, axes, -1)


cdef inline Lanes first_at_corner(
    Window window, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x
) noexcept nogil:
    """A cube is critical unless one of its halves is empty."""
    cdef Lanes cubes = load(window.candidates) & any_in_square(window, z, y, x)
    cubes &= ~held_in_square(window, z, y, x)
    if not any_lane(cubes):
        return cubes
    if y < 0:
        cubes &= ~(shifted(window.voxels, y) | shifted(window.voxels, y + x))
    if x < 0:
        cubes &= ~shifted(window.voxels, x)
    return (
        cubes & ~held_in_square(window, 0, y, x)
        & any_in_square(window, y, z, x) & any_in_square(window, x, z, y)
    )


cdef inline Lanes first_at_corners(Window window, Axes axes) noexcept nogil:
    return (
        first_at_corner(window, axes.along, axes.slow, 1)
        | first_at_corner(window, axes.along, axes.slow, -1)
        | first_at_corner(window, axes.along, -axes.slow, 1)
        | first_at_corner(window, axes.along, -axes.slow, -1)
    )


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


def thin(
    uint8_t[:, ::1] layers,
    Py_ssize_t plane,
    Py_ssize_t row,
    uint8_t[::1] awake,
    Py_ssize_t[::1] blocks,
    uint64_t ripe,
    bint surfaces,
    int threads,
):
    """Thin the packed volume ``layers[0]`` until every simple voxel has the age `ripe`.

    A voxel's age is the number of steps that have found it set since it was first an isthmus or a
    tip. Isthmuses of sheets count only with `surfaces`. The other layers start as zero. Two are
    scratch, and ``layers[3:]`` get the binary digits of each voxel's last age.
    `awake` and `blocks` are scratch, with an element for each block.
    """
    cdef Thinning state
    state.layout = checked_layout(layers, 4, plane, row)
    if not awake.shape[0] == blocks.shape[0] == layers.shape[1] // BYTES or threads < 1:
        raise ValueError("thinning needs a thread, and scratch for each block")
    if layers.shape[0] > 3 + 63 or ripe >> layers.shape[0] - 3:
        raise ValueError("thinning needs a layer for each binary digit of the ages")
    state.voxels, state.ages, state.awake = &layers[0, 0], &layers[3, 0], &awake[0]
    state.candidates, state.fewer = &layers[1, 0], &layers[2, 0]
    state.size, state.digits = layers.shape[1], layers.shape[0] - 3
    state.ripe, state.surfaces = ripe, surfaces
    cdef Stage[3] stages = [spare_at_faces, spare_at_edges, spare_at_corners]
    cdef Py_ssize_t[3] jumps = [8 * plane, 8 * row, 1]
    cdef Py_ssize_t k, count = 1
    cdef Watch watch
    awake[:] = AGEING
    start_watch(&watch)
    with nogil:
        # The last candidate of a step is the first of no clique, so each step removes a voxel.
        while count and not interrupted(&watch):
            count = list_blocks(&state, AGEING | CANDIDATES, &blocks[0])
            run(find_candidates, &state, &blocks[0], count, threads, &watch)
            count = list_blocks(&state, CANDIDATES, &blocks[0])
            for k in range(7):
                state.axes.along = jumps[k % 3]
                state.axes.slow, state.axes.fast = jumps[k % 3 == 0], jumps[2 - (k % 3 == 2)]
                run(stages[k // 3], &state, &blocks[0], count, threads, &watch)
                state.candidates, state.fewer = state.fewer, state.candidates
            run(remove_candidates, &state, &blocks[0], count, threads, &watch)
            for k in range(count):
                wake_near(&state.layout, state.awake, blocks[k], AGEING, False)
    finish_watch(&watch)
