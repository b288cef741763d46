# The nearest site to each voxel of LANES lines at once, in vector registers.
#
# Most sites are near, so a row of the lines tries k = 1, 2, ... either way until no larger k can
# win. A minimum does not say where it came from, so there are two: one of the squares tilted by a
# tiny amount per position, which the first of any near ties wins, and one of the plain squares.
# Their difference names a position. If that accounts for the second minimum, the stack would have
# chosen it too; if not, the stack decides among the few contenders. Where labels settle ties, the
# second minimum tilts the other way, so that every tie goes to the stack.
#
# Whole squares need only the first minimum: the whole part is the square, the rest the position.

from libc.math cimport INFINITY, sqrt

from morphology3d._kernels.base.runtime cimport Watch, lowest_bit, prefetch
from morphology3d._kernels.distance.nearest_stack cimport (
    Lines, Rule, lower_labelled, settle_tie, stack_line,
)
from morphology3d._kernels.base.reals cimport (
    REALS, Reals, greater, lesser, load, pick, repeat, round_into, store, unequal,
)

cdef enum:
    LANES = 16
    WINDOW = 64  # a line that would need more steps is cheaper on the stack
    MAX_FETCHES = 5
    LONGEST_TILED = 16384
    CHEAP_WINDOW = 16  # steps that cost no more than a stack of few sites
    SPARSE = 8  # few is less than one in so many voxels

cdef struct Fetch:  # a cache line in each row of the next tile
    const char* first
    Py_ssize_t pitch

cdef struct Search:
    double* first  # the squares, tilted. Both have WINDOW rows of infinity before and after them
    double* second
    double tilt
    bint exact  # whether the tilted squares are free of rounding
    int steps
    double[WINDOW + 2] costs  # of each number of steps
    double[LANES] floor  # just below the least square of a line; infinite if it needs no search
    unsigned int far  # a bit for each line that is left to the stack
    int fetches
    Fetch[MAX_FETCHES] upcoming


cdef inline void fetch_row(const Search* search, Py_ssize_t y) noexcept nogil:
    cdef int i
    for i in range(search.fetches):
        prefetch(search.upcoming[i].first + y * search.upcoming[i].pitch)


cdef inline Reals between(Reals a, Reals low, Reals high) noexcept nogil:
    """Clip to the bounds. NaN, which comes of a line with no site, becomes the upper one."""
    return greater(lesser(a, high), low)


cdef inline void sweep_lines(const Search* search, Rule rule, Lines lines) noexcept nogil:
    """Do the first pass, in which each square is zero or infinite, by counting steps each way."""
    cdef Reals[LANES] counted
    cdef Reals behind, steps, side
    cdef Py_ssize_t y, v, at
    cdef int ties
    for v in range(LANES // REALS):
        counted[v] = repeat(INFINITY)
    for y in range(lines.length):
        for v in range(LANES // REALS):
            at = y * LANES + v * REALS
            counted[v] = lesser(counted[v] + repeat(1), load(lines.squares + at))
            store(lines.results + at, counted[v])
    for v in range(LANES // REALS):
        counted[v] = repeat(INFINITY)
    for y in range(lines.length - 1, -1, -1):
        ties = (1 << LANES) - 1
        for v in range(LANES // REALS):
            at = y * LANES + v * REALS
            counted[v] = lesser(counted[v] + repeat(1), load(lines.squares + at))
            behind = load(lines.results + at)
            steps = lesser(counted[v], behind)
            store(lines.results + at, (steps * repeat(rule.step)) * (steps * repeat(rule.step)))
            # Far above zero if the site ahead is the nearer, and else far below.
            side = (behind - counted[v] - repeat(0.5)) * repeat(2 * lines.length)
            round_into(lines.sources + at, between(
                repeat(y) + between(side, -steps, steps), repeat(0), repeat(lines.length - 1)
            ))
            if rule.by_label:  # a site itself is no tie, and a line without one gives NaN
                ties ^= unequal(greater(behind, repeat(1)) - counted[v], repeat(0)) << v * REALS
        if rule.by_label:
            offer_sites_ahead(rule, lines, y, ties)
        fetch_row(search, y)


cdef inline void offer_sites_ahead(Rule rule, Lines lines, Py_ssize_t y, int ties) noexcept nogil:
    """In each lane with a bit in `ties`, let the mirror image of the source compete with it."""
    cdef Py_ssize_t lane, source
    while ties:
        lane, ties = lowest_bit(ties), ties & (ties - 1)
        source = lines.sources[y * LANES + lane]
        lines.sources[y * LANES + lane] = lower_labelled(rule, lines, lane, source, 2 * y - source)


cdef inline void set_window(Search* search, Rule rule, Py_ssize_t length) noexcept nogil:
    """Choose the most steps to try. If no site can lie beyond them, the next costs infinity."""
    cdef int k, steps = 0
    for k in range(WINDOW + 2):
        search.costs[k] = (k * rule.step) * (k * rule.step)
    while steps < WINDOW and steps + 1 < length and search.costs[steps + 1] < rule.limit:
        steps += 1
    if steps + 1 >= length or search.costs[steps + 1] >= rule.limit:
        search.costs[steps + 1] = INFINITY
    search.steps = steps


cdef inline void survey(Search* search, Rule rule, Lines lines) noexcept nogil:
    """Find the floor of each line, the lines to leave to the stack, and the tilt."""
    cdef int[LANES] sites
    cdef Py_ssize_t y, lane
    cdef double highest = 0
    for lane in range(LANES):
        search.floor[lane], sites[lane] = INFINITY, 0
    for y in range(lines.length):
        for lane in range(lines.lanes):
            search.floor[lane] = min(lines.squares[y * LANES + lane], search.floor[lane])
            sites[lane] += lines.squares[y * LANES + lane] < INFINITY
    for lane in range(LANES):
        if sites[lane]:
            highest = max(highest, search.floor[lane])
    # The stack's rounding errors, beside a winning square, grow with the length of the line. The
    # tilt is well above them, and must stay well below the cost of a step.
    highest += ((search.steps + 1) * rule.step) ** 2
    search.tilt = highest * max(lines.length, 256) * 2.0 ** -48
    search.exact = rule.whole and not rule.by_label and highest < 2.0 ** 36
    if search.exact:
        search.tilt = 0.25 / LONGEST_TILED
    search.far = 0
    for lane in range(LANES):
        search.floor[lane] -= 2 * search.tilt * lines.length
        if sites[lane] and (
            search.steps > CHEAP_WINDOW and sites[lane] * SPARSE < lines.length
            or search.tilt * lines.length > rule.step * rule.step
        ):
            give_up(search, lane)


cdef inline void give_up(Search* search, Py_ssize_t lane) noexcept nogil:
    search.floor[lane] = INFINITY
    search.far |= 1u << lane


cdef inline void tilt_squares(Lines lines, double tilt, double* tilted) noexcept nogil:
    cdef Py_ssize_t y, v, at
    for y in range(lines.length):
        for v in range(LANES // REALS):
            at = y * LANES + v * REALS
            store(tilted + at, load(lines.squares + at) + repeat(y * tilt))


cdef inline Reals either_way(const double* squares, Py_ssize_t k, Reals cost) noexcept nogil:
    return lesser(load(squares - k * LANES), load(squares + k * LANES)) + cost


cdef inline Reals gains_left(const Search* search, const Reals* best) noexcept nogil:
    """How far above its floor a line's `best` still is, at most."""
    cdef Reals gains = repeat(0)
    cdef Py_ssize_t v
    for v in range(LANES // REALS):
        gains = greater(best[v] - load(&search.floor[v * REALS]), gains)
    return gains


cdef inline int steps_worth(const Search* search, Rule rule, Reals gains) noexcept nogil:
    """The most steps that cost no more than the largest gain, as far as the window goes."""
    cdef double[LANES] each
    cdef Py_ssize_t lane
    store(&each[0], gains)
    for lane in range(1, REALS):
        each[0] = max(each[0], each[lane])
    return <int>min(sqrt(each[0]) * (1 / rule.step), <double>search.steps)


cdef inline int find_minima(
    const Search* search, Rule rule, Py_ssize_t y, int* needed, double* firsts, double* seconds
) noexcept nogil:
    """Write both minima of each lane at y, and return the steps tried.

    A row needs at most one more than the row before `needed`, so a search seldom has to go on.
    """
    cdef Reals[LANES] first, second
    cdef Reals cost, gains
    cdef Py_ssize_t v, k, at
    cdef int done = 0, goal = min(needed[0] + (needed[0] > 0), search.steps)
    for v in range(LANES // REALS):
        first[v] = load(search.first + y * LANES + v * REALS)
        second[v] = load(search.second + y * LANES + v * REALS)
    while True:
        for k in range(done + 1, goal + 1):
            cost = repeat(search.costs[k])
            for v in range(LANES // REALS):
                at = y * LANES + v * REALS
                first[v] = lesser(first[v], either_way(search.first + at, k, cost))
            if not search.exact:
                for v in range(LANES // REALS):
                    at = y * LANES + v * REALS
                    second[v] = lesser(second[v], either_way(search.second + at, k, cost))
        done, gains, cost = goal, gains_left(search, &first[0]), repeat(search.costs[goal + 1])
        needed[0] = steps_worth(search, rule, gains)
        if done == search.steps or not unequal(greater(gains, cost), cost):
            break
        goal = min(max(needed[0], done + 1), 2 * done + 2)
    for v in range(LANES // REALS):
        store(firsts + v * REALS, first[v])
        store(seconds + v * REALS, second[v])
    return done


cdef inline void give_up_far_lines(Search* search, const double* firsts) noexcept nogil:
    """Leave to the stack the lines that the window did not settle."""
    cdef Py_ssize_t lane
    for lane in range(LANES):
        if search.floor[lane] + search.costs[WINDOW + 1] < firsts[lane]:
            give_up(search, lane)


cdef inline void name_winners(
    const Search* search, Rule rule, Lines lines, Py_ssize_t y, int reach, const double* firsts,
    const double* seconds,
) noexcept nogil:
    """Record the winners at y, which lie within `reach`, from the two minima of each lane."""
    cdef double second_tilt = -search.tilt * rule.by_label
    cdef Reals per_tilt = repeat(1 / (search.tilt - second_tilt))
    cdef Reals low = repeat(max(y - reach, 0)), high = repeat(min(y + reach, lines.length - 1))
    cdef Reals place, second, square, along
    cdef Py_ssize_t v, at, lane
    cdef unsigned int doubts = 0
    for v in range(LANES // REALS):
        at, second = y * LANES + v * REALS, load(seconds + v * REALS)
        place = (load(firsts + v * REALS) - second) * per_tilt
        # Halfway between two positions is a tie of both, which the earlier one must bring to light.
        place = round_into(lines.sources + at, between(place - repeat(0.25), low, high))
        square = pick(lines.squares + v * REALS, lines.sources + at, LANES)
        along = (place - repeat(y)) * repeat(rule.step)
        store(lines.results + at, square + along * along)
        doubts |= unequal(square + place * repeat(second_tilt) + along * along, second) << v * REALS
    doubts &= ~search.far
    while doubts:
        lane, doubts = lowest_bit(doubts), doubts & (doubts - 1)
        settle_tie(rule, lines, lane, y, reach, firsts[lane] + search.tilt)


cdef inline void split_minima(
    const Search* search, Lines lines, Py_ssize_t y, const double* firsts
) noexcept nogil:
    """Record the winners at y from exact minima."""
    cdef Reals first, square, per_tilt = repeat(1 / search.tilt), last = repeat(lines.length - 1)
    cdef Py_ssize_t v, at
    for v in range(LANES // REALS):
        at, first = y * LANES + v * REALS, load(firsts + v * REALS)
        square = round_into(lines.sources + at, first)
        round_into(lines.sources + at, between((first - square) * per_tilt, repeat(0), last))
        store(lines.results + at, square)


cdef inline void keep_row(Lines lines, Py_ssize_t y) noexcept nogil:
    cdef Py_ssize_t v, lane
    for v in range(LANES // REALS):
        store(lines.results + y * LANES + v * REALS, load(lines.squares + y * LANES + v * REALS))
    for lane in range(LANES):
        lines.sources[y * LANES + lane] = y


cdef inline void search_lines(Search* search, Rule rule, Lines lines, Watch* watch) noexcept nogil:
    """Do a later pass."""
    cdef double[LANES] firsts, seconds
    cdef Py_ssize_t y, lane
    cdef int reach, needed = 0
    survey(search, rule, lines)
    tilt_squares(lines, search.tilt, search.first)
    if rule.by_label:
        tilt_squares(lines, -search.tilt, search.second)
    for y in range(lines.length):
        reach = find_minima(search, rule, y, &needed, &firsts[0], &seconds[0])
        if reach == WINDOW:
            give_up_far_lines(search, &firsts[0])
        if not reach:
            keep_row(lines, y)
        elif search.exact:
            split_minima(search, lines, y, &firsts[0])
        else:
            name_winners(search, rule, lines, y, reach, &firsts[0], &seconds[0])
        fetch_row(search, y)
    for lane in range(LANES):
        if search.far >> lane & 1:
            stack_line(rule, lines, lane, watch)
