"""Label the components of a Dask array, or keep some of them.

The call reads the volume once, for a `Table`. To compute a block of the result is to find its parts
again, which costs less than to store them, and to apply the table's rows.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from morphology3d._engine.base import layout, neighbours
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.beyond_memory import volumes
from morphology3d._engine.beyond_memory.block_components import Facts, Parts, Search
from morphology3d._engine.beyond_memory.equivalences import BlockRows, Table
from morphology3d._engine.beyond_memory.volumes import Blocks

# Tells which components to keep, from the facts about them.
Rule = Callable[[Facts], Array]


def label(
    image: Any, offsets: Array, scan: Shape, show_progress: bool, workers: int
) -> tuple[Any, int]:
    """Return the labels and their count. They are numbered as a scan with these axes meets them."""
    if not image.size:
        return volumes.empty(image, _label_dtype(image, 0)), 0
    search = Search(image.shape, offsets, workers, strides=_strides(image, scan), reported=None)
    table = Table("label", Blocks(image), search, show_progress)
    assert table.facts.firsts is not None
    labels = np.empty(table.count, _label_dtype(image, table.count))
    labels[np.argsort(table.facts.firsts)] = np.arange(1, table.count + 1)
    return table.map(_paint, labels, labels.dtype), table.count


def keep_large(
    image: Any, smallest: float, offsets: Array, show_progress: bool, workers: int, *, holes: bool
) -> Any:
    """Return a mask without its objects, or else its holes, of fewer than `smallest` voxels."""
    if not image.size:
        return volumes.empty(image, bool)
    search = Search(image.shape, offsets, workers, holes=holes, sized=True)
    table = Table("keep_large", Blocks(image), search, show_progress)
    rule = functools.partial(_is_large, smallest)
    return table.map(functools.partial(_as_mask, rule, holes), rule(table.facts), bool)


def fill_holes(image: Any, offsets: Array, show_progress: bool, workers: int) -> Any:
    """Return all but the background that the outside reaches, under an adjacency."""
    if not image.size:
        return volumes.empty(image, bool)
    border = tuple(offsets.any(axis=0).astype(int).tolist())
    search = Search(image.shape, offsets, workers, holes=True, border=border)
    table = Table("fill_holes", Blocks(image), search, show_progress)
    rule = functools.partial(_is_touched, True)
    return table.map(functools.partial(_as_mask, rule, True), rule(table.facts), bool)


def keep_largest(image: Any, count: int, offsets: Array, show_progress: bool, workers: int) -> Any:
    """Return `image` with its `count` largest objects alone. C order settles ties."""
    if not image.size:
        return image
    strides = _strides(image, tuple(range(image.ndim)))
    search = Search(image.shape, offsets, workers, sized=True, strides=strides, reported=count)
    table = Table("keep_largest", Blocks(image), search, show_progress)
    chosen = np.zeros(table.count, bool)
    chosen[table.facts.largest(count)] = True
    render = functools.partial(_as_image, None, np.zeros((), image.dtype), False)
    return table.map(render, chosen, image.dtype)


def clear_border(
    image: Any, depth: int, inside: Any, fill: Array, show_progress: bool, workers: int
) -> Any:
    """Do as `objects.clear_border`. `inside` is a Dask array or None."""
    if not image.size:
        return image
    blocks = Blocks(image) if inside is None else Blocks(image, inside)
    offsets = neighbours.around(image.shape, image.ndim)
    search = Search(image.shape, offsets, workers, border=(depth,) * image.ndim)
    table = Table("clear_border", blocks, search, show_progress)
    rule = functools.partial(_is_touched, False)
    render = functools.partial(_as_image, rule, fill, not table.bare_border)
    return table.map(render, rule(table.facts), image.dtype)


def _label_dtype(image: Any, count: int) -> type[np.signedinteger[Any]]:
    return np.int32 if image.dtype == bool and count < 2**31 - 2 else np.int64


def _strides(image: Any, scan: Shape) -> Shape:
    strides = layout.strides(layout.permuted(image.shape, scan)).tolist()
    return layout.permuted(strides, layout.inverse(scan))


def _is_large(smallest: float, facts: Facts) -> Array:
    assert facts.sizes is not None
    return facts.sizes >= smallest


def _is_touched(wanted: bool, facts: Facts) -> Array:
    assert facts.touched is not None
    return np.equal(facts.touched, wanted)


def _kept(rule: Rule | None, parts: Parts, block_rows: BlockRows) -> Array:
    """Return the string of the parts to keep. The `rule` judges those that are not in the table."""
    chosen = np.zeros(parts.count, bool) if rule is None else rule(parts.facts())
    chosen[block_rows.listed] = block_rows.values
    return parts.select(chosen)


def _paint(parts: Parts, block_rows: BlockRows, block: Array) -> Array:
    return parts.paint(block_rows.values)


def _as_mask(rule: Rule, invert: bool, parts: Parts, block_rows: BlockRows, block: Array) -> Array:
    kept = _kept(rule, parts, block_rows)
    return parts.grid.unpack(parts.grid.invert(kept) if invert else kept)


def _as_image(
    rule: Rule | None,
    fill: Array,
    keeps_background: bool,
    parts: Parts,
    block_rows: BlockRows,
    block: Array,
) -> Array:
    kept = _kept(rule, parts, block_rows)
    return parts.grid.masked(block, kept | parts.background() if keeps_background else kept, fill)
