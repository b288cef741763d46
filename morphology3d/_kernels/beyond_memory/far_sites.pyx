"""What a chunk's distance map needs from outside it: the sites that others show, and their effect.

`depths` finds the first site along each line. `extend` is the lower envelope of parabolas
(Felzenszwalb and Huttenlocher, 2012), for sites that lie anywhere along a line, and voxels that are
only a stretch of it. Its cost is the sum of the two counts, however far apart they are.

Dask runs a chunk on each core, so neither uses threads.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t

from morphology3d._kernels.base.distance_lines cimport same_shape
from morphology3d._kernels.base.runtime cimport Watch, finish_watch, interrupted_at, start_watch

import numpy as np

cdef enum:
    LANES = 64  # lines that advance together

cdef struct Line:
    const double* squares  # of the sites, along the axes that are done
    const int64_t* names  # or NULL
    const double* positions
    double weight, slack

cdef struct Result:  # along one line
    double* squares
    int64_t* names
    Py_ssize_t length, step


cdef inline Py_ssize_t depth_of_row(
    const uint8_t* row, Py_ssize_t step, Py_ssize_t length
) noexcept nogil:
    cdef Py_ssize_t depth = 0
    while depth < length and row[depth * step]:
        depth += 1
    return depth


cdef inline void depths_together(
    const uint8_t* row, Py_ssize_t step, Py_ssize_t length, Py_ssize_t lanes, int64_t* out
) noexcept nogil:
    cdef uint8_t[LANES] searching
    cdef uint8_t found
    cdef Py_ssize_t lane, depth = 0, left = lanes
    for lane in range(lanes):
        searching[lane], out[lane] = True, length
    while left and depth < length:
        found = 0
        for lane in range(lanes):
            found |= searching[lane] & (row[depth * step + lane] == 0)
        for lane in range(lanes if found else 0):
            if searching[lane] and row[depth * step + lane] == 0:
                searching[lane], out[lane], left = False, depth, left - 1
        depth += 1


def depths(const uint8_t[:, :, ::1] mask, int64_t[:, ::1] out, bint backwards):
    """Count the set voxels before the first unset one, along the middle axis."""
    cdef Py_ssize_t outer, strip, x, length = mask.shape[1], inner = mask.shape[2]
    cdef Py_ssize_t start = length - 1 if backwards else 0, step = -inner if backwards else inner
    cdef Watch watch
    if out.shape[0] != mask.shape[0] or out.shape[1] != inner or length == 0:
        raise ValueError("out must have an element for each line of mask, and no line be empty")
    start_watch(&watch)
    with nogil:
        for outer in range(mask.shape[0]):
            if inner == 1:
                out[outer, 0] = depth_of_row(&mask[outer, start, 0], step, length)
            else:
                for strip in range((inner + LANES - 1) // LANES):
                    x = strip * LANES
                    depths_together(
                        &mask[outer, start, x], step, length, min(inner - x, LANES), &out[outer, x]
                    )
                    if interrupted_at(&watch, strip):
                        break
            if interrupted_at(&watch, outer):
                break
    finish_watch(&watch)


cdef inline double square_at(Line line, Py_ssize_t site, Py_ssize_t voxel) noexcept nogil:
    cdef double gap = voxel - line.positions[site]
    return line.squares[site] + line.weight * (gap * gap)


cdef inline bint is_hidden(
    Line line, Py_ssize_t left, Py_ssize_t middle, Py_ssize_t right
) noexcept nogil:
    """Whether one of the outer sites is as near as the middle one at every point of the line."""
    cdef double before = line.positions[middle] - line.positions[left]
    cdef double after = line.positions[right] - line.positions[middle]
    return (
        (line.squares[middle] - line.squares[left]) * after
        - (line.squares[right] - line.squares[middle]) * before
        >= line.weight * before * after * (before + after)
    )


cdef inline Py_ssize_t stack_sites(
    Line line, Py_ssize_t first, Py_ssize_t stop, int64_t* stack
) noexcept nogil:
    cdef Py_ssize_t site, count = 0
    for site in range(first, stop):
        while count >= 2 and is_hidden(line, stack[count - 2], stack[count - 1], site):
            count -= 1
        stack[count] = site
        count += 1
    return count


cdef inline void read_off(
    Line line, const int64_t* stack, Py_ssize_t count, Result out
) noexcept nogil:
    cdef Py_ssize_t voxel, owner = 0
    cdef double square, rival
    for voxel in range(out.length):
        square = square_at(line, stack[owner], voxel)
        while True:
            rival = square_at(line, stack[owner + 1], voxel) if owner + 1 < count else INFINITY
            if not rival < square * (1 - line.slack):
                break
            owner, square = owner + 1, rival
        out.squares[voxel * out.step] = square
        if line.names != NULL:
            out.names[voxel * out.step] = line.names[stack[owner]]


cdef class Sites:
    """Sites in groups: those of group g run from groups[g] to groups[g + 1], at rising positions.

    Each has a column of `squares`, and of `names` unless that is None.
    """

    cdef const double[:, ::1] squares
    cdef const int64_t[:, ::1] names
    cdef const double[::1] positions
    cdef const int64_t[::1] groups

    def __cinit__(self, squares not None, names, positions not None, groups not None):
        self.squares, self.names, self.positions, self.groups = squares, names, positions, groups
        if squares.shape[1] != len(positions) or names is not None and names.shape != squares.shape:
            raise ValueError("each site needs a column of squares, and of names")
        if len(groups) and (
            groups[0] < 0 or groups[len(groups) - 1] > len(positions) or (np.diff(groups) < 1).any()
        ):
            raise ValueError("groups must rise, within the number of sites")


def extend(
    Sites sites not None, double weight, double slack, double[:, :, ::1] out,
    int64_t[:, :, ::1] out_names,
):
    """Set out[row, voxel, g] to the least squares[row, s] + weight * (voxel - positions[s])**2.

    That is over the sites s of group g. If they have names, the winner's goes to `out_names`; of
    sites that tie within `slack`, the first wins.
    """
    cdef Py_ssize_t rows = out.shape[0], length = out.shape[1], width = out.shape[2]
    cdef Py_ssize_t row, group, count
    cdef int64_t[::1] stack = np.empty(sites.positions.shape[0], np.int64)
    cdef bint named = sites.names is not None
    cdef Line line
    cdef Result result
    cdef Watch watch
    if (
        (sites.squares.shape[0], sites.groups.shape[0]) != (rows, width + 1) or length == 0
        or named != (out_names is not None)
        or named and not same_shape(out_names.shape, out.shape)
    ):
        raise ValueError("the arrays disagree about the number of rows, voxels or groups")
    start_watch(&watch)
    with nogil:
        for row in range(rows if width else 0):
            line = Line(&sites.squares[row, 0], NULL, &sites.positions[0], weight, slack)
            if named:
                line.names = &sites.names[row, 0]
            for group in range(width):
                count = stack_sites(line, sites.groups[group], sites.groups[group + 1], &stack[0])
                result = Result(&out[row, 0, group], NULL, length, width)
                if named:
                    result.names = &out_names[row, 0, group]
                read_off(line, &stack[0], count, result)
            if interrupted_at(&watch, row):
                break
    finish_watch(&watch)
