# A tile as the rank filters see it, and the walk over its rows.
#
# The window of the voxel at position p holds the keys at p + distance, for each distance of the
# footprint. Its result goes to position p of `result`.

from morphology3d._kernels.base.runtime cimport Watch
from morphology3d._kernels.local.rows cimport MAX_AXES


cdef struct Tile:
    int ndim
    int width  # bytes per key
    Py_ssize_t corner[MAX_AXES]  # in the image
    Py_ssize_t shape[MAX_AXES]  # the voxels to compute
    const Py_ssize_t* block  # so many along each axis may be computed at once, even beyond `shape`
    const Py_ssize_t* pitch  # the distance of a step along each axis
    Py_ssize_t size  # positions in `keys`
    char* keys
    char* result
    char* room  # as much as the filter asked for
    Watch* watch


ctypedef void (*Filter)(const Tile* tile, const void* recipe) noexcept nogil


cdef struct Cursor:
    Py_ssize_t position
    Py_ssize_t index[MAX_AXES]


cdef inline void rewind(Cursor* cursor, const Tile* tile) noexcept nogil:
    cdef int axis
    cursor.position = 0
    for axis in range(tile.ndim):
        cursor.index[axis] = 0


cdef inline bint next_block(Cursor* cursor, const Tile* tile) noexcept nogil:
    """Move on in C order, and return whether the tile goes on."""
    cdef int axis
    for axis in range(tile.ndim - 1, -1, -1):
        if cursor.index[axis] + tile.block[axis] < tile.shape[axis]:
            cursor.index[axis] += tile.block[axis]
            cursor.position += tile.block[axis] * tile.pitch[axis]
            return True
        cursor.position -= cursor.index[axis] * tile.pitch[axis]
        cursor.index[axis] = 0
    return False
