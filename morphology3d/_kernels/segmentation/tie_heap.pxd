# The order in which scikit-image floods from markers of one level.
#
# Its queue is a binary heap of (level, age) in which all markers have age 0, so equal markers
# leave in an order that depends on every push and pop before. This heap goes through the same
# motions, only to say which marker is next.
#
# Where a node stands never depends on the order among higher nodes. So all that lies beyond the
# markers of the last tie is left unsorted, and the heap is dropped once those have left it.

from libc.stdint cimport int64_t, uint64_t

from morphology3d._kernels.base.runtime cimport prefetch
from morphology3d._kernels.segmentation.level_queue cimport reallocate


cdef struct Node:
    uint64_t level  # never the highest of its type
    int64_t age  # above 0; for a marker, the complement of its voxel, which no comparison sees


cdef struct Heap:
    Node* nodes  # the root is at 1
    Py_ssize_t size, capacity
    int64_t age
    uint64_t last_tie
    Py_ssize_t markers  # how many are left, up to the last tie
    bint out_of_memory


cdef inline bint precedes(Node a, Node b) noexcept nogil:
    return a.level < b.level + ((a.age < b.age) & (b.age > 0))


cdef inline Node horizon(const Heap* heap) noexcept nogil:
    """The first node that need not be sorted."""
    return Node(heap.last_tie, 1)


cdef inline void insert(Heap* heap, Node node) noexcept nogil:
    cdef Py_ssize_t at = heap.size + 1, capacity
    cdef void* larger
    if at >= heap.capacity:
        capacity = heap.capacity + heap.capacity // 2 + 1024
        larger = reallocate(heap.nodes, capacity * sizeof(Node))
        if larger == NULL:
            heap.out_of_memory = True
            return
        heap.nodes, heap.capacity = <Node*>larger, capacity
    heap.size = at
    if precedes(node, horizon(heap)):
        while at > 1 and precedes(node, heap.nodes[at >> 1]):
            heap.nodes[at] = heap.nodes[at >> 1]
            at >>= 1
    heap.nodes[at] = node


cdef inline void insert_marker(Heap* heap, uint64_t level, Py_ssize_t voxel) noexcept nogil:
    heap.markers += level <= heap.last_tie
    insert(heap, Node(level, ~voxel))


cdef inline void insert_flooded(Heap* heap, uint64_t level) noexcept nogil:
    heap.age += 1
    insert(heap, Node(level, heap.age))


cdef inline void remove_first(Heap* heap) noexcept nogil:
    """Let the last node sink from the root. Of equal children, the left one rises."""
    cdef Node* nodes = heap.nodes
    cdef Node last = nodes[heap.size]
    cdef Node floor = last if precedes(last, horizon(heap)) else horizon(heap)
    cdef Py_ssize_t at = 1, child = 2, size = heap.size - 1
    heap.size = size
    while child <= size:
        prefetch(&nodes[min(4 * child, size)])
        prefetch(&nodes[min(4 * child + 4, size)])
        child += precedes(nodes[child + 1], nodes[child])  # at worst, `last` in its old place
        if not precedes(nodes[child], floor):
            break
        nodes[at] = nodes[child]
        at, child = child, 2 * child
    nodes[at] = last


cdef inline Py_ssize_t first_marker(const Heap* heap) noexcept nogil:
    """The voxel at the root if that is a marker, or else a negative number."""
    return ~heap.nodes[1].age
