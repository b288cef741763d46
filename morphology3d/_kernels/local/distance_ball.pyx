"""The last pass of a dilation by a ball, which needs less than a distance map does.

A voxel's squared distance within its layer leaves a chord of the ball across the layers, and the
dilation is the union of these chords. A chord is stored as its lag: how far it falls short of the
radius, which fits a byte or two. Each step from layer to layer adds one to the lag, and a voxel is
covered if the least lag to arrive is within the radius. The cost does not depend on the radius.
"""

from cython.parallel cimport prange
from libc.math cimport fabs, fabsf, sqrt, sqrtf
from libc.stdint cimport INT32_MAX, int32_t, uint8_t, uint16_t, uint32_t

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted, interrupted_at, start_watch,
)
from morphology3d._kernels.base.distance_lines cimport square_t

ctypedef fused lag_t:
    uint8_t
    uint16_t
    uint32_t

cdef enum:
    STRIP = 2048  # columns that are swept together
    BLOCK = 16384

cdef struct Cover:
    Py_ssize_t layers
    Py_ssize_t pitch
    int32_t reach
    bint inside
    bint wraps


cdef int check_reach(int32_t reach, size_t lag_bytes, int threads) except -1:
    if not 0 <= reach < (INT32_MAX if lag_bytes == 4 else (1 << 8 * lag_bytes) - 1):
        raise ValueError(f"lags of {lag_bytes} bytes cannot hold a reach of {reach}")
    if threads < 1:
        raise ValueError("threads must be positive")
    return 0


cdef inline square_t root_of_size(square_t value) noexcept nogil:
    if square_t is float:
        return sqrtf(fabsf(value))
    else:
        return sqrt(fabs(value))


cdef void measure_block(
    const square_t* squares, lag_t* lags, Py_ssize_t size, int32_t reach, square_t per_weight,
    square_t limit,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef square_t rest, half, longest = reach
    for i in range(size):
        rest = limit - squares[i]
        half = min(root_of_size(rest * per_weight), longest)
        lags[i] = <lag_t>(reach + 1 - (<int32_t>half + 1) * (rest > 0))


def measure(
    const square_t[::1] squares, lag_t[::1] lags, int32_t reach, double weight, double limit,
    int threads,
):
    """Write reach - k for the largest k with squares + weight * k**2 < limit, or else reach + 1."""
    cdef Py_ssize_t first, size = squares.shape[0], block = BLOCK
    if lags.shape[0] != size:
        raise ValueError(f"lags has {lags.shape[0]} items for {size} squares")
    check_reach(reach, sizeof(lag_t), threads)
    if not weight > 0:
        raise ValueError("weight must be positive")
    for first in prange(0, size, block, nogil=True, num_threads=threads):
        measure_block(&squares[first], &lags[first], min(size - first, block), reach,
                      <square_t>(1 / weight), <square_t>limit)


cdef inline void relax(
    lag_t* row, const lag_t* neighbour, Py_ssize_t width, lag_t reach
) noexcept nogil:
    cdef Py_ssize_t x
    cdef lag_t further
    for x in range(width):
        further = min(neighbour[x], reach) + 1
        row[x] = min(row[x], further)


cdef void sweep(
    Cover job, lag_t* first, Py_ssize_t stride, Py_ssize_t width, Watch* watch
) noexcept nogil:
    """Carry the lags from the row `first` through all layers; twice around if they wrap."""
    cdef Py_ssize_t lap, z
    for lap in range(1 + job.wraps):
        if lap:
            relax(first, first + (job.layers - 1) * stride, width, <lag_t>job.reach)
        for z in range(1, job.layers):
            relax(first + z * stride, first + (z - 1) * stride, width, <lag_t>job.reach)
            if interrupted_at(watch, z):
                return


cdef void cover_strip(
    Cover job, lag_t* lags, uint8_t* out, Py_ssize_t width, Watch* watch
) noexcept nogil:
    cdef uint8_t[STRIP] row  # apart from `lags`, which may be `out`, so that the loop vectorises
    cdef uint8_t outside = not job.inside
    cdef lag_t reach = <lag_t>job.reach
    cdef Py_ssize_t x, z
    sweep(job, lags, job.pitch, width, watch)
    sweep(job, lags + (job.layers - 1) * job.pitch, -job.pitch, width, watch)
    for z in range(job.layers):
        for x in range(width):
            row[x] = (lags[z * job.pitch + x] <= reach) ^ outside
        for x in range(width):
            out[z * job.pitch + x] = row[x]
        if interrupted_at(watch, z):
            return


def cover(
    lag_t[:, ::1] lags, uint8_t[:, ::1] out, int32_t reach, bint inside, bint wraps, int threads
):
    """Write `inside` where a chord along the first axis reaches, and its opposite elsewhere."""
    cdef Cover job = Cover(lags.shape[0], lags.shape[1], reach, inside, wraps)
    cdef Py_ssize_t x, strip = STRIP
    cdef Watch watch
    if out.shape[0] != job.layers or out.shape[1] != job.pitch or not job.layers:
        raise ValueError("lags and out must have the same shape, with a layer or more")
    check_reach(reach, sizeof(lag_t), threads)
    start_watch(&watch)
    for x in prange(0, job.pitch, strip, nogil=True, num_threads=threads, schedule="dynamic"):
        if not interrupted(&watch):
            cover_strip(job, &lags[0, x], &out[0, x], min(job.pitch - x, strip), &watch)
    finish_watch(&watch)
