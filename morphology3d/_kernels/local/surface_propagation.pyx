"""Surface propagation: a Minkowski sum from the surface of a set and the faces of a footprint.

A volume is one long string of bits in C order, so a step to a neighbour is a fixed offset whatever
the number of dimensions. `track` links each surface voxel to a neighbour. Once the footprint is
drawn at that neighbour, only its face in the link's direction is missing, and `stamp` draws this 64
voxels at a time. The cost is the number of surface voxels times the words in a face.

Nikopoulos and Pitas, "An efficient algorithm for 3D binary morphological transformations with 3D
structuring elements of arbitrary size and shape".

`grow` repeats a dilation within a mask on such a string, at a cost that follows the voxels added.
"""

import numpy as np

from cython.parallel cimport prange
from libc.stdint cimport int64_t, uint8_t, uint64_t

from morphology3d._kernels.base.runtime cimport (
    Watch, count_bits, finish_watch, interrupted, interrupted_at, lowest_bit, require, start_watch,
)


cdef extern from "lanes.h" nogil:
    ctypedef uint64_t Lanes "m3d_lanes"
    const Py_ssize_t LANE_BYTES "((Py_ssize_t)sizeof(m3d_lanes))"
    Lanes load_lanes "m3d_load_lanes"(const uint8_t* at)
    void store_lanes "m3d_store_lanes"(uint8_t* at, Lanes lanes)
    bint any_lane "m3d_any_lane"(Lanes lanes)

# A tracked voxel is one integer: its position, and above it the number of its link, 0 for none.
cdef enum:
    LINK_SHIFT = 56
POSITION_BITS = LINK_SHIFT

cdef enum:
    BYTES = 64  # in a block: `grow` keeps track of changes by cache lines
BLOCK_BYTES = BYTES


cdef bint ascends(const int64_t[::1] values) noexcept nogil:
    cdef Py_ssize_t i
    cdef bint falls = False
    for i in range(1, values.shape[0]):
        falls |= values[i] < values[i - 1]
    return not falls


cdef inline uint64_t word_at(const uint64_t[::1] bits, Py_ssize_t index) noexcept nogil:
    """The word at an index, or zero outside the array."""
    return bits[index] if 0 <= index < bits.shape[0] else 0


cdef inline uint64_t bits_from(const uint64_t[::1] bits, int64_t position) noexcept nogil:
    """The 64 bits that start at any position."""
    cdef int shift = position & 63
    cdef Py_ssize_t index = position >> 6
    return word_at(bits, index) >> shift | word_at(bits, index + 1) << 1 << (63 - shift)


def erode_along(const uint64_t[::1] bits, int64_t stride, uint64_t[::1] out, int threads):
    """Keep the bits whose two neighbours at `stride` are set."""
    cdef Py_ssize_t i
    require(out.shape[0] == bits.shape[0], "out must be as long as bits")
    require(threads > 0, "threads must be positive")
    for i in prange(bits.shape[0], nogil=True, num_threads=threads, schedule="static"):
        out[i] = bits[i] & bits_from(bits, 64 * i - stride) & bits_from(bits, 64 * i + stride)


def face(const uint64_t[::1] bits, const int64_t[::1] places, int64_t step, uint64_t[::1] out):
    """Write, of the words at `places`, the bits whose neighbour at `step` is not set."""
    cdef Py_ssize_t i
    require(out.shape[0] == places.shape[0], "out must be as long as places")
    with nogil:
        for i in range(places.shape[0]):
            out[i] = word_at(bits, places[i]) & ~bits_from(bits, 64 * places[i] + step)


cdef Py_ssize_t count_slab(
    const uint64_t[::1] bits, Py_ssize_t slab_words, Py_ssize_t slab
) noexcept nogil:
    cdef Py_ssize_t i, count = 0
    for i in range(slab * slab_words, min((slab + 1) * slab_words, bits.shape[0])):
        count += count_bits(bits[i])
    return count


def count_slabs(const uint64_t[::1] bits, Py_ssize_t slab_words, int64_t[::1] counts):
    """Add the number of set bits in each slab to `counts`."""
    cdef Py_ssize_t slab
    require(slab_words > 0, "slab_words must be positive")
    with nogil:
        for slab in range(counts.shape[0]):
            counts[slab] += count_slab(bits, slab_words, slab)


cdef struct Search:
    uint64_t* unvisited
    int64_t start  # the slab's first and last positions: the search stays between them
    int64_t stop
    int64_t* queue
    Py_ssize_t visited


cdef inline bint visit(Search* search, int64_t position, int64_t link) noexcept nogil:
    """Queue a voxel, unless it is not on the slab's surface or has been reached before."""
    cdef uint64_t bit = <uint64_t>1 << (position & 63)
    if not search.start <= position < search.stop or not search.unvisited[position >> 6] & bit:
        return False
    search.unvisited[position >> 6] ^= bit
    search.queue[search.visited] = link << LINK_SHIFT | position
    search.visited += 1
    return True


cdef inline int64_t position_of(int64_t voxel) noexcept nogil:
    return voxel & ((<int64_t>1 << LINK_SHIFT) - 1)


cdef void track_slab(
    uint64_t* surface, Py_ssize_t first_word, Py_ssize_t stop_word,
    const int64_t[::1] steps, Py_ssize_t preferred, int64_t* queue, Py_ssize_t count,
) noexcept nogil:
    """Search the surface breadth first, by the other steps only when the preferred fail."""
    cdef Search search = Search(surface, 64 * first_word, 64 * stop_word, queue, 0)
    cdef Py_ssize_t near = 0, far = 0, link, word = first_word
    while search.visited < count:
        if near < search.visited:
            for link in range(1, preferred):
                visit(&search, position_of(queue[near]) + steps[link], link)
            near += 1
        elif far < search.visited:
            for link in range(preferred, steps.shape[0]):
                if visit(&search, position_of(queue[far]) + steps[link], link):
                    break
            else:
                far += 1
        else:
            while not surface[word]:
                word += 1
            visit(&search, 64 * word + lowest_bit(surface[word]), 0)


def track(
    uint64_t[::1] surface, Py_ssize_t slab_words, const int64_t[::1] steps, Py_ssize_t preferred,
    const int64_t[::1] bounds, int64_t[::1] voxels, int threads,
):
    """Move the bits of each slab of `surface` to its part of `voxels`, as `bounds` divides them.

    A voxel with link k lies `steps[k]` from another of its slab. Links below `preferred` go first.
    """
    cdef Py_ssize_t slab, slabs = bounds.shape[0] - 1
    require(slabs >= 0 and threads > 0, "bounds must not be empty, and threads must be positive")
    require(slab_words > 0, "slab_words must be positive")
    require(1 <= preferred <= steps.shape[0] <= 127, "there must be from preferred to 127 steps")
    require(bounds[0] == 0 and bounds[slabs] <= voxels.shape[0], "bounds must lie within voxels")
    for slab in range(slabs):
        require(
            bounds[slab + 1] - bounds[slab] == count_slab(surface, slab_words, slab),
            "bounds must give each slab as many voxels as it has bits",
        )
    for slab in prange(slabs, nogil=True, num_threads=threads, schedule="dynamic"):
        if bounds[slab] < bounds[slab + 1]:
            track_slab(
                &surface[0], slab * slab_words, min((slab + 1) * slab_words, surface.shape[0]),
                steps, preferred, &voxels[bounds[slab]], bounds[slab + 1] - bounds[slab],
            )


cdef inline Py_ssize_t count_below(
    const int64_t[::1] ascending, Py_ssize_t at_most, int64_t bound
) noexcept nogil:
    """The number of values below `bound`, which is known to be `at_most` or fewer."""
    cdef Py_ssize_t low = 0, middle
    if at_most == 0 or ascending[at_most - 1] < bound:
        return at_most
    while low < at_most:
        middle = (low + at_most) >> 1
        if ascending[middle] < bound:
            low = middle + 1
        else:
            at_most = middle
    return low


cdef struct Tile:
    Py_ssize_t start, stop  # its words


cdef void stamp_tile(
    const int64_t[::1] points, const int64_t[::1] places, const uint64_t[::1] patterns,
    uint64_t[::1] canvas, Py_ssize_t origin, Tile tile, Watch* watch,
) noexcept nogil:
    """Draw each pattern that begins in a word of the tile; it may end in the next."""
    cdef Py_ssize_t start = tile.start, stop = tile.stop
    cdef Py_ssize_t first = places.shape[0], last = places.shape[0], i, k, word, target
    cdef Py_ssize_t begin = count_below(points, points.shape[0], 64 * (start - places[last - 1]))
    cdef Py_ssize_t end = count_below(points, points.shape[0], 64 * (stop - places[0]))
    cdef uint64_t pattern
    cdef int shift
    for i in range(begin, end):
        if (i - begin) % 256 == 0 and interrupted(watch):
            return
        word, shift = points[i] >> 6, points[i] & 63
        first = count_below(places, first, start - word)
        last = count_below(places, last, stop - word)
        for k in range(first, last):
            target, pattern = word - origin + places[k], patterns[k]
            canvas[target] |= pattern << shift
            canvas[target + 1] |= pattern >> 1 >> (63 - shift)


def stamp(
    const int64_t[::1] points, const int64_t[::1] places, const uint64_t[::1] patterns,
    uint64_t[::1] canvas, Py_ssize_t origin, Py_ssize_t tile_words, int threads,
):
    """Draw the words `patterns`, which belong at the indices `places`, shifted to each point.

    `points` and `places` ascend and are not empty. `canvas` holds the words from `origin` on; its
    first and last are scratch.
    """
    require(points.shape[0] > 0 and ascends(points), "points must ascend, and not be empty")
    require(places.shape[0] > 0 and ascends(places), "places must ascend, and not be empty")
    require(patterns.shape[0] == places.shape[0], "patterns must be as long as places")
    require(tile_words > 0 and threads > 0, "tile_words and threads must be positive")
    cdef Py_ssize_t start = max(origin, (points[0] >> 6) + places[0])
    cdef Py_ssize_t reached = (points[points.shape[0] - 1] >> 6) + places[places.shape[0] - 1] + 1
    cdef Py_ssize_t stop = min(origin + canvas.shape[0] - 1, reached)
    cdef Py_ssize_t tiles = (stop - start + tile_words - 1) // tile_words, parity, tile
    cdef Watch watch
    start_watch(&watch)
    for parity in range(2):  # neighbouring tiles share a word, so they take turns
        for tile in prange(parity, tiles, 2, nogil=True, num_threads=threads, schedule="dynamic"):
            stamp_tile(
                points, places, patterns, canvas, origin,
                Tile(start + tile * tile_words, min(start + (tile + 1) * tile_words, stop)), &watch,
            )
    finish_watch(&watch)


cdef struct Growth:
    uint8_t* reached
    uint8_t* free
    const int64_t* distances
    Py_ssize_t distance_count


cdef inline bint reach_block(const Growth* growth, int64_t block, uint8_t* found) noexcept nogil:
    """Write the free bits of a block that see a reached one. Return whether there are any."""
    cdef const uint8_t* source
    cdef Py_ssize_t k, i, at
    cdef Lanes seen, free
    cdef bint some = False
    cdef int shift
    for i in range(BYTES // LANE_BYTES):
        at = block * BYTES + i * LANE_BYTES
        free = load_lanes(growth.free + at)
        seen = free ^ free
        for k in range(growth.distance_count if any_lane(free) else 0):
            source = growth.reached + at + (growth.distances[k] >> 3)
            shift = growth.distances[k] & 7
            seen |= load_lanes(source) >> shift | load_lanes(source + 1) << (8 - shift)
        store_lanes(found + i * LANE_BYTES, seen & free)
        some |= any_lane(seen & free)
    return some


cdef inline void take_block(const Growth* growth, int64_t block, uint8_t* found) noexcept nogil:
    cdef Py_ssize_t i, at
    cdef Lanes bits
    for i in range(BYTES // LANE_BYTES):
        at, bits = block * BYTES + i * LANE_BYTES, load_lanes(found + i * LANE_BYTES)
        store_lanes(growth.reached + at, load_lanes(growth.reached + at) | bits)
        store_lanes(growth.free + at, load_lanes(growth.free + at) ^ bits)


def grow(uint8_t[::1] reached, uint8_t[::1] free, const int64_t[::1] distances, int64_t times):
    """Move to `reached` the `free` bits that have a reached one at any of `distances`, repeatedly.

    After the first step, only blocks that see a changed one are looked at. Both arrays are whole
    blocks. Those that could see beyond either end do not change.
    """
    cdef Py_ssize_t blocks = reached.shape[0] // BYTES
    require(reached.shape[0] == free.shape[0] == blocks * BYTES, "pass equal, whole blocks")
    if not (blocks and distances.shape[0]):
        return
    apart = np.asarray(distances) // (8 * BYTES)
    cdef const int64_t[::1] viewers = np.unique([-apart, -apart - 1])
    cdef Py_ssize_t first = viewers[viewers.shape[0] - 1], stop = blocks + viewers[0]
    first, stop = max(first, 0), min(stop, blocks)
    cdef int64_t[::1] pending = np.arange(first, max(stop, first) + 1, dtype=np.int64)
    cdef int64_t[::1] changed = np.empty(blocks, np.int64)
    cdef uint8_t[:, ::1] found = np.empty((blocks, BYTES), np.uint8)
    cdef uint8_t[::1] is_pending = np.zeros(blocks, np.uint8)
    cdef Growth growth = Growth(&reached[0], &free[0], &distances[0], distances.shape[0])
    cdef Py_ssize_t i, k, block, count, waiting = stop - first
    cdef Watch watch
    start_watch(&watch)
    with nogil:
        while times > 0 and waiting > 0 and not interrupted(&watch):
            count = 0
            for i in range(waiting):
                changed[count], is_pending[pending[i]] = pending[i], False
                count += reach_block(&growth, pending[i], &found[count, 0])
                if interrupted_at(&watch, i):
                    break
            times, waiting = times - 1, 0
            for i in range(count):
                take_block(&growth, changed[i], &found[i, 0])
                for k in range(viewers.shape[0]):
                    block = changed[i] + viewers[k]
                    if first <= block < stop:
                        pending[waiting] = block
                        waiting += not is_pending[block]
                        is_pending[block] = True
    finish_watch(&watch)
