"""Thin a packed 2-D image by removing the pixels whose neighbours form one of some patterns.

A pattern is a byte, with a bit for each neighbour, clockwise from the one above. To test a vector
of pixels at once, each half of the byte is decoded into its 16 cases. A pattern then costs two
operations. A block sleeps once both passes have seen it since the last change near it.
"""

from cython.parallel cimport prange
from libc.stdint cimport uint8_t, uint16_t

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted, interrupted_at, start_watch,
)
from morphology3d._kernels.shape.packed cimport (
    BYTES, LANE_BYTES, Lanes, Layout, any_lane, beside, checked_layout, flip, is_set, load, store,
    wake_near,
)

cdef enum:
    GROUP = 256  # blocks that a thread takes at once
    PASSES = 2
    MOST_PARTS = 8  # vectors in a block, if they are single words

ctypedef struct Pass:
    Layout layout
    uint8_t* pixels
    uint8_t* doomed
    uint8_t* awake  # for each block, how many passes have yet to see it
    uint8_t* changing
    uint16_t rights[256]  # for each pattern, how many bytes in lie the cases of its two halves
    uint16_t lefts[256]
    int count


cdef inline void decode(
    Lanes a, Lanes b, Lanes c, Lanes d, Lanes* cases, Py_ssize_t stride
) noexcept nogil:
    """Tell for each number up to 15 in which lanes it has the binary digits a to d."""
    cdef Lanes[4] low, high
    cdef int k
    low[0], low[1], low[2], low[3] = ~(a | b), a & ~b, ~a & b, a & b
    high[0], high[1], high[2], high[3] = ~(c | d), c & ~d, ~c & d, c & d
    for k in range(16):
        cases[k * stride] = low[k & 3] & high[k >> 2]


cdef inline bint match_block(const Pass* state, Py_ssize_t block) noexcept nogil:
    """Write which pixels of a block have one of the patterns, and return whether any has."""
    cdef Py_ssize_t part, k, parts = BYTES // LANE_BYTES
    cdef const uint8_t* at
    cdef const uint8_t* above
    cdef const uint8_t* below
    cdef Lanes[16 * MOST_PARTS] right, left
    cdef Lanes[MOST_PARTS] found
    cdef bint any_found = False
    for part in range(parts):
        at = state.pixels + block * BYTES + part * LANE_BYTES
        above, below = at + state.layout.rows[3], at + state.layout.rows[5]
        decode(load(above), beside(above, 1), beside(at, 1), beside(below, 1), &right[part], parts)
        decode(
            load(below), beside(below, -1), beside(at, -1), beside(above, -1), &left[part], parts
        )
        found[part] = load(at) ^ load(at)
    for k in range(state.count):
        for part in range(parts):
            found[part] |= (
                (<Lanes*>(<uint8_t*>right + state.rights[k]))[part]
                & (<Lanes*>(<uint8_t*>left + state.lefts[k]))[part]
            )
    for part in range(parts):
        k = block * BYTES + part * LANE_BYTES
        store(state.doomed + k, found[part] & load(state.pixels + k))
        any_found |= any_lane(found[part] & load(state.pixels + k))
    return any_found


cdef void find_doomed(const Pass* state, Py_ssize_t first) noexcept nogil:
    cdef Py_ssize_t block
    for block in range(first, min(first + GROUP, state.layout.end)):
        if state.awake[block]:
            state.awake[block] -= 1
            state.changing[block] = match_block(state, block)


cdef bint remove_doomed(const Pass* state) noexcept nogil:
    cdef Py_ssize_t block, part, at
    cdef bint changed = False
    for block in range(state.layout.first, state.layout.end):
        if state.changing[block]:
            for part in range(BYTES // LANE_BYTES):
                at = block * BYTES + part * LANE_BYTES
                store(state.pixels + at, load(state.pixels + at) & ~load(state.doomed + at))
            wake_near(&state.layout, state.awake, block, PASSES, True)
            state.changing[block] = False
            changed = True
    return changed


cdef bint run_pass(const Pass* state, int threads, Watch* watch) noexcept nogil:
    cdef Py_ssize_t group, first = state.layout.first, end = state.layout.end
    if end - first <= GROUP:
        find_doomed(state, first)
    else:
        for group in prange(first, end, GROUP, num_threads=threads, schedule="dynamic"):
            if not interrupted(watch):
                find_doomed(state, group)
    return remove_doomed(state)


def thin_in_turns(
    volume,
    bytes table not None,
    double most_rounds,
    int threads,
):
    """Thin ``layers[0]`` by two passes in turn, until nothing changes or for `most_rounds`.

    A pass removes all at once the pixels with a pattern for which `table` has that pass's bit set.
    ``layers[1:3]`` is scratch, all zero.
    """
    cdef uint8_t[:, ::1] layers = volume.layers
    cdef Pass[PASSES] passes
    cdef Layout layout = checked_layout(layers, 3, volume.plane, volume.row)
    cdef const uint8_t* flags = table
    cdef Py_ssize_t block, rounds = 0
    cdef int k, pattern
    cdef bint changed = True
    if len(table) != 256 or threads < 1:
        raise ValueError("thinning needs a thread, and a byte for each of 256 patterns")
    for k in range(PASSES):
        passes[k].layout, passes[k].count = layout, 0
        passes[k].pixels, passes[k].doomed = &layers[0, 0], &layers[1, 0]
        passes[k].awake, passes[k].changing = &layers[2, 0], &layers[2, layers.shape[1] // BYTES]
        for pattern in range(256):
            passes[k].rights[passes[k].count] = (pattern & 15) * BYTES
            passes[k].lefts[passes[k].count] = (pattern >> 4) * BYTES
            passes[k].count += flags[pattern] >> k & 1
    for block in range(layout.first, layout.end):
        layers[2, block] = PASSES
    cdef Watch watch
    start_watch(&watch)
    with nogil:
        while changed and rounds < most_rounds and not interrupted(&watch):
            changed = run_pass(&passes[0], threads, &watch)
            changed |= run_pass(&passes[1], threads, &watch)
            rounds += 1
    finish_watch(&watch)


def thin_in_order(
    volume,
    bytes table not None,
    const Py_ssize_t[::1] order,
):
    """Remove each pixel of `order` in turn, if `table` is not zero for its pattern by then.

    Pixels are numbered as if rows had ``8 * row`` of them.
    """
    cdef uint8_t[:, ::1] layers = volume.layers
    cdef Layout layout = checked_layout(layers, 1, volume.plane, volume.row)
    cdef int[8] ring = [10, 11, 14, 17, 16, 15, 12, 9]
    cdef const uint8_t* flags = table
    cdef uint8_t* pixels = &layers[0, 0]
    cdef Py_ssize_t k, pixel, size = 8 * BYTES * (layout.end - layout.first)
    cdef int bit, pattern
    if len(table) != 256:
        raise ValueError("thinning needs a byte for each of 256 patterns")
    for k in range(order.shape[0]):
        if not 0 <= order[k] < size:
            raise ValueError("a pixel lies outside the image")
    cdef Watch watch
    start_watch(&watch)
    with nogil:
        for k in range(order.shape[0]):
            if interrupted_at(&watch, k):
                break
            pixel, pattern = order[k] + 8 * BYTES * layout.first, 0
            for bit in range(8):
                pattern |= is_set(pixels, pixel + layout.jumps[ring[bit]]) << bit
            if flags[pattern] and is_set(pixels, pixel):
                flip(pixels, pixel)
    finish_watch(&watch)
