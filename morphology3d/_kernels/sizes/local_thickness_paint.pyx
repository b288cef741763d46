"""Paint balls, largest first, so that each voxel is written once, by the largest that holds it.

Each leaf of a tree of boxes has a bit per voxel still to be painted, and each node knows the box
around those below it. A ball descends only where it meets such a box, and paints a leaf by rows.
So it costs what it may still change, not its volume. Each thread works on trees of its own.
"""

from cython.parallel cimport prange
from libc.math cimport sqrt
from libc.stdint cimport uint8_t, uint16_t, uint32_t
from libc.string cimport memchr

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, highest_bit, interrupted, lowest_bit, require, start_watch,
)
from morphology3d._kernels.base.distance_lines cimport same_shape, square_t

cdef enum:
    ROWS = 32
    WIDTH = 16
    BLOCK = 8192

cdef struct Box:  # empty when low[0] > high[0]
    Py_ssize_t[3] low
    Py_ssize_t[3] high

cdef struct Node:
    Box pending
    Py_ssize_t second  # how many nodes on the second child is; the first is next. 0 for a leaf
    Py_ssize_t[3] corner
    Py_ssize_t height  # a leaf's row (z, y), counted from its corner, is rows[z * height + y]
    uint16_t[ROWS] rows

cdef struct Canvas:
    float* voxels  # NULL for a trial, which only asks whether a ball would paint anything
    Py_ssize_t height
    Py_ssize_t width
    const double* weights

cdef struct Ball:
    const Py_ssize_t* centre
    double limit
    float colour

cdef struct Cut:  # tree i holds the indices from i * span on along `axis`
    int axis
    Py_ssize_t span

cdef struct Forest:
    Py_ssize_t* words
    Py_ssize_t pitch
    Py_ssize_t count
    Cut cut

LEAF_ROWS = ROWS
LEAF_WIDTH = WIDTH
NODE_WORDS = (sizeof(Node) + sizeof(Py_ssize_t) - 1) // sizeof(Py_ssize_t)


cdef inline bint is_empty(const Box* box) noexcept nogil:
    return box.low[0] > box.high[0]


cdef inline void fit_leaf(Node* leaf) noexcept nogil:
    """Shrink a leaf's box around its pending voxels."""
    cdef Box* box = &leaf.pending
    cdef Py_ssize_t z, y
    cdef uint32_t row, layers = 0, lines = 0, columns = 0
    for z in range(box.low[0] - leaf.corner[0], box.high[0] - leaf.corner[0] + 1):
        for y in range(box.low[1] - leaf.corner[1], box.high[1] - leaf.corner[1] + 1):
            row = leaf.rows[z * leaf.height + y]
            layers |= <uint32_t>(row != 0) << z
            lines |= <uint32_t>(row != 0) << y
            columns |= row
    if not columns:
        box.low[0] = box.high[0] + 1
        return
    fit_side(leaf, 0, layers)
    fit_side(leaf, 1, lines)
    fit_side(leaf, 2, columns)


cdef inline void fit_side(Node* leaf, int axis, uint32_t used) noexcept nogil:
    leaf.pending.low[axis] = leaf.corner[axis] + lowest_bit(used)
    leaf.pending.high[axis] = leaf.corner[axis] + highest_bit(used)


cdef inline void fit_branch(Node* node) noexcept nogil:
    cdef const Box* first = &node[1].pending
    cdef const Box* second = &node[node.second].pending
    cdef int axis
    if is_empty(first):
        first = second
    elif is_empty(second):
        second = first
    for axis in range(3):
        node.pending.low[axis] = min(first.low[axis], second.low[axis])
        node.pending.high[axis] = max(first.high[axis], second.high[axis])


cdef void plant_leaf(Node* leaf, Box box, const square_t[:, :, ::1] squares) noexcept nogil:
    cdef Py_ssize_t z, y, x
    cdef uint32_t row
    leaf.pending, leaf.corner, leaf.second = box, box.low, 0
    leaf.height = box.high[1] - box.low[1] + 1
    for z in range(box.low[0], box.high[0] + 1):
        for y in range(box.low[1], box.high[1] + 1):
            row = 0
            for x in range(box.low[2], box.high[2] + 1):
                row |= <uint32_t>(squares[z, y, x] > 0) << (x - box.low[2])
            leaf.rows[(z - box.low[0]) * leaf.height + y - box.low[1]] = <uint16_t>row
    fit_leaf(leaf)


cdef Py_ssize_t plant_tree(
    Node* node, Box box, const Py_ssize_t* leaf, const square_t[:, :, ::1] squares, Watch* watch
) noexcept nogil:
    """Halve the box, at a whole number of leaves, down to single ones. Return the nodes used."""
    cdef Box first = box, second = box
    cdef Py_ssize_t used, span, longest = 0
    cdef int axis, split = 0
    for axis in range(3):
        span = box.high[axis] - box.low[axis]
        if span >= leaf[axis] and span > longest:
            split, longest = axis, span
    if not longest:
        plant_leaf(node, box, squares)
        return 1
    if interrupted(watch):
        return 1
    second.low[split] += (longest // leaf[split] + 1) // 2 * leaf[split]
    first.high[split] = second.low[split] - 1
    node.second = 1 + plant_tree(node + 1, first, leaf, squares, watch)
    used = node.second + plant_tree(node + node.second, second, leaf, squares, watch)
    fit_branch(node)
    return used


cdef bint lies_within(const Box* box, const Py_ssize_t* shape) noexcept nogil:
    cdef int axis
    for axis in range(3):
        if not 0 <= box.low[axis] <= box.high[axis] < shape[axis]:
            return False
    return True


cdef int check_trees(const Py_ssize_t[:, ::1] trees, const Py_ssize_t* shape) except -1:
    """Refuse trees that `plant` built for a larger volume, if a `shape` is given."""
    cdef const Box* root
    cdef Py_ssize_t tree
    require(trees.shape[0] > 0 and trees.shape[1] >= NODE_WORDS, "a tree")
    for tree in range(trees.shape[0] if shape != NULL else 0):
        root = &(<const Node*>&trees[tree, 0]).pending
        require(is_empty(root) or lies_within(root, shape), "trees of this volume")
    return 0


cdef int check_boxes(
    const Py_ssize_t[:, :, ::1] boxes, const Py_ssize_t[::1] leaf, const Py_ssize_t* shape,
    Py_ssize_t words,
) except -1:
    """Refuse a leaf too large for its bits, and a box beyond the volume or too large for a tree."""
    cdef Py_ssize_t tree, axis, nodes
    require(boxes.shape[1] == 2 and boxes.shape[2] == leaf.shape[0] == 3, "three axes")
    require(
        0 < leaf[0] and 0 < leaf[1] <= ROWS // leaf[0] and 0 < leaf[2] <= WIDTH, "a smaller leaf"
    )
    for tree in range(boxes.shape[0]):
        require(lies_within(<const Box*>&boxes[tree, 0, 0], shape), "boxes within the volume")
        nodes = 2
        for axis in range(3):
            nodes *= (boxes[tree, 1, axis] - boxes[tree, 0, axis]) // leaf[axis] + 1
        require(nodes * NODE_WORDS <= words, "room for each tree")
    return 0


def plant(
    const square_t[:, :, ::1] squares, const Py_ssize_t[:, :, ::1] boxes,
    const Py_ssize_t[::1] leaf, Py_ssize_t[:, ::1] trees, int threads,
):
    """Build a tree of the voxels with positive squares in each box: its first and last index.

    `leaf` is the shape of a leaf. A tree with n of them takes 2 * n * NODE_WORDS elements.
    """
    require(boxes.shape[0] == trees.shape[0] and threads > 0, "a box for each tree, and a thread")
    check_boxes(boxes, leaf, squares.shape, trees.shape[1])
    cdef Py_ssize_t tree
    cdef Watch watch
    start_watch(&watch)
    for tree in prange(trees.shape[0], nogil=True, num_threads=threads, schedule="dynamic"):
        plant_tree(<Node*>&trees[tree, 0], (<const Box*>&boxes[tree, 0, 0])[0], &leaf[0], squares,
                   &watch)
    finish_watch(&watch)


cdef inline bint meets(const Canvas* canvas, const Ball* ball, const Box* box) noexcept nogil:
    cdef double gap, square = 0
    cdef int axis
    for axis in range(3):
        gap = ball.centre[axis] - min(max(ball.centre[axis], box.low[axis]), box.high[axis])
        square += canvas.weights[axis] * (gap * gap)
    return square < ball.limit and not is_empty(box)


cdef inline uint32_t columns_before(Py_ssize_t column) noexcept nogil:
    return (<uint32_t>1 << min(max(column, 0), WIDTH)) - 1


cdef bint paint_leaf(const Canvas* canvas, const Ball* ball, Node* leaf) noexcept nogil:
    cdef Py_ssize_t z, y, half, middle = ball.centre[2] - leaf.corner[2]
    cdef double gap, disc, rest
    cdef uint16_t* row
    cdef uint32_t fresh
    cdef float* voxels
    cdef bint changed = False
    for z in range(leaf.pending.low[0], leaf.pending.high[0] + 1):
        gap = z - ball.centre[0]
        disc = ball.limit - canvas.weights[0] * (gap * gap)
        if disc <= 0:
            continue
        for y in range(leaf.pending.low[1], leaf.pending.high[1] + 1):
            row = &leaf.rows[(z - leaf.corner[0]) * leaf.height + y - leaf.corner[1]]
            gap = y - ball.centre[1]
            rest = disc - canvas.weights[1] * (gap * gap)
            if not row[0]:
                continue
            # Most rows are only grazed, which their nearest pending voxel tells without a root.
            gap = max(lowest_bit(row[0]) - middle, middle - highest_bit(row[0]), 0)
            if rest <= canvas.weights[2] * (gap * gap) * (1 - 1e-9):
                continue
            half = <Py_ssize_t>min(sqrt(rest / canvas.weights[2]), <double>canvas.width)
            fresh = row[0] & columns_before(middle + half + 1) & ~columns_before(middle - half)
            if not fresh:
                continue
            if canvas.voxels == NULL:
                return True
            changed = True
            row[0] ^= fresh
            voxels = canvas.voxels + (z * canvas.height + y) * canvas.width + leaf.corner[2]
            while fresh:
                voxels[lowest_bit(fresh)] = ball.colour
                fresh &= fresh - 1
    if changed:
        fit_leaf(leaf)
    return changed


cdef bint paint_node(const Canvas* canvas, const Ball* ball, Node* node) noexcept nogil:
    """Paint what is pending below a node that the ball meets. Return whether there was any."""
    cdef bint changed = False
    if not node.second:
        return paint_leaf(canvas, ball, node)
    if meets(canvas, ball, &node[1].pending):
        changed = paint_node(canvas, ball, node + 1)
    if changed and canvas.voxels == NULL:
        return True
    if meets(canvas, ball, &node[node.second].pending):
        changed |= paint_node(canvas, ball, node + node.second)
    if changed and canvas.voxels != NULL:
        fit_branch(node)
    return changed


cdef void paint_tree(
    const Canvas* canvas, Node* root, const Py_ssize_t[:, ::1] centres, const double[::1] limits,
    const float[::1] colours, Watch* watch,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef Ball ball
    for i in range(centres.shape[0]):
        ball = Ball(&centres[i, 0], limits[i], colours[i])
        if meets(canvas, &ball, &root.pending):
            paint_node(canvas, &ball, root)
            if interrupted(watch):
                return


def paint(
    float[:, :, ::1] out, Py_ssize_t[:, ::1] trees, const Py_ssize_t[:, ::1] centres,
    const double[::1] limits, const float[::1] colours, const double[::1] weights, int threads,
):
    """Give each pending voxel the colour of the first ball whose limit its square is below."""
    check_trees(trees, out.shape)
    require(centres.shape[0] == limits.shape[0] == colours.shape[0], "whole balls")
    require(centres.shape[1] == weights.shape[0] == 3 and threads > 0, "three axes and a thread")
    cdef Canvas canvas = Canvas(&out[0, 0, 0], out.shape[1], out.shape[2], &weights[0])
    cdef Py_ssize_t tree
    cdef Watch watch
    start_watch(&watch)
    for tree in prange(trees.shape[0], nogil=True, num_threads=threads, schedule="dynamic"):
        paint_tree(&canvas, <Node*>&trees[tree, 0], centres, limits, colours, &watch)
    finish_watch(&watch)


cdef bint would_paint(const Canvas* trial, const Ball* ball, Forest forest) noexcept nogil:
    cdef double middle = ball.centre[forest.cut.axis]
    cdef double radius = sqrt(ball.limit / trial.weights[forest.cut.axis])
    cdef Py_ssize_t tree, first = <Py_ssize_t>max((middle - radius) / forest.cut.span, 0.0)
    cdef Py_ssize_t last = <Py_ssize_t>min((middle + radius) / forest.cut.span, forest.count - 1.0)
    cdef Node* root
    for tree in range(first, last + 1):
        root = <Node*>(forest.words + tree * forest.pitch)
        if meets(trial, ball, &root.pending) and paint_node(trial, ball, root):
            return True
    return False


cdef void cull_block(
    const Canvas* trial, Forest forest, const square_t* squares, uint8_t* marks, Py_ssize_t at,
    Py_ssize_t stop, double slack,
) noexcept nogil:
    cdef Py_ssize_t[3] centre
    cdef Ball ball = Ball(&centre[0], 0, 0)
    cdef uint8_t* mark = <uint8_t*>memchr(marks + at, 1, stop - at)
    while mark != NULL:
        at = mark - marks
        centre[0], centre[2] = at // (trial.height * trial.width), at % trial.width
        centre[1] = at // trial.width - centre[0] * trial.height
        ball.limit = squares[at] * (1 - slack)
        mark[0] = would_paint(trial, &ball, forest)
        mark = <uint8_t*>memchr(mark + 1, 1, stop - at - 1)


def cull(
    const square_t[:, :, ::1] squares, uint8_t[:, :, ::1] marks, Py_ssize_t[:, ::1] trees,
    Cut cut, const double[::1] weights, double slack, int threads,
):
    """Clear the marks of the centres whose ball holds no pending voxel."""
    check_trees(trees, marks.shape)
    require(same_shape(squares.shape, marks.shape), "a mark for each square")
    require(0 <= cut.axis < weights.shape[0] == 3, "three axes")
    require(cut.span > 0 and threads > 0, "a positive span and a thread")
    cdef Canvas trial = Canvas(NULL, marks.shape[1], marks.shape[2], &weights[0])
    cdef Forest forest = Forest(&trees[0, 0], trees.shape[1], trees.shape[0], cut)
    cdef Py_ssize_t at, block = BLOCK, size = marks.shape[0] * trial.height * trial.width
    cdef Watch watch
    start_watch(&watch)
    for at in prange(0, size, block, nogil=True, num_threads=threads, schedule="dynamic"):
        if not interrupted(&watch):
            cull_block(&trial, forest, &squares[0, 0, 0], &marks[0, 0, 0], at,
                       min(at + block, size), slack)
    finish_watch(&watch)


def is_finished(const Py_ssize_t[:, ::1] trees):
    """Whether no voxel is pending."""
    cdef Py_ssize_t tree
    check_trees(trees, NULL)
    for tree in range(trees.shape[0]):
        if not is_empty(&(<const Node*>&trees[tree, 0]).pending):
            return False
    return True
