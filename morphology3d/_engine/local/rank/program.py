"""Turn merges of lists into the exchanges and slots that `rank_network.pxd` runs."""

import collections
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.local.rank import merges
from morphology3d._engine.local.rank.merges import Load, Merge, Select
from morphology3d._kernels.local import rank as kernel

MOST_SLOTS = 2**16 // kernel.SLOT_WORDS


class Program(NamedTuple):
    """The fields of ``Network`` in ``rank_network.pxd``, with places for its distances."""

    length: int
    stages: Array
    targets: Array
    sources: Array
    padding: Array  # the numbers of the sources that only fill up a run
    loaded: Array
    exchanges: Array
    pairs: Array


class _Network(NamedTuple):
    """A merge on n wires. Wire w begins in place w, and once exchanged is in place n + w."""

    exchanges: Array  # a row of (a, b, low, high) each
    kept: list[int]  # the wires of the wanted runs, in order
    dropped: list[int]


def assemble(mask: Array, rank: int, block: Shape, length: int) -> Program:
    """Return the program for a block of rows, with runs of `length` keys."""
    box = merges.box_of(mask.shape, block)
    program = _assembled(merges.shared(mask, rank, block, length), box, length)
    program = program or _assembled(merges.apart(mask, rank, block, length), box, length)
    assert program, "a window on its own takes a slot for each element"
    return program


def _assembled(moves: Sequence[merges.Move], box: Shape, length: int) -> Program | None:
    """Return None if the moves need more slots than can be named."""
    slots = _Slots(moves, length)
    stages, targets, sources, loaded, pairs = [], [], [], [], []
    exchanges, exchanged = [np.empty((0, 4), np.intp)], 0
    for number, move in enumerate(moves):
        if number == 0 or isinstance(moves[number - 1], Select):
            for later, load in _loads_of_stage(moves, number):
                sources += load.places + [-1] * (length - len(load.places))
                loaded.append(slots.load(later))
        if isinstance(move, Merge):
            exchanges.append(slots.merge(number, move))
            exchanged += len(exchanges[-1])
        elif isinstance(move, Select):
            pairs += slots.select(move)
            targets.append(move.target)
            stages.append((len(loaded), exchanged, len(pairs)))
    if slots.count > MOST_SLOTS:
        return None
    places = np.stack(np.unravel_index(np.maximum(sources, 0), box), axis=1)
    return Program(
        length,
        np.array(stages, np.intp),
        np.array(targets, np.intp),
        places,
        np.flatnonzero(np.less(sources, 0)),
        _first_words(loaded),
        _first_words(np.concatenate(exchanges)),
        _first_words(pairs),
    )


def _first_words(slots: Array | Sequence[object]) -> Array:
    return np.array(slots, np.uint16).ravel() * np.uint16(kernel.SLOT_WORDS)


def _loads_of_stage(moves: Sequence[merges.Move], first: int) -> list[tuple[int, Load]]:
    """Return the loads from here to the next selection, which the kernel does all at once."""
    loads = []
    while not isinstance(move := moves[first], Select):
        if isinstance(move, Load):
            loads.append((first, move))
        first += 1
    return loads


class _Slots:
    """The first slots of each list's runs. A list's last merge is done in place."""

    def __init__(self, moves: Sequence[merges.Move], length: int) -> None:
        self.count, self.length = 0, length
        self.free: list[int] = []
        self.lists: dict[int, list[int]] = {}
        self.readers = collections.Counter(
            number for move in moves if not isinstance(move, Load) for number in move[:2]
        )

    def load(self, number: int) -> int:
        """Return the first slot of a new list of one run."""
        self.lists[number] = self._take(1)
        return self.lists[number][0]

    def merge(self, number: int, move: Merge) -> Array:
        """Return the exchanges that make a new list."""
        first, second = self.lists[move.first], self.lists[move.second]
        network = _network(len(first), len(second), move.start, move.stop)
        wires = self._wires_for(move.first) + self._wires_for(move.second)
        self.lists[number] = [wires[wire] for wire in network.kept]
        self.free += [wires[wire] for wire in network.dropped]
        exchanges: Array = np.array(first + second + wires)[network.exchanges]
        return exchanges

    def select(self, move: Select) -> list[tuple[int, int]]:
        """Return pairs of slots, the least of whose maxima is the result.

        The lowest `item + 1` values are some of the first list and the rest of the second. Any
        other choice of that many has a maximum that is no lower.
        """
        first, second = (
            [run + key for run in self.lists[number] for key in range(self.length)]
            for number in move[:2]
        )
        total, pairs = move.item + 1, []
        for some in range(max(0, total - len(second)), min(total, len(first)) + 1):
            tops = first[:some][-1:] + second[: total - some][-1:]
            pairs.append((tops[0], tops[-1]))
        for number in move[:2]:
            if self._is_last_read(number):
                self.free += self.lists[number]
        return pairs

    def _wires_for(self, number: int) -> list[int]:
        own = self.lists[number]
        return own if self._is_last_read(number) else self._take(len(own))

    def _is_last_read(self, number: int) -> bool:
        self.readers[number] -= 1
        return not self.readers[number]

    def _take(self, count: int) -> list[int]:
        """Return room for runs, the most recently freed first: that is still in the cache."""
        if (missing := count - len(self.free)) > 0:
            self.free += range(self.count, self.count + missing * self.length, self.length)
            self.count += missing * self.length
        taken = self.free[-count:]
        del self.free[-count:]
        return taken


@functools.lru_cache(maxsize=512)
def _network(first: int, second: int, start: int, stop: int) -> _Network:
    """Return the merge of lists of these lengths, less what runs `start` to `stop` do not need."""
    count = first + second
    exchanges: list[tuple[int, int]] = []
    order = _odd_even_merge(range(first), range(first, count), exchanges)
    needed, useful = set(order[start:stop]), []
    for pair in reversed(exchanges):
        if not needed.isdisjoint(pair):
            needed.update(pair)
            useful.append(pair)
    slot, rows = list(range(count)), []
    for low, high in reversed(useful):
        rows.append((slot[low], slot[high], count + low, count + high))
        slot[low], slot[high] = count + low, count + high
    return _Network(np.array(rows, np.intp), order[start:stop], order[:start] + order[stop:])


def _odd_even_merge(first: range, second: range, exchanges: list[tuple[int, int]]) -> list[int]:
    """Append the exchanges of Batcher's merge, as (low, high); return the wires in sorted order."""
    if not first or not second:
        return [*first, *second]
    if len(first) == len(second) == 1:
        exchanges.append((first[0], second[0]))
        return [first[0], second[0]]
    lowest, *evens = _odd_even_merge(first[::2], second[::2], exchanges)
    odds = _odd_even_merge(first[1::2], second[1::2], exchanges)
    pairs = list(zip(odds, evens, strict=False))
    exchanges += pairs
    rest = odds[len(pairs) :] + evens[len(pairs) :]
    return [lowest, *[wire for pair in pairs for wire in pair], *rest]
