"""The max-tree: a tree for each tile, in parallel, and one more for the graph that joins them.

Both are built by a radix sort and a union-find (max_tree_sweep.pxd), in nearly linear time. Tiles
settle all that they can (max_tree_tile.pxd). Merging trees along faces is from Wilkinson et al.
(2008); here one sorted sweep does it, so its cost does not grow with the depth of the trees.

Keys, indices and measures come as bytes, with a row for each, so that any width will do.
"""

cimport cython
from cython.parallel cimport prange
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from morphology3d._kernels.base.radix_sort cimport radix_sort
from morphology3d._kernels.base.runtime cimport (
    MAX_DIMENSIONS, Watch, finish_watch, interrupted, interrupted_at, require, start_watch,
)
from morphology3d._kernels.base.widths cimport Items, get, put
from morphology3d._kernels.connected cimport max_tree_tile
from morphology3d._kernels.connected.max_tree_sweep cimport NONE, index_t, list_edges, sweep_graph
from morphology3d._kernels.connected.max_tree_tile cimport (
    DIAMETER, MEASURES, TREE, Criterion, Job, Tile, Vertices,
)

cdef enum:
    BATCH = 1 << 16  # voxels between two looks at the clock


cdef Items rows_of(const uint8_t[:, ::1] octets, Py_ssize_t count) except *:
    require(0 < count == octets.shape[0], "a row for each point")
    require(octets.shape[1] in (1, 2, 4, 8), "rows of 1, 2, 4 or 8 bytes")
    return Items(<uint8_t*>&octets[0, 0], octets.shape[1])


cdef bint all_below(Items indices, Py_ssize_t count, uint64_t stop) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        if get(indices, k) >= stop:
            return False
    return True


cdef bint can_count(Items indices, Py_ssize_t count) noexcept:
    return indices.width == 8 or (indices.width == 4 and count <= INT32_MAX)


cpdef Py_ssize_t cell_bytes(int goal, Py_ssize_t key_bytes):
    """Return the scratch that a cell of a `Tile` takes."""
    return 4 * sizeof(int32_t) + 2 + key_bytes + (sizeof(int64_t) if goal == TREE else 0)


@cython.final
cdef class TileTrees:
    """The trees of as many tiles at a time as there are threads.

    `layout` has three rows: the image's shape, the greatest sides of a tile, and the strides of
    its cells. `steps` lead from a cell to its neighbours. Each thread has a row of `scratch`.
    """

    cdef Job job
    cdef Py_ssize_t[MAX_DIMENSIONS] sides
    cdef uint8_t[:, ::1] scratch
    cdef const Py_ssize_t[:, :, ::1] boxes
    cdef Py_ssize_t[::1] counts
    cdef object keep_alive

    def __init__(self, Criterion criterion, const Py_ssize_t[:, ::1] layout,
                 const Py_ssize_t[::1] steps, keys, vertex_of, parents, uint8_t[:, ::1] scratch):
        cdef Job* job = &self.job
        cdef Py_ssize_t cell = cell_bytes(criterion.goal, keys.shape[1])
        cdef Py_ssize_t cells = scratch.shape[1] // cell
        cdef Py_ssize_t k, size = 1, span = 0
        require(layout.shape[0] == 3 and 0 < layout.shape[1] <= MAX_DIMENSIONS, "a layout")
        job.criterion, job.bottom = criterion, keys.view(f"u{keys.shape[1]}").min()
        job.ndim, job.cells, job.margin = <int>layout.shape[1], cells, 0
        for k in range(job.ndim - 1, -1, -1):
            job.shape[k], self.sides[k], job.pitches[k] = layout[0, k], layout[1, k], layout[2, k]
            require(self.sides[k] > 0 and job.pitches[k] > span, "cells that do not overlap")
            job.strides[k], size = size, size * job.shape[k]
            span += (self.sides[k] - 1) * job.pitches[k]
        job.neighbours, job.steps = steps.shape[0], &steps[0] if steps.shape[0] else NULL
        for k in range(job.neighbours):
            job.margin = max(job.margin, steps[k], -steps[k])
        require(span + 2 * job.margin < cells <= INT32_MAX, "room for a tile and its margins")

        job.keys, job.vertex_of = rows_of(keys, size), rows_of(vertex_of, size)
        if criterion.goal == TREE:
            job.parents = rows_of(parents, size)
        require(can_count(job.vertex_of, size), "room for the number of any vertex")
        require(cells % 8 == 0, "cells that keep the scratch aligned")
        require(scratch.shape[1] == cells * cell, "scratch to match")
        self.scratch, self.boxes = scratch, None
        self.keep_alive = (steps, keys, vertex_of, parents)

    cdef Tile tile(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t axis, cells = self.job.cells
        cdef Tile tile
        tile.start, tile.sides = &self.boxes[k, 0, 0], &self.boxes[k, 1, 0]
        tile.rows, tile.length = 1, tile.sides[self.job.ndim - 1]
        for axis in range(self.job.ndim - 1):
            tile.rows *= tile.sides[axis]
        tile.order = <int32_t*>&self.scratch[k, 0]
        tile.parent = tile.order + cells
        tile.top = tile.parent + cells
        tile.vertex = tile.top + cells
        tile.flags = <uint8_t*>(tile.vertex + cells)
        tile.states = tile.flags + cells
        tile.keys = Items(tile.states + cells, self.job.keys.width)
        tile.voxel = <int64_t*>(tile.keys.data + tile.keys.width * cells)
        return tile

    cdef Py_ssize_t vertices(self, Py_ssize_t tiles) noexcept nogil:
        cdef Py_ssize_t k, total = 0
        for k in range(tiles):
            total += self.counts[k]
        return total

    cdef void store(self, Py_ssize_t k, uint8_t[:, :, ::1] table, Py_ssize_t first) noexcept nogil:
        cdef Tile tile = self.tile(k)
        cdef Py_ssize_t before = self.vertices(k)
        cdef Vertices part
        part.table, part.pitch = Items(&table[0, before, 0], table.shape[2]), table.shape[1]
        part.count, part.first = self.counts[k], first + before
        max_tree_tile.list_vertices(&self.job, &tile, part)
        if self.job.criterion.goal == TREE:
            max_tree_tile.store_parents(&self.job, &tile, part)
        else:
            max_tree_tile.store_levels(&self.job, &tile, part)

    def build(self, const Py_ssize_t[:, :, ::1] boxes, Py_ssize_t[::1] counts):
        """Build the trees of these boxes, each a start and sides, and count their vertices."""
        cdef Py_ssize_t k, axis, start, side, threads = self.scratch.shape[0]
        cdef Tile tile
        require(0 < boxes.shape[0] == counts.shape[0] <= threads, "a thread for each box")
        require(boxes.shape[1] == 2 and boxes.shape[2] == self.job.ndim, "a start and sides")
        for k in range(boxes.shape[0]):
            for axis in range(self.job.ndim):
                start, side = boxes[k, 0, axis], boxes[k, 1, axis]
                require(0 < side <= self.sides[axis], "boxes no larger than a tile")
                require(0 <= start <= self.job.shape[axis] - side, "boxes within the image")
        self.boxes, self.counts = boxes, counts
        for k in prange(boxes.shape[0], nogil=True, num_threads=threads):
            tile = self.tile(k)
            counts[k] = max_tree_tile.build(&self.job, &tile)

    def write_vertices(self, uint8_t[:, :, ::1] table, Py_ssize_t first):
        """Write what `build` settled, and a column for each vertex, numbered from `first`."""
        cdef Py_ssize_t measures = 2 * self.job.ndim if self.job.criterion.goal == DIAMETER else 1
        cdef Py_ssize_t k, threads = self.scratch.shape[0]
        require(self.boxes is not None, "trees that were built")
        require(table.shape[0] == MEASURES + measures, "a row for each measure")
        require(table.shape[2] in (4, 8), "a table of 4 or 8 bytes")
        require(table.shape[1] > self.vertices(self.boxes.shape[0]), "a column each, and a spare")
        for k in prange(self.boxes.shape[0], nogil=True, num_threads=threads):
            self.store(k, table, first)
        self.boxes = None


def sort(keys, order, spare):
    """Write the indices of the keys in rising order; those of equal keys rise too."""
    cdef Py_ssize_t k, count = len(order)
    cdef Items levels = rows_of(keys, count)
    cdef Items points = rows_of(order, count), other = rows_of(spare, count)
    cdef Watch watch
    require(can_count(points, count) and points.width == other.width, "indices of one width")
    start_watch(&watch)
    with nogil:
        for k in range(count):
            if interrupted_at(&watch, k):
                break
            put(points, k, k)
        else:
            if points.width == 4:
                radix_sort(levels, <int32_t*>points.data, <int32_t*>other.data, count, &watch)
            else:
                radix_sort(levels, <int64_t*>points.data, <int64_t*>other.data, count, &watch)
    finish_watch(&watch)


cdef struct Graph:
    Items keys, parent, link
    Items ends  # of each edge in turn
    Py_ssize_t points, edges


cdef void join_as(Graph graph, const index_t* order, Watch* watch) noexcept nogil:
    cdef index_t* ends = <index_t*>graph.ends.data
    cdef index_t* parent = <index_t*>graph.parent.data
    memset(parent, NONE, graph.points * sizeof(index_t))
    list_edges(graph.keys, ends, graph.edges, parent, watch)
    if not interrupted(watch):
        sweep_graph(order, graph.points, ends, parent, <index_t*>graph.link.data, watch)


def join(keys, order, edges, parent, link):
    """Write the max-tree of a graph whose points `sort` has put in `order`.

    `edges` lists the two ends of each in turn, and is spoilt.
    """
    cdef Py_ssize_t count = len(order), pairs = len(edges) // 2
    cdef Items levels = rows_of(keys, count), points = rows_of(order, count)
    cdef Items ends = rows_of(edges, 2 * pairs)
    cdef Items parents = rows_of(parent, count), links = rows_of(link, count)
    cdef Graph graph = Graph(levels, parents, links, ends, count, pairs)
    cdef Watch watch
    require(points.width == ends.width == parents.width == links.width, "indices of one width")
    require(can_count(points, max(count, pairs)), "wider indices")
    require(all_below(points, count, count) and all_below(ends, 2 * pairs, count), "valid indices")
    start_watch(&watch)
    with nogil:
        if points.width == 4:
            join_as(graph, <const int32_t*>points.data, &watch)
        else:
            join_as(graph, <const int64_t*>points.data, &watch)
    finish_watch(&watch)


def paint(vertex_of, values, out, int threads):
    """Give each voxel that waits for a vertex the value of that vertex."""
    cdef Py_ssize_t first, k, count = len(out), vertices = len(values)
    cdef Items waiting = rows_of(vertex_of, count)
    cdef Items source = rows_of(values, vertices), target = rows_of(out, count)
    cdef Watch watch
    start_watch(&watch)
    for first in prange(0, count, BATCH, nogil=True, num_threads=threads, schedule="dynamic"):
        if not interrupted(&watch):
            for k in range(first, min(first + BATCH, count)):
                if get(waiting, k) < <uint64_t>vertices:
                    put(target, k, get(source, get(waiting, k)))
    finish_watch(&watch)


cdef struct Step:
    Py_ssize_t point
    Py_ssize_t above


cdef inline bint is_top(Step at, Items levels) noexcept nogil:
    """Whether the point is the one of its node that comes first."""
    return at.point == at.above or get(levels, at.point) != get(levels, at.above)


@cython.final
cdef class Tree:
    """Passes over a finished tree, ours or a caller's. Indices beyond it are an IndexError."""

    cdef Items parent, order
    cdef Py_ssize_t count
    cdef object keep_alive

    def __init__(self, parent, order):
        cdef Py_ssize_t count = len(parent)
        self.parent, self.order = rows_of(parent, count), rows_of(order, count)
        if not (all_below(self.parent, count, count) and all_below(self.order, count, count)):
            raise IndexError("the tree points beyond itself")
        self.count, self.keep_alive = count, (parent, order)

    cdef inline bint visit(self, Py_ssize_t k, Step* step, Watch* watch) noexcept nogil:
        """Go to the k-th point, unless that is past an end or Ctrl-C has been pressed."""
        if not 0 <= k < self.count or interrupted_at(watch, k):
            return False
        step.point = get(self.order, k)
        step.above = get(self.parent, step.point)
        return True

    def count_roots(self, seen_flags):
        """Return the roots, or 0 unless each point comes once, after its parent.

        The flags start as zeros.
        """
        cdef Items seen = rows_of(seen_flags, self.count)
        cdef Py_ssize_t k = 0, roots = 0
        cdef Step at
        cdef Watch watch
        start_watch(&watch)
        with nogil:
            while self.visit(k, &at, &watch):
                if seen.data[at.point] or not (seen.data[at.above] or at.above == at.point):
                    roots = 0
                    break
                seen.data[at.point] = True
                k, roots = k + 1, roots + (at.above == at.point)
        finish_watch(&watch)
        return roots

    def mark_by_area(self, areas, uint64_t smallest, large_flags):
        """Sum the areas over each subtree, and flag those that reach `smallest`."""
        cdef Items area = rows_of(areas, self.count), large = rows_of(large_flags, self.count)
        cdef Py_ssize_t k = self.count - 1
        cdef Step at
        cdef Watch watch
        start_watch(&watch)
        with nogil:
            while self.visit(k, &at, &watch):
                large.data[at.point] |= get(area, at.point) >= smallest
                put(area, at.above, get(area, at.above) + get(area, at.point))
                k -= 1
        finish_watch(&watch)

    def mark_by_extent(self, lows, highs, uint64_t smallest, large_flags):
        """Likewise for the range of one coordinate, both ends included."""
        cdef Items low = rows_of(lows, self.count), high = rows_of(highs, self.count)
        cdef Items large = rows_of(large_flags, self.count)
        cdef Py_ssize_t k = self.count - 1
        cdef uint64_t least, greatest
        cdef Step at
        cdef Watch watch
        start_watch(&watch)
        with nogil:
            while self.visit(k, &at, &watch):
                least, greatest = get(low, at.point), get(high, at.point)
                large.data[at.point] |= greatest - least + 1 >= smallest
                put(low, at.above, min(get(low, at.above), least))
                put(high, at.above, max(get(high, at.above), greatest))
                k -= 1
        finish_watch(&watch)

    def lower(self, large_flags, floor_keys, keys):
        """Lower each key that is not large to its parent's, but not below a floor in its subtree.

        A point's floor is a level at which it is known to be part of something large.
        """
        cdef Items levels = rows_of(keys, self.count), floors = rows_of(floor_keys, self.count)
        cdef Items large = rows_of(large_flags, self.count)
        cdef Py_ssize_t k = self.count - 1
        cdef uint64_t floor
        cdef Step at
        cdef Watch watch
        start_watch(&watch)
        with nogil:
            while self.visit(k, &at, &watch):
                if not large.data[at.point]:
                    floor = get(floors, at.point)
                    put(floors, at.above, max(get(floors, at.above), floor))
                    put(levels, at.point, min(get(levels, at.point), floor))
                k -= 1
            k = 0
            while self.visit(k, &at, &watch):
                if not large.data[at.point]:
                    put(levels, at.point, max(get(levels, at.point), get(levels, at.above)))
                k += 1
        finish_watch(&watch)

    def name_nodes(self, keys, own_names, parent_names):
        """Give each point the least name in its node, and that of the node above."""
        cdef Items levels = rows_of(keys, self.count), names = rows_of(own_names, self.count)
        cdef Items parents = rows_of(parent_names, self.count)
        cdef Py_ssize_t k = self.count - 1
        cdef Step at
        cdef Watch watch
        start_watch(&watch)
        with nogil:
            while self.visit(k, &at, &watch):
                if not is_top(at, levels):
                    put(names, at.above, min(get(names, at.above), get(names, at.point)))
                k -= 1
            k = 0
            while self.visit(k, &at, &watch):
                if is_top(at, levels):
                    put(parents, at.point, get(names, at.above))
                else:
                    put(names, at.point, get(names, at.above))
                    put(parents, at.point, get(parents, at.above))
                k += 1
        finish_watch(&watch)

    def number_leaves(self, keys, covered_flags, leaf_labels):
        """Label the nodes that have no child, from the end of the order, into zeros."""
        cdef Items levels = rows_of(keys, self.count), labels = rows_of(leaf_labels, self.count)
        cdef Items covered = rows_of(covered_flags, self.count)
        cdef Py_ssize_t k = self.count - 1, leaves = 0
        cdef Step at
        cdef Watch watch
        start_watch(&watch)
        with nogil:
            while self.visit(k, &at, &watch):
                if is_top(at, levels) and not covered.data[at.point]:
                    leaves += 1
                    put(labels, at.point, leaves)
                if covered.data[at.point] or get(levels, at.point) != get(levels, at.above):
                    covered.data[at.above] = True
                k -= 1
            k = 0
            while self.visit(k, &at, &watch):
                if not covered.data[at.above]:
                    put(labels, at.point, get(labels, at.above))
                k += 1
        finish_watch(&watch)
