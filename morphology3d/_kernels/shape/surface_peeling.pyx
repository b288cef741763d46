"""Classify the voxels of a surface, and peel it from its edges until curves remain.

The volume is a padded array of bytes, each holding a voxel's flags. Every function visits only the
voxels on a list, so the cost follows the size of the surface, not that of the volume. Those
that remove voxels list them in `gone`, and return how many there are.

Sanniti di Baja, Nystrom and Borgefors, Discrete 3D tools applied to 2D grey-level images.
"""

from libc.stdint cimport uint8_t, uint32_t

from morphology3d._kernels.base.runtime cimport (
    Watch, count_bits, finish_watch, interrupted_at, lowest_bit, start_watch,
)
from morphology3d._kernels.shape.voxel_list cimport check_list
from morphology3d._kernels.shape.topology cimport (
    AROUND,
    EDGES,
    FACES,
    Components,
    components,
    fill_jumps,
    flagged_neighbours,
    is_simple,
    look_ahead,
    prepare_topology,
    spread,
)

cdef enum Kind:  # the first four are the public classes
    EDGE = 1
    CURVE
    INNER
    JUNCTION
    FORK  # where curves meet: a junction to the user, but a curve to the peeling

cdef enum:
    OBJECT_BIT = 0
    CORE_BIT = 1
    CORE = 1 << CORE_BIT  # inner or junction, at present
    THIN = 4  # curve or fork, at present
    KEPT = 8  # was a curve voxel at some stage
    SPARED = 16  # was a junction voxel in the input
    SIGNIFICANT = 32
    BACKED_BIT = 6
    LISTED = 128  # set only within `list_neighbours`, which the other kernels' flags must allow

cdef enum:
    OCTANT = 0b11011 | 0b11011 << 9  # the cells of a neighbourhood's first 2 x 2 x 2 block

CORE_FLAG = CORE
SPARED_FLAG = SPARED
SIGNIFICANT_FLAG = SIGNIFICANT
prepare_topology()


cdef inline uint32_t edges_beyond(uint32_t reached, uint32_t unset, uint32_t edges) noexcept nogil:
    """Return those of `edges` to which no path of unset cells leads from `reached`."""
    cdef uint32_t before = 0
    while edges & ~reached and reached != before:
        before = reached
        reached = spread(reached) & unset
    return edges & ~reached


cdef inline uint32_t pockets(uint32_t neighbours) noexcept nogil:
    """Return the unset edge neighbours that are shut off from all the unset face neighbours."""
    cdef uint32_t unset = ~neighbours & AROUND
    return edges_beyond(unset & FACES, unset, unset & EDGES)


cdef inline bint is_corner(uint32_t neighbours) noexcept nogil:
    """Whether a voxel is the outside of a sharp fold: simple, with just one pocket."""
    cdef uint32_t shut = pockets(neighbours) if is_simple(neighbours) else 0
    return shut and not edges_beyond(1U << lowest_bit(shut), ~neighbours & AROUND, shut)


cdef inline Kind kind_of(uint32_t neighbours) noexcept nogil:
    """Classify a voxel by its own neighbourhood, by which any simple voxel on a rim is an edge."""
    cdef Components found = components(neighbours)
    if pockets(neighbours):
        return JUNCTION
    if found.of_background == 1:
        return EDGE if found.of_object == 1 else CURVE if found.of_object < 3 else FORK
    return INNER if found.of_background < 3 and found.of_object == 1 else JUNCTION


cdef inline void flag_kind(uint8_t* voxel, Kind kind) noexcept nogil:
    voxel[0] &= ~(CORE | THIN)
    voxel[0] |= CORE if kind == INNER or kind == JUNCTION else 0 if kind == EDGE else THIN


cdef inline bint is_exposed(uint8_t* voxel, Py_ssize_t plane, Py_ssize_t row) noexcept nogil:
    """Bring a voxel's flags up to date, and tell whether it is neither inner nor junction."""
    cdef uint32_t neighbours = flagged_neighbours(voxel, plane, row, OBJECT_BIT)
    flag_kind(voxel, kind_of(neighbours) if components(neighbours).of_background == 1 else INNER)
    return not voxel[0] & CORE


def classify(
    uint8_t[::1] state,
    Py_ssize_t plane,
    Py_ssize_t row,
    const Py_ssize_t[::1] voxels,
    uint8_t[::1] classes,
):
    """Store the class of each of the surface's `voxels`, and flag the significant ones."""
    cdef uint8_t* voxel
    cdef Py_ssize_t k
    cdef Watch watch
    check_list(state, plane, row, voxels, classes.shape[0])
    start_watch(&watch)
    with nogil:
        for k in range(voxels.shape[0]):
            if interrupted_at(&watch, k):
                break
            voxel = &state[voxels[k]]
            classes[k] = kind_of(flagged_neighbours(voxel, plane, row, OBJECT_BIT))
            flag_kind(voxel, <Kind>classes[k])
        for k in range(voxels.shape[0]):
            if interrupted_at(&watch, k):
                break
            voxel = &state[voxels[k]]
            if classes[k] == FORK:
                classes[k] = JUNCTION
            elif classes[k] == EDGE and not flagged_neighbours(voxel, plane, row, CORE_BIT):
                classes[k] = CURVE
            if classes[k] == JUNCTION:
                voxel[0] |= SIGNIFICANT | SPARED
            elif classes[k] == CURVE:
                voxel[0] |= SIGNIFICANT
    finish_watch(&watch)


cdef inline bint is_backed(uint32_t neighbours) noexcept nogil:
    """Whether a voxel is simple, and lies on others that make a sheet or a solid without it."""
    cdef uint32_t unset = ~neighbours & AROUND
    cdef int cell
    if not is_simple(neighbours):
        return False
    for cell in range(8):
        if not unset & OCTANT << (cell & 1) + 3 * (cell >> 1 & 1) + 9 * (cell >> 2):
            return True
    return edges_beyond(unset & FACES, unset, unset) != 0


def count_thick(uint8_t[::1] state, Py_ssize_t plane, Py_ssize_t row, const Py_ssize_t[::1] voxels):
    """Count the `voxels` that a sheet could do without, but for the lines where sheets fold."""
    cdef Py_ssize_t k, thick = 0
    cdef uint32_t others
    cdef uint8_t* voxel
    cdef Watch watch
    check_list(state, plane, row, voxels, voxels.shape[0])
    start_watch(&watch)
    with nogil:
        for k in range(voxels.shape[0]):
            if interrupted_at(&watch, k):
                break
            voxel = &state[voxels[k]]
            voxel[0] |= is_backed(flagged_neighbours(voxel, plane, row, OBJECT_BIT)) << BACKED_BIT
        for k in range(voxels.shape[0]):
            if interrupted_at(&watch, k):
                break
            voxel = &state[voxels[k]]
            if voxel[0] >> BACKED_BIT & 1:
                others = flagged_neighbours(voxel, plane, row, BACKED_BIT)
                thick += count_bits(others) > 4 or count_bits(others & FACES) < 2
    finish_watch(&watch)
    return thick


def remove_corners(
    uint8_t[::1] state,
    Py_ssize_t plane,
    Py_ssize_t row,
    const Py_ssize_t[::1] voxels,
    Py_ssize_t[::1] gone,
):
    """Remove the junction voxels at which only one sheet folds."""
    cdef Py_ssize_t k, removed = 0
    cdef Watch watch
    check_list(state, plane, row, voxels, gone.shape[0])
    start_watch(&watch)
    with nogil:
        for k in range(voxels.shape[0]):
            if interrupted_at(&watch, k):
                break
            if is_corner(flagged_neighbours(&state[voxels[k]], plane, row, OBJECT_BIT)):
                state[voxels[k]] = 0
                gone[removed] = voxels[k]
                removed += 1
    finish_watch(&watch)
    return removed


cdef inline bint may_go(uint8_t* voxel, Py_ssize_t plane, Py_ssize_t row, int stay) noexcept nogil:
    """Tell whether an exposed voxel is an edge without the flags `stay`. Flag it if a curve."""
    if not flagged_neighbours(voxel, plane, row, CORE_BIT):
        voxel[0] |= KEPT | SIGNIFICANT  # peeled from both sides: no neighbour lies deeper
    elif voxel[0] & THIN:
        voxel[0] |= KEPT
    return not voxel[0] & (KEPT | stay)


def peel(
    uint8_t[::1] state,
    Py_ssize_t plane,
    Py_ssize_t row,
    const Py_ssize_t[::1] active,
    Py_ssize_t[::1] gone,
    bint spare_junctions,
):
    """Classify the voxels in `active` anew, and remove the edge voxels among them."""
    cdef Py_ssize_t k, voxel, exposed = 0, edges = 0, removed = 0, before = -1
    cdef Watch watch
    check_list(state, plane, row, active, gone.shape[0])
    start_watch(&watch)
    with nogil:
        for k in range(active.shape[0]):
            if interrupted_at(&watch, k):
                break
            look_ahead(&state[0], plane, row, &active[k], active.shape[0] - k)
            if not state[active[k]] & KEPT:
                gone[exposed] = active[k]
                exposed += is_exposed(&state[active[k]], plane, row)
        for k in range(exposed):
            if interrupted_at(&watch, k):
                break
            look_ahead(&state[0], plane, row, &gone[k], exposed - k)
            gone[edges] = gone[k]
            edges += may_go(&state[gone[k]], plane, row, SPARED if spare_junctions else 0)
        # An edge voxel that holds on to another gets a second chance, or it would seed a branch.
        while before < removed:
            before = removed
            for k in range(before, edges):
                if interrupted_at(&watch, k - before):
                    break
                look_ahead(&state[0], plane, row, &gone[k], edges - k)
                voxel = gone[k]
                if is_simple(flagged_neighbours(&state[voxel], plane, row, OBJECT_BIT)):
                    state[voxel] = 0
                    gone[k], gone[removed] = gone[removed], voxel
                    removed += 1
    finish_watch(&watch)
    return removed


def list_neighbours(
    uint8_t[::1] state,
    Py_ssize_t plane,
    Py_ssize_t row,
    const Py_ssize_t[::1] gone,
    Py_ssize_t[::1] active,
):
    """List in `active`, once each, the set neighbours of `gone`. Return how many there are."""
    cdef Py_ssize_t[27] jumps
    cdef Py_ssize_t k, voxel, listed = 0
    cdef uint32_t neighbours
    cdef Watch watch
    fill_jumps(jumps, plane, row)
    check_list(state, plane, row, gone, active.shape[0])
    start_watch(&watch)
    with nogil:
        for k in range(gone.shape[0]):
            if interrupted_at(&watch, k):
                break
            look_ahead(&state[0], plane, row, &gone[k], gone.shape[0] - k)
            neighbours = flagged_neighbours(&state[gone[k]], plane, row, OBJECT_BIT)
            while neighbours and listed < active.shape[0]:
                voxel = gone[k] + jumps[lowest_bit(neighbours)]
                neighbours &= neighbours - 1
                active[listed] = voxel
                listed += not state[voxel] & LISTED
                state[voxel] |= LISTED
        for k in range(listed - 1, -1, -1):  # the last are still in cache
            state[active[k]] ^= LISTED
    finish_watch(&watch)
    return listed


def drop_unset(const uint8_t[::1] state, Py_ssize_t[::1] voxels):
    """Move the voxels that are still set to the start of the list, and return how many they are."""
    cdef Py_ssize_t k, kept = 0
    check_list(state, 1, 1, voxels, voxels.shape[0])
    with nogil:
        for k in range(voxels.shape[0]):
            voxels[kept] = voxels[k]
            kept += state[voxels[k]] != 0
    return kept
