# Build the max-tree of a grid or of a graph.
#
# A tree is `parent`, in which a root points at itself, and `order`, in which parents come first.
# Points are taken from the highest to the lowest, and each becomes the parent of the components
# that it touches (Berger et al., 2007). The points of one node therefore form a subtree, whose top
# is the one that comes first in `order`.
#
# `link` is a union-find over the points taken so far. Where a set has its root, it holds the
# complement of the set's latest point, which is negative. The lesser root wins a union, so a large
# component soon has a root that stays.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from morphology3d._kernels.base.runtime cimport Watch, cut_short, lowest_bit, prefetch
from morphology3d._kernels.base.widths cimport Items, get

ctypedef fused index_t:
    int32_t
    int64_t

cdef enum:
    NONE = -1
    AHEAD = 16  # how many steps early a random access is prefetched

# The states of a grid's cell. One that has become LARGE may say SMALL until it is next looked up.
cdef enum:
    UNSEEN = 0
    SMALL = 1
    LARGE = 2

cdef struct Grid:
    const Py_ssize_t* steps  # from a cell to its neighbours
    Py_ssize_t neighbours
    int64_t enough  # the area at which a set is LARGE
    uint8_t* states
    int32_t* parent
    int32_t* link
    int32_t* area  # of each set, at its root


cdef inline index_t find(index_t* link, index_t point) noexcept nogil:
    cdef index_t above, root = point
    while link[root] >= 0:
        root = link[root]
    while point != root:
        above = link[point]
        link[point] = root
        point = above
    return root


cdef inline index_t adopt(
    index_t* parent, index_t* link, index_t point, index_t own, index_t root
) noexcept nogil:
    """Hang the set at `root` under `point`, whose set so far is `own`. Return their union."""
    if root == own:
        return own
    parent[~link[root]] = point
    if own == NONE:
        return root
    link[max(own, root)] = min(own, root)
    return min(own, root)


cdef inline index_t enter(
    index_t* parent, index_t* link, index_t point, index_t own
) noexcept nogil:
    """Make `point` the latest of the set `own`, or of a new one. Return the set."""
    if own == NONE:
        own = point
    parent[point] = point
    link[point] = own
    link[own] = ~point
    return own


cdef inline bint take(Grid grid, int32_t point) noexcept nogil:
    """Join a cell to its neighbours, and return whether the tree needs it."""
    cdef Py_ssize_t j, first = 0, area = 1
    cdef uint64_t around, small_bits = 0x5555555555555555ULL
    cdef int32_t cell, root, own = NONE
    cdef bint large = False
    while first < grid.neighbours:
        around = 0  # the states of up to 32 neighbours
        for j in range(min(grid.neighbours, first + 32) - 1, first - 1, -1):
            around = 4 * around + grid.states[point + grid.steps[j]]
        large |= around & ~small_bits != 0
        around &= small_bits
        while around:
            cell = <int32_t>(point + grid.steps[first + (lowest_bit(around) >> 1)])
            around &= around - 1
            root = find(grid.link, cell)
            if grid.states[root] == LARGE:
                large, grid.states[cell] = True, LARGE
            elif root != own:
                area += grid.area[root]
                own = adopt(grid.parent, grid.link, point, own, root)
        first += 32
    if large and own == NONE:
        grid.states[point] = LARGE
        return False
    own = enter(grid.parent, grid.link, point, own)
    grid.area[own] = <int32_t>area
    grid.states[point] = grid.states[own] = LARGE if large or area >= grid.enough else SMALL
    return True


cdef inline Py_ssize_t sweep_grid(Grid grid, int32_t* order, Py_ssize_t count) noexcept nogil:
    """Build the tree of the SMALL sets. Each ends at a root, the cell that made it LARGE.

    The states start as UNSEEN, with a margin of such cells. Most cells touch only what is LARGE,
    and are dropped from `order`; return where the others start.
    """
    cdef Py_ssize_t k, first = count
    for k in range(count - 1, -1, -1):
        if take(grid, order[k]):
            first -= 1
            order[first] = order[k]
    return first


cdef inline void list_edges(
    Items keys, index_t* edges, Py_ssize_t count, index_t* firsts, Watch* watch
) noexcept nogil:
    """Thread each edge, a pair of points, onto the list of its lower end.

    The pair becomes the upper end and the next edge. `firsts` starts as NONE.
    """
    cdef Py_ssize_t edge
    cdef index_t lower, upper
    for edge in range(count):
        if cut_short(watch, edge):
            return
        lower, upper = edges[2 * edge], edges[2 * edge + 1]
        if lower > upper:
            lower, upper = upper, lower
        if get(keys, lower) > get(keys, upper):
            lower, upper = upper, lower
        if lower != upper:
            edges[2 * edge], edges[2 * edge + 1] = upper, firsts[lower]
            firsts[lower] = <index_t>edge


cdef inline void sweep_graph(
    const index_t* order, Py_ssize_t count, const index_t* edges, index_t* parent, index_t* link,
    Watch* watch,
) noexcept nogil:
    """`parent` starts as the `firsts` of `list_edges`."""
    cdef Py_ssize_t k, edge
    cdef index_t point, own
    for k in range(count - 1, -1, -1):
        if cut_short(watch, k):
            return
        if k >= 3 * AHEAD:
            prefetch(&parent[order[k - 3 * AHEAD]])
            prefetch(&link[order[k - 3 * AHEAD]])
            prefetch(&edges[2 * <Py_ssize_t>max(parent[order[k - 2 * AHEAD]], 0)])
            edge = parent[order[k - AHEAD]]
            prefetch(&link[0 if edge == NONE else edges[2 * edge]])
        point, own = order[k], NONE
        edge = parent[point]
        while edge != NONE:
            own = adopt(parent, link, point, own, find(link, edges[2 * edge]))
            edge = edges[2 * edge + 1]
        enter(parent, link, point, own)
