"""The watershed from markers (Meyer 1994), in time linear in the voxels.

Basins grow from their markers by rising level. A voxel joins the queue at its own level or at the
queue's, whichever is higher. So whatever a voxel adds comes after all that waits at its level, and
a batch of those can be taken at once: first their neighbours are claimed, then the levels of all
are fetched together, which hides the wait for memory, and then they are queued.

`_engine/segmentation/watershed.py` gives the order of the calls, and a map of the files.
"""

from cython.parallel cimport parallel, prange
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memset

from morphology3d._kernels.base.level_queue cimport (
    PAYLOAD, Entry, Queue, push, reallocate, release, rise, start_queue, take
)
from morphology3d._kernels.base.levels cimport is_nan, level_at, levels_of
from morphology3d._kernels.base.runtime cimport (
    MAX_DIMENSIONS, Watch, finish_watch, highest_bit, interrupted, interrupted_at, require,
    start_watch, team_size, thread_number, wait_for_team
)
from morphology3d._kernels.base.widths cimport Items, get, items_of, put, unsigned_t as label_t
from morphology3d._kernels.segmentation.watershed_image cimport (
    IN_BASIN, LINE, MARKER, OPEN, RIM, WAITING, Image, Rules, mark_rim, pack_state, steps_from
)
from morphology3d._kernels.segmentation.watershed_steps cimport (
    Share, claim_compactly, claim_plainly, claim_with_lines
)
from morphology3d._kernels.segmentation.watershed_ties cimport (
    Heap, can_follow_to, first_marker, insert_marker, insert_reached, remove_first
)

import numpy as np

cdef enum:
    CLAIMS = 1024  # the most that a batch can claim, unless one voxel has more neighbours
    PIECE = 1 << 16  # voxels between two looks at the clock
    # With lines, scikit-image's queue can grow exponentially. It is followed for so many more
    # pushes than the image explains, which take that half a gigabyte.
    SPARE_PUSHES = 1 << 24

IS_MARKER, IS_OPEN = MARKER, OPEN
DONE, MET_NAN, HEAP_TOO_NARROW, HEAP_TOO_LONG = range(4)  # how `grow` can end


cdef void follow_in_heap(Share* share, Py_ssize_t count, const Py_ssize_t* ends) noexcept nogil:
    """Pop and push as scikit-image would have, for a batch and its claims."""
    cdef Py_ssize_t i, claim = 0
    for i in range(count):
        remove_first(&share.heap)
        while claim < ends[i]:
            insert_reached(&share.heap, max(share.claims[claim].level, share.queue.level))
            claim += 1
        if share.heap.failed:
            return


cdef inline Py_ssize_t next_batch(const Image* image, Share* share, Entry* batch) noexcept nogil:
    """Take voxels of the queue's level, and return how many: none if the heap has lost track."""
    cdef Heap* heap = &share.heap
    if heap.markers and not can_follow_to(heap, share.queue.level):
        return 0
    if not heap.markers or first_marker(heap) < 0:
        return take(&share.queue, batch, max(1, min(PAYLOAD, CLAIMS // max(1, image.neighbours))))
    take(&share.queue, batch, 1)  # a marker too, which only holds the place
    batch[0].voxel = first_marker(heap)
    batch[0].tag = get(image.labels, batch[0].voxel)
    heap.markers -= 1
    return not heap.cut_bits or can_follow_to(heap, level_at(&image.levels, batch[0].voxel))


cdef void grow_share(const Image* shared, Share* share, Watch* watch) noexcept nogil:
    cdef Image image = shared[0]  # a copy, which no write to the voxels can alias
    cdef Entry batch[PAYLOAD]
    cdef Py_ssize_t ends[PAYLOAD]
    cdef Py_ssize_t i, count, claimed, work = 0
    while not (share.heap.failed or share.queue.overflowed) and rise(&share.queue, watch):
        count = next_batch(&image, share, batch)
        if image.rules.compactness > 0:
            claimed = claim_compactly(&image, share, batch, count, ends)
        elif image.rules.lines:
            claimed = claim_with_lines(&image, share, batch, count, ends)
        else:
            claimed = claim_plainly(&image, share, batch, count, ends)
        if share.heap.markers:
            follow_in_heap(share, count, ends)
        for i in range(claimed):
            share.claims[i].level = max(share.claims[i].level, share.queue.level)
            push(&share.queue, share.claims[i])
        work += count * (1 + image.neighbours)
        if work > PIECE:
            work = 0
            if interrupted(watch):
                return


cdef void grow_shares(const Image* image, Share* shares, int count, Watch* watch) noexcept nogil:
    """One thread's work. OpenMP may give fewer threads than there are shares."""
    cdef int k = thread_number()
    while k < count:
        grow_share(image, &shares[k], watch)
        k += team_size()
    wait_for_team(watch)


cdef void queue_seeds(
    const Image* image, Share* share, Items seeds, Py_ssize_t count, Watch* watch
) noexcept nogil:
    cdef uint64_t level, tag_mask = (<uint64_t>1 << share.queue.tag_bits) - 1
    cdef Py_ssize_t k, voxel
    for k in range(count):
        if interrupted_at(watch, k):
            return
        voxel = get(seeds, k)
        level = level_at(&image.levels, voxel)
        if share.heap.reached:
            insert_marker(&share.heap, level, voxel)
        push(&share.queue, Entry(level, voxel, get(image.labels, voxel) & tag_mask))


cdef inline bint can_spread(const Image* image, Share* share, Py_ssize_t voxel) noexcept nogil:
    cdef const Py_ssize_t* steps = steps_from(image, voxel, share.steps)
    cdef uint8_t seen = 0
    cdef Py_ssize_t k
    for k in range(image.neighbours):
        seen |= image.state[voxel + steps[k]]
    return seen & OPEN


cdef bint find_last_tie(
    const Image* image, Share* share, uint64_t* tie, Watch* watch
) noexcept nogil:
    """Empty the queue of its seeds. The order within one label only counts for compactness."""
    cdef Queue* queue = &share.queue
    cdef Entry batch[PAYLOAD]
    cdef uint64_t level = 0, label = 0, other
    cdef bint found = False
    cdef Py_ssize_t k, batches = 0
    while rise(queue, watch) and not interrupted_at(watch, batches):
        for k in range(take(queue, batch, PAYLOAD)):
            if found and tie[0] == queue.level:
                break
            if not (image.rules.lines or can_spread(image, share, batch[k].voxel)):
                continue
            other = get(image.labels, batch[k].voxel)
            if label and queue.level == level and (other != label or image.rules.compactness > 0):
                found, tie[0] = True, level
            level, label = queue.level, other
        batches += 1
    return found


cdef void erase_lines(const Image* image, Watch* watch) noexcept nogil:
    cdef Py_ssize_t voxel
    for voxel in range(image.size):
        if interrupted_at(watch, voxel):
            return
        if image.state[voxel] & LINE:
            put(image.labels, voxel, 0)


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
    """Write the markers within the mask to `labels`, and the first state of each voxel.

    Return the number of bits that a label needs.
    """
    cdef uint64_t seen = 0
    cdef Py_ssize_t piece, at, size = markers.shape[0]
    require(size == mask.shape[0] == labels.shape[0] == state.shape[0], "arrays of one size")
    cdef Watch watch
    start_watch(&watch)
    for piece in prange((size + PIECE - 1) // PIECE, nogil=True, num_threads=threads):
        if not interrupted(&watch):
            at = piece * PIECE
            seen |= start_piece(
                &markers[at], &mask[at], &labels[at], &state[at], min(PIECE, size - at)
            )
    finish_watch(&watch)
    return highest_bit(seen) + 1 if seen else 0


cdef class Relief:
    """The C-ordered `values`, with `labels`, `state` and `label_bits` as `start` gave them.

    `rules` is the engine's `Rules`, with no offset longer than the image.
    """

    cdef Image image
    cdef int voxel_bits, tag_bits
    cdef tuple arrays

    def __cinit__(self, values, labels, uint8_t[::1] state, int label_bits, rules):
        cdef const Py_ssize_t[::1] shape = np.array(values.shape, np.intp)
        cdef const Py_ssize_t[:, ::1] offsets = np.ascontiguousarray(rules.offsets, np.intp)
        require(values.size == labels.size == state.shape[0], "arrays of one size")
        require(0 < values.ndim == offsets.shape[1] <= MAX_DIMENSIONS, "an offset for each axis")
        require((np.abs(offsets) < shape).all(), "offsets that are shorter than the image")
        require(not rules.compactness > 0 or values.dtype == np.float64, "float64, to be compact")
        cdef const Py_ssize_t[::1] steps = np.asarray(offsets) @ (values.size // np.cumprod(shape))
        self.arrays = values, labels, state, shape, offsets, steps
        cdef Image* image = &self.image
        image.levels, image.labels, image.state = levels_of(values), items_of(labels), &state[0]
        image.size, image.ndim, image.shape = values.size, values.ndim, &shape[0]
        image.rules = Rules(rules.compactness, rules.lines, rules.scan)
        image.neighbours = steps.shape[0]
        if image.neighbours:
            image.offsets, image.steps = &offsets[0, 0], &steps[0]
            image.reach = np.abs(offsets).max()
        self.voxel_bits = highest_bit(image.size) + 1
        self.tag_bits = self.choose_tag_bits(label_bits)
        with nogil:
            mark_rim(image)

    cdef int choose_tag_bits(self, int label_bits) noexcept:
        """A label travels with its voxel, which saves a read, if the entry is no longer for it."""
        if self.image.rules.compactness > 0:
            return self.voxel_bits
        cdef int spare = 64 - self.voxel_bits - 8 * self.image.levels.items.width
        if spare < 0:
            spare = 63 - self.voxel_bits
        return label_bits if 0 < label_bits <= spare and not self.image.rules.lines else 0


cdef class Shares:
    """The memory of `count` threads' work on a relief."""

    cdef Relief relief
    cdef Share* each
    cdef Py_ssize_t count
    cdef list arrays

    def __cinit__(self, Relief relief not None, Py_ssize_t count):
        cdef Py_ssize_t k, room = max(CLAIMS, relief.image.neighbours) + 1
        cdef uint8_t[:, ::1] claims = np.empty((count, room * sizeof(Entry)), np.uint8)
        cdef Py_ssize_t[:, ::1] steps = np.empty((count, room), np.intp)
        cdef int level_bits = 8 * relief.image.levels.items.width
        self.relief, self.arrays = relief, [claims, steps]
        self.each = <Share*>reallocate(NULL, count * sizeof(Share))
        if self.each == NULL:
            raise MemoryError("no memory for the queues of the watershed")
        for k in range(count):
            start_queue(&self.each[k].queue, level_bits, relief.voxel_bits, relief.tag_bits)
            memset(&self.each[k].heap, 0, sizeof(Heap))
            self.each[k].claims, self.each[k].steps = <Entry*>&claims[k, 0], &steps[k, 0]
        self.count = count

    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(self.count):
            release(self.each[k].queue.pool)
            release(self.each[k].heap.wide)
        release(self.each)

    cdef pack_states(self):
        """Each share has its own open bits, as a byte of them spans voxels of several."""
        cdef const Image* image = &self.relief.image
        cdef uint8_t[:, ::1] bits = np.empty((self.count + 1, (image.size + 7) // 8), np.uint8)
        cdef Py_ssize_t k
        self.arrays.append(bits)
        with nogil:
            pack_state(image, RIM, &bits[self.count, 0])
            for k in range(self.count):
                pack_state(image, OPEN, &bits[k, 0])
                self.each[k].open, self.each[k].rim = &bits[k, 0], &bits[self.count, 0]
                self.each[k].plane_bytes = image.size // image.shape[0] // 8

    cdef start_heap(self, uint64_t last_tie, bint narrow):
        cdef const Image* image = &self.relief.image
        cdef Heap* heap = &self.each[0].heap
        cdef int level_bits = 8 * image.levels.items.width
        cdef uint64_t[::1] nodes
        require(self.count == 1, "one share, for the one heap")
        require(level_bits < 64 or image.levels.infinity != 0, "no 64-bit integers in the heap")
        heap.last_tie, heap.stamp_bits = last_tie, 64
        heap.oldest = SPARE_PUSHES + image.size * image.neighbours
        if narrow:
            nodes = np.empty(image.size + 2, np.uint64)
            self.arrays.append(nodes)
            heap.narrow, heap.capacity = &nodes[0], nodes.shape[0]
            # Lines and compactness queue a voxel several times, and so need higher ages.
            heap.stamp_bits = self.relief.voxel_bits + (
                5 if image.rules.lines or image.rules.compactness > 0 else 1
            )
            heap.cut_bits = max(0, level_bits + heap.stamp_bits - 64)
        heap.reached = <uint64_t>1 << heap.stamp_bits - 1

    cdef seed(self, Py_ssize_t index, seeds):
        cdef Py_ssize_t count = seeds.size
        if not count:
            return
        require(seeds.dtype.kind == "u" and seeds.max() < self.relief.image.size, "seeds inside")
        cdef Items voxels = items_of(seeds)
        cdef Watch watch
        start_watch(&watch)
        with nogil:
            queue_seeds(&self.relief.image, &self.each[index], voxels, count, &watch)
        finish_watch(&watch)

    cdef outcome(self):
        """NaN is the highest level, so a queue that has met it ends there."""
        cdef Py_ssize_t k
        for k in range(self.count):
            heap = &self.each[k].heap
            if heap.failed and heap.age >= heap.oldest:
                return HEAP_TOO_LONG
            if self.each[k].queue.overflowed or heap.failed and not heap.narrow:
                raise MemoryError("no memory for the queue of the watershed")
            if is_nan(&self.relief.image.levels, self.each[k].queue.level):
                return MET_NAN
        return HEAP_TOO_NARROW if self.each[0].heap.failed else DONE


def last_tie(Relief relief not None, seeds):
    """Return the highest level at which the order of the seeds can bear on a label, or None."""
    cdef Shares shares = Shares(relief, 1)
    cdef uint64_t tie = 0
    cdef bint found
    cdef Watch watch
    shares.seed(0, seeds)
    start_watch(&watch)
    with nogil:
        found = find_last_tie(&relief.image, shares.each, &tie, &watch)
    finish_watch(&watch)
    shares.outcome()
    return tie if found else None


def grow(Relief relief not None, list seeds, tie=None, bint narrow=True):
    """Grow the basins, and return DONE, or why the labels are spoilt.

    `seeds` has an array of marker voxels for each thread, whose basins must never meet. Equal
    markers go in that order or, up to the level `tie`, in scikit-image's, for which a `narrow` heap
    is tried.
    """
    require(len(seeds) > 0, "at least one array of seeds")
    cdef Shares shares = Shares(relief, len(seeds))
    cdef const Image* image = &relief.image
    cdef int k, threads = len(seeds)
    if not (image.rules.lines or image.rules.compactness > 0):
        shares.pack_states()
    if tie is not None:
        shares.start_heap(tie, narrow)
    for k in range(threads):
        shares.seed(k, seeds[k])
    cdef Watch watch
    start_watch(&watch)
    with nogil, parallel(num_threads=threads):
        grow_shares(image, shares.each, threads, &watch)
    if image.rules.lines:
        with nogil:
            erase_lines(image, &watch)
    finish_watch(&watch)
    return shares.outcome()
