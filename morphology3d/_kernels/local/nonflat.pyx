"""Non-flat dilation by its definition: the maximum of shifted voxels, each plus a height.

A padded tile is one long row. A block of it stays in vector registers while every element of the
structure is added and compared, so the cost is one load, sum and maximum per element and vector.
Integers wrap around. A sum that is NaN is passed over.
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.stdint cimport int16_t, uint8_t, uint16_t, uint32_t, uint64_t

from morphology3d._kernels.base.compare cimport greater, sink8, sink16
from morphology3d._kernels.base.runtime cimport Watch, finish_watch, interrupted, start_watch
from morphology3d._kernels.base.vector cimport BLOCK, VECTOR, Vector, load, repeat, store

ctypedef fused value_t:
    uint8_t
    uint16_t
    uint32_t
    uint64_t
    float
    double

ctypedef fused short_t:
    uint8_t
    int16_t

cdef enum:
    BYTES = 256  # in a block: half of the registers of AVX2
    BATCH = 16  # blocks between two looks at the clock

BLOCK_BYTES = BYTES


cdef inline value_t higher(value_t total, value_t best) noexcept nogil:
    return total if total > best else best


cdef inline void dilate_block(
    const value_t* tile, const Py_ssize_t* distances, const value_t* heights, double first_height,
    value_t* out
) noexcept nogil:
    cdef value_t best[BYTES]
    cdef const value_t* source = tile + distances[0]
    cdef Py_ssize_t lane, k = 1, lanes = BYTES // sizeof(value_t)
    for lane in range(lanes):
        if value_t is float or value_t is double:
            best[lane] = higher(<value_t>(source[lane] + first_height), <value_t>-INFINITY)
        else:
            best[lane] = 0
    while distances[k] >= 0:  # GCC would jam a counted loop into the next, and not vectorise
        source = tile + distances[k]
        for lane in range(lanes):
            best[lane] = higher(<value_t>(source[lane] + heights[k]), best[lane])
        k += 1
    for lane in range(lanes):
        out[lane] = best[lane]


cdef inline void sink_block(
    const short_t* tile, const Py_ssize_t* distances, const uint64_t* depths, short_t* out
) noexcept nogil:
    cdef Vector[BLOCK] best
    cdef Vector depth, keys
    cdef Py_ssize_t k, v, at = 0, lanes = VECTOR // sizeof(short_t)
    while at < BYTES // <Py_ssize_t>sizeof(short_t):
        for v in range(BLOCK):
            best[v] = load(tile + at + distances[0] + v * lanes)
        k = 1
        while distances[k] >= 0:
            depth = repeat(depths[k])
            for v in range(BLOCK):
                keys = load(tile + at + distances[k] + v * lanes)
                keys = sink8(keys, depth) if short_t is uint8_t else sink16(keys, depth)
                best[v] = greater(best[v], keys, tile)
            k += 1
        for v in range(BLOCK):
            store(out + at + v * lanes, best[v])
        at += BLOCK * lanes


cdef int check_reach(
    const Py_ssize_t[::1] blocks, Py_ssize_t lanes, const Py_ssize_t[::1] distances,
    Py_ssize_t heights, Py_ssize_t tile, Py_ssize_t out
) except -1:
    """Refuse blocks and distances that lead beyond a `tile` and an `out` of these lengths."""
    cdef Py_ssize_t k, reach = 0
    if heights < 1 or distances.shape[0] != heights + 1 or distances[heights] != -1:
        raise ValueError("distances must have one for each height, and end with -1")
    for k in range(heights):
        reach = max(reach, distances[k] if distances[k] >= 0 else tile)
    for k in range(blocks.shape[0]):
        if not 0 <= blocks[k] < min(tile - reach, out) // lanes:
            raise ValueError("a block reaches beyond the tile or the result")
    return 0


def dilate(const value_t[::1] tile, const Py_ssize_t[::1] blocks, const Py_ssize_t[::1] distances,
           const value_t[::1] heights, double first_height, value_t[::1] out, int threads):
    """Write ``max(tile[i + distances] + heights)`` to ``out[i]``, in the blocks of these numbers.

    `distances` ends with an extra -1. For the first element floats add `first_height`, in double
    precision; integers leave that element out.
    """
    cdef Py_ssize_t batch, k, at, lanes = BYTES // sizeof(value_t), count = blocks.shape[0]
    cdef Watch watch
    check_reach(blocks, lanes, distances, heights.shape[0], tile.shape[0], out.shape[0])
    start_watch(&watch)
    for batch in prange(0, count, BATCH, nogil=True, num_threads=threads, schedule="guided"):
        if not interrupted(&watch):
            for k in range(batch, min(batch + BATCH, count)):
                at = blocks[k] * lanes
                dilate_block(&tile[at], &distances[0], &heights[0], first_height, &out[at])
    finish_watch(&watch)


def sink(const short_t[::1] tile, const Py_ssize_t[::1] blocks, const Py_ssize_t[::1] distances,
         const uint64_t[::1] depths, short_t[::1] out, int threads):
    """Do as `dilate` with ``tile[i + distances] - depths``, which stops at the lowest key.

    So keys need no spare bit. Each depth is repeated to fill its word. The first is taken as 0.
    """
    cdef Py_ssize_t batch, k, at, lanes = BYTES // sizeof(short_t), count = blocks.shape[0]
    cdef Watch watch
    check_reach(blocks, lanes, distances, depths.shape[0], tile.shape[0], out.shape[0])
    start_watch(&watch)
    for batch in prange(0, count, BATCH, nogil=True, num_threads=threads, schedule="guided"):
        if not interrupted(&watch):
            for k in range(batch, min(batch + BATCH, count)):
                at = blocks[k] * lanes
                sink_block(&tile[at], &distances[0], &depths[0], &out[at])
    finish_watch(&watch)
