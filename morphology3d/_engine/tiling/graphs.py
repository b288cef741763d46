"""Build Dask graphs on the chunks of arrays, and compute them or hand them back as arrays.

Only Dask's protocol for collections is used, which holds with query planning on and off.
"""

import functools
import itertools
import mmap
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from morphology3d._engine.base import checks, lazy, progress
from morphology3d._engine.base.types import Array, Shape

Box: TypeAlias = tuple[slice, ...]
Chunks: TypeAlias = tuple[Shape, ...]
# What a task may take as an argument: the key of another task, or a call to make on the spot.
Term: TypeAlias = tuple[Any, ...]

_FAN_IN = 32


class Tiles:
    """Where the chunks of an array lie. A chunk's index has one number per axis."""

    def __init__(self, chunks: Chunks) -> None:
        self.chunks = chunks
        self.counts = tuple(map(len, chunks))
        self.shape = tuple(map(sum, chunks))
        self._cuts = [
            [slice(*ends) for ends in itertools.pairwise([0, *itertools.accumulate(sizes)])]
            for sizes in chunks
        ]

    def __iter__(self) -> Iterator[Shape]:
        return itertools.product(*map(range, self.counts))

    def box(self, index: Shape) -> Box:
        """Return the part of the array that a chunk holds."""
        return tuple(map(operator.getitem, self._cuts, index))

    def beside(self, index: Shape, step: Shape) -> Shape | None:
        """Return the index of the chunk that lies this step away, if there is one."""
        other = tuple(map(operator.add, index, step))
        return other if min(other) >= 0 and all(map(operator.lt, other, self.counts)) else None


def sides(box: Box) -> Shape:
    """Return the shape of a box."""
    return tuple([cut.stop - cut.start for cut in box])


def within(box: Box, outer: Box) -> Box:
    """Return a box as seen from the corner of another."""
    pairs = zip(box, outer, strict=True)
    return tuple([slice(cut.start - far.start, cut.stop - far.start) for cut, far in pairs])


def overlap(box: Box, other: Box) -> Box | None:
    """Return what two boxes have in common, if anything."""
    pairs = zip(box, other, strict=True)
    common = tuple([slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in pairs])
    return common if min(sides(common)) > 0 else None


def along(axis: int, cut: slice) -> Box:
    """Return the index that cuts one axis of an array."""
    return *[slice(None)] * axis, cut


class Graph:
    """New tasks on top of those of some Dask arrays.

    `arguments` must hold all else that the tasks depend on: Dask takes equal keys for equal work.
    """

    def __init__(self, job: str, arrays: Sequence[Any], *arguments: Any) -> None:
        from dask.base import tokenize

        self._job, self._arrays = job, arrays
        self._token = tokenize(
            job, [array.name for array in arrays], arguments, _strides_in(arguments)
        )
        self._tasks: dict[Term, Any] = {}
        self._sources: dict[int, tuple[str, np.dtype[Any], Chunks]] = {}

    def chunk(self, number: int, index: Shape) -> Term:
        """Return a chunk of one of the arrays. It is checked when it arrives."""
        if number not in self._sources:
            array = self._arrays[number]
            self._sources[number] = _name_in_keys(array), array.dtype, array.chunks
        name, dtype, chunks = self._sources[number]
        shape = tuple(map(operator.getitem, chunks, index))
        return functools.partial(checked, dtype, shape), (name, *index)

    def key(self, step: str, index: Shape) -> Term:
        """Return the key that `add` gives to a task."""
        return f"{step}-{self._token}", *index

    def add(self, step: str, index: Shape, function: Callable[..., Any], *terms: Any) -> Term:
        """Add the task ``function(*terms)``, and return its key."""
        key = self.key(step, index)
        self._tasks[key] = (function, *terms)
        return key

    def share(self, step: str, value: Any) -> Term:
        """Add an object that is to travel once, however many tasks use it, and return its key."""
        key = self.key(step, (0,))
        self._tasks[key] = value
        return key

    def fold(self, join: Callable[[list[Any]], Any], keys: list[Term]) -> Term:
        """Add a tree of tasks that `join` the results of these few at a time; return its root."""
        while len(keys) > 1:
            groups = [keys[first : first + _FAN_IN] for first in range(0, len(keys), _FAN_IN)]
            keys = [self.key("fold", (len(groups), n)) for n in range(len(groups))]
            self._tasks.update(zip(keys, [(join, group) for group in groups], strict=True))
        return keys[0]

    def compute(self, keys: list[Term], show_progress: bool = False) -> Sequence[Any]:
        """Return the results of these tasks, from the scheduler that Dask is set to use."""
        from dask.base import compute_as_if_collection

        with progress.task_bar(self._job, enabled=show_progress):
            results: Sequence[Any] = compute_as_if_collection(
                type(self._arrays[0]), self._stacked(self._token, self._tasks), keys
            )
        return results

    def as_array(self, task: Callable[[Shape], Term], chunks: Chunks, dtype: Any) -> Any:
        """Return the Dask array whose chunk at each index is the result of ``task(index)``."""
        import dask.array

        # An array of the right shape and name lends its recipe for being rebuilt on a new graph.
        tiles, meta = Tiles(chunks), np.empty((0,) * len(chunks), dtype)
        model = dask.array.empty(tiles.shape, dtype=dtype, chunks=chunks).map_blocks(
            np.asarray, self._token, name=f"{self._job}-{self._token}", dtype=dtype, meta=meta
        )
        name = _name_in_keys(model)
        tasks = {(name, *index): task(index) for index in tiles}
        rebuild, arguments = model.__dask_postpersist__()
        return rebuild(self._stacked(name, self._tasks | tasks), *arguments)

    def _stacked(self, name: str, tasks: dict[Term, Any]) -> Any:
        from dask.highlevelgraph import HighLevelGraph

        used = [self._arrays[number] for number in self._sources]
        graph = HighLevelGraph.from_collections(name, tasks, dependencies=used)
        graph.__dask_tokenize__ = functools.partial(str, name)  # or all its data would be hashed
        return graph


class Stored:
    """Shows Dask no more of an array than its boxes. It would copy a memory map whole."""

    def __init__(self, array: Any) -> None:
        self._array, self.shape, self.dtype, self.ndim = array, array.shape, array.dtype, array.ndim

    def __getitem__(self, box: Box) -> Array:
        return np.asarray(self._array[box])


def from_array(array: Any, chunks: Any) -> Any:
    """Return a NumPy or stored array as a Dask array, without loading what lies on disk."""
    import dask.array
    from dask.base import tokenize

    if _is_mapped(array) or lazy.is_rectilinear(array):
        meta = np.empty((0,) * array.ndim, array.dtype)
        return dask.array.from_array(Stored(array), chunks, name=False, meta=meta)
    name = (
        f"array-{tokenize(array, chunks, array.strides)}" if isinstance(array, np.ndarray) else None
    )
    return dask.array.from_array(array, chunks, name=name)


def _is_mapped(array: Any) -> bool:
    while isinstance(array, np.ndarray):
        array = array.base
    return isinstance(array, mmap.mmap)


def read_again(array: Any) -> Any:
    """Return the same Dask array under other keys, which are the same at every call."""
    from dask.graph_manipulation import clone

    return clone(array, seed="morphology3d")


def _strides_in(value: Any) -> list[Any]:
    """Return what Dask's token leaves out: to it, an array and its transpose are one."""
    if isinstance(value, functools.partial):
        value = value.func, value.args, value.keywords
    if isinstance(value, dict | tuple | list):
        items = value.values() if isinstance(value, dict) else value
        return [strides for item in items for strides in _strides_in(item)]
    return [value.strides] if isinstance(value, np.ndarray) else []


def checked(dtype: np.dtype[Any], shape: Shape, chunk: Any) -> Array:
    """Return a chunk as a NumPy array, if it is what its Dask array declared. Dask never looks."""
    array = np.asarray(chunk)
    if array.shape != shape:
        raise checks.InputValueError(
            f"a Dask array declares a chunk of shape {shape}, but yields one of shape "
            f"{array.shape}; give the true `chunks` to the call that made it, such as map_blocks"
        )
    if array.dtype != dtype and array.dtype.name != dtype.name:
        true, declared = array.dtype.name, dtype.name
        raise checks.InputTypeError(
            f"a Dask array declares dtype {declared}, but yields a chunk of {true}; pass "
            f"array.astype('{true}') to keep the values, or array.astype('{true}')"
            f".astype('{declared}') to cast them, since Dask skips a cast to the declared dtype"
        )
    return array.astype(dtype, copy=False)  # only the byte order may differ


def _name_in_keys(array: Any) -> str:
    """Return the name that an array's chunks go by. With query planning it is not its own."""
    keys = array.__dask_keys__()
    while isinstance(keys, list):
        keys = keys[0]
    name: str = keys[0]
    return name
