# Read single voxels of any dtype as levels: unsigned numbers that sort as the values do.
#
# This is `_engine/base/ordering.py` for kernels that visit too few voxels to pay for a copy.

from libc.stdint cimport uint64_t

from morphology3d._kernels.base.widths cimport Items, get, items_of


cdef struct Levels:
    Items items
    uint64_t sign  # the sign bit of a value, if it has one
    uint64_t infinity  # its bits, for floats; else 0


cdef inline Levels levels_of(array) except *:
    """The caller keeps `array` alive."""
    cdef Items items = items_of(array)
    dtype = array.dtype
    return Levels(
        items,
        <uint64_t>1 << 8 * items.width - 1 if dtype.kind in "if" else 0,
        dtype.type("inf").view(f"u{items.width}") if dtype.kind == "f" else 0,
    )


cdef inline uint64_t as_level(const Levels* levels, uint64_t bits) noexcept nogil:
    """The level of the value with these bits. Both zeros have the same, and NaN the highest."""
    if not levels.infinity:
        return bits ^ levels.sign
    cdef uint64_t magnitude = bits & ~levels.sign
    if magnitude > levels.infinity:
        return levels.sign + levels.infinity + 1
    return levels.sign - magnitude if bits & levels.sign else levels.sign + magnitude


cdef inline bint is_nan(const Levels* levels, uint64_t level) noexcept nogil:
    return levels.infinity and level > levels.sign + levels.infinity


cdef inline uint64_t level_at(const Levels* levels, Py_ssize_t at) noexcept nogil:
    return as_level(levels, get(levels.items, at))
