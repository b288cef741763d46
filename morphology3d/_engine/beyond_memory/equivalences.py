"""Join the parts that the blocks report into the components of the whole volume."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.beyond_memory import block_components
from morphology3d._engine.beyond_memory.block_components import Facts, Parts, Report, Search
from morphology3d._engine.beyond_memory.volumes import Blocks
from morphology3d._engine.tiling.graphs import Box


class BlockRows(NamedTuple):
    """What the table has decided about the parts that a block listed."""

    total: int
    listed: Array | slice
    values: Array


class Table:
    """The components of a volume, found in one pass over it.

    Those that lie within one block are left out, unless the search has them reported: the block
    can judge them alone.
    """

    def __init__(self, job: str, blocks: Blocks, search: Search, show_progress: bool) -> None:
        self._job, self._blocks, self._search = job, blocks, search
        reports, pairs = _survey(job, blocks, search, show_progress)
        self._listings = [(report.total, report.listed) for report in reports]
        self._starts = _first_rows(reports)
        self.count, self._owners = _components(self._starts[-1], pairs)
        self.bare_border = any(report.bare_border for report in reports)
        sizes, firsts, touched = zip(*[report.facts for report in reports], strict=True)
        self.facts = Facts(
            self._joined(np.add, sizes, 0),
            self._joined(np.minimum, firsts, np.iinfo(np.int64).max),
            self._joined(np.logical_or, touched, False),
        )

    def map(self, render: Callable[..., Array], values: Array, dtype: DTypeLike) -> Any:
        """Return the Dask array of each ``render(parts, block_rows, block)``, given a column."""
        function = functools.partial(_render, render, self._search)
        return self._blocks.map(self._job, function, self._rows_by_block(values), dtype)

    def _rows_by_block(self, values: Array) -> Iterator[BlockRows]:
        rows = values[self._owners]
        for listing, ends in zip(self._listings, itertools.pairwise(self._starts), strict=True):
            yield BlockRows(*listing, rows[slice(*ends)])

    def _joined(self, join: np.ufunc, columns: Sequence[Any], neutral: int) -> Array | None:
        if columns[0] is None:
            return None
        column = np.concatenate(columns)
        result = np.full(self.count, neutral, column.dtype)
        join.at(result, self._owners, column)
        return result


def _survey(
    job: str, blocks: Blocks, search: Search, show_progress: bool
) -> tuple[list[Report], Array]:
    """Return each block's report, and the pairs of the table's rows that are one component.

    Faces are compared by tasks, and dropped as the pass goes on: only the pairs come back.
    """
    graph, tiles, seams = (
        blocks.graph(job, search),
        blocks.tiles,
        block_components.seams(search.offsets),
    )
    report = functools.partial(_report, search)
    keys, neighbours = [], []
    for index in tiles:
        crossed = [(seam, at) for seam in seams if (at := tiles.beside(index, seam.step))]
        own = graph.add("survey", index, *blocks.call(graph, index, report))
        link = functools.partial(block_components.links, [seam for seam, _ in crossed])
        others = [at for _, at in crossed]
        keys.append(
            graph.add("link", index, link, own, *[graph.key("survey", at) for at in others])
        )
        neighbours.append(others)
    reports, links = zip(*graph.compute(keys, show_progress), strict=True)

    starts: dict[Shape, int] = dict(zip(tiles, _first_rows(reports), strict=False))
    pairs = [
        np.add(pair, [[starts[index]], [starts[other]]])
        for index, others, found in zip(tiles, neighbours, links, strict=True)
        for other, pair in zip(others, found, strict=True)
        if pair.size
    ]
    return list(reports), np.concatenate([np.zeros((2, 0), np.int64), *pairs], axis=1)


def _first_rows(reports: Sequence[Report]) -> list[int]:
    """Return where each report starts in the table, and where the table ends."""
    lengths = [r.total if isinstance(r.listed, slice) else len(r.listed) for r in reports]
    return [0, *itertools.accumulate(lengths)]


def _components(rows: int, pairs: Array) -> tuple[int, Array]:
    """Return the number of components, and the one that each row belongs to."""
    if not pairs.size:
        return rows, np.arange(rows)
    from scipy.sparse import coo_matrix, csgraph

    graph = coo_matrix((np.ones(pairs.shape[1], bool), tuple(pairs)), shape=(rows, rows))
    count, owners = csgraph.connected_components(graph, directed=False)
    return int(count), owners


def _report(search: Search, box: Box, *blocks: Array) -> tuple[Report, block_components.Faces]:
    return Parts(search, box, *blocks).report()


def _render(
    render: Callable[..., Array], search: Search, block_rows: BlockRows, box: Box, *blocks: Array
) -> Array:
    found = Parts(search, box, *blocks)
    check_unchanged(found.count, block_rows.total)
    return render(found, block_rows, blocks[0])


def check_unchanged(found: int, reported: int) -> None:
    """Refuse a block that does not hold as many objects as it did in the first pass."""
    if found != reported:
        raise RuntimeError(
            "the image has changed since the lazy function read it; call the function again, "
            "and store the result apart from the image"
        )
