"""The two local tests for regional maxima, on an image laid out as one padded row of keys.

A voxel with no higher neighbour is a candidate. A plateau is a maximum if all its voxels are, so
it is spoilt by any candidate beside an equal voxel that is none. Each test reads every neighbour at
most once, a block of voxels at a time, and most blocks are settled by a few.
"""

from cython.parallel cimport prange
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memset

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted_at, require, start_watch
)
from morphology3d._kernels.base.widths cimport unsigned_t as key_t

import numpy as np

cdef enum:
    BLOCK = 32  # as in reconstruction.pyx, whose frame this takes
    ALONE = 1  # a candidate above all its neighbours
    LEVEL = 2  # and one that has an equal neighbour


cdef struct Neighbours:
    const Py_ssize_t* distances
    Py_ssize_t count


cdef inline bint any_holds_out(const key_t* keys, const key_t* tops) noexcept nogil:
    cdef key_t found = 0
    cdef Py_ssize_t x
    for x in range(BLOCK):
        found |= keys[x] >= tops[x]
    return found != 0


cdef inline void test_block(
    const key_t* keys, Neighbours neighbours, key_t lowest, key_t highest, uint8_t* candidates
) noexcept nogil:
    cdef key_t tops[BLOCK]
    cdef const key_t* others
    cdef Py_ssize_t k, x
    for x in range(BLOCK):
        tops[x] = lowest
    for k in range(neighbours.count):
        others = keys + neighbours.distances[k]
        for x in range(BLOCK):
            tops[x] = max(tops[x], others[x])
        if k % 8 == 3 and not any_holds_out(keys, &tops[0]):
            memset(candidates, 0, BLOCK)
            return
    for x in range(BLOCK):
        candidates[x] = ((keys[x] > lowest) & (keys[x] <= highest)) * (
            ALONE * (keys[x] > tops[x]) + LEVEL * (keys[x] == tops[x])
        )


cdef inline uint8_t spoil_block(
    const key_t* keys, const uint8_t* candidates, Neighbours neighbours, uint8_t* spoilt
) noexcept nogil:
    cdef uint8_t beside[BLOCK]
    cdef uint8_t seen = 0
    cdef Py_ssize_t k, x, away
    for x in range(BLOCK):
        seen |= candidates[x]
        beside[x] = 0
    if not seen & LEVEL:
        return 0
    for k in range(neighbours.count):
        away = neighbours.distances[k]
        for x in range(BLOCK):
            beside[x] |= (keys[x + away] == keys[x]) & (candidates[x + away] == 0)
    seen = 0
    for x in range(BLOCK):
        spoilt[x] = beside[x] & (candidates[x] != 0)
        seen |= spoilt[x]
    return seen


cdef Py_ssize_t count_blocks(Py_ssize_t size, distances) except -1:
    """The row has a margin of the longest distance at both ends, and whole blocks between."""
    cdef Py_ssize_t inner = size - 2 * np.abs(distances).max()
    require(inner >= 0 and inner % BLOCK == 0, "whole blocks between the margins")
    return inner // BLOCK


def find_candidates(const key_t[::1] keys, const Py_ssize_t[::1] distances, uint64_t lowest,
                    uint64_t highest, uint8_t[::1] candidates, int threads):
    """Set the candidates among the keys above `lowest` and up to `highest`, and clear the rest."""
    require(keys.shape[0] == candidates.shape[0], "arrays of one size")
    cdef Py_ssize_t block, at, blocks = count_blocks(keys.shape[0], distances)
    cdef Neighbours neighbours = Neighbours(&distances[0], distances.shape[0])
    cdef Watch watch
    start_watch(&watch)
    for block in prange(blocks, nogil=True, num_threads=threads, schedule="static"):
        at = (keys.shape[0] - blocks * BLOCK) // 2 + block * BLOCK
        if not (interrupted_at(&watch, block) or watch.stopped):
            test_block(&keys[at], neighbours, <key_t>lowest, <key_t>highest, &candidates[at])
    finish_watch(&watch)


def find_spoilt(const key_t[::1] keys, const Py_ssize_t[::1] distances,
                const uint8_t[::1] candidates, uint8_t[::1] spoilt, int threads):
    """Set, among zeros, the candidates that spoil their plateau. Return whether there is any."""
    require(keys.shape[0] == candidates.shape[0] == spoilt.shape[0], "arrays of one size")
    cdef Py_ssize_t block, at, blocks = count_blocks(keys.shape[0], distances)
    cdef Neighbours neighbours = Neighbours(&distances[0], distances.shape[0])
    cdef int found = 0
    cdef Watch watch
    start_watch(&watch)
    for block in prange(blocks, nogil=True, num_threads=threads, schedule="static"):
        at = (keys.shape[0] - blocks * BLOCK) // 2 + block * BLOCK
        if not (interrupted_at(&watch, block) or watch.stopped):
            found |= spoil_block(&keys[at], &candidates[at], neighbours, &spoilt[at])
    finish_watch(&watch)
    return found != 0
