"""The two raster scans of a chamfer distance transform, in any number of dimensions.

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


cdef struct Step:
    Py_ssize_t jump  # in memory
    Py_ssize_t shift  # along the row
    uint64_t blocked_by  # the sides at which it leaves the array; none for the step along the row
    double weight


cdef struct Scan:
    const Py_ssize_t* shape
    Py_ssize_t ndim, size
    Step* steps
    Py_ssize_t count
    Py_ssize_t* sources  # or NULL
    bint is_signed


cdef inline uint64_t sides_touched(const Scan* job, Py_ssize_t row) noexcept nogil:
    """Return bit 2k if the row is the first along axis k, and bit 2k + 1 if it is the last."""
    cdef uint64_t sides = 0
    cdef Py_ssize_t axis, position
    for axis in range(job.ndim - 2, -1, -1):
        position = row % job.shape[axis]
        row //= job.shape[axis]
        sides = sides << 2 | (position == 0) | (position == job.shape[axis] - 1) << 1
    return sides


cdef void aim_step(
    const Scan* job, Step* step, const Py_ssize_t* offset, Py_ssize_t sign
) noexcept nogil:
    cdef Py_ssize_t axis, move, stride = job.shape[job.ndim - 1]
    step.jump = step.shift = sign * offset[job.ndim - 1]
    step.blocked_by = 0
    for axis in range(job.ndim - 2, -1, -1):
        move = sign * offset[axis]
        step.jump, stride = step.jump + move * stride, stride * job.shape[axis]
        step.blocked_by = step.blocked_by << 2 | (move < 0) | (move > 0) << 1


cdef void scan_once(
    const Scan* job, distance_t* values, bint forward, Watch* watch
) noexcept nogil:
    cdef Py_ssize_t width = job.shape[job.ndim - 1], segments = (width + SEGMENT - 1) // SEGMENT
    cdef Py_ssize_t visit, item, row, segment, start, count, items = job.size // width * segments
    cdef uint64_t sides
    cdef distance_t weight
    cdef Step step
    for visit in range(items):
        if visit % SEGMENTS_PER_LOOK == 0 and interrupted(watch):
            return
        item = visit if forward else items - 1 - visit
        row, segment = item // segments, item % segments
        sides = sides_touched(job, row)
        for step in job.steps[: job.count]:
            start = max(segment * SEGMENT, -step.shift)
            count = min((segment + 1) * SEGMENT, width - max(step.shift, 0)) - start
            if sides & step.blocked_by or count <= 0:
                continue
            start, weight = start + row * width, <distance_t>step.weight
            if job.sources != NULL:
                step_with_sources(values + start, job.sources + start, count, step.jump, weight)
            elif step.blocked_by:
                step_across(values + start, count, step.jump, weight, job.is_signed)
            else:
                step_along(values + start, count, step.jump, weight, job.is_signed)


cdef int check_steps(const Scan* job, const Py_ssize_t[:, ::1] offsets) except -1:
    cdef Py_ssize_t axis, k, first, rest = job.size
    require(1 <= job.ndim == offsets.shape[1] <= 33, "from 1 to 33 axes")  # two bits for each
    for axis in range(job.ndim):
        require(0 < job.shape[axis] <= rest and rest % job.shape[axis] == 0, "a value per voxel")
        rest //= job.shape[axis]
    require(rest == 1, "a value per voxel")
    require(0 < job.count == offsets.shape[0], "a weight for each step")
    for k in range(job.count):
        first = 0
        for axis in range(job.ndim):
            require(-1 <= offsets[k, axis] <= 1, "steps to earlier neighbours")
            first = first or offsets[k, axis]
        require(first < 0, "steps to earlier neighbours")
    return 0


def scan(
    distance_t[::1] values, Py_ssize_t[::1] sources, const Py_ssize_t[::1] shape,
    const Py_ssize_t[:, ::1] offsets, const double[::1] weights, bint is_signed,
):
    """Scan the flattened `values` in place, forward and then backward.

    `offsets` lead to the neighbours that come earlier, in C order. `sources` may be None; among
    equal offers it follows the first.
    """
    cdef Scan job = Scan(NULL, shape.shape[0], values.shape[0], NULL, weights.shape[0], NULL, False)
    require(job.ndim > 0 and job.size > 0, "a voxel")
    require(sources is None or sources.shape[0] == job.size, "a source for each voxel")
    job.shape, job.is_signed = &shape[0], is_signed
    check_steps(&job, offsets)
    cdef bytearray room = bytearray(job.count * sizeof(Step))
    cdef Py_ssize_t k, sign
    cdef Watch watch
    job.steps, job.sources = <Step*><char*>room, NULL if sources is None else &sources[0]
    start_watch(&watch)
    with nogil:
        for sign in range(1, -2, -2):
            for k in range(job.count):
                aim_step(&job, &job.steps[k], &offsets[k, 0], sign)
                job.steps[k].weight = weights[k]
            scan_once(&job, &values[0], sign > 0, &watch)
    finish_watch(&watch)
