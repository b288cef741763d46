"""The convex hull of a few whole-numbered points in 3-D, exactly.

Each point in turn replaces the facets that it sees by a fan to their rim. It is held against every
facet, so the cost is quadratic; but there is nothing to set up, which decides for small objects.
"""

from libc.stdint cimport int64_t, uint8_t

cdef enum:
    MOST_POINTS = 2048
    LONGEST = 1 << 19  # of any coordinate, so that products of three differences fit 64 bits
    STRIDE = 1000003  # a prime: steps of it visit sorted points in a mixed order

MAX_POINTS, MAX_COORDINATE = MOST_POINTS, LONGEST

ctypedef struct Facet:
    int64_t normal[3]  # points outwards
    int64_t bound
    int64_t span[2]  # along axis 0
    int64_t corner[3]  # anticlockwise, seen from outside

FACET_WORDS = sizeof(Facet) // 8


cdef inline int64_t height(const Facet* facet, const int64_t* p) noexcept nogil:
    return facet.normal[0] * p[0] + facet.normal[1] * p[1] + facet.normal[2] * p[2] - facet.bound


cdef Facet facet_through(const int64_t* points, int64_t a, int64_t b, int64_t c) noexcept nogil:
    cdef const int64_t* p = points + 3 * a
    cdef const int64_t* q = points + 3 * b
    cdef const int64_t* r = points + 3 * c
    cdef Facet facet
    cdef int axis, u, v
    for axis in range(3):
        u, v = (axis + 1) % 3, (axis + 2) % 3
        facet.normal[axis] = (q[u] - p[u]) * (r[v] - p[v]) - (q[v] - p[v]) * (r[u] - p[u])
    facet.bound = 0
    facet.bound = height(&facet, p)
    facet.span[0], facet.span[1] = min(p[0], q[0], r[0]), max(p[0], q[0], r[0])
    facet.corner[0], facet.corner[1], facet.corner[2] = a, b, c
    return facet


cdef bint start(const int64_t* points, Py_ssize_t count, Facet* facets) noexcept nogil:
    """Write the facets of a first tetrahedron, unless all points lie in a plane."""
    cdef Py_ssize_t b = count - 1, c, d
    cdef Facet base
    while b > 0 and (points[3 * b] == points[0] and points[3 * b + 1] == points[1]
                     and points[3 * b + 2] == points[2]):
        b -= 1
    for c in range(count):
        base = facet_through(points, 0, b, c)
        if base.normal[0] or base.normal[1] or base.normal[2]:
            break
    for d in range(count):
        if height(&base, points + 3 * d):
            if height(&base, points + 3 * d) > 0:
                b, c = c, b
            facets[0], facets[1] = facet_through(points, 0, b, c), facet_through(points, b, 0, d)
            facets[2], facets[3] = facet_through(points, c, b, d), facet_through(points, 0, c, d)
            return True
    return False


cdef bint has_edge(const Facet* facets, Py_ssize_t count, int64_t a, int64_t b) noexcept nogil:
    cdef Py_ssize_t k, side
    for k in range(count):
        for side in range(3):
            if facets[k].corner[side] == a and facets[k].corner[(side + 1) % 3] == b:
                return True
    return False


cdef Py_ssize_t add(
    const int64_t* points, Py_ssize_t point, Facet* facets, Py_ssize_t count, Facet* seen
) noexcept nogil:
    """Extend a hull of `count` facets to one more point, and return how many it then has."""
    cdef Py_ssize_t k = 0, side, lost = 0
    cdef int64_t a, b
    while k < count:
        if height(&facets[k], points + 3 * point) > 0:
            count -= 1
            seen[lost], facets[k] = facets[k], facets[count]
            lost += 1
        else:
            k += 1
    for k in range(lost):
        for side in range(3):
            a, b = seen[k].corner[side], seen[k].corner[(side + 1) % 3]
            if not has_edge(seen, lost, b, a):
                facets[count] = facet_through(points, a, b, point)
                count += 1
    return count


def hull(const int64_t[:, ::1] points, int64_t[:, ::1] facets, uint8_t[::1] is_corner):
    """Write the facets, flag their corners, and return how many they are: 0 for flat points.

    `facets` has four rows for each point, of which the second half is scratch. A row holds a
    normal, the bound on its product with a point, the span along axis 0, and three corners.
    """
    cdef Py_ssize_t k, side, count = 4, total = points.shape[0]
    if not 0 < total <= MOST_POINTS or points.shape[1] != 3 or is_corner.shape[0] != total:
        raise ValueError(f"there must be 1 to {MOST_POINTS} points in 3-D, and a flag for each")
    if facets.shape[0] != 4 * total or facets.shape[1] * 8 != sizeof(Facet):
        raise ValueError("facets has the wrong shape")
    cdef const int64_t* flat = &points[0, 0]
    cdef Facet* found = <Facet*>&facets[0, 0]
    for k in range(3 * total):
        if not -1 <= flat[k] <= LONGEST:
            raise ValueError("a coordinate is out of range")
    if not start(flat, total, found):
        return 0
    with nogil:
        for k in range(total):
            count = add(flat, k * STRIDE % total, found, count, found + 2 * total)
        for k in range(count):
            for side in range(3):
                is_corner[found[k].corner[side]] = True
    return count
