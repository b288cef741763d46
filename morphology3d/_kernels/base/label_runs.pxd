# The runs of equal labels in a piece of an image, found by comparing whole vectors.

from libc.stdint cimport uint16_t, uint64_t

from morphology3d._kernels.base.runtime cimport lowest_bit
from morphology3d._kernels.base.widths cimport Items, address, get


cdef extern from "unequal.h" nogil:
    uint64_t unequal "m3d_unequal"(const void* a, const void* b, int width)

cdef enum:
    PIECE = 4096  # the most voxels that `find_runs` takes

# Where each of some labels has its row in a table.
cdef struct Rows:
    const uint64_t* labels  # their bits, rising
    Py_ssize_t count
    const Py_ssize_t* direct  # NULL, or the row for each of the first `span` labels, or -1
    uint64_t span


cdef inline uint64_t changes_after(Items labels, Py_ssize_t at) noexcept nogil:
    cdef const void* here = address(labels, at)
    cdef const void* beyond = address(labels, at + 1)
    if labels.width == 4:
        return unequal(here, beyond, 4)
    if labels.width == 8:
        return unequal(here, beyond, 8)
    return unequal(here, beyond, 1) if labels.width == 1 else unequal(here, beyond, 2)


cdef inline Py_ssize_t find_runs(
    Items labels, Py_ssize_t at, Py_ssize_t count, uint16_t* bounds
) noexcept nogil:
    """Return the number of runs in `count` voxels. Run k goes from ``bounds[k]`` to the next."""
    cdef Py_ssize_t x = 0, runs = 1
    cdef uint64_t changes
    bounds[0] = 0
    while x + 64 < count or x + 1 < count > 64:
        if x + 64 < count:
            changes = changes_after(labels, at + x)
        else:  # the last 64 overlap
            changes = changes_after(labels, at + count - 65) >> x + 65 - count
        while changes:
            bounds[runs] = <uint16_t>(x + lowest_bit(changes) + 1)
            runs, changes = runs + 1, changes & (changes - 1)
        x += 64
    for x in range(1, count if count <= 64 else 0):
        bounds[runs] = <uint16_t>x
        runs += get(labels, at + x) != get(labels, at + x - 1)
    bounds[runs] = <uint16_t>count
    return runs


cdef inline Rows rows_of(lookup) except *:
    """Describe the engine's `Lookup`, which the caller keeps alive."""
    cdef const uint64_t[::1] labels = lookup.bits
    cdef const Py_ssize_t[::1] direct = lookup.direct
    cdef Rows rows = Rows(NULL, labels.shape[0], NULL, direct.shape[0])
    if rows.count:
        rows.labels = &labels[0]
    if rows.span:
        if not -1 <= lookup.direct.min() <= lookup.direct.max() < rows.count:
            raise ValueError("the kernel requires: rows within the table")
        rows.direct = &direct[0]
    return rows


cdef inline Py_ssize_t row_of(const Rows* rows, uint64_t label) noexcept nogil:
    """Return -1 for a label that has none."""
    cdef Py_ssize_t half, low = 0, count = rows.count
    if label < rows.span:
        return rows.direct[label]
    if not count or label > rows.labels[count - 1]:
        return -1
    while count > 1:
        half = count // 2
        low += half * (rows.labels[low + half] <= label)
        count -= half
    return low if rows.labels[low] == label else -1
