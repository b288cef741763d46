# Load the rows of a tile, whose few keys beyond the image's edge mostly repeat keys within it.
#
# All rows of a tile have the same margins, so the border rule is worked out once and not per row.

from morphology3d._kernels.base.compare cimport gray_t
from morphology3d._kernels.local.rows cimport OUTSIDE, Coding, Volume, fold, load_row


cdef enum:
    MOST_COPIES = 16


cdef struct Margins:
    Py_ssize_t position  # in the image's row, of the tile's first key
    Py_ssize_t first  # the keys from `first` up to `stop` are loaded,
    Py_ssize_t stop
    Py_ssize_t count  # and this many are copied
    Py_ssize_t targets[MOST_COPIES]
    Py_ssize_t sources[MOST_COPIES]


cdef inline void find_margins(
    Margins* margins,
    Py_ssize_t position,
    Py_ssize_t keys,
    const Volume* image,
    const Coding* coding,
) noexcept nogil:
    """Describe a row of `keys` from `position` on. If copies cannot serve, all of it is loaded."""
    cdef Py_ssize_t size = image.shape[image.ndim - 1], k, target, index
    cdef Py_ssize_t first = max(-position, 0), stop = min(keys, size - position)
    cdef Py_ssize_t count = first + keys - stop
    margins.position, margins.first, margins.stop, margins.count = position, 0, keys, 0
    if first >= stop or count > MOST_COPIES:
        return
    for k in range(count):
        target = k if k < first else k - first + stop
        index = fold(position + target, size, coding.modes[image.ndim - 1]).index
        if index == OUTSIDE or not first <= index - position < stop:
            return
        margins.targets[k], margins.sources[k] = target, index - position
    margins.first, margins.stop, margins.count = first, stop, count


cdef inline void load_with_margins(
    gray_t* keys, const char* row, const Margins* margins, const Volume* image, const Coding* coding
) noexcept nogil:
    cdef Py_ssize_t k, first = margins.first
    load_row(keys + first, row, margins.position + first, margins.stop - first, image, coding, 0)
    for k in range(margins.count):
        keys[margins.targets[k]] = keys[margins.sources[k]]
