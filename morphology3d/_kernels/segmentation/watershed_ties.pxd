# The order in which scikit-image takes markers of one level.
#
# Its queue is a binary heap of (level, age) in which all markers have age 0, so equal markers
# leave in an order that depends on every push and pop before. This heap goes through the same
# motions, only to say which marker is next.
#
# Where a node stands never depends on the order among higher nodes. So all that lies beyond the
# markers of the last tie is left unsorted, and the heap is dropped once those have left it.
#
# A node is a level and a stamp: a marker's voxel, which no comparison may see, or else `reached`
# plus an age. A narrow heap packs both into one word, and is twice as fast. It may have to cut the
# level's low bits for that, and gives up if those turn out to matter.

from libc.stdint cimport UINT64_MAX, uint64_t

from morphology3d._kernels.base.level_queue cimport reallocate
from morphology3d._kernels.base.runtime cimport prefetch


cdef struct Wide:
    uint64_t level  # never the highest of its type
    uint64_t stamp


ctypedef fused node_t:
    uint64_t
    Wide


cdef struct Heap:
    uint64_t* narrow  # the root is at 1; NULL for a wide heap
    Wide* wide
    Py_ssize_t size, capacity
    Py_ssize_t markers  # how many are left, up to the last tie
    uint64_t last_tie
    uint64_t reached  # the top bit of a stamp
    uint64_t age, level  # those of the latest push and pop
    uint64_t oldest  # the age at which to give up
    int cut_bits, stamp_bits
    bint failed


cdef inline node_t as_node(
    const Heap* heap, const node_t* _kind, uint64_t level, uint64_t stamp
) noexcept nogil:
    if node_t is Wide:
        return Wide(level, stamp)
    elif level > heap.last_tie:
        return UINT64_MAX
    else:
        return level >> heap.cut_bits << heap.stamp_bits | stamp


cdef inline bint precedes(node_t a, node_t b, uint64_t reached) noexcept nogil:
    if node_t is Wide:
        return a.level < b.level + ((a.stamp < b.stamp) & (b.stamp >> 63))
    else:
        return a < (b if b & reached else b & -reached)


cdef inline void insert_into(
    Heap* heap, node_t* nodes, uint64_t level, uint64_t stamp
) noexcept nogil:
    cdef node_t node = as_node(heap, nodes, level, stamp)
    cdef uint64_t reached = heap.reached
    cdef Py_ssize_t at = heap.size + 1
    heap.size = at
    if level < heap.last_tie or level == heap.last_tie and stamp < reached:
        while at > 1 and precedes(node, nodes[at >> 1], reached):
            nodes[at] = nodes[at >> 1]
            at >>= 1
    nodes[at] = node


cdef inline bint has_room(Heap* heap) noexcept nogil:
    cdef Py_ssize_t capacity = heap.capacity + heap.capacity // 2 + 1024
    cdef void* larger
    if heap.size + 1 >= heap.capacity:
        larger = NULL if heap.narrow else reallocate(heap.wide, capacity * sizeof(Wide))
        if larger == NULL:
            return False
        heap.wide, heap.capacity = <Wide*>larger, capacity
    return heap.age < min(heap.reached, heap.oldest)


cdef inline void insert(Heap* heap, uint64_t level, uint64_t stamp) noexcept nogil:
    if not has_room(heap):
        heap.failed = True
    elif heap.narrow:
        insert_into(heap, heap.narrow, level, stamp)
    else:
        insert_into(heap, heap.wide, level, stamp)


cdef inline void insert_marker(Heap* heap, uint64_t level, Py_ssize_t voxel) noexcept nogil:
    heap.markers += level <= heap.last_tie
    insert(heap, level, voxel)


cdef inline void insert_reached(Heap* heap, uint64_t level) noexcept nogil:
    heap.age += 1
    insert(heap, level, heap.reached + heap.age)


cdef inline void remove_from(Heap* heap, node_t* nodes) noexcept nogil:
    """Let the last node sink from the root. Of equal children, the left one rises."""
    cdef uint64_t reached = heap.reached
    cdef node_t last = nodes[heap.size], floor = as_node(heap, nodes, heap.last_tie, reached)
    cdef size_t at = 1, child = 2, size = heap.size - 1
    heap.size = size
    if precedes(last, floor, reached):
        floor = last
    while child <= size:
        prefetch(<const void*>(<size_t>nodes + 8 * child * sizeof(node_t)))
        prefetch(<const void*>(<size_t>nodes + 8 * child * sizeof(node_t) + 64))
        # The right child is at worst `last`, in its old place.
        if node_t is Wide:
            child += precedes(nodes[child + 1], nodes[child], reached)
        elif (nodes[child] ^ nodes[child + 1]) | (nodes[child] & reached) >= reached:
            child += nodes[child + 1] < nodes[child]  # as they are not equal markers
        if not precedes(nodes[child], floor, reached):
            break
        nodes[at] = nodes[child]
        at, child = child, 2 * child
    nodes[at] = last


cdef inline void remove_first(Heap* heap) noexcept nogil:
    if heap.narrow:
        remove_from(heap, heap.narrow)
    else:
        remove_from(heap, heap.wide)


cdef inline bint can_follow_to(Heap* heap, uint64_t level) noexcept nogil:
    """Note the level of the next pop, and say whether the heap tells it from the one before.

    It is told the queue's level, and that of any marker at the root, which could be a higher one.
    """
    if level != heap.level and not (level ^ heap.level) >> heap.cut_bits:
        heap.failed = True
    heap.level = level
    return not heap.failed


cdef inline Py_ssize_t first_marker(const Heap* heap) noexcept nogil:
    """The voxel at the root if that is a marker, or else -1."""
    cdef uint64_t stamp = heap.narrow[1] if heap.narrow else heap.wide[1].stamp
    return -1 if stamp & heap.reached else <Py_ssize_t>(stamp & (heap.reached - 1))
