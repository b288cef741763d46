# What a batch of voxels does to its neighbours: plainly, with lines, or compactly.
#
# Each of the three writes the entries to queue to `front.claims`, and returns their number.
# `ends[i]` is where the claims of voxel i end.

from libc.math cimport sqrt
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from morphology3d._kernels.base.runtime cimport lowest_bit, prefetch
from morphology3d._kernels.segmentation.level_queue cimport Entry, Queue
from morphology3d._kernels.segmentation.levels cimport as_level, level_at
from morphology3d._kernels.segmentation.watershed_image cimport (
    IN_BASIN, LINE, MARKER, MAX_DIMENSIONS, OPEN, RIM, WAITING, Relief, label_of, locate,
    set_label, steps_from, steps_on_rim
)
from morphology3d._kernels.segmentation.watershed_ties cimport Heap


cdef enum:
    AHEAD = 6  # how many turns before its own a voxel's surroundings are fetched


cdef struct Rules:
    double compactness
    bint lines
    bint cut_markers  # whether a line may take a voxel from a marker


# One flood, and all that its thread writes to apart from the voxels.
cdef struct Front:
    Queue queue
    Heap heap
    Entry* claims
    Py_ssize_t* steps
    # The plain flood needs only these two bits of the state. As strings, they stay in the cache.
    uint8_t* open
    const uint8_t* rim
    size_t plane_bytes
    bint met_nan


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
    const Relief* relief, Front* front, const Entry* batch, Py_ssize_t count, Py_ssize_t* ends
) noexcept nogil:
    """Give the open neighbours of each voxel its label, which is its tag if the queue has any."""
    cdef uint8_t* open = front.open
    cdef Entry* claims = front.claims
    cdef const Py_ssize_t* steps
    cdef Py_ssize_t i, first, voxel, claimed = 0, neighbours = relief.neighbours
    cdef size_t target, address
    cdef uint64_t found, label
    cdef bint tagged = front.queue.tag_bits > 0
    for i in range(-AHEAD, count):
        if i + AHEAD < count:  # not in a function: GCC drops the call of one that only prefetches
            voxel = batch[i + AHEAD].voxel
            address = <size_t>open + <size_t>voxel // 8  # as no pointer may leave its array
            prefetch(<const void*>address)
            prefetch(<const void*>(address - front.plane_bytes))
            prefetch(<const void*>(address + front.plane_bytes))
            prefetch(front.rim + <size_t>voxel // 8)
            if not tagged:
                prefetch(relief.labels + voxel * relief.label_bytes)
        if i < 0:
            continue
        voxel, steps, first = batch[i].voxel, relief.steps, 0
        label = batch[i].tag if tagged else label_of(relief, voxel)
        if bit_at(front.rim, voxel):
            steps = steps_on_rim(relief, voxel, front.steps)
        while first < neighbours:
            found = bits_around(open, voxel, steps + first, min(64, neighbours - first))
            while found:
                target = voxel + steps[first + lowest_bit(found)]
                open[target // 8] &= ~(1 << target % 8)
                prefetch(relief.levels.items + target * relief.levels.width)
                prefetch(relief.labels + target * relief.label_bytes)
                claims[claimed].voxel, claims[claimed].tag = target, label
                claimed, found = claimed + 1, found & (found - 1)
            first += 64
        ends[i] = claimed
    for i in range(claimed):
        set_label(relief, claims[i].voxel, claims[i].tag)
        claims[i].level = level_at(&relief.levels, claims[i].voxel, &front.met_nan)
        claims[i].tag *= tagged
    return claimed


cdef inline void settle(
    const Relief* relief, const Rules* rules, Py_ssize_t voxel, const Py_ssize_t* steps
) noexcept nogil:
    """Make a labelled voxel part of its basin, or of a line if it touches another basin."""
    cdef uint8_t* state = relief.state + voxel
    cdef uint8_t is_marker = state[0] & MARKER, verdict = IN_BASIN
    # Of two markers that touch, only the later is cut.
    cdef uint8_t tested = IN_BASIN | (is_marker if rules.cut_markers else 0)
    cdef uint64_t label = label_of(relief, voxel)
    cdef Py_ssize_t k
    for k in range(relief.neighbours if rules.lines else 0):
        if state[steps[k]] & tested == IN_BASIN and label_of(relief, voxel + steps[k]) != label:
            verdict = LINE if rules.cut_markers or not is_marker else 0
            break
    state[0] = state[0] & RIM | verdict


cdef inline Py_ssize_t claim_with_lines(
    const Relief* relief, const Rules* rules, Front* front, const Entry* batch, Py_ssize_t count,
    Py_ssize_t* ends
) noexcept nogil:
    """Do as `claim_plainly`, and draw lines.

    scikit-image queues a voxel from every neighbour, and spreads from a line whenever it comes
    up. Only the first time bears on a label, but all bear on the heap.
    """
    cdef uint8_t* state = relief.state
    cdef uint8_t wanted = WAITING if front.heap.markers else OPEN
    cdef const Py_ssize_t* steps
    cdef Py_ssize_t i, k, voxel, target, claimed = 0
    for i in range(count):
        prefetch(relief.labels + batch[i].voxel * relief.label_bytes)
    for i in range(count):
        voxel = batch[i].voxel
        if state[voxel] & (WAITING | MARKER | LINE):
            steps = steps_from(relief, voxel, front.steps)
            if not state[voxel] & LINE:
                settle(relief, rules, voxel, steps)
            for k in range(relief.neighbours):
                target = voxel + steps[k]
                if state[target] & wanted:
                    prefetch(relief.levels.items + target * relief.levels.width)
                    front.claims[claimed] = Entry(0, target, 0)
                    claimed += 1
                    if state[target] & OPEN:
                        state[target] ^= OPEN
                        set_label(relief, target, label_of(relief, voxel))
        ends[i] = claimed
    for i in range(claimed):
        front.claims[i].level = level_at(&relief.levels, front.claims[i].voxel, &front.met_nan)
    return claimed


cdef inline uint64_t compact_level(
    const Relief* relief, double compactness, Py_ssize_t voxel, const Py_ssize_t* away,
    const Py_ssize_t* offset, bint* met_nan
) noexcept nogil:
    """The level of a voxel that lies `away` plus `offset` from its marker."""
    cdef double value, square = 0
    cdef uint64_t bits
    cdef Py_ssize_t axis
    for axis in range(relief.ndim):
        square += <double>(away[axis] + offset[axis]) * <double>(away[axis] + offset[axis])
    value = (<const double*>relief.levels.items)[voxel] + compactness * sqrt(square)
    memcpy(&bits, &value, sizeof(bits))
    return as_level(&relief.levels, bits, met_nan)


cdef inline Py_ssize_t claim_compactly(
    const Relief* relief, const Rules* rules, Front* front, const Entry* batch, Py_ssize_t count,
    Py_ssize_t* ends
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
        if relief.state[voxel] & (WAITING | MARKER):
            source = voxel if relief.state[voxel] & MARKER else <Py_ssize_t>batch[i].tag
            set_label(relief, voxel, label_of(relief, source))
            steps = steps_from(relief, voxel, front.steps)
            settle(relief, rules, voxel, steps)
            locate(relief, voxel, away)
            locate(relief, source, origin)
            for k in range(relief.ndim):
                away[k] -= origin[k]
            for k in range(relief.neighbours):
                if relief.state[voxel + steps[k]] & WAITING:
                    level = compact_level(
                        relief, rules.compactness, voxel + steps[k], away,
                        relief.offsets + k * relief.ndim, &front.met_nan
                    )
                    front.claims[claimed] = Entry(level, voxel + steps[k], source)
                    claimed += 1
        ends[i] = claimed
    return claimed
