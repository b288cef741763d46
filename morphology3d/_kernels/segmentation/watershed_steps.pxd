# What a batch of voxels does to its neighbours: plainly, with lines, or compactly.
#
# Each of the three writes the entries to queue to `share.claims`, and returns their number.
# `ends[i]` is where the claims of voxel i end.

from libc.math cimport sqrt
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from morphology3d._kernels.base.level_queue cimport Entry, Queue
from morphology3d._kernels.base.levels cimport as_level, level_at
from morphology3d._kernels.base.runtime cimport MAX_DIMENSIONS, lowest_bit, prefetch
from morphology3d._kernels.base.widths cimport address, get, put
from morphology3d._kernels.segmentation.watershed_image cimport (
    IN_BASIN, LINE, MARKER, OPEN, RIM, WAITING, Image, locate, steps_from, steps_on_rim
)
from morphology3d._kernels.segmentation.watershed_ties cimport Heap


cdef enum:
    AHEAD = 6  # how many turns before its own a voxel's surroundings are fetched


# One thread's share of the basins: all that it writes to, apart from the voxels.
cdef struct Share:
    Queue queue
    Heap heap
    Entry* claims
    Py_ssize_t* steps
    # `claim_plainly` needs only these two bits of the state. As strings, they stay in the cache.
    uint8_t* open
    const uint8_t* rim
    size_t plane_bytes


cdef inline uint64_t bit_at(const uint8_t* bits, size_t at) noexcept nogil:
    return <uint64_t>bits[at // 8] >> at % 8 & 1


cdef inline uint64_t bits_around(
    const uint8_t* bits, Py_ssize_t voxel, const Py_ssize_t* steps, Py_ssize_t count
) noexcept nogil:
    """The bits of up to 64 neighbours in a word, as a branch for each could not be foreseen."""
    cdef uint64_t found = 0
    cdef Py_ssize_t k
    if count == 6:  # worth a loop of its own, which the compiler unrolls
        for k in range(6):
            found |= bit_at(bits, voxel + steps[k]) << k
        return found
    for k in range(count - 1, -1, -1):
        found = 2 * found + bit_at(bits, voxel + steps[k])
    return found


cdef inline Py_ssize_t claim_plainly(
    const Image* image, Share* share, const Entry* batch, Py_ssize_t count, Py_ssize_t* ends
) noexcept nogil:
    """Give the open neighbours of each voxel its label, which is its tag if the queue has any."""
    cdef uint8_t* open = share.open
    cdef Entry* claims = share.claims
    cdef const Py_ssize_t* steps
    cdef Py_ssize_t i, first, voxel, claimed = 0, neighbours = image.neighbours
    cdef size_t target, byte
    cdef uint64_t found, label
    cdef bint tagged = share.queue.tag_bits > 0
    for i in range(-AHEAD, count):
        if i + AHEAD < count:  # not in a function: GCC drops the call of one that only prefetches
            voxel = batch[i + AHEAD].voxel
            byte = <size_t>open + <size_t>voxel // 8  # as no pointer may leave its array
            prefetch(<const void*>byte)
            prefetch(<const void*>(byte - share.plane_bytes))
            prefetch(<const void*>(byte + share.plane_bytes))
            prefetch(share.rim + <size_t>voxel // 8)
            if not tagged:
                prefetch(address(image.labels, voxel))
        if i < 0:
            continue
        voxel, steps, first = batch[i].voxel, image.steps, 0
        label = batch[i].tag if tagged else get(image.labels, voxel)
        if bit_at(share.rim, voxel):
            steps = steps_on_rim(image, voxel, share.steps)
        while first < neighbours:
            found = bits_around(open, voxel, steps + first, min(64, neighbours - first))
            while found:
                target = voxel + steps[first + lowest_bit(found)]
                open[target // 8] &= ~(1 << target % 8)
                prefetch(address(image.levels.items, target))
                prefetch(address(image.labels, target))
                claims[claimed].voxel, claims[claimed].tag = target, label
                claimed, found = claimed + 1, found & (found - 1)
            first += 64
        ends[i] = claimed
    for i in range(claimed):
        put(image.labels, claims[i].voxel, claims[i].tag)
        claims[i].level = level_at(&image.levels, claims[i].voxel)
        claims[i].tag *= tagged
    return claimed


cdef inline void settle(
    const Image* image, Py_ssize_t voxel, const Py_ssize_t* steps
) noexcept nogil:
    """Make a labelled voxel part of its basin, or of a line if it touches another basin."""
    cdef uint8_t* state = image.state + voxel
    cdef uint8_t is_marker = state[0] & MARKER, fate = IN_BASIN
    # Of two markers that touch, only the later is cut.
    cdef uint8_t tested = IN_BASIN | (is_marker if image.rules.cut_markers else 0)
    cdef uint64_t label = get(image.labels, voxel)
    cdef Py_ssize_t k
    for k in range(image.neighbours if image.rules.lines else 0):
        if state[steps[k]] & tested == IN_BASIN and get(image.labels, voxel + steps[k]) != label:
            fate = LINE if image.rules.cut_markers or not is_marker else 0
            break
    state[0] = state[0] & RIM | fate


cdef inline Py_ssize_t claim_with_lines(
    const Image* image, Share* share, const Entry* batch, Py_ssize_t count, Py_ssize_t* ends
) noexcept nogil:
    """Do as `claim_plainly`, and draw lines.

    scikit-image queues a voxel from every neighbour, and spreads from a line whenever it comes
    up. Only the first time bears on a label, but all bear on the heap.
    """
    cdef uint8_t* state = image.state
    cdef uint8_t wanted = WAITING if share.heap.markers else OPEN
    cdef const Py_ssize_t* steps
    cdef Py_ssize_t i, k, voxel, target, claimed = 0
    for i in range(count):
        prefetch(address(image.labels, batch[i].voxel))
    for i in range(count):
        voxel = batch[i].voxel
        if state[voxel] & (WAITING | MARKER | LINE):
            steps = steps_from(image, voxel, share.steps)
            if not state[voxel] & LINE:
                settle(image, voxel, steps)
            for k in range(image.neighbours):
                target = voxel + steps[k]
                if state[target] & wanted:
                    prefetch(address(image.levels.items, target))
                    share.claims[claimed] = Entry(0, target, 0)
                    claimed += 1
                    if state[target] & OPEN:
                        state[target] ^= OPEN
                        put(image.labels, target, get(image.labels, voxel))
        ends[i] = claimed
    for i in range(claimed):
        share.claims[i].level = level_at(&image.levels, share.claims[i].voxel)
    return claimed


cdef inline uint64_t compact_level(
    const Image* image, Py_ssize_t voxel, const Py_ssize_t* away, const Py_ssize_t* offset
) noexcept nogil:
    """The level of a voxel that lies `away` plus `offset` from its marker."""
    cdef double value, square = 0
    cdef uint64_t bits
    cdef Py_ssize_t axis
    for axis in range(image.ndim):
        square += <double>(away[axis] + offset[axis]) * <double>(away[axis] + offset[axis])
    value = (<const double*>image.levels.items.data)[voxel] + image.rules.compactness * sqrt(square)
    memcpy(&bits, &value, sizeof(bits))
    return as_level(&image.levels, bits)


cdef inline Py_ssize_t claim_compactly(
    const Image* image, Share* share, const Entry* batch, Py_ssize_t count, Py_ssize_t* ends
) noexcept nogil:
    """Bid for all waiting neighbours: a later bid can be lower, if its marker is nearer.

    A bid's tag is the voxel of its marker.
    """
    cdef Py_ssize_t away[MAX_DIMENSIONS]
    cdef Py_ssize_t origin[MAX_DIMENSIONS]
    cdef const Py_ssize_t* steps
    cdef Py_ssize_t i, k, voxel, source, claimed = 0
    cdef uint64_t level
    for i in range(count):
        voxel = batch[i].voxel
        if image.state[voxel] & (WAITING | MARKER):
            source = voxel if image.state[voxel] & MARKER else <Py_ssize_t>batch[i].tag
            put(image.labels, voxel, get(image.labels, source))
            steps = steps_from(image, voxel, share.steps)
            settle(image, voxel, steps)
            locate(image, voxel, away)
            locate(image, source, origin)
            for k in range(image.ndim):
                away[k] -= origin[k]
            for k in range(image.neighbours):
                if image.state[voxel + steps[k]] & WAITING:
                    level = compact_level(
                        image, voxel + steps[k], away, image.offsets + k * image.ndim
                    )
                    share.claims[claimed] = Entry(level, voxel + steps[k], source)
                    claimed += 1
        ends[i] = claimed
    return claimed
