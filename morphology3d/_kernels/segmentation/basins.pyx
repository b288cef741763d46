"""The watershed by flooding from markers (Meyer 1994), in time linear in the voxels.

A voxel joins the queue at its own level or at the flood's, whichever is higher. So whatever a
voxel adds comes after all that waits at its level, and a batch of those can be taken at once:
first their neighbours are claimed, then the levels of all are fetched together, which hides the
wait for memory, and then they are queued. Markers are queued first, in the order given.
"""

from cython.parallel cimport prange
from libc.math cimport sqrt
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, highest_bit, interrupted, interrupted_at, lowest_bit, prefetch,
    start_watch
)
from morphology3d._kernels.segmentation.level_queue cimport (
    PAYLOAD, Entry, Queue, push, reallocate, release, rise, start_queue, take
)
from morphology3d._kernels.segmentation.levels cimport as_level, describe_levels, level_at
from morphology3d._kernels.segmentation.relief cimport (
    IN_BASIN, LINE, MARKER, MAX_DIMENSIONS, OPEN, RIM, WAITING, Relief, fetch_around, label_of,
    locate, mark_rim, set_label, steps_from
)
from morphology3d._kernels.segmentation.tie_heap cimport (
    Heap, first_marker, insert_flooded, insert_marker, remove_first
)

import numpy as np

ctypedef fused label_t:
    uint8_t
    uint16_t
    uint32_t
    uint64_t

cdef enum:
    CLAIMS = 1024  # the most that a batch can claim, unless one voxel has more neighbours
    AHEAD = 8  # how many voxels before its turn a voxel's surroundings are fetched
    PIECE = 1 << 16  # voxels between two looks at the clock, in passes over the whole image

IS_MARKER = MARKER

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
    bint met_nan


cdef inline uint64_t open_among(
    const uint8_t* state, const Py_ssize_t* steps, Py_ssize_t count
) noexcept nogil:
    """A bit for each of up to 64 neighbours, as a branch for each could not be foreseen."""
    cdef uint64_t found = 0
    cdef Py_ssize_t k
    if count == 6:  # worth a loop of its own, which the compiler unrolls
        for k in range(6):
            found |= <uint64_t>(state[steps[k]] & OPEN) << k
        return found
    for k in range(count - 1, -1, -1):
        found = 2 * found + (state[steps[k]] & OPEN)
    return found


cdef Py_ssize_t claim_plainly(
    const Relief* relief, Front* front, const Entry* batch, Py_ssize_t count, Py_ssize_t* ends
) noexcept nogil:
    """Give the open neighbours of each voxel its label. `ends` tells whose claims are whose."""
    cdef uint8_t* state = relief.state
    cdef Entry* claims = front.claims
    cdef const Py_ssize_t* steps
    cdef Py_ssize_t i, first, voxel, target, claimed = 0, neighbours = relief.neighbours
    cdef uint64_t found
    for i in range(min(AHEAD, count)):
        fetch_around(relief, batch[i].voxel)
    for i in range(count):
        if i + AHEAD < count:
            fetch_around(relief, batch[i + AHEAD].voxel)
        voxel = batch[i].voxel
        steps = steps_from(relief, voxel, front.steps)
        first = 0
        while first < neighbours:
            found = open_among(state + voxel, steps + first, min(64, neighbours - first))
            while found:
                target = voxel + steps[first + lowest_bit(found)]
                state[target] &= RIM
                prefetch(relief.levels.items + target * relief.levels.width)
                prefetch(relief.labels + target * relief.label_bytes)
                claims[claimed].voxel, claims[claimed].source = target, voxel
                claimed, found = claimed + 1, found & (found - 1)
            first += 64
        ends[i] = claimed
    for i in range(claimed):
        set_label(relief, claims[i].voxel, label_of(relief, claims[i].source))
        claims[i].level = level_at(&relief.levels, claims[i].voxel, &front.met_nan)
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


cdef Py_ssize_t claim_with_lines(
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
                    front.claims[claimed].voxel = target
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


cdef Py_ssize_t claim_compactly(
    const Relief* relief, const Rules* rules, Front* front, const Entry* batch, Py_ssize_t count,
    Py_ssize_t* ends
) noexcept nogil:
    """Bid for all waiting neighbours: a later bid can be lower, if its marker is nearer."""
    cdef Py_ssize_t away[MAX_DIMENSIONS]
    cdef Py_ssize_t origin[MAX_DIMENSIONS]
    cdef const Py_ssize_t* steps
    cdef Py_ssize_t i, k, voxel, source, claimed = 0
    cdef uint64_t level
    for i in range(count):
        voxel = batch[i].voxel
        if relief.state[voxel] & (WAITING | MARKER):
            source = voxel if relief.state[voxel] & MARKER else batch[i].source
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


cdef void follow_in_heap(Front* front, Py_ssize_t count, const Py_ssize_t* ends) noexcept nogil:
    """Pop and push as scikit-image would have, for a batch and its claims."""
    cdef Py_ssize_t i, claim = 0
    for i in range(count):
        remove_first(&front.heap)
        while claim < ends[i]:
            insert_flooded(&front.heap, max(front.claims[claim].level, front.queue.level))
            claim += 1
        if front.heap.out_of_memory:
            return


cdef void flood(
    const Relief* shared, const Rules* rules, Front* front, Watch* watch
) noexcept nogil:
    cdef Relief relief = shared[0]
    cdef Entry batch[PAYLOAD]
    cdef Py_ssize_t ends[PAYLOAD]
    cdef Py_ssize_t most = max(1, min(PAYLOAD, CLAIMS // max(1, relief.neighbours)))
    cdef Py_ssize_t i, count, claimed, work = 0
    cdef Heap* heap = &front.heap
    while not (front.met_nan or heap.out_of_memory) and rise(&front.queue, watch):
        if heap.markers and first_marker(heap) >= 0:
            count = take(&front.queue, batch, 1)  # a marker too, which only holds the place
            batch[0].voxel = first_marker(heap)
            heap.markers -= 1
        else:
            count = take(&front.queue, batch, most)
        if rules.compactness > 0:
            claimed = claim_compactly(&relief, rules, front, batch, count, ends)
        elif rules.lines:
            claimed = claim_with_lines(&relief, rules, front, batch, count, ends)
        else:
            claimed = claim_plainly(&relief, front, batch, count, ends)
        if heap.markers:
            follow_in_heap(front, count, ends)
        for i in range(claimed):
            front.claims[i].level = max(front.claims[i].level, front.queue.level)
            push(&front.queue, front.claims[i])
        work += count * (1 + relief.neighbours)
        if work > PIECE:
            work = 0
            if interrupted(watch):
                return


cdef inline bint can_spread(const Relief* relief, Front* front, Py_ssize_t voxel) noexcept nogil:
    cdef const Py_ssize_t* steps = steps_from(relief, voxel, front.steps)
    cdef uint8_t seen = 0
    cdef Py_ssize_t k
    for k in range(relief.neighbours):
        seen |= relief.state[voxel + steps[k]]
    return seen & OPEN


cdef inline void start_piece(
    const label_t* markers, const uint8_t* mask, label_t* labels, uint8_t* state, Py_ssize_t count
) noexcept nogil:
    """`mask` may be `state` itself."""
    cdef Py_ssize_t at
    cdef label_t label
    cdef uint8_t inside
    for at in range(count):
        label, inside = markers[at], mask[at] != 0
        labels[at] = label * inside
        state[at] = inside * (MARKER | IN_BASIN if label else OPEN | WAITING)


def start(const label_t[::1] markers, const uint8_t[::1] mask, label_t[::1] labels,
          uint8_t[::1] state, int threads):
    """Write the markers within the mask to `labels`, and the state in which a flood starts."""
    cdef Py_ssize_t piece, at, size = markers.shape[0]
    if not size == mask.shape[0] == labels.shape[0] == state.shape[0]:
        raise ValueError("the arrays differ in size")
    cdef Watch watch
    start_watch(&watch)
    for piece in prange((size + PIECE - 1) // PIECE, nogil=True, num_threads=threads):
        if not interrupted(&watch):
            at = piece * PIECE
            start_piece(&markers[at], &mask[at], &labels[at], &state[at], min(PIECE, size - at))
    finish_watch(&watch)


cdef class Flood:
    """A flood of the C-ordered `values`, from `labels` and `state` as `start` left them.

    It has one or more fronts, which must never meet, as each may get a thread.
    """

    cdef Relief relief
    cdef Rules rules
    cdef Front* fronts
    cdef Py_ssize_t count
    cdef bint follows_heap
    cdef object arrays

    def __cinit__(self, values, labels, uint8_t[::1] state, const Py_ssize_t[:, ::1] offsets,
                  double compactness, bint lines, bint cut_markers, Py_ssize_t fronts):
        shape = np.array(values.shape, np.intp)
        for array in (values, labels):
            if not (array.flags.c_contiguous and array.flags.aligned and array.dtype.isnative
                    and array.size == state.shape[0] > 0 and array.itemsize in (1, 2, 4, 8)):
                raise ValueError("the arrays must be contiguous, native and of one size")
        if not 0 < values.ndim == offsets.shape[1] <= MAX_DIMENSIONS or fronts < 1:
            raise ValueError("the offsets do not fit the image, or there is no front")
        if (np.abs(offsets) >= shape).any() or (compactness > 0 and values.dtype != np.float64):
            raise ValueError("an offset is too long, or a compact flood is not of float64")
        steps = np.asarray(offsets) @ (values.size // np.cumprod(shape))
        cdef Py_ssize_t room = max(CLAIMS, offsets.shape[0]) + 1
        scratch = np.empty((fronts, room * (sizeof(Entry) + sizeof(Py_ssize_t)) // 8), np.uint64)
        self.arrays = (values, labels, state, offsets, shape, steps, scratch)
        self.rules = Rules(compactness, lines, cut_markers)
        self.describe(values, labels, state, shape, offsets, steps)
        self.start_fronts(scratch, room)
        with nogil:
            mark_rim(&self.relief)

    cdef describe(self, values, labels, uint8_t[::1] state, const Py_ssize_t[::1] shape,
                  const Py_ssize_t[:, ::1] offsets, const Py_ssize_t[::1] steps):
        cdef uint8_t[::1] label_bytes = labels.reshape(-1).view(np.uint8)
        cdef Relief* relief = &self.relief
        describe_levels(&relief.levels, values)
        relief.labels, relief.label_bytes = &label_bytes[0], labels.itemsize
        relief.state, relief.size = &state[0], state.shape[0]
        relief.ndim, relief.shape, relief.neighbours = values.ndim, &shape[0], steps.shape[0]
        if relief.neighbours:
            relief.offsets, relief.steps = &offsets[0, 0], &steps[0]

    cdef start_fronts(self, uint64_t[:, ::1] scratch, Py_ssize_t room):
        cdef int voxel_bits = highest_bit(self.relief.size) + 1
        cdef int words = 1 if 8 * self.relief.levels.width + voxel_bits <= 64 else 2
        cdef Front* front
        self.fronts = <Front*>reallocate(NULL, scratch.shape[0] * sizeof(Front))
        if self.fronts == NULL:
            raise MemoryError("no memory for the queues of the watershed")
        while self.count < scratch.shape[0]:
            front = &self.fronts[self.count]
            start_queue(&front.queue, 3 if self.rules.compactness > 0 else words, voxel_bits)
            front.heap = Heap(NULL, 0, 0, 0, 0, 0, False)
            front.claims = <Entry*>&scratch[self.count, 0]
            front.steps = <Py_ssize_t*>(front.claims + room)
            front.met_nan = False
            self.count += 1

    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(self.count):
            release(self.fronts[k].queue.pool)
            release(self.fronts[k].heap.nodes)
        release(self.fronts)

    cdef check(self):
        cdef Py_ssize_t k
        for k in range(self.count):
            if self.fronts[k].queue.out_of_memory or self.fronts[k].heap.out_of_memory:
                raise MemoryError("no memory for the queue of the watershed")
            if self.fronts[k].met_nan:
                raise FloatingPointError("the flood met NaN")

    def seed(self, const Py_ssize_t[::1] markers, Py_ssize_t index):
        """Queue some marker voxels, for the front with this index."""
        if not 0 <= index < self.count:
            raise ValueError("there is no such front")
        cdef Front* front = &self.fronts[index]
        cdef Py_ssize_t k, voxel
        cdef uint64_t level
        for k in range(markers.shape[0]):
            voxel = markers[k]
            if not (0 <= voxel < self.relief.size and self.relief.state[voxel] & MARKER):
                raise ValueError("a seed is no marker")
            level = level_at(&self.relief.levels, voxel, &front.met_nan)
            if self.follows_heap:
                insert_marker(&front.heap, level, voxel)
            if front.heap.markers and level <= front.heap.last_tie or (
                self.rules.lines or can_spread(&self.relief, front, voxel)
            ):
                push(&front.queue, Entry(level, voxel, voxel))
        self.check()

    def find_last_tie(self):
        """Empty the first queue. Return the highest level of rival markers in it, or None."""
        cdef Queue* queue = &self.fronts[0].queue
        cdef Entry batch[PAYLOAD]
        cdef uint64_t level = 0, label = 0, tie = 0, other
        cdef bint found = False
        cdef Py_ssize_t k, batches = 0
        cdef Watch watch
        start_watch(&watch)
        with nogil:
            while rise(queue, &watch) and not interrupted_at(&watch, batches):
                for k in range(take(queue, batch, PAYLOAD)):
                    other = label_of(&self.relief, batch[k].voxel)
                    if label and queue.level == level and (
                        other != label or self.rules.compactness > 0
                    ):
                        found, tie = True, level
                    level, label = queue.level, other
                batches += 1
        finish_watch(&watch)
        self.check()
        queue.level = 0
        return tie if found else None

    def follow_heap(self, uint64_t last_tie):
        """Take the markers that are yet to be seeded in scikit-image's order, up to this level."""
        if self.count > 1 or self.relief.levels.width == 8 and not self.relief.levels.infinity:
            raise ValueError("the heap serves one front, and no 64-bit integers")
        self.follows_heap, self.fronts[0].heap.last_tie = True, last_tie

    def run(self, int threads):
        """Flood from the seeds."""
        cdef Py_ssize_t k
        cdef Watch watch
        start_watch(&watch)
        for k in prange(self.count, nogil=True, num_threads=threads, schedule="static"):
            flood(&self.relief, &self.rules, &self.fronts[k], &watch)
        finish_watch(&watch)
        self.check()
        with nogil:
            for k in range(self.relief.size if self.rules.lines else 0):
                if interrupted_at(&watch, k):
                    break
                if self.relief.state[k] & LINE:
                    set_label(&self.relief, k, 0)
        finish_watch(&watch)
