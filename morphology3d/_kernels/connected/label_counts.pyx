"""Clear the rare labels of an image, by a table that counts the voxels of each.

Three passes find the highest label, count, and write. The caller bounds the table, and takes
another way for labels beyond it.
"""

import numpy as np

from cython.parallel cimport prange
from libc.stdint cimport uint64_t

from morphology3d._kernels.base.runtime cimport Watch, finish_watch, interrupted, start_watch
from morphology3d._kernels.base.widths cimport unsigned_t as label_t

cdef enum:
    BATCH = 1 << 15  # voxels between two looks at the clock
    BLOCK = 16  # voxels that are taken at once if they are equal


cdef label_t highest_of(const label_t* labels, Py_ssize_t size, Watch* watch) noexcept nogil:
    cdef Py_ssize_t at, first = 0
    cdef label_t highest = 0
    while first < size and not interrupted(watch):
        for at in range(first, min(first + BATCH, size)):
            highest = max(highest, labels[at])
        first += BATCH
    return highest


cdef inline bint is_uniform(const label_t* labels) noexcept nogil:
    cdef label_t differ = 0
    cdef Py_ssize_t at
    for at in range(BLOCK):
        differ |= labels[at] ^ labels[0]
    return differ == 0


cdef void count_batch(
    const label_t* labels, Py_ssize_t size, Py_ssize_t* counts, label_t highest
) noexcept nogil:
    """`highest` bounds each index, should another thread of the caller's write to the image."""
    cdef Py_ssize_t at, first = 0
    while first < size:
        if first + BLOCK <= size and is_uniform(labels + first):
            counts[min(labels[first], highest)] += BLOCK
        else:
            for at in range(first, min(first + BLOCK, size)):
                counts[min(labels[at], highest)] += 1
        first += BLOCK


cdef void write_batch(
    const label_t* labels, Py_ssize_t size, const Py_ssize_t* kept, label_t highest, label_t* out
) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(size):
        out[at] = <label_t>kept[min(labels[at], highest)]


def keep_common(const label_t[::1] labels, uint64_t limit, double smallest, label_t[::1] out,
                int threads):
    """Write the labels that have at least `smallest` voxels, and 0 for the others.

    Return the highest label, or None without writing if it is above `limit`.
    """
    cdef Py_ssize_t first, label, size = labels.shape[0]
    if size < 1 or out.shape[0] != size or threads < 1:
        raise ValueError("there must be a voxel, an output for each, and a thread")
    cdef const label_t* source = &labels[0]
    cdef label_t highest
    cdef Watch watch
    start_watch(&watch)
    with nogil:
        highest = highest_of(source, size, &watch)
    finish_watch(&watch)
    if highest > limit:
        return None

    cdef Py_ssize_t[::1] table = np.zeros(<object>highest + 1, np.intp)
    with nogil:
        first = 0
        while first < size and not interrupted(&watch):
            count_batch(source + first, min(BATCH, size - first), &table[0], highest)
            first += BATCH
        for label in range(table.shape[0]):  # from its count to what it becomes
            table[label] = label if table[label] >= smallest else 0
        for first in prange(0, size, BATCH, num_threads=threads, schedule="guided"):
            if not interrupted(&watch):
                write_batch(source + first, min(BATCH, size - first), &table[0], highest,
                            &out[first])
    finish_watch(&watch)
    return highest
