# Rank filter for small footprints: run a network of minima and maxima, with a voxel in each lane.
#
# The network (`_engine/local/rank/network.py`) computes a block of neighbouring rows at once, since
# they share most of their sorting. Its wires are slots of SLOT bytes. Each row has a stage, which
# loads some keys, exchanges some pairs, and selects the result from two sorted lists.

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcmp, memcpy

from morphology3d._kernels.base.compare cimport gray_t, greater, lesser
from morphology3d._kernels.base.vector cimport VECTOR, Vector, load, store
from morphology3d._kernels.local.rank_tile cimport Cursor, Tile, next_block, rewind


cdef enum:
    SLOT = 64
    WORDS = 8  # in a slot. A slot is named by its first word, which an address scales for free
    MOST_VECTORS = 4  # in a slot


cdef struct Stage:  # where its part of each list ends
    Py_ssize_t loads
    Py_ssize_t exchanges
    Py_ssize_t pairs


cdef struct Exchange:
    uint16_t a
    uint16_t b
    uint16_t low
    uint16_t high


cdef struct Pair:
    uint16_t a
    uint16_t b


cdef struct Network:
    Py_ssize_t stage_count
    const Stage* stages
    const Py_ssize_t* targets  # the distance of each stage's row
    const Py_ssize_t* sources  # the distance of each load,
    const uint16_t* loaded  # and its slot
    const Exchange* exchanges
    const Pair* pairs


cdef inline void filter_by_network(const Tile* tile, const void* recipe) noexcept nogil:
    if tile.width == 1:
        run_blocks(tile, <const Network*>recipe, <uint8_t*>tile.keys)
    elif tile.width == 2:
        run_blocks(tile, <const Network*>recipe, <int16_t*>tile.keys)
    elif tile.width == 4:
        run_blocks(tile, <const Network*>recipe, <int32_t*>tile.keys)
    else:
        run_blocks(tile, <const Network*>recipe, <int64_t*>tile.keys)


cdef inline void run_blocks(const Tile* tile, const Network* network, gray_t* keys) noexcept nogil:
    cdef gray_t* result = <gray_t*>tile.result
    cdef Py_ssize_t k
    cdef Cursor at
    rewind(&at, tile)
    while True:
        if is_uniform(network, keys + at.position):
            for k in range(network.stage_count):
                memcpy(
                    result + at.position + network.targets[k],
                    keys + at.position + network.sources[0],
                    SLOT,
                )
        else:
            run_stages(network[0], keys + at.position, result + at.position, <uint64_t*>tile.room)
        if not next_block(&at, tile):
            return


cdef inline bint is_uniform(const Network* network, const gray_t* keys) noexcept nogil:
    """Whether each lane would load one value throughout, as in the background of a masked scan."""
    cdef const gray_t* first = keys + network.sources[0]
    cdef Py_ssize_t k
    for k in range(network.stages[network.stage_count - 1].loads - 1, 0, -1):
        if memcmp(first, keys + network.sources[k], SLOT) != 0:
            return False
    return True


cdef inline void run_stages(
    Network network, const gray_t* keys, gray_t* result, uint64_t* slots
) noexcept nogil:
    cdef Stage done = Stage(0, 0, 0), stage
    cdef Py_ssize_t s, k
    for s in range(network.stage_count):
        stage = network.stages[s]
        for k in range(done.loads, stage.loads):
            copy_slot(<char*>(slots + network.loaded[k]), <const char*>(keys + network.sources[k]))
        for k in range(done.exchanges, stage.exchanges):
            exchange(network.exchanges + k, slots, keys)
        select_from(
            network.pairs + done.pairs, stage.pairs - done.pairs, slots, result + network.targets[s]
        )
        done = stage


cdef inline void copy_slot(char* target, const char* source) noexcept nogil:
    cdef Py_ssize_t v
    for v in range(SLOT // VECTOR):
        store(target + v * VECTOR, load(source + v * VECTOR))


cdef inline void exchange(
    const Exchange* wires, uint64_t* slots, const gray_t* kind
) noexcept nogil:
    cdef Py_ssize_t first = wires.a, second = wires.b, low = wires.low, high = wires.high, v
    cdef Py_ssize_t words = VECTOR // 8
    cdef Vector a, b
    for v in range(SLOT // VECTOR):
        a, b = load(slots + first + v * words), load(slots + second + v * words)
        store(slots + low + v * words, lesser(a, b, kind))
        store(slots + high + v * words, greater(a, b, kind))


cdef inline void select_from(
    const Pair* pairs, Py_ssize_t count, const uint64_t* slots, gray_t* result
) noexcept nogil:
    """Write the least of the pairs' maxima."""
    cdef Vector[MOST_VECTORS] best
    cdef Vector top
    cdef Py_ssize_t k, v, words = VECTOR // 8
    for v in range(SLOT // VECTOR):
        best[v] = greater(
            load(slots + pairs.a + v * words), load(slots + pairs.b + v * words), result
        )
    for k in range(1, count):
        for v in range(SLOT // VECTOR):
            top = greater(
                load(slots + pairs[k].a + v * words), load(slots + pairs[k].b + v * words), result
            )
            best[v] = lesser(best[v], top, result)
    for v in range(SLOT // VECTOR):
        store(<char*>result + v * VECTOR, best[v])
