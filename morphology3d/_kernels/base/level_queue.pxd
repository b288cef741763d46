# A queue that gives out voxels by rising level, first in first out within a level.
#
# Nothing is pushed below the current level, so a radix heap serves (Ahuja, Mehlhorn, Orlin
# and Tarjan 1990): an entry waits in the bucket of the highest byte in which its level differs
# from the current one, and moves to a lower one at most once per byte. A bucket of the lowest byte
# holds a single level. Buckets are chains of blocks from one pool, which grows as needed.

from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.stdint cimport uint64_t

from morphology3d._kernels.base.runtime cimport (
    Watch, highest_bit, interrupted_at, lowest_bit, prefetch
)


cdef extern from "Python.h" nogil:
    void* reallocate "PyMem_RawRealloc"(void* memory, size_t size)
    void release "PyMem_RawFree"(void* memory)


cdef enum:
    BLOCK = 128  # words
    PAYLOAD = 126  # whole entries of any length; the next word links to the next block
    DIGITS = 256
    BUCKETS = 8 * DIGITS
    BUCKET_WORDS = 32  # a bit for each bucket


cdef struct Entry:
    uint64_t level
    Py_ssize_t voxel
    uint64_t tag  # the caller's to use


cdef struct Bucket:
    Py_ssize_t head, tail  # places in the pool
    uint64_t lowest, highest


cdef struct Queue:
    uint64_t level
    # An entry is packed into one word, or the level has a second, or the tag a third.
    int words, voxel_bits, tag_bits
    uint64_t* pool
    Py_ssize_t capacity, used, limit  # in words; the caller may lower the limit
    Py_ssize_t spare  # the first of a chain of blocks to use again, or -1
    bint overflowed  # an entry was dropped, at the limit or for lack of memory
    uint64_t occupied[BUCKET_WORDS]
    Bucket buckets[BUCKETS]  # those that are not occupied hold rubbish


cdef inline void start_queue(
    Queue* queue, int level_bits, int voxel_bits, int tag_bits
) noexcept nogil:
    cdef int k, packed = voxel_bits + tag_bits
    queue.words = 1 if packed + level_bits <= 64 else 2 if packed < 64 else 3
    queue.level, queue.voxel_bits, queue.tag_bits = 0, voxel_bits, tag_bits
    queue.pool, queue.capacity, queue.used, queue.spare = NULL, 0, 0, -1
    queue.limit, queue.overflowed = PY_SSIZE_T_MAX, False
    for k in range(BUCKET_WORDS):
        queue.occupied[k] = 0


cdef inline Py_ssize_t new_block(Queue* queue) noexcept nogil:
    """Return the place of an empty block, or -1."""
    cdef Py_ssize_t block = queue.spare, capacity
    cdef void* larger
    if block >= 0:
        queue.spare = <Py_ssize_t>queue.pool[block + PAYLOAD]
        return block
    if queue.used == queue.capacity:
        capacity = queue.capacity + BLOCK * (queue.capacity // (4 * BLOCK) + 64)
        capacity = min(capacity, queue.limit & -BLOCK)
        larger = reallocate(queue.pool, capacity * 8) if capacity > queue.used else NULL
        if larger == NULL:
            queue.overflowed = True
            return -1
        queue.pool, queue.capacity = <uint64_t*>larger, capacity
    queue.used += BLOCK
    return queue.used - BLOCK


cdef inline void push(Queue* queue, Entry entry) noexcept nogil:
    """Add an entry that is not below `queue.level`, or else set `overflowed`."""
    cdef size_t byte = highest_bit((entry.level ^ queue.level) | 1) >> 3
    cdef size_t index = byte * DIGITS + (entry.level >> 8 * byte) % DIGITS
    cdef Bucket* bucket = &queue.buckets[index]
    cdef Py_ssize_t at
    cdef uint64_t* words
    if not queue.occupied[index // 64] >> index % 64 & 1:
        at = new_block(queue)
        if at < 0:
            return
        queue.occupied[index // 64] |= <uint64_t>1 << index % 64
        bucket[0] = Bucket(at, at, entry.level, entry.level)
    elif bucket.tail & (BLOCK - 1) == PAYLOAD:
        at = new_block(queue)
        if at < 0:
            return
        queue.pool[bucket.tail] = at
    else:
        at = bucket.tail
    bucket.tail = at + queue.words
    bucket.lowest = min(bucket.lowest, entry.level)
    bucket.highest = max(bucket.highest, entry.level)
    words = queue.pool + at
    if queue.words == 1:
        words[0] = (entry.level << queue.tag_bits | entry.tag) << queue.voxel_bits | entry.voxel
    elif queue.words == 2:
        words[0], words[1] = entry.tag << queue.voxel_bits | entry.voxel, entry.level
    else:
        words[0], words[1], words[2] = entry.voxel, entry.level, entry.tag


cdef inline Entry entry_at(const Queue* queue, Py_ssize_t at) noexcept nogil:
    cdef const uint64_t* words = queue.pool + at
    cdef uint64_t rest = words[0] >> queue.voxel_bits
    cdef Py_ssize_t voxel = words[0] ^ rest << queue.voxel_bits
    if queue.words == 1:
        return Entry(rest >> queue.tag_bits, voxel, rest & ((<uint64_t>1 << queue.tag_bits) - 1))
    return Entry(words[1], voxel, rest if queue.words == 2 else words[2])


cdef inline Py_ssize_t take_from(
    Queue* queue, size_t index, Entry* taken, Py_ssize_t most
) noexcept nogil:
    """Move up to `most` entries from the first block of an occupied bucket; return how many."""
    cdef Bucket* bucket = &queue.buckets[index]
    cdef Py_ssize_t at = bucket.head, block = at & -BLOCK, count = 0
    cdef Py_ssize_t end = bucket.tail if bucket.tail & -BLOCK == block else block + PAYLOAD
    if at == block and end != bucket.tail:
        prefetch(queue.pool + queue.pool[end])
    while at < end and count < most:
        taken[count] = entry_at(queue, at)
        at, count = at + queue.words, count + 1
    bucket.head = at
    if at == end:
        if at == bucket.tail:
            queue.occupied[index // 64] ^= <uint64_t>1 << index % 64
        else:
            bucket.head = <Py_ssize_t>queue.pool[at]
        queue.pool[block + PAYLOAD] = queue.spare
        queue.spare = block
    return count


cdef inline bint spread_out(Queue* queue, size_t index, Watch* watch) noexcept nogil:
    """Move the entries of the first bucket down, once the level has risen to their lowest.

    Return False if interrupted.
    """
    cdef Entry moved[PAYLOAD]
    cdef size_t target = queue.level % DIGITS
    cdef Py_ssize_t k, blocks = 0
    if queue.buckets[index].highest == queue.level:
        queue.buckets[target] = queue.buckets[index]
        queue.occupied[index // 64] ^= <uint64_t>1 << index % 64
        queue.occupied[target // 64] |= <uint64_t>1 << target % 64
    while queue.occupied[index // 64] >> index % 64 & 1:
        if interrupted_at(watch, blocks):
            return False
        for k in range(take_from(queue, index, moved, PAYLOAD)):
            push(queue, moved[k])
        blocks += 1
    return True


cdef inline bint rise(Queue* queue, Watch* watch) noexcept nogil:
    """Raise `queue.level` to that of the next entry, and say whether there is one to take."""
    cdef size_t word = 0, index
    while word < BUCKET_WORDS:
        if not queue.occupied[word]:
            word += 1
            continue
        index = 64 * word + lowest_bit(queue.occupied[word])
        queue.level = queue.buckets[index].lowest
        if index < DIGITS:
            return True
        if not spread_out(queue, index, watch):
            return False
        word = 0
    return False


cdef inline Py_ssize_t take(Queue* queue, Entry* taken, Py_ssize_t most) noexcept nogil:
    """After `rise`, remove from one to `most` entries of that level, and return how many."""
    return take_from(queue, queue.level % DIGITS, taken, most)
