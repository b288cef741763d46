"""The watershed by flooding from markers (Meyer 1994), in time linear in the voxels.

A voxel joins the queue at its own level or at the flood's, whichever is higher. So whatever a
voxel adds comes after all that waits at its level, and a batch of those can be taken at once:
first their neighbours are claimed, then the levels of all are fetched together, which hides the
wait for memory, and then they are queued. Markers are queued first, in the order given.
"""

from cython.parallel cimport prange
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memset

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, highest_bit, interrupted, interrupted_at, start_watch
)
from morphology3d._kernels.base.widths cimport unsigned_t as label_t
from morphology3d._kernels.segmentation.watershed_steps cimport (
    Front, Rules, claim_compactly, claim_plainly, claim_with_lines
)
from morphology3d._kernels.segmentation.level_queue cimport (
    PAYLOAD, Entry, Queue, push, reallocate, release, rise, start_queue, take
)
from morphology3d._kernels.segmentation.levels cimport describe_levels, level_at
from morphology3d._kernels.segmentation.watershed_image cimport (
    IN_BASIN, LINE, MARKER, MAX_DIMENSIONS, OPEN, RIM, WAITING, Relief, label_of, mark_rim,
    set_label, steps_from
)
from morphology3d._kernels.segmentation.watershed_ties cimport (
    Heap, can_follow_to, first_marker, insert_flooded, insert_marker, remove_first
)

import numpy as np

cdef enum:
    CLAIMS = 1024  # the most that a batch can claim, unless one voxel has more neighbours
    PIECE = 1 << 16  # voxels between two looks at the clock, in passes over the whole image

IS_MARKER, IS_OPEN = MARKER, OPEN


cdef void follow_in_heap(Front* front, Py_ssize_t count, const Py_ssize_t* ends) noexcept nogil:
    """Pop and push as scikit-image would have, for a batch and its claims."""
    cdef Py_ssize_t i, claim = 0
    for i in range(count):
        remove_first(&front.heap)
        while claim < ends[i]:
            insert_flooded(&front.heap, max(front.claims[claim].level, front.queue.level))
            claim += 1
        if front.heap.failed:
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
    while not (front.met_nan or heap.failed) and rise(&front.queue, watch):
        if heap.markers and not can_follow_to(heap, front.queue.level):
            return
        if heap.markers and first_marker(heap) >= 0:
            count = take(&front.queue, batch, 1)  # a marker too, which only holds the place
            batch[0].voxel = first_marker(heap)
            batch[0].tag = label_of(&relief, batch[0].voxel)
            heap.markers -= 1
            if heap.cut_bits and not can_follow_to(
                heap, level_at(&relief.levels, batch[0].voxel, &front.met_nan)
            ):
                return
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


cdef inline uint64_t start_piece(
    const label_t* markers, const uint8_t* mask, label_t* labels, uint8_t* state, Py_ssize_t count
) noexcept nogil:
    """`mask` may be `state` itself."""
    cdef Py_ssize_t at
    cdef label_t label, seen = 0
    cdef uint8_t inside
    for at in range(count):
        label, inside = markers[at], mask[at] != 0
        labels[at] = label * inside
        state[at] = inside * (MARKER | IN_BASIN if label else OPEN | WAITING)
        seen |= label
    return seen


def start(const label_t[::1] markers, const uint8_t[::1] mask, label_t[::1] labels,
          uint8_t[::1] state, int threads):
    """Write the markers within the mask to `labels`, and the state in which a flood starts.

    Return the bits that any marker has.
    """
    cdef uint64_t seen = 0
    cdef Py_ssize_t piece, at, size = markers.shape[0]
    if not size == mask.shape[0] == labels.shape[0] == state.shape[0]:
        raise ValueError("the arrays differ in size")
    cdef Watch watch
    start_watch(&watch)
    for piece in prange((size + PIECE - 1) // PIECE, nogil=True, num_threads=threads):
        if not interrupted(&watch):
            at = piece * PIECE
            seen |= start_piece(
                &markers[at], &mask[at], &labels[at], &state[at], min(PIECE, size - at)
            )
    finish_watch(&watch)
    return seen


cdef class Flood:
    """A flood of the C-ordered `values`, from `labels` and `state` as `start` left them.

    It has one or more fronts, which must never meet, as each may get a thread.
    """

    cdef Relief relief
    cdef Rules rules
    cdef Front* fronts
    cdef Py_ssize_t count
    cdef list arrays

    def __cinit__(self, values, labels, uint8_t[::1] state, const Py_ssize_t[:, ::1] offsets,
                  double compactness, bint lines, bint cut_markers, int label_bits,
                  Py_ssize_t fronts):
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
        self.arrays = [values, labels, state, offsets, shape, steps, scratch]
        self.rules = Rules(compactness, lines, cut_markers)
        self.describe(values, labels, state, shape, offsets, steps)
        with nogil:
            mark_rim(&self.relief)
        self.start_fronts(scratch, room, self.tag_bits(label_bits))
        if not (lines or compactness > 0):
            self.pack_state(np.asarray(state))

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
            relief.reach = np.abs(offsets).max()

    cdef int voxel_bits(self):
        return highest_bit(self.relief.size) + 1

    cdef int tag_bits(self, int label_bits):
        """A label travels with its voxel, which saves a read, if the entry is no longer for it."""
        if self.rules.compactness > 0:
            return self.voxel_bits()
        cdef int spare = 64 - self.voxel_bits() - 8 * self.relief.levels.width
        if spare < 0:
            spare = 63 - self.voxel_bits()
        return label_bits if 0 < label_bits <= spare and not self.rules.lines else 0

    cdef start_fronts(self, uint64_t[:, ::1] scratch, Py_ssize_t room, int tag_bits):
        cdef Front* front
        self.fronts = <Front*>reallocate(NULL, scratch.shape[0] * sizeof(Front))
        if self.fronts == NULL:
            raise MemoryError("no memory for the queues of the watershed")
        while self.count < scratch.shape[0]:
            front = &self.fronts[self.count]
            start_queue(&front.queue, 8 * self.relief.levels.width, self.voxel_bits(), tag_bits)
            memset(&front.heap, 0, sizeof(Heap))
            front.claims = <Entry*>&scratch[self.count, 0]
            front.steps = <Py_ssize_t*>(front.claims + room)
            front.met_nan = False
            self.count += 1

    cdef pack_state(self, state):
        """Each front has its own string, as a byte of it spans voxels of several."""
        cdef uint8_t[::1] rim = np.empty((state.size + 7) // 8, np.uint8)
        cdef uint8_t[:, ::1] open = np.empty((self.count, rim.shape[0]), np.uint8)
        cdef Py_ssize_t k
        self.arrays += [rim, open]
        for k in range(0, state.size, 2 * PIECE):
            part, at = state[k : k + 2 * PIECE], slice(k // 8, (k + 2 * PIECE) // 8)
            np.asarray(rim)[at] = np.packbits(part & <int>RIM, bitorder="little")
            np.asarray(open)[:, at] = np.packbits(part & <int>OPEN, bitorder="little")
        for k in range(self.count):
            self.fronts[k].open, self.fronts[k].rim = &open[k, 0], &rim[0]
            self.fronts[k].plane_bytes = self.relief.size // self.relief.shape[0] // 8

    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(self.count):
            release(self.fronts[k].queue.pool)
            release(self.fronts[k].heap.wide)
        release(self.fronts)

    cdef check(self):
        cdef Py_ssize_t k
        for k in range(self.count):
            heap = &self.fronts[k].heap
            if self.fronts[k].queue.out_of_memory or heap.failed and not heap.narrow:
                raise MemoryError("no memory for the queue of the watershed")
            if self.fronts[k].met_nan:
                raise FloatingPointError("the flood met NaN")

    def seed(self, const Py_ssize_t[::1] markers, Py_ssize_t index):
        """Queue some marker voxels, for the front with this index."""
        if not 0 <= index < self.count:
            raise ValueError("there is no such front")
        cdef Front* front = &self.fronts[index]
        cdef Py_ssize_t k, voxel
        cdef uint64_t level, tag_mask = (<uint64_t>1 << front.queue.tag_bits) - 1
        for k in range(markers.shape[0]):
            voxel = markers[k]
            if not (0 <= voxel < self.relief.size and self.relief.state[voxel] & MARKER):
                raise ValueError("a seed is no marker")
            level = level_at(&self.relief.levels, voxel, &front.met_nan)
            if front.heap.flooded:
                insert_marker(&front.heap, level, voxel)
            push(&front.queue, Entry(level, voxel, label_of(&self.relief, voxel) & tag_mask))
        self.check()

    def find_last_tie(self):
        """Empty the first queue. Return the highest level of rival markers in it, or None.

        The order among markers of one label changes nothing, unless their distance counts.
        """
        cdef Front* front = self.fronts
        cdef Queue* queue = &front.queue
        cdef Entry batch[PAYLOAD]
        cdef uint64_t level = 0, label = 0, tie = 0, other
        cdef bint found = False
        cdef Py_ssize_t k, batches = 0
        cdef Watch watch
        start_watch(&watch)
        with nogil:
            while rise(queue, &watch) and not interrupted_at(&watch, batches):
                for k in range(take(queue, batch, PAYLOAD)):
                    if found and tie == queue.level:
                        break
                    if not (self.rules.lines or can_spread(&self.relief, front, batch[k].voxel)):
                        continue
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

    def follow_heap(self, uint64_t last_tie, bint narrow):
        """Take the markers that are yet to be seeded in scikit-image's order, up to this level."""
        cdef Heap* heap = &self.fronts[0].heap
        cdef int level_bits = 8 * self.relief.levels.width
        cdef uint64_t[::1] nodes
        if self.count > 1 or heap.flooded or level_bits == 64 and not self.relief.levels.infinity:
            raise ValueError("there is one heap, for one front, and not for 64-bit integers")
        heap.last_tie, heap.stamp_bits = last_tie, 64
        if narrow:
            nodes = np.empty(self.relief.size + 2, np.uint64)
            self.arrays.append(nodes)
            heap.narrow, heap.capacity = &nodes[0], nodes.shape[0]
            # Lines and compactness queue a voxel several times, and so need higher ages.
            heap.stamp_bits = self.voxel_bits() + (
                5 if self.rules.lines or self.rules.compactness > 0 else 1
            )
            heap.cut_bits = max(0, level_bits + heap.stamp_bits - 64)
        heap.flooded = <uint64_t>1 << heap.stamp_bits - 1

    def run(self, int threads):
        """Flood from the seeds. Return False, with the work spoilt, if a narrow heap gave up."""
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
        return not self.fronts[0].heap.failed
