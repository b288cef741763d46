# Read and write voxels of any dtype as doubles, as SciPy does on x86-64.
#
# On the way back a value is cut towards zero and wraps around. What lies beyond int32, or beyond
# int64 for the types that need it, is first replaced by that type's lowest value. But uint64
# holds up to its own limit, and gets 0 above it.

from libc.stdint cimport (
    int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
)

from morphology3d._kernels.base.widths cimport Items, address, items_of

ctypedef fused number_t:
    uint8_t
    int8_t
    uint16_t
    int16_t
    uint32_t
    int32_t
    uint64_t
    int64_t
    float
    double

cdef enum Kind:
    U8, I8, U16, I16, U32, I32, U64, I64, F32, F64

cdef struct Numbers:
    Items items
    Kind kind


cdef inline Numbers numbers_of(array) except *:
    """The caller keeps `array` alive. Bool counts as uint8, and float16 is refused."""
    cdef Items items = items_of(array)
    name = f"{array.dtype.kind.replace('b', 'u')}{items.width}"
    return Numbers(items, <Kind><int>"u1 i1 u2 i2 u4 i4 u8 i8 f4 f8".split().index(name))


cdef inline void widen(const number_t* source, double* target, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        target[i] = <double>source[i]


cdef inline void narrow(const double* source, number_t* target, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    cdef double value, half = 2.0 ** 31
    if sizeof(number_t) == 8 or number_t is uint32_t:
        half = 2.0 ** 63
    for i in range(count):
        value = source[i]
        if number_t is float or number_t is double:
            target[i] = <number_t>value
        elif number_t is uint64_t and half <= value:
            target[i] = <number_t>(value if value < 2 * half else 0)
        else:
            value = value if (value < half) & (value > -half) else -half
            if sizeof(number_t) == 8 or number_t is uint32_t:
                target[i] = <number_t><int64_t>value
            else:
                target[i] = <number_t><int32_t>value


cdef inline void read_doubles(
    Numbers numbers, Py_ssize_t at, double* target, Py_ssize_t count
) noexcept nogil:
    cdef const void* source = address(numbers.items, at)
    if numbers.kind == U8:
        widen(<const uint8_t*>source, target, count)
    elif numbers.kind == I8:
        widen(<const int8_t*>source, target, count)
    elif numbers.kind == U16:
        widen(<const uint16_t*>source, target, count)
    elif numbers.kind == I16:
        widen(<const int16_t*>source, target, count)
    elif numbers.kind == U32:
        widen(<const uint32_t*>source, target, count)
    elif numbers.kind == I32:
        widen(<const int32_t*>source, target, count)
    elif numbers.kind == U64:
        widen(<const uint64_t*>source, target, count)
    elif numbers.kind == I64:
        widen(<const int64_t*>source, target, count)
    elif numbers.kind == F32:
        widen(<const float*>source, target, count)
    elif numbers.kind == F64:
        widen(<const double*>source, target, count)


cdef inline void write_doubles(
    Numbers numbers, Py_ssize_t at, const double* source, Py_ssize_t count
) noexcept nogil:
    cdef void* target = address(numbers.items, at)
    if numbers.kind == U8:
        narrow(source, <uint8_t*>target, count)
    elif numbers.kind == I8:
        narrow(source, <int8_t*>target, count)
    elif numbers.kind == U16:
        narrow(source, <uint16_t*>target, count)
    elif numbers.kind == I16:
        narrow(source, <int16_t*>target, count)
    elif numbers.kind == U32:
        narrow(source, <uint32_t*>target, count)
    elif numbers.kind == I32:
        narrow(source, <int32_t*>target, count)
    elif numbers.kind == U64:
        narrow(source, <uint64_t*>target, count)
    elif numbers.kind == I64:
        narrow(source, <int64_t*>target, count)
    elif numbers.kind == F32:
        narrow(source, <float*>target, count)
    elif numbers.kind == F64:
        narrow(source, <double*>target, count)
