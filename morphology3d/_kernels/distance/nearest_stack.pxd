# The nearest site to each voxel of one line, in linear time (Maurer, Qi and Raghavan, 2003).
#
# The line stacks the sites whose Voronoi cells it meets, then reads them off in order. Sites that
# only tie are kept. With no slack, every comparison rounds as SciPy's does, which decides among
# three sites that tie but for rounding: the order of the operations below is not free.

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t

from morphology3d._kernels.base.runtime cimport Watch, interrupted_at

cdef struct Rule:
    double step
    double limit  # a site at this squared distance, or beyond, is none
    double slack  # the relative difference up to which two squares tie
    bint whole  # whether every square is a whole number
    bint by_label  # whether the lowest label wins a tie, or the first site
    uint64_t sign  # flipping this bit puts signed labels in unsigned order

cdef struct Site:
    double position
    double square

cdef struct Lines:  # side by side: voxel y of a line is at y * lanes + its lane
    Py_ssize_t length
    Py_ssize_t lanes
    double* squares
    uint64_t* labels
    double* results
    int64_t* sources  # the position that each result came from
    Site* stack


cdef inline double square_to(Rule rule, const Site* site, double y) noexcept nogil:
    cdef double along = (site.position - y) * rule.step
    return site.square + along * along


cdef inline bint is_hidden(Rule rule, Site left, Site middle, Site right) noexcept nogil:
    """Whether one of the outer sites beats the middle one at every point of the line."""
    cdef double a = (middle.position - left.position) * rule.step
    cdef double b = (right.position - middle.position) * rule.step
    cdef double c = a + b
    cdef double excess = c * middle.square - b * left.square - a * right.square - a * b * c
    return excess > rule.slack * c * middle.square


cdef inline Site* push(Rule rule, const Site* stack, Site* end, Site site) noexcept nogil:
    """Put a site on the stack in place of those that it hides, and return the new end."""
    while end - stack >= 2 and is_hidden(rule, (end - 2)[0], (end - 1)[0], site):
        end -= 1
    end[0] = site
    return end + 1


cdef inline int64_t lower_labelled(
    Rule rule, Lines lines, Py_ssize_t lane, int64_t first, int64_t second
) noexcept nogil:
    """Of two positions, the one with the lower label."""
    cdef const uint64_t* labels = lines.labels + lane
    if labels[second * lines.lanes] ^ rule.sign < labels[first * lines.lanes] ^ rule.sign:
        return second
    return first


cdef inline void record(
    Lines lines, Py_ssize_t lane, Py_ssize_t y, double square, int64_t source
) noexcept nogil:
    lines.results[y * lines.lanes + lane] = square
    lines.sources[y * lines.lanes + lane] = source


cdef inline const Site* read_off(
    Rule rule, Lines lines, Py_ssize_t lane, Py_ssize_t y, const Site* owner, const Site* end
) noexcept nogil:
    """Record the winner at y among the stacked sites from `owner` on. Return the first nearest."""
    cdef double other, square = square_to(rule, owner, y)
    cdef const Site* rival = owner + 1
    cdef int64_t source
    while rival < end and (other := square_to(rule, rival, y)) < square * (1 - rule.slack):
        owner, rival, square = rival, rival + 1, other
    source = <int64_t>owner.position
    while rule.by_label and rival < end and square_to(rule, rival, y) <= square * (1 + rule.slack):
        source = lower_labelled(rule, lines, lane, source, <int64_t>rival.position)
        rival += 1
    record(lines, lane, y, square, source)
    return owner


cdef inline void stack_line(Rule rule, Lines lines, Py_ssize_t lane, Watch* watch) noexcept nogil:
    """Record the winner at every voxel of a line."""
    cdef const double* square = lines.squares + lane
    cdef const Site* owner = lines.stack
    cdef Site* end = lines.stack
    cdef Py_ssize_t y, pitch = lines.lanes
    for y in range(lines.length):
        # A voxel inside a run of zeros is nearest only to itself.
        if square[y * pitch] < INFINITY and not (
            square[y * pitch] == 0 and 0 < y < lines.length - 1
            and square[(y - 1) * pitch] + square[(y + 1) * pitch] == 0
        ):
            end = push(rule, lines.stack, end, Site(y, square[y * pitch]))
        if interrupted_at(watch, y):
            return
    for y in range(lines.length):
        if square[y * pitch] == 0 or end == lines.stack:
            record(lines, lane, y, square[y * pitch], y)
        else:
            owner = read_off(rule, lines, lane, y, owner, end)
        if interrupted_at(watch, y):
            return


cdef inline void settle_tie(
    Rule rule, Lines lines, Py_ssize_t lane, Py_ssize_t y, Py_ssize_t reach, double ceiling
) noexcept nogil:
    """Record what `stack_line` would at y, given that all contenders lie within these bounds.

    A site that is clearly further off neither wins nor hides one that could.
    """
    cdef Site* end = lines.stack
    cdef Site site
    cdef Py_ssize_t at
    for at in range(max(y - reach, 0), min(y + reach + 1, lines.length)):
        site = Site(at, lines.squares[at * lines.lanes + lane])
        if square_to(rule, &site, y) <= ceiling:
            end = push(rule, lines.stack, end, site)
    if end != lines.stack:
        read_off(rule, lines, lane, y, lines.stack, end)
