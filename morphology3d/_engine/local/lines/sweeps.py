"""Apply a sum of lines in a few sweeps of the lines kernel."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base import layout, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.footprints.line_sums import Line
from morphology3d._engine.local import keys
from morphology3d._engine.local.problem import Step
from morphology3d._kernels.local import lines as kernel

_SHEET_BYTES = 128 << 10  # with the rows on their way in and out, this fits a core's own cache
_SWEEP_SECONDS = 25e-6


class Sweep(NamedTuple):
    """Lines that lie in the same sheets, whose rows step by 1 along z and by `slope` along y."""

    axes: Shape  # (..., z, y, x), among the image's axes and up to two more, of length 1
    slope: int
    lines: tuple[tuple[int, int, int], ...]  # (step in rows, step in columns, steps)
    spread: Shape  # along each axis of the image, the side of the lines' sum less 1


class Layout(NamedTuple):
    """The kernel's arguments for one sweep, and its seconds on one thread."""

    geometry: Array
    lines: Array
    scratch_bytes: int
    seconds: float


def _group(lines: tuple[Line, ...], shape: Shape, x: int) -> tuple[Sweep, ...]:
    """Return the sweeps for `lines`, with rows along axis `x`: four at most in 3-D."""
    ndim = len(shape)
    sheets: dict[Shape, list[tuple[int, int, int]]] = defaultdict(list)
    along = []
    for direction, steps in lines:
        across = tuple(0 if axis == x else step for axis, step in enumerate(direction))
        if sign := next(filter(None, across), 0):
            sheets[tuple(sign * step for step in across)].append((1, sign * direction[x], steps))
        else:
            along.append((0, 1, steps))

    def urgency(across: Shape) -> tuple[int, int, int]:
        """Widest spread first, as it shrinks the rest; then the axis that most needs tiles."""
        z = next(axis for axis, step in enumerate(across) if step)
        slanted = sum(steps for _, dx, steps in sheets[across] if dx)
        return -sum(map(abs, across)), -slanted, -z if shape[z] < 1 << 14 else -shape[z]

    order = sorted(sheets, key=urgency) or [(0,) * ndim]
    sheets[order[0]] += along
    return tuple(_sweep(across, tuple(sheets[across]), x, shape) for across in order)


def _sweep(across: Shape, lines: tuple[tuple[int, int, int], ...], x: int, shape: Shape) -> Sweep:
    ndim = len(shape)
    moving = [axis for axis in range(ndim) if across[axis]]
    still = [axis for axis in range(ndim) if not across[axis] and axis != x]
    still[:0] = range(ndim, 3)
    z = moving[0] if moving else still.pop()
    y = moving[1] if len(moving) > 1 else still.pop()
    rows = sum(dz * steps for dz, _, steps in lines)
    columns = sum(abs(dx) * steps for _, dx, steps in lines)
    spread = tuple(columns if axis == x else rows * abs(across[axis]) for axis in range(ndim))
    return Sweep((*still, z, y, x), across[y] if len(moving) > 1 else 0, lines, spread)


@functools.lru_cache(maxsize=256)
def _lay_out(sweep: Sweep, shape: Shape, width: int, in_place: bool) -> Layout:
    """Tile the sheets of a result of `shape`. In place, only tiles without a halo are safe."""
    size = max(width, 1)
    *others, nz, ny, nx = layout.permuted((*shape, 1, 1), sweep.axes)
    halo_rows = sum(dz * steps for dz, _, steps in sweep.lines)
    halo_columns = sum(abs(dx) * steps for _, dx, steps in sweep.lines)
    left = sum(steps for _, dx, steps in sweep.lines if dx < 0)

    rows, columns = nz, nx
    if not (in_place and halo_columns):
        tall = nz + halo_rows if in_place else min(nz, 4 * halo_rows + 1) + halo_rows
        columns = _even(nx, max(_SHEET_BYTES // (size * tall), 512 // size, 6 * halo_columns))
    pitch = columns + halo_columns
    pitch += -pitch % (32 // size) if pitch * size >= 128 else 0
    if not (in_place and halo_rows):
        rows = _even(nz, max(_SHEET_BYTES // (size * pitch), 8 * halo_rows, 1))

    # Lines across the rows come first: each leaves fewer rows for the next.
    ordered = sorted(sweep.lines, reverse=True) or [(0, 1, 0)]
    strides = [(dz * pitch + dx, steps + 1) for dz, dx, steps in ordered]
    sheet_bytes = (rows + halo_rows) * pitch * size
    loads = sum(_line_loads(stride * size, voxels) for stride, voxels in strides)
    stride = math.prod(shape[sweep.axes[-1] + 1 :])
    sheets = math.prod(others) * ny * (nx / columns) * (nz / rows)
    moving = (2 * rows + halo_rows) * keys.row_loads(pitch, width, stride)
    computing = loads * sheet_bytes / 32 * float(keys.cache_penalty(sheet_bytes))
    per_sheet = moving * keys.seconds_per_load(0) + computing * keys.seconds_per_load(width)
    return Layout(
        np.array([sweep.slope, rows, columns, halo_rows, halo_columns, left, pitch], np.intp),
        np.array(strides, np.intp),
        sheet_bytes + 2 * keys.BLOCK_BYTES,
        _SWEEP_SECONDS + sheets * per_sheet,
    )


def _even(extent: int, most: int) -> int:
    """Return the side that cuts `extent` into equal parts of at most `most`."""
    return -(-extent // -(-extent // most))


def _line_loads(stride_bytes: int, voxels: int) -> float:
    if voxels > 16 and stride_bytes >= 128:
        return 7
    return 5.5 * math.log(voxels, 4) + 1


def _is_separable(sweeps: Iterable[Sweep]) -> bool:
    """Whether every line follows an axis: then each may apply the border rule by itself."""
    return not any(sweep.slope or any(dz and dx for dz, dx, _ in sweep.lines) for sweep in sweeps)


def _shapes(sweeps: tuple[Sweep, ...], shape: Shape) -> list[Shape]:
    """Return the shape of each sweep's result: with the margin that later sweeps use up."""
    if _is_separable(sweeps):
        return [shape] * len(sweeps)
    later = [[shape, *(sweep.spread for sweep in sweeps[i + 1 :])] for i in range(len(sweeps))]
    return [tuple(map(sum, zip(*parts, strict=True))) for parts in later]


def _merge_axes(sweep: Sweep, shape: Shape) -> tuple[Sweep, Shape]:
    """Return a sweep along one axis as one on (before, axis, after), which has longer rows."""
    z = sweep.axes[-3]
    merged = (math.prod(shape[:z]), shape[z], math.prod(shape[z + 1 :]))
    axes = (1, 0, 2) if merged[2] >= 12 else (1, 2, 0)
    return Sweep(axes, 0, sweep.lines, (0, sweep.spread[z], 0)), merged


@functools.lru_cache(maxsize=64)
def plan(lines: tuple[Line, ...], shape: Shape, width: int) -> tuple[float, tuple[Sweep, ...]]:
    """Return the seconds that `run` takes on one thread, and its sweeps."""
    choices = []
    for x in keys.row_axes(shape, width):
        sweeps = _group(lines, shape, x)
        stages = list(zip(sweeps, _shapes(sweeps, shape), strict=True))
        if _is_separable(sweeps):
            stages[1:] = [_merge_axes(*stage) for stage in stages[1:]]
        seconds = sum(_lay_out(*stage, width, i > 0).seconds for i, stage in enumerate(stages))
        choices.append((seconds, sweeps))
    return min(choices)


def run(image: Array, lines: tuple[Line, ...], step: Step, out: Array, workers: int | None) -> None:
    """Apply `step`, whose footprint is the sum of `lines`. `out` may be larger than the image."""
    sweeps, start = plan(lines, out.shape, keys.width(out.dtype))[1], step.footprint.start
    if _is_separable(sweeps):
        _run_separable(image, sweeps, step, out, workers)
        return
    # A slanted line would see another border than the sum does. So the first sweep alone meets
    # the border, and writes a margin for the others, which work in place.
    shapes = _shapes(sweeps, out.shape)
    work = np.empty(shapes[0], out.dtype) if len(sweeps) > 1 else out
    source = image
    for sweep, shape in zip(sweeps, shapes, strict=True):
        # Sheets that slope backwards start from the far side of their spread.
        first = [
            side * (sweep.slope < 0 and a == sweep.axes[-2]) for a, side in enumerate(sweep.spread)
        ]
        if source is image:
            target, origin = work, [a + b for a, b in zip(start, first, strict=True)]
        else:
            window = tuple(slice(a, a + n) for a, n in zip(first, shape, strict=True))
            target, origin = out if sweep is sweeps[-1] else source[window], first
        _run_sweep(source, sweep, tuple(origin), step, target, workers)
        source = target


def _run_separable(
    image: Array, sweeps: tuple[Sweep, ...], step: Step, out: Array, workers: int | None
) -> None:
    later = {sweep.axes[-3] for sweep in sweeps[1:]}
    origin = tuple(0 if axis in later else a for axis, a in enumerate(step.footprint.start))
    _run_sweep(image, sweeps[0], origin, step, out, workers)
    for sweep in sweeps[1:]:
        z = sweep.axes[-3]
        simple, shape = _merge_axes(sweep, out.shape)
        merged = out.reshape(shape)
        one_axis = step._replace(modes=(step.modes[z],) * 3)
        _run_sweep(merged, simple, (0, step.footprint.start[z], 0), one_axis, merged, workers)


def _run_sweep(
    source: Array, sweep: Sweep, origin: Shape, step: Step, target: Array, workers: int | None
) -> None:
    coding = keys.coding(source.dtype, step, sweep.axes)
    bound = _lay_out(sweep, target.shape, coding.width, np.may_share_memory(source, target))
    kernel.sweep(
        layout.arranged(source, sweep.axes),
        layout.arranged(target, sweep.axes),
        coding,
        np.array(layout.permuted((*origin, 0, 0), sweep.axes), np.intp),
        bound.geometry,
        bound.lines,
        keys.scratch(threads.threads_for(workers, bound.seconds), bound.scratch_bytes),
    )
