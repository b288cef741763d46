"""One raster scan of a chamfer distance transform, in any number of dimensions.

A voxel becomes the least of itself and of each neighbour already visited plus the weight of the
step to it. Steps from earlier rows carry no dependence along the row, so they vectorise; only the
step along the row is serial. The cost is one addition and one minimum per voxel and step.

A signed scan serves object (positive) and background (negative) at once: a neighbour of the other
sign counts as distance zero.

Borgefors, On digital distance transforms in three dimensions; Sanniti di Baja, Nystrom and
Borgefors, Discrete 3D tools applied to 2D grey-level images, section 3.
"""

from libc.stdint cimport int16_t, int32_t, uint64_t

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted, require, start_watch,
)

ctypedef fused distance_t:
    int16_t
    int32_t
    double

cdef enum:
    SEGMENT = 2048  # voxels of a row that stay in the first-level cache while all steps pass
    SEGMENTS_PER_LOOK = 64


cdef inline distance_t signed_minimum(
    distance_t own, distance_t other, distance_t weight
) noexcept nogil:
    cdef distance_t zero = 0
    cdef distance_t inside = max(other, zero) + weight, outside = min(other, zero) - weight
    return max(min(own, inside), outside)


cdef inline void step_across(
    distance_t* values, Py_ssize_t count, Py_ssize_t jump, distance_t weight, bint is_signed
) noexcept nogil:
    cdef const distance_t* others = values + jump
    cdef Py_ssize_t x
    if is_signed:
        for x in range(count):
            values[x] = signed_minimum(values[x], others[x], weight)
    else:
        for x in range(count):
            values[x] = min(values[x], <distance_t>(others[x] + weight))


cdef inline void step_along(
    distance_t* values, Py_ssize_t count, Py_ssize_t jump, distance_t weight, bint is_signed
) noexcept nogil:
    """Take the step of one voxel along the row, `jump` being -1 or 1."""
    cdef Py_ssize_t _, x = 0 if jump < 0 else count - 1
    cdef distance_t last = values[x + jump]
    if is_signed:
        for _ in range(count):
            last = signed_minimum(values[x], last, weight)
            values[x] = last
            x -= jump
    else:
        for _ in range(count):
            last = min(values[x], <distance_t>(last + weight))
            values[x] = last
            x -= jump


cdef inline void offer(
    distance_t* value, Py_ssize_t* source, Py_ssize_t jump, distance_t weight
) noexcept nogil:
    cdef distance_t offered = value[jump] + weight
    cdef Py_ssize_t own = source[0], other = source[jump]
    source[0] = other if offered < value[0] else own
    value[0] = min(value[0], offered)


cdef inline void step_with_sources(
    distance_t* values, Py_ssize_t* sources, Py_ssize_t count, Py_ssize_t jump, distance_t weight
) noexcept nogil:
    """Take any step, and pass on the source of each distance that improves."""
    cdef Py_ssize_t x
    if jump == 1:
        for x in range(count - 1, -1, -1):
            offer(values + x, sources + x, jump, weight)
    else:
        for x in range(count):
            offer(values + x, sources + x, jump, weight)


cdef inline uint64_t sides_touched(Py_ssize_t row, const Py_ssize_t[::1] shape) noexcept nogil:
    """Return bit 2k if the row is the first along axis k, and bit 2k + 1 if it is the last."""
    cdef uint64_t sides = 0
    cdef Py_ssize_t axis, position
    for axis in range(shape.shape[0] - 2, -1, -1):
        position = row % shape[axis]
        row //= shape[axis]
        sides = sides << 2 | (position == 0) | (position == shape[axis] - 1) << 1
    return sides


cdef int check_steps(
    Py_ssize_t size, const Py_ssize_t[::1] shape, const Py_ssize_t[::1] jumps,
    const Py_ssize_t[::1] shifts, const uint64_t[::1] blocked_by,
) except -1:
    """Refuse a shape of another size, and a jump that its shift and sides do not account for."""
    cdef Py_ssize_t axis, step, jump, rest = size, last = shape.shape[0] - 1
    cdef uint64_t sides
    require(0 <= last <= 32, "from 1 to 33 axes")
    for axis in range(last + 1):
        require(0 < shape[axis] <= rest and rest % shape[axis] == 0, "a value for each voxel")
        rest //= shape[axis]
    require(rest == 1, "a value for each voxel")
    require(0 < jumps.shape[0] == shifts.shape[0] == blocked_by.shape[0], "whole steps")
    for step in range(jumps.shape[0]):
        jump, rest = shifts[step], size
        require(-1 <= jump <= 1, "steps to neighbours")
        for axis in range(last):
            sides, rest = blocked_by[step] >> 2 * axis, rest // shape[axis]
            jump += rest * (<Py_ssize_t>(sides >> 1 & 1) - <Py_ssize_t>(sides & 1))
        require(jump == jumps[step] != 0, "steps to neighbours")
    return 0


def scan(
    distance_t[::1] values,
    Py_ssize_t[::1] sources,
    const Py_ssize_t[::1] shape,
    const Py_ssize_t[::1] jumps,
    const Py_ssize_t[::1] shifts,
    const uint64_t[::1] blocked_by,
    const double[::1] weights,
    bint is_signed,
):
    """Scan the flattened `values` in place: forward if the `jumps` are negative, else backward.

    Step k looks `jumps[k]` elements away, `shifts[k]` of them along the row, and leaves the array
    at the sides in `blocked_by[k]`, a mask that is zero for the step along the row. That step
    comes last. `sources` may be None; among equal offers it follows the first.
    """
    check_steps(values.shape[0], shape, jumps, shifts, blocked_by)
    require(weights.shape[0] == jumps.shape[0], "a weight for each step")
    require(sources is None or sources.shape[0] == values.shape[0], "a source for each voxel")
    cdef Py_ssize_t width = shape[shape.shape[0] - 1], rows = values.shape[0] // width
    cdef Py_ssize_t segments = (width + SEGMENT - 1) // SEGMENT
    cdef Py_ssize_t visit, item, row, segment, step, start, count
    cdef bint forward = jumps[0] < 0, with_sources = sources is not None
    cdef uint64_t sides
    cdef distance_t weight
    cdef Watch watch
    start_watch(&watch)
    with nogil:
        for visit in range(rows * segments):
            if visit % SEGMENTS_PER_LOOK == 0 and interrupted(&watch):
                break
            item = visit if forward else rows * segments - 1 - visit
            row, segment = item // segments, item % segments
            sides = sides_touched(row, shape)
            for step in range(jumps.shape[0]):
                start = max(segment * SEGMENT, -shifts[step])
                count = min((segment + 1) * SEGMENT, width - max(shifts[step], 0)) - start
                if sides & blocked_by[step] or count <= 0:
                    continue
                start += row * width
                weight = <distance_t>weights[step]
                if with_sources:
                    step_with_sources(&values[start], &sources[start], count, jumps[step], weight)
                elif blocked_by[step]:
                    step_across(&values[start], count, jumps[step], weight, is_signed)
                else:
                    step_along(&values[start], count, jumps[step], weight, is_signed)
    finish_watch(&watch)
