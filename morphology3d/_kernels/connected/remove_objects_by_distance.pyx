"""Keep objects in their order, each removing the later ones within a distance of it.

Objects are given as runs along the rows. Two runs are nearest at their tips, or wherever they lie
side by side, so each run of a kept object looks into the rows within reach, and there finds its
neighbours by bisection. In 3-D that costs O(distance^2) for each such run.

Positions are scaled before they are subtracted, and powers are added from the first axis to the
last. That is the arithmetic of scikit-image's k-d tree, and so ties round the same way.
"""

from libc.math cimport INFINITY, fabs, pow
from libc.stdint cimport uint8_t

from morphology3d._kernels.base.runtime cimport (
    MAX_DIMENSIONS, Watch, finish_watch, interrupted, start_watch,
)

cdef enum:
    BATCH = 4096  # rows and runs that are seen between two looks at the clock

# A row of the table of runs: the flat indices of its two tips, and the rank of its object.
cdef struct Run:
    Py_ssize_t first, last, owner

cdef struct Reach:
    double distance, p_norm

cdef struct Search:
    Py_ssize_t ndim
    const Py_ssize_t* shape
    const double* spacing
    double p_norm
    double limit  # the distance, raised to that power
    const Run* runs
    const Py_ssize_t* row_runs  # the number of runs before each row
    uint8_t* kept
    Py_ssize_t undecided  # objects that are neither removed nor reached yet
    Py_ssize_t seen
    Watch* watch
    # The run whose surroundings are searched:
    Py_ssize_t index[MAX_DIMENSIONS]
    Py_ssize_t last, owner


cdef inline double raised(double length, double p_norm) noexcept nogil:
    if p_norm == 2:
        return length * length
    return length if p_norm == 1 or p_norm == INFINITY else pow(length, p_norm)


cdef inline double extended(
    const Search* search, double total, Py_ssize_t axis, Py_ssize_t here, Py_ssize_t there
) noexcept nogil:
    """The power of a distance, after a further step between two indices of an axis."""
    cdef double size = search.spacing[axis]
    cdef double step = raised(fabs(here * size - there * size), search.p_norm)
    return max(total, step) if search.p_norm == INFINITY else total + step


cdef inline void remove(Search* search, Py_ssize_t owner) noexcept nogil:
    search.seen += 1
    if owner > search.owner and search.kept[owner]:
        search.kept[owner] = False
        search.undecided -= 1


cdef inline void search_row(Search* search, Py_ssize_t row, double total) noexcept nogil:
    cdef Py_ssize_t axis = search.ndim - 1, origin = row * search.shape[axis]
    cdef Py_ssize_t begin = search.row_runs[row], end = search.row_runs[row + 1]
    cdef Py_ssize_t run, tip, middle, low = begin, high = end
    while low < high:  # to the first run that does not end before ours starts
        middle = (low + high) >> 1
        if search.runs[middle].last - origin < search.index[axis]:
            low = middle + 1
        else:
            high = middle
    for run in range(low, end):
        tip = max(search.runs[run].first - origin, search.last)
        if extended(search, total, axis, search.last, tip) > search.limit:
            break
        remove(search, search.runs[run].owner)
    for run in range(low - 1, begin - 1, -1):
        tip = search.runs[run].last - origin
        if extended(search, total, axis, search.index[axis], tip) > search.limit:
            break
        remove(search, search.runs[run].owner)


cdef bint search_rows(Search* search, Py_ssize_t axis, Py_ssize_t row, double total) noexcept nogil:
    """Search within reach along `axis` and those after it. Return whether to go on."""
    cdef Py_ssize_t there, step, here = search.index[axis]
    cdef double further
    if axis == search.ndim - 1:
        search_row(search, row, total)
        search.seen = search.seen + 1 if search.seen < BATCH else 0
        return search.undecided > 0 and (search.seen > 0 or not interrupted(search.watch))
    for step in range(-1, 2, 2):
        there = here + (step > 0)
        while 0 <= there < search.shape[axis]:
            further = extended(search, total, axis, here, there)
            if further > search.limit:
                break
            if not search_rows(search, axis + 1, row * search.shape[axis] + there, further):
                return False
            there += step
    return True


cdef bint search_around(Search* search, const Run* run) noexcept nogil:
    cdef Py_ssize_t axis, rest = run.first
    if run.owner != search.owner:
        search.owner = run.owner
        search.undecided -= 1
    for axis in range(search.ndim - 1, -1, -1):
        search.index[axis] = rest % search.shape[axis]
        rest //= search.shape[axis]
    search.last = search.index[search.ndim - 1] + run.last - run.first
    return search_rows(search, 0, 0, 0)


cdef bint all_below(const Py_ssize_t[:] indices, Py_ssize_t stop) noexcept:
    cdef Py_ssize_t i
    for i in range(indices.shape[0]):
        if not 0 <= indices[i] < stop:
            return False
    return True


def keep_apart(const Py_ssize_t[::1] shape, const double[::1] spacing, Reach reach,
               const Py_ssize_t[:, ::1] runs, const Py_ssize_t[::1] row_runs,
               const Py_ssize_t[::1] order, uint8_t[::1] kept):
    """Clear `kept`, which starts as true, for the objects within `reach` of an earlier kept one.

    `runs` are in C order, and `order` sorts them by their owners.
    """
    cdef Py_ssize_t i, rows = 1, ndim = shape.shape[0]
    if not 1 <= ndim <= MAX_DIMENSIONS or spacing.shape[0] != ndim or min(shape) < 1:
        raise ValueError("there must be a positive side and a spacing for each axis")
    for i in range(ndim - 1):
        rows = rows * shape[i] if shape[i] <= row_runs.shape[0] // rows else row_runs.shape[0]
    if runs.shape[1] != 3 or row_runs.shape[0] != rows + 1:
        raise ValueError("runs must have three columns, and row_runs an entry for each row")
    if not (all_below(runs[:, 0], rows * shape[ndim - 1]) and all_below(runs[:, 2], kept.shape[0])
            and all_below(row_runs, runs.shape[0] + 1) and all_below(order, runs.shape[0])):
        raise ValueError("an index is out of range")
    if not order.shape[0]:
        return

    cdef Watch watch
    cdef Search search
    search.ndim, search.shape, search.spacing = ndim, &shape[0], &spacing[0]
    search.p_norm, search.limit = reach.p_norm, raised(reach.distance, reach.p_norm)
    search.runs, search.row_runs = <const Run*>&runs[0, 0], &row_runs[0]
    search.kept, search.undecided = &kept[0], kept.shape[0]
    search.owner, search.seen, search.watch = -1, 0, &watch
    start_watch(&watch)
    with nogil:
        for i in range(order.shape[0]):
            if kept[runs[order[i], 2]] and not search_around(&search, search.runs + order[i]):
                break
    finish_watch(&watch)
