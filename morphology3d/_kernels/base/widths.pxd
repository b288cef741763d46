# Voxels as patterns of bits, of 1, 2, 4 or 8 bytes.
#
# A loop over rows takes `unsigned_t`, and is compiled once per width. A kernel that jumps about an
# image takes `Items`, whose width is a variable: it waits for memory, and not for a branch that
# always goes the same way.

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

ctypedef fused unsigned_t:
    uint8_t
    uint16_t
    uint32_t
    uint64_t

cdef struct Items:
    uint8_t* data
    Py_ssize_t width


cdef inline Items items_of(array) except *:
    """Describe a NumPy array, which the caller keeps alive, and writes only if it may."""
    flags, dtype = array.flags, array.dtype
    if not (flags.c_contiguous and flags.aligned and array.size and dtype.isnative
            and dtype.kind in "biuf" and dtype.itemsize <= 8):
        raise ValueError("the array must be of numbers, contiguous, native and not empty")
    cdef const uint8_t[::1] octets = array.reshape(-1).view("u1")
    return Items(<uint8_t*>&octets[0], dtype.itemsize)


cdef inline uint8_t* address(Items items, Py_ssize_t at) noexcept nogil:
    return items.data + items.width * at


cdef inline uint64_t get(Items items, Py_ssize_t at) noexcept nogil:
    if items.width == 4:
        return (<uint32_t*>items.data)[at]
    if items.width == 1:
        return items.data[at]
    return (<uint64_t*>items.data)[at] if items.width == 8 else (<uint16_t*>items.data)[at]


cdef inline void put(Items items, Py_ssize_t at, uint64_t value) noexcept nogil:
    if items.width == 4:
        (<uint32_t*>items.data)[at] = <uint32_t>value
    elif items.width == 1:
        items.data[at] = <uint8_t>value
    elif items.width == 8:
        (<uint64_t*>items.data)[at] = value
    else:
        (<uint16_t*>items.data)[at] = <uint16_t>value
