# Read single voxels of any dtype as levels: unsigned numbers that sort as the values do.
#
# The dtype is told at run time. A kernel that jumps about an image waits for memory, and not for
# branches that always go the same way.

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t


cdef struct Levels:
    const uint8_t* items
    Py_ssize_t width
    uint64_t sign  # the sign bit of a value, if it has one
    uint64_t infinity  # its bits, for floats; else 0


cdef inline int describe_levels(Levels* levels, array) except -1:
    """The caller keeps `array` alive."""
    flags, dtype = array.flags, array.dtype
    if not (flags.c_contiguous and flags.aligned and array.size and dtype.isnative
            and dtype.kind in "biuf" and dtype.itemsize <= 8):
        raise ValueError("the array must be of numbers, contiguous, native and not empty")
    cdef const uint8_t[::1] items = array.reshape(-1).view("u1")
    levels.items, levels.width = &items[0], dtype.itemsize
    levels.sign = <uint64_t>1 << 8 * levels.width - 1 if dtype.kind in "if" else 0
    levels.infinity = dtype.type("inf").view(f"u{levels.width}") if dtype.kind == "f" else 0
    return 0


cdef inline uint64_t item(const uint8_t* items, Py_ssize_t width, Py_ssize_t at) noexcept nogil:
    if width == 4:
        return (<const uint32_t*>items)[at]
    if width == 8:
        return (<const uint64_t*>items)[at]
    return items[at] if width == 1 else (<const uint16_t*>items)[at]


cdef inline uint64_t as_level(const Levels* levels, uint64_t bits, bint* met_nan) noexcept nogil:
    """The level of the value with these bits. Both zeros have the same."""
    if not levels.infinity:
        return bits ^ levels.sign
    cdef uint64_t magnitude = bits & ~levels.sign
    if magnitude > levels.infinity:
        met_nan[0], magnitude = True, levels.infinity
    return levels.sign - magnitude if bits & levels.sign else levels.sign + magnitude


cdef inline uint64_t level_at(const Levels* levels, Py_ssize_t at, bint* met_nan) noexcept nogil:
    return as_level(levels, item(levels.items, levels.width, at), met_nan)
