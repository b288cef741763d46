"""Between the voxels of an image, as one row of bytes, and a string with a bit for each.

A word's 64 voxels are compared or chosen as vectors, so each pass runs at about the speed of
memory. Voxels are taken as patterns of bits, which leaves one body per width.

Every string ends with a spare word, and is zero beyond the image.
"""

from cython.parallel cimport prange
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t, uintptr_t
from libc.string cimport memcpy

from morphology3d._kernels.base.runtime cimport (
    MAX_DIMENSIONS, Watch, finish_watch, interrupted, prefetch, start_watch,
)
from morphology3d._kernels.base.widths cimport unsigned_t as voxel_t
from morphology3d._kernels.connected.touching_runs cimport unequal


cdef extern from "lanes.h" nogil:
    uint64_t little_endian "m3d_little_endian"(uint64_t word)

cdef enum:
    BATCH = 64 * 512  # voxels between two looks at the clock
    AHEAD = 2048  # how many bytes early the voxels are prefetched

cdef struct Packing:
    uint64_t backgrounds[2]
    Py_ssize_t background_count
    uint64_t* bits
    uint64_t* changes
    Py_ssize_t words, ndim
    Py_ssize_t strides[MAX_DIMENSIONS]


cdef inline void scatter(uint64_t word, uint8_t* flags) noexcept nogil:
    """Write each of the 64 bits as a byte."""
    cdef uint64_t eight
    cdef Py_ssize_t k
    for k in range(8):
        eight = (word >> 8 * k & 0xFF) * 0x0101010101010101ULL & 0x8040201008040201ULL
        eight = little_endian((eight + 0x7F7F7F7F7F7F7F7FULL) >> 7 & 0x0101010101010101ULL)
        memcpy(flags + 8 * k, &eight, 8)


cdef inline uint64_t differing(
    const voxel_t* voxels, const voxel_t* others, Py_ssize_t count
) noexcept nogil:
    cdef uint64_t word = 0
    cdef Py_ssize_t i
    if count == 64:
        return unequal(voxels, others, sizeof(voxel_t))
    for i in range(count):
        word |= <uint64_t>(voxels[i] != others[i]) << i
    return word


cdef inline uint64_t changing(
    const voxel_t* voxels, Py_ssize_t at, Py_ssize_t count, Py_ssize_t back
) noexcept nogil:
    """Whether each of `count` voxels differs from the one so far `back`, if there is one."""
    if at >= back:
        return differing(voxels + at, voxels + at - back, count)
    if at + count <= back:
        return 0
    return differing(voxels + back, voxels, at + count - back) << (back - at)


cdef void pack_batch(
    const voxel_t* voxels, Py_ssize_t at, Py_ssize_t stop, const Packing* job
) noexcept nogil:
    cdef voxel_t backgrounds[2][64]
    cdef Py_ssize_t i, k, count
    cdef uint64_t word
    for k in range(job.background_count):
        for i in range(64):
            backgrounds[k][i] = <voxel_t>job.backgrounds[k]
    while at < stop:
        count = min(64, stop - at)
        for k in range(<Py_ssize_t>sizeof(voxel_t)):
            prefetch(<const uint8_t*>(voxels + at) + AHEAD + 64 * k)
        word = ~(<uint64_t>0) >> (64 - count)
        for k in range(job.background_count):
            word &= differing(voxels + at, &backgrounds[k][0], count)
        job.bits[at >> 6] = word
        for k in range(job.ndim):
            job.changes[k * job.words + (at >> 6)] = (
                changing(voxels, at, count, job.strides[k]) if word else 0
            )
        at += 64


cdef inline void mask_word(
    const voxel_t* voxels, uint64_t word, Py_ssize_t count, voxel_t fill, voxel_t* out
) noexcept nogil:
    cdef uint8_t flags[64]
    cdef Py_ssize_t i
    if not word:
        for i in range(count):
            out[i] = fill
        return
    scatter(word, flags)
    for i in range(count):
        out[i] = <voxel_t>((voxels[i] ^ fill) & -<voxel_t>flags[i] ^ fill)


cdef void mask_batch(
    const voxel_t* voxels, Py_ssize_t at, Py_ssize_t stop, voxel_t fill, const uint64_t* bits,
    voxel_t* out
) noexcept nogil:
    while at + 64 <= stop:  # a constant count makes straight vector code
        mask_word(voxels + at, bits[at >> 6], 64, fill, out + at)
        at += 64
    if at < stop:
        mask_word(voxels + at, bits[at >> 6], stop - at, fill, out + at)


cdef void unpack_batch(
    const uint64_t* bits, Py_ssize_t at, Py_ssize_t stop, uint8_t* out
) noexcept nogil:
    cdef uint8_t flags[64]
    while at + 64 <= stop:
        scatter(bits[at >> 6], out + at)
        at += 64
    if at < stop:
        scatter(bits[at >> 6], flags)
        memcpy(out + at, flags, stop - at)


cdef Py_ssize_t count_voxels(const uint8_t[::1] voxels, Py_ssize_t width, Py_ssize_t words,
                             int threads) except -1:
    """Return how many voxels of `width` bytes there are, if a string of `words` suits them."""
    if width not in (1, 2, 4, 8) or not voxels.shape[0] or voxels.shape[0] % width:
        raise ValueError("the bytes must make one or more voxels of 1, 2, 4 or 8 bytes")
    if <uintptr_t>&voxels[0] % <uintptr_t>width:
        raise ValueError("the voxels must be aligned")
    if words != (voxels.shape[0] // width + 63) // 64 + 1:
        raise ValueError("a string must have a bit for each voxel, and a spare word")
    if threads < 1:
        raise ValueError("there must be a thread")
    return voxels.shape[0] // width


def pack(const uint8_t[::1] voxels, Py_ssize_t width, tuple backgrounds not None,
         uint64_t[::1] bits, tuple shape not None, uint64_t[:, ::1] changes, int threads):
    """Write where a voxel is none of the `backgrounds`, of which there may be up to two.

    There, a string of `changes` for each axis of `shape`, which may be empty, gets whether the
    voxel differs from the one before it along that axis.
    """
    cdef Py_ssize_t k, at, stop, size = count_voxels(voxels, width, bits.shape[0], threads)
    cdef const uint8_t* source = &voxels[0]
    cdef Packing job
    job.bits, job.words, job.ndim = &bits[0], bits.shape[0], len(shape)
    job.background_count = len(backgrounds)
    if job.background_count > 2:
        raise ValueError("there may be at most two backgrounds")
    for k in range(job.background_count):
        job.backgrounds[k] = backgrounds[k]
    if job.ndim > MAX_DIMENSIONS:
        raise ValueError("the shape has more axes than an array can")
    if job.ndim and (changes.shape[0], changes.shape[1]) != (job.ndim, job.words):
        raise ValueError("there must be a string of changes for each axis")
    job.changes = &changes[0, 0] if job.ndim else NULL
    job.bits[job.words - 1] = 0
    for k in range(job.ndim):
        job.changes[(k + 1) * job.words - 1] = 0
        job.strides[k] = (job.strides[k - 1] if k else size) // max(<Py_ssize_t>shape[k], 1)
        if job.strides[k] < 1:
            raise ValueError("the shape has too many voxels")
    cdef Watch watch
    start_watch(&watch)
    for at in prange(0, size, BATCH, nogil=True, num_threads=threads, schedule="guided"):
        stop = min(at + BATCH, size)
        if interrupted(&watch):
            pass
        elif width == 1:
            pack_batch(source, at, stop, &job)
        elif width == 2:
            pack_batch(<const uint16_t*>source, at, stop, &job)
        elif width == 4:
            pack_batch(<const uint32_t*>source, at, stop, &job)
        else:
            pack_batch(<const uint64_t*>source, at, stop, &job)
    finish_watch(&watch)


def mask(const uint8_t[::1] voxels, Py_ssize_t width, const uint64_t[::1] bits, uint64_t fill,
         uint8_t[::1] out, int threads):
    """Write the voxels whose bit is set, and `fill` for the others."""
    cdef Py_ssize_t at, stop, size = count_voxels(voxels, width, bits.shape[0], threads)
    if count_voxels(out, width, bits.shape[0], threads) != size:
        raise ValueError("there must be an output for each voxel")
    cdef const uint8_t* source = &voxels[0]
    cdef const uint64_t* kept = &bits[0]
    cdef uint8_t* target = &out[0]
    cdef Watch watch
    start_watch(&watch)
    for at in prange(0, size, BATCH, nogil=True, num_threads=threads, schedule="guided"):
        stop = min(at + BATCH, size)
        if interrupted(&watch):
            pass
        elif width == 1:
            mask_batch(source, at, stop, <uint8_t>fill, kept, target)
        elif width == 2:
            mask_batch(<const uint16_t*>source, at, stop, <uint16_t>fill, kept, <uint16_t*>target)
        elif width == 4:
            mask_batch(<const uint32_t*>source, at, stop, <uint32_t>fill, kept, <uint32_t*>target)
        else:
            mask_batch(<const uint64_t*>source, at, stop, fill, kept, <uint64_t*>target)
    finish_watch(&watch)


def unpack(const uint64_t[::1] bits, uint8_t[::1] out, int threads):
    """Write each bit as a byte."""
    cdef Py_ssize_t at, size = count_voxels(out, 1, bits.shape[0], threads)
    cdef Watch watch
    start_watch(&watch)
    for at in prange(0, size, BATCH, nogil=True, num_threads=threads, schedule="guided"):
        if not interrupted(&watch):
            unpack_batch(&bits[0], at, min(at + BATCH, size), &out[0])
    finish_watch(&watch)


def invert(uint64_t[::1] bits, Py_ssize_t size):
    """Invert the first `size` bits."""
    cdef Py_ssize_t word
    if not 0 <= size < 64 * bits.shape[0]:
        raise ValueError("a string must have a bit for each voxel, and a spare word")
    cdef uint64_t* words = &bits[0]
    with nogil:
        for word in range(size >> 6):
            words[word] = ~words[word]
        words[size >> 6] ^= (<uint64_t>1 << (size & 63)) - 1
