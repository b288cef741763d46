# Rank filter for small footprints: run a network of minima and maxima, with a voxel in each lane.
#
# The network (`_engine/local/rank/network.py`) computes a block of neighbouring rows at once, since
# they share most of their sorting. Each of its wires carries a sorted run of three to five keys, in
# as many slots, and an exchange merges two runs in registers: that halves the loads and stores.
# Each row has a stage, which loads some runs, exchanges some, and selects from two sorted lists.

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcmp, memcpy

from morphology3d._kernels.base.compare cimport gray_t, greater, lesser
from morphology3d._kernels.base.vector cimport VECTOR, Vector, load, store
from morphology3d._kernels.local.rank_tile cimport Cursor, Tile, next_block, rewind


cdef enum:
    SLOT = 64  # bytes
    WORDS = 8  # in a slot. A slot is named by its first word, which an address scales for free
    MOST_VECTORS = 4  # in a slot
    SHORTEST = 3  # keys in a run
    LONGEST = 5


cdef struct Three:
    Vector keys[3]

cdef struct Four:
    Vector keys[4]

cdef struct Five:
    Vector keys[5]

ctypedef fused run_t:  # a type for each length, so that the loops over a run are unrolled
    Three
    Four
    Five


cdef struct Stage:  # where its part of each list ends
    Py_ssize_t loads
    Py_ssize_t exchanges
    Py_ssize_t pairs


cdef struct Exchange:  # the first slots of four runs
    uint16_t a
    uint16_t b
    uint16_t low
    uint16_t high


cdef struct Pair:
    uint16_t a
    uint16_t b


cdef struct Network:
    Py_ssize_t length  # of a run
    Py_ssize_t stage_count
    const Stage* stages
    const Py_ssize_t* targets  # the distance of each stage's row
    const Py_ssize_t* sources  # the distances of each load's keys; -1 pads a run with the highest
    const uint16_t* loaded  # the first slot of each load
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


cdef inline void run_blocks(const Tile* tile, const Network* network, gray_t* first) noexcept nogil:
    cdef uint64_t* slots = <uint64_t*>tile.room
    cdef gray_t[SLOT] padding
    cdef gray_t* keys
    cdef gray_t* result
    cdef Py_ssize_t k
    cdef Cursor at
    for k in range(SLOT):
        padding[k] = <gray_t>(~<uint64_t>0 >> (64 - 8 * sizeof(gray_t) + (sizeof(gray_t) > 1)))
    rewind(&at, tile)
    while True:
        keys, result = first + at.position, <gray_t*>tile.result + at.position
        if is_uniform(network, keys):
            for k in range(network.stage_count):
                memcpy(result + network.targets[k], keys + network.sources[0], SLOT)
        elif network.length == 3:
            run_stages(network[0], keys, &padding[0], result, slots, <Three*>NULL)
        elif network.length == 4:
            run_stages(network[0], keys, &padding[0], result, slots, <Four*>NULL)
        else:
            run_stages(network[0], keys, &padding[0], result, slots, <Five*>NULL)
        if not next_block(&at, tile):
            return


cdef inline bint is_uniform(const Network* network, const gray_t* keys) noexcept nogil:
    """Whether each lane would load one value throughout, as in the background of a masked scan."""
    cdef const gray_t* first = keys + network.sources[0]
    cdef Py_ssize_t k
    for k in range(network.stages[network.stage_count - 1].loads * network.length - 1, 0, -1):
        if network.sources[k] >= 0 and memcmp(first, keys + network.sources[k], SLOT) != 0:
            return False
    return True


cdef inline void run_stages(
    Network network,
    const gray_t* keys,
    const gray_t* padding,
    gray_t* result,
    uint64_t* slots,
    const run_t* kind,
) noexcept nogil:
    cdef Stage done = Stage(0, 0, 0), stage
    cdef Py_ssize_t s, k, length = sizeof(run_t) // VECTOR
    for s in range(network.stage_count):
        stage = network.stages[s]
        for k in range(done.loads, stage.loads):
            load_run(slots + network.loaded[k], network.sources + k * length, keys, padding, kind)
        for k in range(done.exchanges, stage.exchanges):
            exchange(network.exchanges + k, slots, keys, kind)
        select_from(
            network.pairs + done.pairs, stage.pairs - done.pairs, slots, result + network.targets[s]
        )
        done = stage


cdef inline void order(Vector* low, Vector* high, const gray_t* kind) noexcept nogil:
    low[0], high[0] = lesser(low[0], high[0], kind), greater(low[0], high[0], kind)


cdef inline void load_run(
    uint64_t* slots,
    const Py_ssize_t* distances,
    const gray_t* keys,
    const gray_t* padding,
    const run_t* _,
) noexcept nogil:
    cdef const char* sources[LONGEST]
    cdef Py_ssize_t i, k, v, length = sizeof(run_t) // VECTOR
    cdef run_t run
    for i in range(length):
        sources[i] = <const char*>(keys + distances[i] if distances[i] >= 0 else padding)
    for v in range(SLOT // VECTOR):
        for i in range(length):
            run.keys[i] = load(sources[i] + v * VECTOR)
        for i in range(1, length):
            for k in range(1, length):
                if k <= i:
                    order(&run.keys[i - k], &run.keys[i - k + 1], keys)
        for i in range(length):
            store(<char*>slots + i * SLOT + v * VECTOR, run.keys[i])


cdef inline void exchange(
    const Exchange* wires, uint64_t* slots, const gray_t* kind, const run_t* _
) noexcept nogil:
    """Batcher's merge, which leaves the keys in the order a[0], b[0], a[1], b[1], ..."""
    cdef const char* first = <const char*>(slots + wires.a)
    cdef const char* second = <const char*>(slots + wires.b)
    cdef char* low = <char*>(slots + wires.low)
    cdef char* high = <char*>(slots + wires.high)
    cdef Py_ssize_t i, v, level, length = sizeof(run_t) // VECTOR
    cdef run_t a, b
    for v in range(SLOT // VECTOR):
        for i in range(length):
            a.keys[i] = load(first + i * SLOT + v * VECTOR)
            b.keys[i] = load(second + i * SLOT + v * VECTOR)
            order(&a.keys[i], &b.keys[i], kind)
        for level in range(3):
            for i in range(length):
                if i >= 4 >> level:
                    order(&b.keys[i - (4 >> level)], &a.keys[i], kind)
        for i in range(length):
            store(low + i * SLOT + v * VECTOR, interleaved(&a, &b, i))
        for i in range(length):
            store(high + i * SLOT + v * VECTOR, interleaved(&a, &b, length + i))


cdef inline Vector interleaved(const run_t* a, const run_t* b, Py_ssize_t i) noexcept nogil:
    return b.keys[i // 2] if i % 2 else a.keys[i // 2]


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
