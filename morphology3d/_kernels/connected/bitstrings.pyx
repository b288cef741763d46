"""Between the voxels of an image, as one row of bytes, and a string with a bit for each.

A word's 64 voxels are tested or chosen as vectors, by way of 64 bytes that are 0 or 1. A
multiplication gathers eight such bytes into eight bits, or scatters them. Each pass runs at about
the speed of memory.

Every string ends with a spare word, and is zero beyond the image.
"""

from cython.parallel cimport prange
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t, uintptr_t
from libc.string cimport memcpy

from morphology3d._kernels.base.runtime cimport Watch, finish_watch, interrupted, start_watch


cdef extern from "lanes.h" nogil:
    uint64_t little_endian "m3d_little_endian"(uint64_t word)

ctypedef fused voxel_t:
    uint8_t
    uint16_t
    uint32_t
    uint64_t

cdef enum:
    BATCH = 64 * 512  # voxels between two looks at the clock


cdef inline uint64_t gather(const uint8_t* flags) noexcept nogil:
    """The word of 64 bytes that are 0 or 1."""
    cdef uint64_t eight, word = 0
    cdef Py_ssize_t k
    for k in range(8):
        memcpy(&eight, flags + 8 * k, 8)
        word |= (little_endian(eight) * 0x0102040810204080ULL >> 56) << 8 * k
    return word


cdef inline void scatter(uint64_t word, uint8_t* flags) noexcept nogil:
    """Undo `gather`."""
    cdef uint64_t eight
    cdef Py_ssize_t k
    for k in range(8):
        eight = (word >> 8 * k & 0xFF) * 0x0101010101010101ULL & 0x8040201008040201ULL
        eight = little_endian((eight + 0x7F7F7F7F7F7F7F7FULL) >> 7 & 0x0101010101010101ULL)
        memcpy(flags + 8 * k, &eight, 8)


cdef inline uint64_t differing(
    const voxel_t* voxels, Py_ssize_t count, voxel_t background, voxel_t significant
) noexcept nogil:
    cdef uint8_t flags[64]
    cdef Py_ssize_t i
    for i in range(count):
        flags[i] = voxels[i] & significant != background
    for i in range(count, 64):
        flags[i] = 0
    return gather(flags)


cdef inline uint64_t changing(const voxel_t* voxels, Py_ssize_t count) noexcept nogil:
    """Whether each of the `count` voxels after the first differs from the one before it."""
    cdef uint8_t flags[64]
    cdef Py_ssize_t i
    for i in range(count):
        flags[i] = voxels[i + 1] != voxels[i]
    for i in range(count, 64):
        flags[i] = 0
    return gather(flags)


cdef inline void pack_word(
    const voxel_t* voxels, Py_ssize_t at, Py_ssize_t count, voxel_t background,
    voxel_t significant, uint64_t* bits, uint64_t* changes
) noexcept nogil:
    bits[at >> 6] = differing(voxels + at, count, background, significant)
    if changes == NULL:
        return
    if not bits[at >> 6]:
        changes[at >> 6] = 0
    elif at:
        changes[at >> 6] = changing(voxels + at - 1, count)
    else:
        changes[0] = changing(voxels, count - 1) << 1


cdef void pack_batch(
    const voxel_t* voxels, Py_ssize_t at, Py_ssize_t stop, voxel_t background,
    voxel_t significant, uint64_t* bits, uint64_t* changes
) noexcept nogil:
    while at + 64 <= stop:  # a constant count makes straight vector code
        pack_word(voxels, at, 64, background, significant, bits, changes)
        at += 64
    if at < stop:
        pack_word(voxels, at, stop - at, background, significant, bits, changes)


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
    while at + 64 <= stop:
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


def pack(const uint8_t[::1] voxels, Py_ssize_t width, uint64_t background, uint64_t significant,
         uint64_t[::1] bits, uint64_t[::1] changes, int threads):
    """Write where the `significant` bits of a voxel are not those of `background`.

    There, `changes` gets whether the voxel differs from the one before it, unless it is None.
    """
    cdef Py_ssize_t at, stop, size = count_voxels(voxels, width, bits.shape[0], threads)
    cdef const uint8_t* source = &voxels[0]
    cdef uint64_t* found = &bits[0]
    cdef uint64_t* cuts = NULL
    cdef Watch watch
    if changes is not None:
        count_voxels(voxels, width, changes.shape[0], threads)
        cuts = &changes[0]
    start_watch(&watch)
    for at in prange(0, size, BATCH, nogil=True, num_threads=threads, schedule="guided"):
        stop = min(at + BATCH, size)
        if interrupted(&watch):
            pass
        elif width == 1:
            pack_batch(source, at, stop, <uint8_t>background, <uint8_t>significant, found, cuts)
        elif width == 2:
            pack_batch(<const uint16_t*>source, at, stop, <uint16_t>background,
                       <uint16_t>significant, found, cuts)
        elif width == 4:
            pack_batch(<const uint32_t*>source, at, stop, <uint32_t>background,
                       <uint32_t>significant, found, cuts)
        else:
            pack_batch(<const uint64_t*>source, at, stop, background, significant, found, cuts)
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
