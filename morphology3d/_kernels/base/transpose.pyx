"""Copy planes whose columns are contiguous to planes whose rows are.

A tile is read along its columns into a buffer, and written along its rows. So each cache line is
touched once, even where a power-of-two stride would map all lines of a tile to one cache set.
"""

from cython.parallel cimport prange
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from morphology3d._kernels.base.runtime cimport Watch, finish_watch, interrupted, start_watch
from morphology3d._kernels.base.widths cimport unsigned_t as voxel_t


cdef extern from "Python.h":
    const bint LITTLE_ENDIAN "PY_LITTLE_ENDIAN"

cdef enum:
    SIDE = 64  # of a tile


cdef inline void transpose_words(uint64_t* words, int lanes) noexcept nogil:
    """Transpose the square of voxels that `lanes` little-endian words hold, a row in each."""
    cdef int k, half = lanes // 2, bits = 32
    cdef uint64_t low = 0xFFFFFFFFULL, swapped
    while half:
        for k in range(lanes):
            if not k & half:
                swapped = ((words[k] >> bits) ^ words[k + half]) & low
                words[k] ^= swapped << bits
                words[k + half] ^= swapped
        half, bits = half // 2, bits // 2
        low ^= low << bits


cdef inline void transpose_tile(const voxel_t* columns, voxel_t* rows) noexcept nogil:
    cdef int row, column, k, lanes = 8 // sizeof(voxel_t)
    cdef uint64_t words[8]
    for row in range(SIDE // lanes):
        for column in range(SIDE // lanes):
            for k in range(lanes):
                memcpy(&words[k], &columns[(column * lanes + k) * SIDE + row * lanes], 8)
            transpose_words(words, lanes)
            for k in range(lanes):
                memcpy(&rows[(row * lanes + k) * SIDE + column * lanes], &words[k], 8)


cdef void copy_band(
    const voxel_t* source, Py_ssize_t down, Py_ssize_t across, voxel_t* target, Py_ssize_t pitch,
    Py_ssize_t height, Py_ssize_t width
) noexcept nogil:
    """Copy up to SIDE rows. `down`, `across` and the target's `pitch` are strides in voxels."""
    cdef voxel_t columns[SIDE * SIDE]
    cdef voxel_t rows[SIDE * SIDE]
    cdef Py_ssize_t row, column, count, left = 0
    while left < width:
        count = min(SIDE, width - left)
        if down == 1 and 4 * height * count >= SIDE * SIDE and LITTLE_ENDIAN:
            for column in range(count):
                memcpy(&columns[column * SIDE], &source[(left + column) * across],
                       height * sizeof(voxel_t))
            transpose_tile(columns, rows)
            for row in range(height):
                memcpy(&target[row * pitch + left], &rows[row * SIDE], count * sizeof(voxel_t))
        elif count < height:  # the longer side innermost
            for column in range(left, left + count):
                for row in range(height):
                    target[row * pitch + column] = source[row * down + column * across]
        else:
            for row in range(height):
                for column in range(left, left + count):
                    target[row * pitch + column] = source[row * down + column * across]
        left += SIDE


def copy(const voxel_t[:, :, :] source, voxel_t[:, :, :] target, int threads):
    """Copy `source` to `target`, whose last axis is contiguous."""
    cdef Py_ssize_t item, top, size = sizeof(voxel_t)
    cdef Py_ssize_t height = source.shape[1], width = source.shape[2]
    cdef Py_ssize_t bands = (height + SIDE - 1) // SIDE
    cdef Watch watch
    if (target.shape[0], target.shape[1], target.shape[2]) != (source.shape[0], height, width):
        raise ValueError("the source and the target differ in shape")
    if not width or target.strides[2] != size:
        raise ValueError("the rows of the target must be contiguous, and not empty")
    start_watch(&watch)
    for item in prange(source.shape[0] * bands, nogil=True, num_threads=threads,
                       schedule="static"):
        if not interrupted(&watch):
            top = item % bands * SIDE
            copy_band(&source[item // bands, top, 0], source.strides[1] // size,
                      source.strides[2] // size, &target[item // bands, top, 0],
                      target.strides[1] // size, min(SIDE, height - top), width)
    finish_watch(&watch)
