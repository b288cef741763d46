"""Reconstruction by dilation, on unsigned keys: vector sweeps, then a flood from the top down.

The image is one long row, framed by voxels whose ceiling is 0, so that a neighbour is a fixed
distance away and needs no test. Sweeps each way, after Vincent (1993), settle most voxels at a
fraction of a nanosecond each. What winds too much for them is flooded in order of falling level,
as in Robinson and Whelan (2004), which raises a voxel once: O(n log n) on any input.

Every stage only raises a voxel to what a neighbour allows, so any order gives the same result.
"""

from cython.parallel cimport prange
from libc.stdint cimport uint64_t

from morphology3d._kernels.base.runtime cimport Watch, finish_watch, interrupted, start_watch
from morphology3d._kernels.base.widths cimport unsigned_t as key_t

cdef enum:
    LANES = 32  # voxels in a block
    BATCH = 256  # blocks, or flooded voxels, between two looks at the clock

BLOCK = LANES

# A voxel takes its level from the voxels at these distances, a list that ends with 0. Given a
# count instead, GCC jams the loop over them into the loop over lanes, and leaves both scalar.
ctypedef const Py_ssize_t* Sources

cdef struct Entry:
    uint64_t level
    Py_ssize_t voxel

cdef struct Queue:
    Entry* heap  # the highest level first
    Py_ssize_t size, capacity
    Py_ssize_t* ring  # voxels at the level being flooded, which need no sorting
    Py_ssize_t head, tail, ring_mask
    bint overflowed


cdef inline bint pull_block(
    const key_t* work, const key_t* ceiling, Sources sources, key_t* raised
) noexcept nogil:
    """Write the levels that the sources give a block, and say whether any is new."""
    cdef key_t best[LANES]
    cdef key_t differ = 0
    cdef const key_t* source
    cdef Py_ssize_t lane
    for lane in range(LANES):
        best[lane] = work[lane]
        differ |= work[lane] ^ ceiling[lane]
    if not differ:
        return False
    while sources[0]:
        source, sources = work + sources[0], sources + 1
        for lane in range(LANES):
            best[lane] = max(best[lane], source[lane])
    differ = 0
    for lane in range(LANES):
        raised[lane] = min(best[lane], ceiling[lane])
        differ |= raised[lane] ^ work[lane]
    return differ != 0


cdef inline void carry_along(key_t* raised, const key_t* ceiling, Py_ssize_t step) noexcept nogil:
    """Pass levels from each voxel of a block to the next, which vectors cannot do."""
    cdef Py_ssize_t _, lane = 0 if step > 0 else LANES - 1
    cdef key_t level = 0
    for _ in range(LANES):
        level = min(max(level, raised[lane]), ceiling[lane])
        raised[lane] = level
        lane += step


cdef Py_ssize_t sweep_blocks(
    key_t* work, const key_t* ceiling, Sources sources, Py_ssize_t first, Py_ssize_t stop,
    Py_ssize_t step, Watch* watch
) noexcept nogil:
    """Raise the blocks from `first` to `stop`, or the other way, and return how many changed."""
    cdef key_t raised[LANES]
    cdef Py_ssize_t done, at, lane, changed = 0
    cdef Sources adjacent = sources
    while adjacent[0] and adjacent[0] != -step:
        adjacent += 1
    for done in range(stop - first):
        if done % BATCH == 0 and interrupted(watch):
            break
        at = LANES * (first + done if step > 0 else stop - 1 - done)
        if pull_block(work + at, ceiling + at, sources, raised):
            changed += 1
            if adjacent[0]:
                carry_along(raised, ceiling + at, step)
            for lane in range(LANES):
                work[at + lane] = raised[lane]
    return changed


cdef inline void push(Queue* queue, uint64_t level, Py_ssize_t voxel) noexcept nogil:
    cdef Py_ssize_t at = queue.size
    if at == queue.capacity:
        queue.overflowed = True
        return
    queue.size += 1
    while at > 0 and queue.heap[(at - 1) >> 1].level < level:
        queue.heap[at] = queue.heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    queue.heap[at] = Entry(level, voxel)


cdef inline Entry pop(Queue* queue) noexcept nogil:
    cdef Entry* heap = queue.heap
    cdef Entry top = heap[0], last = heap[queue.size - 1]
    cdef Py_ssize_t at = 0, child = 1
    queue.size -= 1
    while child < queue.size:
        child += heap[child + 1].level > heap[child].level  # at worst, `last` in its old place
        if heap[child].level <= last.level:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = last
    return top


cdef void queue_unsettled(
    key_t* work, const key_t* ceiling, Sources sources, Py_ssize_t blocks, Queue* queue,
    Watch* watch
) noexcept nogil:
    """Raise and queue every voxel that can rise. Then only queued voxels can raise others."""
    cdef key_t raised[LANES]
    cdef Py_ssize_t block, lane, at
    for block in range(blocks):
        if block % BATCH == 0 and interrupted(watch):
            return
        at = LANES * block
        if pull_block(work + at, ceiling + at, sources, raised):
            for lane in range(LANES):
                if raised[lane] != work[at + lane]:
                    work[at + lane] = raised[lane]
                    push(queue, raised[lane], at + lane)


cdef inline void spread(
    key_t* work, const key_t* ceiling, Sources sources, Py_ssize_t voxel, Queue* queue
) noexcept nogil:
    """Raise and queue the voxels that have `voxel` for a source."""
    cdef key_t raised, level = work[voxel]
    cdef Py_ssize_t target
    while sources[0]:
        target, sources = voxel - sources[0], sources + 1
        raised = min(level, ceiling[target])
        if raised > work[target]:
            work[target] = raised
            if raised == level and queue.tail - queue.head <= queue.ring_mask:
                queue.ring[queue.tail & queue.ring_mask] = target
                queue.tail += 1
            else:
                push(queue, raised, target)


cdef void drain(
    key_t* work, const key_t* ceiling, Sources sources, Queue* queue, Watch* watch
) noexcept nogil:
    cdef Py_ssize_t done = 0
    cdef Entry entry
    while queue.size or queue.head != queue.tail:
        done += 1
        if done % BATCH == 0 and interrupted(watch):
            return
        if queue.head != queue.tail:
            queue.head += 1
            spread(work, ceiling, sources, queue.ring[(queue.head - 1) & queue.ring_mask], queue)
        else:
            entry = pop(queue)
            if entry.level == work[entry.voxel]:  # or else it has spread from a higher level
                spread(work, ceiling, sources, entry.voxel, queue)


cdef int check_frame(Py_ssize_t voxels, Py_ssize_t limits, const Py_ssize_t[::1] distances,
                     Py_ssize_t margin) except -1:
    """Refuse a row from which a neighbour could lie outside."""
    cdef Py_ssize_t k, count = distances.shape[0]
    if limits != voxels or not 0 < margin <= (voxels - LANES) // 2 or (voxels - 2 * margin) % LANES:
        raise ValueError("both rows must hold the same whole blocks, between two margins")
    if not count or distances[count - 1]:
        raise ValueError("the distances must end with 0")
    for k in range(count):
        if not -margin <= distances[k] <= margin:
            raise ValueError("a distance reaches beyond the margin")


def sweep(key_t[::1] work, const key_t[::1] ceiling, const Py_ssize_t[::1] distances,
          Py_ssize_t margin, int threads):
    """Sweep away from the sources, which all lie on one side. Return how many blocks changed.

    Threads take slabs, with gaps as wide as the margin, so that none reads what another writes.
    """
    check_frame(work.shape[0], ceiling.shape[0], distances, margin)
    if threads < 1:
        raise ValueError("there must be a thread")
    cdef Sources sources = &distances[0]
    cdef key_t* levels = &work[margin]
    cdef const key_t* limits = &ceiling[margin]
    cdef Py_ssize_t step = 1 if distances[0] < 0 else -1
    cdef Py_ssize_t blocks = (work.shape[0] - 2 * margin) // LANES
    cdef Py_ssize_t gap = (margin + LANES - 1) // LANES
    cdef Py_ssize_t slabs = max(1, min(threads, blocks // (2 * gap)))
    cdef Py_ssize_t slab, first, changed = 0
    cdef Watch watch
    start_watch(&watch)
    with nogil:
        for slab in prange(slabs, num_threads=threads, schedule="static"):
            first = blocks * slab // slabs + (gap if slab else 0)
            changed += sweep_blocks(
                levels, limits, sources, first, blocks * (slab + 1) // slabs, step, &watch
            )
        for slab in range(1, slabs):
            first = blocks * slab // slabs
            changed += sweep_blocks(levels, limits, sources, first, first + gap, step, &watch)
    finish_watch(&watch)
    return changed


def flood(key_t[::1] work, const key_t[::1] ceiling, const Py_ssize_t[::1] distances,
          Py_ssize_t margin, uint64_t[:, ::1] heap, Py_ssize_t[::1] ring):
    """Finish the reconstruction, or return False if the heap was too small to hold all of it.

    The margins of `ceiling` must be 0, so that no voxel in them is raised, and then spreads.
    """
    check_frame(work.shape[0], ceiling.shape[0], distances, margin)
    cdef Py_ssize_t k, blocks = (work.shape[0] - 2 * margin) // LANES
    for k in range(margin):
        if ceiling[k] or ceiling[margin + LANES * blocks + k]:
            raise ValueError("the ceiling must be 0 in the margins")
    if heap.shape[0] < 1 or heap.shape[1] != 2:
        raise ValueError("the heap must have a row, and two columns")
    if ring.shape[0] < 1 or ring.shape[0] & (ring.shape[0] - 1):
        raise ValueError("the length of the ring must be a power of two")
    cdef Sources sources = &distances[0]
    cdef Queue queue = Queue(
        <Entry*>&heap[0, 0], 0, heap.shape[0], &ring[0], 0, 0, ring.shape[0] - 1, False
    )
    cdef Watch watch
    start_watch(&watch)
    with nogil:
        queue_unsettled(&work[margin], &ceiling[margin], sources, blocks, &queue, &watch)
        drain(&work[margin], &ceiling[margin], sources, &queue, &watch)
    finish_watch(&watch)
    return not queue.overflowed
