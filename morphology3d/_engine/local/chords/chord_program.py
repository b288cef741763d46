"""Compile a footprint into the shifted maxima that the chords kernel runs on each plane.

A *slice* of the footprint is the maximum of its chords, and goes to the output plane that lies its
*delay* behind. Equal slices are computed once, and a slice that contains the one before it adds
only its new chords: a ball of radius 15 has 709 chords, and reads 228.

Chords along the rows are read from *tables*, which hold the running maximum of the whole plane at
each length, each built from a shorter one. But in a rounded footprint, the chords across the rows
are all centred on the middle one. Those are read from *levels*, the maxima of ever more rows around
it. Levels are needed for only one block of the result at a time, and stay in the first-level cache.
"""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base import layout
from morphology3d._engine.base.types import Array, Shape

# Tables are shifted so that their commonest chord starts at a multiple of this: an aligned load.
ALIGNMENT = 32
_FAN = 4  # a table reads a shorter one at most this many times


class Code(NamedTuple):
    """A program. Its buffers are the loaded plane and then the tables, or else the levels."""

    tables: Array  # rows of (first row, rows beyond those of a tile, number of sources)
    levels: Array  # how many rows each takes in on either side of the middle one
    slices: Array  # rows of (whether it extends the one before, number of sources, of delays)
    sources: Array  # rows of (buffer, row, column), for each table and then each slice
    delays: Array  # for each slice in turn
    lead: int  # the first plane of the footprint's box that holds a chord
    depth: int  # the planes from that one to the last
    inset: int  # where in buffer 0 the loaded plane begins


class _Slices(NamedTuple):
    chords: Array  # rows of (slice, line, start on that line, length), in ascending order
    extends: Array
    planes: list[list[int]]


def along_rows(runs: Array, padded: Shape) -> Code:
    """Compile `runs`, rows of (leading indices..., row, column, length) in C order.

    Leading axes are counted as one, through an image whose shape there is `padded`.
    """
    slices = _slices(runs, padded)
    slices = slices._replace(chords=_without_lone_table(slices.chords))
    tables, sources, inset = _tables(slices.chords)
    return _code(slices, sources, tables, np.empty(0, np.intp), inset)


def across_rows(runs: Array, padded: Shape) -> Code:
    """Do as `along_rows` for a rounded footprint, from (leading..., column, row, length)."""
    slices = _slices(runs, padded)
    _, columns, _, lengths = slices.chords.T
    levels, level_of = _distinct(lengths // 2)
    sources = np.column_stack([level_of, np.zeros_like(columns), columns])
    return _code(slices, sources, np.empty((0, 3), np.intp), levels, 0)


def _code(slices: _Slices, sources: Array, tables: Array, levels: Array, inset: int) -> Code:
    planes = list(itertools.chain(*slices.planes))
    lead = min(planes)
    counts = [slices.extends, np.bincount(slices.chords[:, 0]), list(map(len, slices.planes))]
    delays = np.array(planes, np.intp) - lead
    depth = max(planes) - lead + 1
    return Code(
        tables, levels, np.array(counts, np.intp).T.copy(), sources, delays, lead, depth, inset
    )


def _distinct(values: Array) -> tuple[Array, Array]:
    """Return the distinct values in ascending order, and the place of each value among them."""
    distinct = np.flatnonzero(np.bincount(values))
    return distinct, distinct.searchsorted(values)


def _slices(runs: Array, padded: Shape) -> _Slices:
    """Return each distinct slice, smallest first, with the chords that must be read for it."""
    planes, chords = runs[:, :-3] @ layout.strides(padded), runs[:, -3:].astype(np.intp, order="C")
    bounds = [0, *(np.flatnonzero(planes[1:] != planes[:-1]) + 1).tolist(), len(planes)]
    found = defaultdict(list)
    for i in np.add.reduceat(chords[:, 2], bounds[:-1]).argsort(kind="stable").tolist():
        found[chords[bounds[i] : bounds[i + 1]].tobytes()].append(int(planes[bounds[i]]))
    owners = np.arange(len(found)).repeat([len(key) // chords[0].nbytes for key in found])
    chords = np.column_stack([owners, np.frombuffer(b"".join(found), np.intp).reshape(-1, 3)])
    return _Slices(*_additions(chords), list(found.values()))


def _additions(chords: Array) -> tuple[Array, Array]:
    """Return the chords that are not inherited, and whether each slice contains the one before."""
    owners, lines, starts, lengths = chords.T
    # Lay all slices end to end, and look for each chord at its place in the next slice.
    line_step = int((starts + lengths).max()) + 1
    slice_step = line_step * (int(lines.max()) + 1)
    places = owners * slice_step + lines * line_step + starts
    holders = places.searchsorted(places + slice_step, side="right") - 1
    is_held = places[holders] + lengths[holders] >= places + slice_step + lengths
    is_contained = np.bincount(owners, ~is_held) == 0
    is_new = np.ones(len(chords), bool)
    is_new[holders[is_contained[owners] & (lengths[holders] == lengths)]] = False
    return chords[is_new], np.append(False, is_contained[:-1])


def _without_lone_table(chords: Array) -> Array:
    """Read the longest chord from shorter ones if it is the only one: a table would not pay."""
    shorter, longest = np.sort(np.append(1, chords[:, 3]))[-2:].tolist()
    if not shorter < longest <= _FAN * shorter:
        return chords
    at = chords[:, 3].argmax()
    owner, row, column, _ = chords[at]
    parts = [(owner, row, column + shift, shorter) for shift in _shifts(shorter, longest)]
    return np.concatenate([chords[:at], parts, chords[at + 1 :]], dtype=np.intp)


def _shifts(shorter: int, length: int) -> list[int]:
    """Return where chords of the shorter length start so as to cover the longer one."""
    return [*range(0, length - shorter, shorter), length - shorter]


def _tables(chords: Array) -> tuple[Array, Array, int]:
    """Return the fields `tables`, `sources` and `inset` of the code.

    Entry i of a buffer is the maximum of the plane's keys from i - inset on, over its length.
    """
    _, rows, columns, lengths = chords.T
    wanted, kinds = _distinct(lengths)
    tops, bottoms = np.full(len(wanted), rows.max()), np.zeros(len(wanted), np.intp)
    np.minimum.at(tops, kinds, rows)
    np.maximum.at(bottoms, kinds, rows)
    # A table also serves the rows of all longer ones, which are built from it.
    tops, bottoms = np.minimum.accumulate(tops[::-1]), np.maximum.accumulate(bottoms[::-1])
    phases = np.bincount(kinds * ALIGNMENT + -columns % ALIGNMENT, None, len(wanted) * ALIGNMENT)
    insets = phases.reshape(-1, ALIGNMENT).argmax(axis=1)

    tables: list[Shape] = []
    sources: list[Shape] = []
    buffers = []
    shorter = 1
    first_inset = last_inset = int(insets[0])
    needs = np.column_stack([wanted, tops[::-1], bottoms[::-1], insets])
    for length, top, bottom, inset in needs.tolist():
        while shorter < length:
            longer = min(length, _FAN * shorter)
            shifts = _shifts(shorter, longer)
            sources += [(len(tables), top, shift + last_inset - inset) for shift in shifts]
            tables.append((top, bottom - top, len(shifts)))
            shorter, last_inset = longer, inset
        buffers.append(len(tables))
    reads = np.column_stack([np.take(buffers, kinds), rows, columns + insets[kinds]])
    return _triples(tables), np.concatenate([_triples(sources), reads]), first_inset


def _triples(rows: list[Shape]) -> Array:
    return np.array(rows, np.intp).reshape(-1, 3)
