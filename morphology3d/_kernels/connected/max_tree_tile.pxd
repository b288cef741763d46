# The max-tree of one tile, which fits in the cache, and what is left to settle beyond it.
#
# The tile is copied into cells with a gap after each row, plane and so on. A node is OPEN if its
# subtree reaches a face that another tile shares. Open nodes become the vertices of a graph,
# unless they are LARGE already and so stay as they are. All other nodes are settled here.

from libc.stdint cimport UINT64_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from morphology3d._kernels.base.radix_sort cimport radix_sort
from morphology3d._kernels.base.runtime cimport MAX_DIMENSIONS
from morphology3d._kernels.base.widths cimport Items, get, put
from morphology3d._kernels.connected.max_tree_sweep cimport LARGE, NONE, UNSEEN, Grid, sweep_grid

cdef enum:
    OPEN = 1  # a flag, as is LARGE

# What is asked for.
cdef enum:
    TREE, AREA, DIAMETER

# The rows of a table of vertices. The measures are the node's first voxel for TREE; for AREA the
# voxels that it owns; for DIAMETER their least and greatest index along each axis in turn.
cdef enum:
    LEVEL, FLOOR, ABOVE, MEASURES

cdef struct Criterion:
    int goal
    int64_t smallest  # the least area or diameter that is LARGE
    int64_t enough  # an area that is sure to be

# What all tiles share.
cdef struct Job:
    Criterion criterion
    uint64_t bottom  # no key is lower
    Items keys
    Items vertex_of  # for each voxel, the vertex that it waits for, or NONE
    Items parents  # for TREE
    int ndim
    Py_ssize_t[MAX_DIMENSIONS] shape
    Py_ssize_t[MAX_DIMENSIONS] strides
    Py_ssize_t[MAX_DIMENSIONS] pitches  # the strides of the cells
    Py_ssize_t margin  # the cell of a tile's first voxel
    Py_ssize_t cells
    const Py_ssize_t* steps  # from a cell to its neighbours
    Py_ssize_t neighbours

cdef struct Tile:
    const Py_ssize_t* start
    const Py_ssize_t* sides
    Py_ssize_t rows
    Py_ssize_t length
    Items keys
    uint8_t* flags
    uint8_t* states
    int32_t* order  # in the end, the cells of the vertices
    int32_t* parent
    int32_t* top  # of each cell's node; until then, scratch
    int32_t* vertex  # that each cell waits for, or NONE; until then, scratch
    int64_t* voxel  # for TREE

cdef struct Row:
    Py_ssize_t cell
    Py_ssize_t voxel
    bint on_face
    Py_ssize_t[MAX_DIMENSIONS] index  # within the tile


cdef inline bint on_face(
    const Job* job, const Tile* tile, int axis, Py_ssize_t index
) noexcept nogil:
    if index == 0 and tile.start[axis] > 0:
        return True
    return index == tile.sides[axis] - 1 and tile.start[axis] + index + 1 < job.shape[axis]


cdef inline void find_row(
    const Job* job, const Tile* tile, Py_ssize_t number, Row* row
) noexcept nogil:
    cdef uint32_t side, rest = <uint32_t>number
    cdef int axis
    row.cell, row.voxel, row.on_face = job.margin, tile.start[job.ndim - 1], False
    for axis in range(job.ndim - 2, -1, -1):
        side = <uint32_t>tile.sides[axis]
        row.index[axis], rest = rest % side, rest // side
        row.cell += row.index[axis] * job.pitches[axis]
        row.voxel += (tile.start[axis] + row.index[axis]) * job.strides[axis]
        row.on_face |= on_face(job, tile, axis, row.index[axis])


cdef inline void load(const Job* job, const Tile* tile) noexcept nogil:
    """Copy the keys, flag the shared faces, and list the cells."""
    cdef Py_ssize_t number, x, width = job.keys.width, length = tile.length
    cdef Row row
    for number in range(tile.rows):
        find_row(job, tile, number, &row)
        memcpy(tile.keys.data + width * row.cell, job.keys.data + width * row.voxel, width * length)
        memset(tile.flags + row.cell, OPEN * row.on_face, length)
        tile.flags[row.cell] |= OPEN * on_face(job, tile, job.ndim - 1, 0)
        tile.flags[row.cell + length - 1] |= OPEN * on_face(job, tile, job.ndim - 1, length - 1)
        for x in range(length):
            tile.order[number * length + x] = <int32_t>(row.cell + x)
        if job.criterion.goal == TREE:
            for x in range(length):
                tile.voxel[row.cell + x] = row.voxel + x


cdef inline void hand_on_flags(
    const Tile* tile, const int32_t* order, Py_ssize_t count
) noexcept nogil:
    """Flag the ancestors of what is OPEN, and the roots that the sweep found LARGE."""
    cdef uint8_t* flags = tile.flags
    cdef Py_ssize_t k, cell, above
    for k in range(count - 1, -1, -1):
        cell = order[k]
        above = tile.parent[cell]
        flags[above] |= flags[cell] | tile.states[cell] & LARGE * (above == cell)


cdef inline void flag_long(
    const Job* job, const Tile* tile, const int32_t* order, Py_ssize_t count, int axis
) noexcept nogil:
    """Flag as LARGE the subtrees that are long enough along this axis."""
    cdef Py_ssize_t k, number, x, cell, above
    cdef int32_t* low = tile.top
    cdef int32_t* high = tile.vertex
    cdef Row row
    for number in range(tile.rows):
        find_row(job, tile, number, &row)
        for x in range(tile.length):
            low[row.cell + x] = <int32_t>(x if axis == job.ndim - 1 else row.index[axis])
    memcpy(high, low, job.cells * sizeof(int32_t))
    for k in range(count - 1, -1, -1):
        cell = order[k]
        above = tile.parent[cell]
        tile.flags[cell] |= LARGE * (high[cell] - low[cell] + 1 >= job.criterion.smallest)
        low[above], high[above] = min(low[above], low[cell]), max(high[above], high[cell])


cdef inline Py_ssize_t settle(
    const Job* job, const Tile* tile, const int32_t* order, Py_ssize_t count
) noexcept nogil:
    """List the vertices, parents first, and count them. Other cells follow their parents.

    A filter lowers them to their parents' level, unless they are LARGE.
    """
    cdef Py_ssize_t k, vertices = 0
    cdef int32_t cell, above
    cdef uint64_t level, below
    cdef int is_top
    cdef Items keys = tile.keys
    memset(tile.vertex, NONE, job.cells * sizeof(int32_t))
    for k in range(count):
        cell = order[k]
        above = tile.parent[cell]
        level, below = get(keys, cell), job.bottom if above == cell else get(keys, above)
        is_top = <int>(level != below) | <int>(above == cell)
        if is_top & <int>(tile.flags[cell] == OPEN):
            tile.top[cell], tile.vertex[cell], tile.order[vertices] = cell, <int32_t>vertices, cell
            vertices += 1
        elif job.criterion.goal == TREE:
            tile.top[cell] = cell if is_top else tile.top[above]
            tile.vertex[cell] = tile.vertex[above] | -is_top
        else:
            put(keys, cell, level if tile.flags[cell] & LARGE else below)
            tile.vertex[cell] = tile.vertex[above]
    return vertices


cdef inline Py_ssize_t build(const Job* job, const Tile* tile) noexcept nogil:
    """Build the tile's tree, and return its number of vertices."""
    cdef Py_ssize_t first, count = tile.rows * tile.length
    cdef Grid grid = Grid(
        job.steps, job.neighbours, job.criterion.enough, tile.states, tile.parent, tile.top,
        tile.vertex,
    )
    cdef int axis
    load(job, tile)
    radix_sort(tile.keys, tile.order, tile.parent, count, NULL)
    memset(tile.states, UNSEEN, job.cells)
    first = sweep_grid(grid, tile.order, count)
    for axis in range(job.ndim if job.criterion.goal == DIAMETER else 0):
        flag_long(job, tile, tile.order + first, count - first, axis)
    hand_on_flags(tile, tile.order + first, count - first)
    return settle(job, tile, tile.order + first, count - first)


# The part of a table of vertices that one tile fills.
cdef struct Vertices:
    Items table  # from the tile's first column on
    Py_ssize_t pitch
    Py_ssize_t count
    Py_ssize_t first  # its number in the whole graph


cdef inline void list_vertices(const Job* job, const Tile* tile, Vertices out) noexcept nogil:
    """Write each vertex's level, and the vertex above it or else the floor that it stands on."""
    cdef Py_ssize_t k, cell, above, row, voxel
    cdef bint stands
    for k in range(out.count):
        cell = tile.order[k]
        above = tile.parent[cell]
        stands = tile.vertex[above] == NONE
        put(out.table, LEVEL * out.pitch + k, get(tile.keys, cell))
        put(out.table, FLOOR * out.pitch + k, get(tile.keys, above) if stands else job.bottom)
        put(out.table, ABOVE * out.pitch + k, out.first + (k if stands else tile.vertex[above]))
        if job.criterion.goal == DIAMETER:
            for row in range(2 * job.ndim):
                put(out.table, (MEASURES + row) * out.pitch + k, 0 if row % 2 else UINT64_MAX)
        else:
            voxel = tile.voxel[cell] if job.criterion.goal == TREE else 0
            put(out.table, MEASURES * out.pitch + k, voxel)


cdef inline void add_voxel(
    const Job* job, const Tile* tile, const Row* row, Vertices out, Py_ssize_t vertex
) noexcept nogil:
    cdef Py_ssize_t axis, at = MEASURES * out.pitch + vertex
    cdef uint64_t index
    if job.criterion.goal == AREA:
        put(out.table, at, get(out.table, at) + 1)
        return
    for axis in range(job.ndim):
        index = tile.start[axis] + row.index[axis]
        put(out.table, at, min(get(out.table, at), index))
        put(out.table, at + out.pitch, max(get(out.table, at + out.pitch), index))
        at += 2 * out.pitch


cdef inline void store_levels(const Job* job, const Tile* tile, Vertices out) noexcept nogil:
    """Copy the keys back, and count each voxel towards the vertex that it waits for."""
    cdef Py_ssize_t number, x, vertex, width = job.keys.width, length = tile.length
    cdef Items vertex_of = job.vertex_of
    cdef Row row
    for number in range(tile.rows):
        find_row(job, tile, number, &row)
        memcpy(job.keys.data + width * row.voxel, tile.keys.data + width * row.cell, width * length)
        memset(vertex_of.data + vertex_of.width * row.voxel, NONE, vertex_of.width * length)
        for x in range(length):
            vertex = tile.vertex[row.cell + x]
            if vertex != NONE:
                row.index[job.ndim - 1] = x
                add_voxel(job, tile, &row, out, vertex)
                put(vertex_of, row.voxel + x, out.first + vertex)


cdef inline void store_parents(const Job* job, const Tile* tile, Vertices out) noexcept nogil:
    """Point each voxel at the top of its parent's node, or have it wait for a vertex."""
    cdef Py_ssize_t number, x, cell, above, vertex
    cdef Row row
    for number in range(tile.rows):
        find_row(job, tile, number, &row)
        for x in range(tile.length):
            cell = row.cell + x
            above = tile.parent[cell]
            vertex = max(tile.vertex[cell], tile.vertex[above])  # its own, if it has one
            put(job.parents, row.voxel + x, tile.voxel[tile.top[above]])
            put(job.vertex_of, row.voxel + x, NONE if vertex == NONE else out.first + vertex)
