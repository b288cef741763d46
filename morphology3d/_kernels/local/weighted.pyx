"""Non-flat dilation by its definition: the maximum of shifted voxels, each plus a height.

A padded tile is one long row. A block of it stays in vector registers while every element of the
structure is added and compared, so the cost is one load, sum and maximum per element and vector.
Integers wrap around. A sum that is NaN is passed over.
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

from morphology3d._kernels.base.runtime cimport Watch, finish_watch, interrupted, start_watch

ctypedef fused value_t:
    uint8_t
    uint16_t
    uint32_t
    uint64_t
    float
    double

cdef enum:
    BYTES = 256  # in a block: half of the registers of AVX2
    BATCH = 16  # blocks between two looks at the clock

BATCH_BYTES = BYTES * BATCH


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


def dilate(const value_t[::1] tile, const Py_ssize_t[::1] distances, const value_t[::1] heights,
           double first_height, value_t[::1] out, int threads):
    """Write ``max(tile[i + distances] + heights)`` to ``out[i]``, a whole number of batches.

    `distances` ends with an extra -1. For the first element floats add `first_height`, in double
    precision; integers leave that element out.
    """
    cdef Py_ssize_t batch, block, at, lanes = BYTES // sizeof(value_t)
    cdef Watch watch
    start_watch(&watch)
    for batch in prange(out.shape[0] // (lanes * BATCH), nogil=True, num_threads=threads,
                        schedule="guided"):
        if not interrupted(&watch):
            for block in range(BATCH):
                at = (batch * BATCH + block) * lanes
                dilate_block(&tile[at], &distances[0], &heights[0], first_height, &out[at])
    finish_watch(&watch)
