# What the watershed reads and writes: levels, labels, and a byte of state for each voxel.
#
# The arrays are the caller's, in C order and without padding.

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from morphology3d._kernels.base.levels cimport Levels
from morphology3d._kernels.base.runtime cimport MAX_DIMENSIONS, lowest_bit
from morphology3d._kernels.base.widths cimport Items

cdef enum:
    # The bits of a voxel's state. Outside the mask, at most RIM is set.
    OPEN = 1  # never queued
    WAITING = 2  # not a marker, and never taken from the queue
    MARKER = 4  # and not yet taken from the queue
    IN_BASIN = 8  # a neighbour with another label becomes a line
    LINE = 16  # carries its label on, and loses it in the end
    RIM = 32  # some step from here leaves the image


cdef struct Rules:
    double compactness
    bint lines
    bint cut_markers  # whether a line may take a voxel from a marker


cdef struct Image:
    Levels levels
    Items labels
    uint8_t* state
    Rules rules
    Py_ssize_t size, ndim, neighbours
    Py_ssize_t reach  # the longest offset along any axis
    const Py_ssize_t* shape
    const Py_ssize_t* offsets  # a row of `ndim` for each neighbour
    const Py_ssize_t* steps  # the same, as distances in memory


cdef inline void locate(const Image* image, size_t voxel, Py_ssize_t* position) noexcept nogil:
    cdef Py_ssize_t axis
    cdef size_t rest
    for axis in range(image.ndim - 1, 0, -1):
        if image.size <= 0x7FFFFFFF:  # a narrow division is several times faster
            rest = <uint32_t>voxel // <uint32_t>image.shape[axis]
        else:
            rest = voxel // <size_t>image.shape[axis]
        position[axis] = voxel - rest * image.shape[axis]
        voxel = rest
    position[0] = voxel


cdef inline const Py_ssize_t* steps_on_rim(
    const Image* image, Py_ssize_t voxel, Py_ssize_t* scratch
) noexcept nogil:
    """The steps to the neighbours of a voxel. One that would leave the image is 0 instead."""
    cdef Py_ssize_t position[MAX_DIMENSIONS]
    cdef Py_ssize_t k, axis, at, size
    locate(image, voxel, position)
    for k in range(image.neighbours):
        scratch[k] = image.steps[k]
    for axis in range(image.ndim):
        at, size = position[axis], image.shape[axis]
        if at < image.reach or at >= size - image.reach:
            for k in range(image.neighbours):
                scratch[k] *= <size_t>(at + image.offsets[k * image.ndim + axis]) < <size_t>size
    return scratch


cdef inline const Py_ssize_t* steps_from(
    const Image* image, Py_ssize_t voxel, Py_ssize_t* scratch
) noexcept nogil:
    return steps_on_rim(image, voxel, scratch) if image.state[voxel] & RIM else image.steps


cdef inline void mark_rim(const Image* image) noexcept nogil:
    cdef Py_ssize_t axis, k, run, at, before, after, stride = 1, period
    cdef uint8_t* state
    for axis in range(image.ndim - 1, -1, -1):
        before = after = 0
        for k in range(image.neighbours):
            before = max(before, -image.offsets[k * image.ndim + axis])
            after = max(after, image.offsets[k * image.ndim + axis])
        period = stride * image.shape[axis]
        for run in range(image.size // period):
            state = image.state + run * period
            for at in range(before * stride):
                state[at] |= RIM
            for at in range(period - after * stride, period):
                state[at] |= RIM
        stride = period


cdef inline void pack_state(const Image* image, uint8_t flag, uint8_t* bits) noexcept nogil:
    """Write one flag of every voxel's state as a string of bits."""
    cdef const uint8_t* state = image.state
    cdef Py_ssize_t byte, k, whole = image.size // 8
    cdef int shift = lowest_bit(flag)
    cdef uint64_t eight
    for byte in range(whole):
        memcpy(&eight, state + 8 * byte, 8)
        bits[byte] = (eight >> shift & 0x0101010101010101ULL) * 0x0102040810204080ULL >> 56
    if image.size % 8:
        bits[whole] = 0
        for k in range(image.size % 8):
            bits[whole] |= (state[8 * whole + k] >> shift & 1) << k
