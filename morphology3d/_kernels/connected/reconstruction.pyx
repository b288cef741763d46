"""Reconstruction by dilation, on unsigned keys: vector sweeps, then a queue, from the top down.

The image is one long row, framed by voxels whose ceiling is 0, so that a neighbour is a fixed
distance away and needs no test. Sweeps each way, after Vincent (1993), settle most voxels at a
fraction of a nanosecond each. What winds too much for them is taken in order of falling level,
as in Robinson and Whelan (2004), which raises a voxel once: linear time on any input.

Every stage only raises a voxel to what a neighbour allows, so any order gives the same result.
"""

from cython.parallel cimport prange

from morphology3d._kernels.base.level_queue cimport (
    BLOCK as QUEUE_BLOCK, PAYLOAD, Entry, Queue, push, release, rise, start_queue, take,
)
from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, highest_bit, interrupted, start_watch,
)
from morphology3d._kernels.base.widths cimport unsigned_t as key_t

cdef enum:
    LANES = 32  # voxels in a block
    BATCH = 256  # blocks, or queued voxels, between two looks at the clock

BLOCK = LANES

# A voxel takes its level from the voxels at these distances, a list that ends with 0. Given a
# count instead, GCC jams the loop over them into the loop over lanes, and leaves both scalar.
ctypedef const Py_ssize_t* Sources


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


cdef inline void enqueue(Queue* queue, key_t key, Py_ssize_t voxel) noexcept nogil:
    """The highest key must come first, so its complement is the level."""
    push(queue, Entry(<key_t>~key, voxel, 0))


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
                    enqueue(queue, raised[lane], at + lane)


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
            enqueue(queue, raised, target)


cdef void drain(
    key_t* work, const key_t* ceiling, Sources sources, Queue* queue, Watch* watch
) noexcept nogil:
    cdef Entry batch[PAYLOAD]
    cdef Py_ssize_t k, count, done = 0
    while rise(queue, watch):
        count = take(queue, batch, PAYLOAD)
        for k in range(count):
            if batch[k].level == <key_t>~work[batch[k].voxel]:  # or it has spread from higher up
                spread(work, ceiling, sources, batch[k].voxel, queue)
        done += count
        if done >= BATCH:
            done = 0
            if interrupted(watch):
                return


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


def finish(key_t[::1] work, const key_t[::1] ceiling, const Py_ssize_t[::1] distances,
           Py_ssize_t margin, Py_ssize_t queue_bytes):
    """Finish the reconstruction, or return False if the queue was too small to hold all of it.

    The margins of `ceiling` must be 0, so that no voxel in them is raised, and then spreads.
    """
    check_frame(work.shape[0], ceiling.shape[0], distances, margin)
    cdef Py_ssize_t k, blocks = (work.shape[0] - 2 * margin) // LANES
    for k in range(margin):
        if ceiling[k] or ceiling[margin + LANES * blocks + k]:
            raise ValueError("the ceiling must be 0 in the margins")
    cdef Sources sources = &distances[0]
    cdef Queue queue
    start_queue(&queue, 8 * sizeof(key_t), highest_bit(work.shape[0]) + 1, 0)
    queue.limit = queue_bytes // 8
    cdef Watch watch
    start_watch(&watch)
    with nogil:
        queue_unsettled(&work[margin], &ceiling[margin], sources, blocks, &queue, &watch)
        drain(&work[margin], &ceiling[margin], sources, &queue, &watch)
    release(queue.pool)
    finish_watch(&watch)
    if queue.overflowed and queue.capacity < queue.limit & -QUEUE_BLOCK:
        raise MemoryError("no memory for the queue of the reconstruction")
    return not queue.overflowed
