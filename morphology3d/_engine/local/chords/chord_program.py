"""Compile a footprint into the shifted maxima that the chords kernel runs on each plane.

There are three stages. *Tables* hold the running maximum along the rows at each length of chord,
each built from a shorter one. A *slice* of the footprint is the maximum of its chords, read from
the tables. Each slice then goes to the output plane that lies its *delay* behind. Equal slices are
computed once, and a slice that contains the one before it adds only its new chords: a ball of
radius 15 has 709 chords, and takes about 300 loads.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base import layout
from morphology3d._engine.base.types import Array, Shape

# Tables are shifted so that their commonest chord starts at a multiple of this: an aligned load.
ALIGNMENT = 32
_FAN = 4  # a table reads a shorter one at most this many times


class Operation(NamedTuple):
    """A maximum of `sources`, rows of (buffer, row, column), over some rows of a buffer."""

    sources: Array
    buffer: int = 0  # the target, if there is no delay
    delay: int = -1
    accumulate: bool = False  # whether the target's old value takes part
    first_row: int = 0
    extra_rows: int = 0  # how many rows it covers beyond those of the tile


class Program(NamedTuple):
    """Operations in order. Buffer 0 is the loaded plane, and the last holds the current slice."""

    operations: list[Operation]
    buffers: int
    lead: int  # the first plane of the footprint's box that holds a chord
    depth: int  # the planes from that one to the last
    loads: float  # per key of a tile
    halo_loads: float  # per key of one row


def compile_runs(runs: Array, padded: Shape) -> Program:
    """Compile `runs`, rows of (leading indices..., row, column, length).

    Leading axes are counted as one, through an image whose shape there is `padded`.
    """
    planes = runs[:, :-3] @ layout.strides(padded)
    lead = int(planes.min())
    slices = _distinct_slices(planes - lead, runs[:, -3:])
    additions = _without_lone_table(_additions([chords for chords, _ in slices]))
    tables, anchors, operations = _tables(np.concatenate([chords for chords, _ in additions]))
    current = int(tables.max()) + 1

    extended = [*(extends for _, extends in additions[1:]), False]
    for (_, delays), (chords, extends), kept in zip(slices, additions, extended, strict=True):
        row, column, length = chords.T
        sources = np.stack([tables[length], row, column - anchors[length]], axis=1)
        if kept or (len(delays) > 1 and len(chords) + extends > 1):
            operations.append(Operation(sources, current, accumulate=extends))
            sources = np.array([[current, 0, 0]])
        elif extends:
            sources = np.concatenate([sources, [[current, 0, 0]]])
        # Delay 0 is the first to reach an output plane, so it overwrites.
        operations += [Operation(sources, delay=delay, accumulate=delay > 0) for delay in delays]

    weights = [len(op.sources) + op.accumulate + 1.5 for op in operations]
    return Program(
        operations,
        buffers=current + 1,
        lead=lead,
        depth=int(planes.max()) - lead + 1,
        loads=sum(weights),
        halo_loads=sum(w * op.extra_rows for w, op in zip(weights, operations, strict=True)),
    )


def _distinct_slices(planes: Array, chords: Array) -> list[tuple[Array, list[int]]]:
    """Return each distinct slice's chords, sorted, with the planes that have it; smallest first."""
    order = np.lexsort((chords[:, 1], chords[:, 0], planes))
    delays, firsts = np.unique(planes[order], return_index=True)
    found = defaultdict(list)
    for delay, part in zip(delays.tolist(), np.split(chords[order], firsts[1:]), strict=True):
        found[part.tobytes()].append(delay)
    slices = [(np.frombuffer(key, chords.dtype).reshape(-1, 3), at) for key, at in found.items()]
    return sorted(slices, key=lambda pair: pair[0][:, 2].sum())


def _additions(slices: list[Array]) -> list[tuple[Array, bool]]:
    """Return the chords to read for each slice, and whether they go on top of the slice before."""
    width = max(int((chords[:, 1] + chords[:, 2]).max()) for chords in slices) + 1
    starts = [chords[:, 0] * width + chords[:, 1] for chords in slices]
    result = [(slices[0], False)]
    for i in range(1, len(slices)):
        before, chords = slices[i - 1], slices[i]
        holder = np.searchsorted(starts[i], starts[i - 1], side="right") - 1
        spare = starts[i][holder] + chords[holder, 2] - (starts[i - 1] + before[:, 2])
        unchanged = holder[chords[holder, 2] == before[:, 2]]
        if holder[0] >= 0 and spare.min() >= 0 and len(unchanged) > 2:
            result.append((np.delete(chords, unchanged, axis=0), True))
        else:
            result.append((chords, False))
    return result


def _without_lone_table(additions: list[tuple[Array, bool]]) -> list[tuple[Array, bool]]:
    """Read the longest chord from shorter ones if it is the only one: a table would not pay."""
    lengths = np.sort(np.concatenate([[1], *(chords[:, 2] for chords, _ in additions)]))
    shorter, longest = lengths[-2:].tolist()
    if not shorter < longest <= _FAN * shorter:
        return additions
    result = []
    for chords, extends in additions:
        parts = [chords[chords[:, 2] < longest]]
        for row, column, _ in chords[chords[:, 2] == longest]:
            parts.append(np.array([(row, column + s, shorter) for s in _shifts(shorter, longest)]))
        result.append((np.concatenate(parts), extends))
    return result


def _shifts(shorter: int, length: int) -> list[int]:
    """Return where chords of the shorter length start so as to cover the longer one."""
    return [*range(0, length - shorter, shorter), length - shorter]


def _tables(chords: Array) -> tuple[Array, Array, list[Operation]]:
    """Return the buffer and the anchor of each length, and the operations that fill the tables.

    Entry i of a table is the maximum of the plane's keys from i + anchor on, over its length.
    """
    longest = int(chords[:, 2].max())
    buffers, anchors = np.zeros((2, longest + 1), np.intp)
    top, bottom = np.full(longest + 1, chords[:, 0].max()), np.zeros(longest + 1, np.intp)
    np.minimum.at(top, chords[:, 2], chords[:, 0])
    np.maximum.at(bottom, chords[:, 2], chords[:, 0])
    # A table also serves the rows of all longer ones, which are built from it.
    top, bottom = np.minimum.accumulate(top[::-1])[::-1], np.maximum.accumulate(bottom[::-1])[::-1]
    phases = np.zeros((longest + 1, ALIGNMENT), np.intp)
    np.add.at(phases, (chords[:, 2], -chords[:, 1] % ALIGNMENT), 1)

    operations: list[Operation] = []
    shorter = 1
    for wanted in np.unique(chords[:, 2]).tolist():
        while shorter < wanted:
            length = min(wanted, _FAN * shorter)
            buffers[length], anchors[length] = len(operations) + 1, -phases[length].argmax()
            columns = np.array(_shifts(shorter, length)) + anchors[length] - anchors[shorter]
            sources = np.array([(buffers[shorter], top[length], column) for column in columns])
            rows = int(top[length]), int(bottom[length] - top[length])
            operations.append(Operation(sources, len(operations) + 1, -1, False, *rows))
            shorter = length
    return buffers, anchors, operations
