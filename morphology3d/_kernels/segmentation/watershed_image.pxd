# What a flood reads and writes: levels, labels, and a byte of state for each voxel.
#
# The arrays are the caller's, in C order and without padding.

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

from morphology3d._kernels.segmentation.levels cimport Levels, item

cdef enum:
    MAX_DIMENSIONS = 64
    # The bits of a voxel's state. Outside the mask, at most RIM is set.
    OPEN = 1  # never queued
    WAITING = 2  # not a marker, and never taken from the queue
    MARKER = 4  # and not yet taken from the queue
    IN_BASIN = 8  # a neighbour with another label becomes a line
    LINE = 16  # carries its label on, and loses it in the end
    RIM = 32  # some step from here leaves the image


cdef struct Relief:
    Levels levels
    uint8_t* labels
    uint8_t* state
    Py_ssize_t size, label_bytes
    Py_ssize_t ndim, neighbours
    Py_ssize_t reach  # the longest offset along any axis
    const Py_ssize_t* shape
    const Py_ssize_t* offsets  # a row of `ndim` for each neighbour
    const Py_ssize_t* steps  # the same, as distances in memory


cdef inline uint64_t label_of(const Relief* relief, Py_ssize_t voxel) noexcept nogil:
    return item(relief.labels, relief.label_bytes, voxel)


cdef inline void set_label(const Relief* relief, Py_ssize_t voxel, uint64_t label) noexcept nogil:
    if relief.label_bytes == 4:
        (<uint32_t*>relief.labels)[voxel] = <uint32_t>label
    elif relief.label_bytes == 8:
        (<uint64_t*>relief.labels)[voxel] = label
    elif relief.label_bytes == 2:
        (<uint16_t*>relief.labels)[voxel] = <uint16_t>label
    else:
        relief.labels[voxel] = <uint8_t>label


cdef inline void locate(const Relief* relief, size_t voxel, Py_ssize_t* position) noexcept nogil:
    cdef Py_ssize_t axis
    cdef size_t rest
    for axis in range(relief.ndim - 1, 0, -1):
        if relief.size <= 0x7FFFFFFF:  # a narrow division is several times faster
            rest = <uint32_t>voxel // <uint32_t>relief.shape[axis]
        else:
            rest = voxel // <size_t>relief.shape[axis]
        position[axis] = voxel - rest * relief.shape[axis]
        voxel = rest
    position[0] = voxel


cdef inline const Py_ssize_t* steps_on_rim(
    const Relief* relief, Py_ssize_t voxel, Py_ssize_t* scratch
) noexcept nogil:
    """The steps to the neighbours of a voxel. One that would leave the image is 0 instead."""
    cdef Py_ssize_t position[MAX_DIMENSIONS]
    cdef Py_ssize_t k, axis, at, size
    locate(relief, voxel, position)
    for k in range(relief.neighbours):
        scratch[k] = relief.steps[k]
    for axis in range(relief.ndim):
        at, size = position[axis], relief.shape[axis]
        if at < relief.reach or at >= size - relief.reach:
            for k in range(relief.neighbours):
                scratch[k] *= <size_t>(at + relief.offsets[k * relief.ndim + axis]) < <size_t>size
    return scratch


cdef inline const Py_ssize_t* steps_from(
    const Relief* relief, Py_ssize_t voxel, Py_ssize_t* scratch
) noexcept nogil:
    return steps_on_rim(relief, voxel, scratch) if relief.state[voxel] & RIM else relief.steps


cdef inline void mark_rim(const Relief* relief) noexcept nogil:
    cdef Py_ssize_t axis, k, run, at, before, after, stride = 1, period
    cdef uint8_t* state
    for axis in range(relief.ndim - 1, -1, -1):
        before = after = 0
        for k in range(relief.neighbours):
            before = max(before, -relief.offsets[k * relief.ndim + axis])
            after = max(after, relief.offsets[k * relief.ndim + axis])
        period = stride * relief.shape[axis]
        for run in range(relief.size // period):
            state = relief.state + run * period
            for at in range(before * stride):
                state[at] |= RIM
            for at in range(period - after * stride, period):
                state[at] |= RIM
        stride = period
