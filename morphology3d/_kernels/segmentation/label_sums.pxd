# The sums of one label: how to add to them, join two of them, and read them.
#
# Every sum is an integer, so the order of the voxels cannot matter. An intensity counts as three
# digits in base 2**27, at fixed places: the highest place that the label's greatest magnitude
# needs, and the two below. When a greater value arrives, the sums of the lowest digits fall away,
# and what is left is as if that value had come first. The bins are those of Demmel and Nguyen,
# "Parallel reproducible summation" (2015); products of digits give the variance too.

from libc.math cimport INFINITY, NAN, fabs, frexp, isfinite, ldexp, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from morphology3d._kernels.segmentation.wide_integers cimport (
    Huge, Wide, huge, increase, negated, plus_product, rounded, wide,
)

cdef enum:
    TALLIES = 8
    DIGIT_BITS = 27  # two digits hold a double's precision, whatever the top one holds
    BASE = 1 << DIGIT_BITS
    LOWEST_PLACE = -37  # the inverse of BASE ** -38 is no double

# Of three coordinates, or of three digits.
cdef struct Moments:
    Wide[3] sums
    Wide[6] products  # see `pair`

# The engine reads the members up to `greatest`.
cdef struct Record:
    uint64_t label
    int64_t count
    int64_t[3] start
    int64_t[3] stop
    int64_t[TALLIES] tallies
    double least
    double greatest
    int64_t place  # the top digit counts units of BASE ** place
    double scale  # the inverse of that unit
    Moments position
    Moments digits


cdef inline int pair(int i, int j) noexcept nogil:
    """Where the product of two of the three is kept."""
    return i if i == j else 2 + i + j


cdef inline void begin(Record* record, uint64_t label) noexcept nogil:
    cdef int axis
    memset(record, 0, sizeof(Record))
    record.label, record.least, record.greatest = label, INFINITY, -INFINITY
    record.place, record.scale = LOWEST_PLACE, ldexp(1, -DIGIT_BITS * LOWEST_PLACE)
    for axis in range(3):
        record.start[axis] = <int64_t>(~(<uint64_t>0) >> 1)


cdef inline void add_moments(Moments* total, const Moments* part, int64_t drop) noexcept nogil:
    """Add the moments of `part`, moved down by `drop` places."""
    cdef int i, j, down = <int>min(drop, 3)
    for i in range(3 - down):
        increase(&total.sums[i + down], part.sums[i])
        for j in range(i + 1):
            increase(&total.products[pair(i + down, j + down)], part.products[pair(i, j)])


cdef inline void raise_place(Record* record, int64_t place) noexcept nogil:
    cdef Moments before
    if place > record.place:
        before = record.digits
        memset(&record.digits, 0, sizeof(Moments))
        add_moments(&record.digits, &before, place - record.place)
        record.place, record.scale = place, ldexp(1, <int>(-DIGIT_BITS * place))


cdef inline void widen_range(Record* record, double least, double greatest) noexcept nogil:
    """NaN comes in as `least`, and stays."""
    if least < record.least or least != least:
        record.least = least
    record.greatest = max(greatest, record.greatest)


cdef inline void add_values(Record* record, const double* values, int count) noexcept nogil:
    """Add intensities: fewer than 512, so that the products of their digits fit in a word."""
    cdef double rest, least = INFINITY, greatest = -INFINITY
    cdef int64_t[3] digit
    cdef int64_t[3] sums = [0, 0, 0]
    cdef int64_t[6] products = [0, 0, 0, 0, 0, 0]
    cdef int i, j, k, exponent
    cdef bint any_nan = False
    for k in range(count):
        least, greatest = min(least, values[k]), max(greatest, values[k])
        any_nan |= values[k] != values[k]
    widen_range(record, NAN if any_nan else least, greatest)
    rest = max(fabs(least), fabs(greatest))
    if any_nan or not isfinite(rest):  # the range alone then gives the mean
        return
    if rest * record.scale >= BASE:
        frexp(rest, &exponent)
        raise_place(record, LOWEST_PLACE + (exponent - 1 - DIGIT_BITS * LOWEST_PLACE) // DIGIT_BITS)

    for k in range(count):
        rest = values[k] * record.scale
        for i in range(3):
            digit[i] = <int64_t>rest
            rest = (rest - digit[i]) * BASE
            sums[i] += digit[i]
            for j in range(i + 1):
                products[pair(i, j)] += digit[i] * digit[j]
    for i in range(3):
        increase(&record.digits.sums[i], wide(sums[i]))
    for i in range(6):
        increase(&record.digits.products[i], wide(products[i]))


cdef inline void absorb(Record* total, const Record* part) noexcept nogil:
    cdef int k
    if total.count == 0:
        total[0] = part[0]
        return
    total.count += part.count
    for k in range(3):
        total.start[k] = min(total.start[k], part.start[k])
        total.stop[k] = max(total.stop[k], part.stop[k])
    for k in range(TALLIES):
        total.tallies[k] += part.tallies[k]
    add_moments(&total.position, &part.position, 0)
    widen_range(total, part.least, part.greatest)
    raise_place(total, part.place)
    add_moments(&total.digits, &part.digits, total.place - part.place)


cdef inline double covariance(int64_t count, Huge sum_a, Huge sum_b, Huge products) noexcept nogil:
    """The difference is exact, so that nothing cancels however far from zero the means are."""
    cdef Huge scaled = plus_product(huge(wide(0)), huge(wide(count)), products)
    return rounded(plus_product(scaled, sum_a, negated(sum_b))) / count / count


cdef inline Huge with_digit(Huge number, Wide digit) noexcept nogil:
    return plus_product(huge(digit), huge(wide(BASE)), number)


cdef inline (double, double) mean_and_deviation(const Record* record) noexcept nogil:
    cdef Huge total = huge(wide(0)), squares = total
    cdef Wide digit
    cdef int i, place, exponent = <int>(DIGIT_BITS * (record.place - 2))
    cdef double mean
    if not (isfinite(record.least) and isfinite(record.greatest)):
        return record.least + record.greatest, NAN
    for place in range(3):
        total = with_digit(total, record.digits.sums[place])
    for place in range(5):
        digit = wide(0)
        for i in range(max(place - 2, 0), min(place, 2) + 1):
            increase(&digit, record.digits.products[pair(i, place - i)])
        squares = with_digit(squares, digit)
    mean = ldexp(rounded(total) / record.count, exponent)
    return (
        min(max(mean, record.least), record.greatest),
        ldexp(sqrt(covariance(record.count, total, total, squares)), exponent),
    )
