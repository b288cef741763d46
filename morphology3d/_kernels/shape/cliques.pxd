# Topology by Boolean algebra, for a vector of packed voxels at once: simple voxels, isthmuses and
# critical cliques.
#
# A *clique* is the set of voxels round a face, an edge or a corner, if that is all they have in
# common. It is *critical* if it cannot go as a whole without a change of topology. Each `first_at_`
# function tells which voxels come first, in raster order, in a critical clique of candidates alone.

from libc.stdint cimport uint8_t

from morphology3d._kernels.shape.packed cimport (
    Lanes, Layout, Tally, any_lane, beside, carry_of, count_in, load, shifted, simple_in_plane,
    tally_of,
)

# The faces, edges and corners of a voxel are open as in topology.pxd. Side k has the edge `ring[k]`
# in common with the next side, and `rims[end][k]` with the top or the bottom.
ctypedef struct Openings:
    Lanes ends[2]
    Lanes sides[4]
    Lanes ring[4]
    Lanes rims[2][4]
    Lanes corners[2][4]

ctypedef struct Kinds:
    Lanes simple
    Lanes in_curve  # the isthmuses that hold the object together
    Lanes in_sheet  # and those that hold the background apart

ctypedef struct Axes:  # as jumps in bits: that of a stage, and the other two
    Py_ssize_t along
    Py_ssize_t slow
    Py_ssize_t fast

ctypedef struct Window:  # a vector of voxels, from which the others are reached by jumps in bits
    const uint8_t* voxels
    const uint8_t* candidates


cdef inline void find_openings(const Lanes* cells, Openings* found) noexcept nogil:
    cdef int[4] side_cells = [1, 5, 7, 3], corner_cells = [2, 8, 6, 0]
    cdef int end, k
    for k in range(4):
        found.sides[k] = ~cells[9 + side_cells[k]]
    for k in range(4):
        found.ring[k] = found.sides[k] & found.sides[(k + 1) % 4] & ~cells[9 + corner_cells[k]]
    for end in range(2):
        found.ends[end] = ~cells[18 * end + 4]
        for k in range(4):
            found.rims[end][k] = (
                found.ends[end] & found.sides[k] & ~cells[18 * end + side_cells[k]]
            )
        for k in range(4):
            found.corners[end][k] = (
                found.rims[end][k] & found.rims[end][(k + 1) % 4] & found.ring[k]
                & ~cells[18 * end + corner_cells[k]]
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


cdef inline Kinds kinds_at(const Layout* layout, const uint8_t* at) noexcept nogil:
    cdef Lanes[27] cells
    cdef Openings openings
    cdef int row, x
    for row in range(9):
        for x in range(3):
            cells[3 * row + x] = beside(at + layout.rows[row], x - 1)
    find_openings(cells, &openings)
    return classify(&openings)


cdef inline Axes axes_of(const Layout* layout, int axis) noexcept nogil:
    cdef Py_ssize_t[3] jumps = [layout.jumps[22], layout.jumps[16], 1]
    cdef Axes axes
    axes.along = jumps[axis]
    axes.slow = jumps[1 if axis == 0 else 0]
    axes.fast = jumps[1 if axis == 2 else 2]
    return axes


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
    """A square is critical unless the object touches just one end of its edge.

    Its voxel to spare is the first on a diagonal, which runs forwards or backwards by `sign`.
    """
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
    """A cube that reaches out by these jumps is critical unless one of its halves is empty."""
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
