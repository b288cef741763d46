"""Binary morphology with the signatures of `scipy.ndimage`."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks, layout, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import iterated, reconstruction
from morphology3d._engine.connected.iterated import Phase
from morphology3d._engine.footprints.footprint import Footprint, neighbours_in
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import DILATE, ERODE
from morphology3d._engine.tiling import blockwise
from morphology3d.ndimage._arguments import (
    ArgumentError,
    Call,
    as_structure,
    offsets,
    structure_offsets,
)
from morphology3d.ndimage._docstrings import shared

__all__ = [
    "binary_closing",
    "binary_dilation",
    "binary_erosion",
    "binary_fill_holes",
    "binary_hit_or_miss",
    "binary_opening",
    "binary_propagation",
]


@stays_lazy
@shared
def binary_erosion(
    input: ArrayLike,
    structure: ArrayLike | None = None,
    iterations: int = 1,
    mask: ArrayLike | None = None,
    output: Any = None,
    border_value: int = 0,
    origin: Any = 0,
    brute_force: bool = False,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Keep the voxels on which the structure fits into the set.

    Parameters
    ----------
    {binary_input, binary_structure, iterations, mask, binary_output, border_value, origin}
    {brute_force, axes, workers}

    Returns
    -------
    ndarray of bool
        The erosion.

    See Also
    --------
    binary_dilation, binary_opening, grey_erosion

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.binary_erosion([1, 1, 1, 1, 0, 1]).astype(int)
    array([0, 1, 1, 0, 0, 0])
    """
    call = Call(input, axes, output, bool)
    return _repeat(call, [ERODE], structure, iterations, mask, border_value, origin, workers)


@stays_lazy
@shared
def binary_dilation(
    input: ArrayLike,
    structure: ArrayLike | None = None,
    iterations: int = 1,
    mask: ArrayLike | None = None,
    output: Any = None,
    border_value: int = 0,
    origin: Any = 0,
    brute_force: bool = False,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Set the voxels that the structure covers when it is placed on any set voxel.

    Parameters
    ----------
    {binary_input, binary_structure, iterations, mask, binary_output, border_value, origin}
    {brute_force, axes, workers}

    Returns
    -------
    ndarray of bool
        The dilation.

    See Also
    --------
    binary_erosion, binary_closing, binary_propagation, grey_dilation

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.binary_dilation([0, 0, 0, 1, 0, 0, 0], iterations=2).astype(int)
    array([0, 1, 1, 1, 1, 1, 0])
    """
    call = Call(input, axes, output, bool)
    return _repeat(call, [DILATE], structure, iterations, mask, border_value, origin, workers)


@stays_lazy
@shared
def binary_opening(
    input: ArrayLike,
    structure: ArrayLike | None = None,
    iterations: int = 1,
    output: Any = None,
    origin: Any = 0,
    mask: ArrayLike | None = None,
    border_value: int = 0,
    brute_force: bool = False,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Erode and then dilate, which removes the parts that the structure does not fit into.

    Parameters
    ----------
    {binary_input, binary_structure, iterations, binary_output, origin, mask, border_value}
    {brute_force, axes, workers}

    Returns
    -------
    ndarray of bool
        The opening.

    See Also
    --------
    binary_closing, grey_opening

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.binary_opening([0, 1, 1, 1, 0, 1, 0]).astype(int)
    array([0, 1, 1, 1, 0, 0, 0])
    """
    call = Call(input, axes, output, bool)
    return _repeat(
        call, [ERODE, DILATE], structure, iterations, mask, border_value, origin, workers
    )


@stays_lazy
@shared
def binary_closing(
    input: ArrayLike,
    structure: ArrayLike | None = None,
    iterations: int = 1,
    output: Any = None,
    origin: Any = 0,
    mask: ArrayLike | None = None,
    border_value: int = 0,
    brute_force: bool = False,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Dilate and then erode, which fills the gaps that the structure does not fit into.

    Parameters
    ----------
    {binary_input, binary_structure, iterations, binary_output, origin, mask, border_value}
    {brute_force, axes, workers}

    Returns
    -------
    ndarray of bool
        The closing. Unless `border_value` is 1, the erosion clears voxels near the edges.

    See Also
    --------
    binary_opening, binary_fill_holes, grey_closing

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.binary_closing([0, 0, 1, 0, 1, 0, 0]).astype(int)
    array([0, 0, 1, 1, 1, 0, 0])
    """
    call = Call(input, axes, output, bool)
    return _repeat(
        call, [DILATE, ERODE], structure, iterations, mask, border_value, origin, workers
    )


@stays_lazy
@shared
def binary_hit_or_miss(
    input: ArrayLike,
    structure1: ArrayLike | None = None,
    structure2: ArrayLike | None = None,
    output: Any = None,
    origin1: Any = 0,
    origin2: Any = None,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Find where one structure lies within the set, and another outside it.

    Parameters
    ----------
    {binary_input}
    structure1 : array_like, optional
        What must be set. By default, the centre and the neighbours that share a face with it.
    structure2 : array_like, optional
        What must not be set. By default, the complement of `structure1`.
    {binary_output}
    origin1, origin2 : int or sequence of int, optional
        Move the centre of each structure from the index ``side // 2``. By default, `origin2` is
        `origin1`.
    {axes, workers}

    Returns
    -------
    ndarray of bool
        Where the pattern is. If `output` is an array, None is returned in its place.

    See Also
    --------
    binary_erosion

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.binary_hit_or_miss([0, 1, 0, 1, 1, 0], [0, 1, 0]).astype(int)
    array([0, 1, 0, 0, 0, 0])
    """
    call = Call(input, axes, output, bool)
    inside = as_structure(structure1, call, "structure1")
    outside = ~inside if structure2 is None else as_structure(structure2, call, "structure2")
    origin2 = origin1 if origin2 is None else origin2
    hit = Phase(offsets(inside, call, origin1, "structure1", "origin1"), ERODE, False, 1)
    miss = Phase(offsets(outside, call, origin2, "structure2", "origin2"), DILATE, False, 1)
    result = blockwise.apply(
        functools.partial(_hit_or_miss, hit=hit, miss=miss),
        call.image,
        halo=lambda: iterated.halo(call.image, [hit, miss]),
        dtype=bool,
        out=call.out,
        workers=workers,
        out_name="output",
    )
    return call.returned(result) if call.out is None else None


@shared
def binary_propagation(
    input: ArrayLike,
    structure: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    output: Any = None,
    border_value: int = 0,
    origin: Any = 0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Dilate within a mask until nothing changes: the binary reconstruction.

    Parameters
    ----------
    {binary_input, binary_structure, mask, binary_output, border_value, origin, axes, workers}

    Returns
    -------
    ndarray of bool
        The input, and all of the mask that it reaches.

    See Also
    --------
    binary_dilation, morphology3d.reconstruction

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.binary_propagation([0, 1, 0, 0, 0], mask=[1, 1, 1, 0, 1]).astype(int)
    array([1, 1, 1, 0, 0])
    """
    call = Call(input, axes, output, bool)
    return _repeat(call, [DILATE], structure, 0, mask, border_value, origin, workers)


@shared
def binary_fill_holes(
    input: ArrayLike,
    structure: ArrayLike | None = None,
    output: Any = None,
    origin: Any = 0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Fill the background that steps of the structure cannot reach from outside the image.

    Parameters
    ----------
    {binary_input, binary_structure, binary_output, origin, axes, workers}

    Returns
    -------
    ndarray of bool
        The filled image. If `output` is an array, None is returned in its place.

    See Also
    --------
    binary_propagation, morphology3d.remove_small_holes

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.binary_fill_holes([0, 1, 0, 0, 1, 0]).astype(int)
    array([0, 1, 1, 1, 1, 0])
    """
    call = Call(checks.as_array(input, "input"), axes, output, bool)
    workers = threads.check_workers(workers)
    footprint = structure_offsets(structure, call, origin)
    # From an empty start the dilation only adds voxels, whether or not it holds the centre.
    sources = footprint.derived(_sources) if footprint else np.zeros((0, call.image.ndim), np.intp)
    filled = reconstruction.fill_holes(call.image, sources, workers)
    if call.out is None:
        return call.returned(filled)
    call.out[...] = filled
    return None


def _sources(footprint: Footprint) -> Array:
    return -neighbours_in(footprint)


def _repeat(
    call: Call,
    kinds: Sequence[bool],
    structure: ArrayLike | None,
    iterations: int,
    mask: Any,
    border_value: int,
    origin: Any,
    workers: int | None,
) -> Any:
    """Apply erosions and dilations in the order of `kinds`. A dilation mirrors the structure."""
    times = checks.as_integer(iterations, "iterations")
    border = bool(checks.as_real(border_value, "border_value"))
    footprint = structure_offsets(structure, call, origin)
    if mask is not None:
        mask = checks.as_local_array(mask, "mask")
        if mask.shape != call.shape:
            raise ArgumentError(f"mask has shape {mask.shape}; pass one of shape {call.shape}")
        mask = call.lifted(mask)
    phases = [
        Phase(
            footprint.mirrored() if footprint and kind == DILATE else footprint,
            kind,
            border,
            times if times > 0 else math.inf,
        )
        for kind in kinds
    ]
    return call.returned(iterated.apply(call.image, phases, mask, out=call.out, workers=workers))


def _hit_or_miss(image: Array, *, hit: Phase, miss: Phase, out: Array, workers: int | None) -> None:
    mask = layout.as_mask(image)
    fits, touches = (
        flat.result(mask, [phase.step(phase.footprint)], "auto", workers)
        if phase.footprint
        else np.full_like(out, not phase.maximum)
        for phase in (hit, miss)
    )
    np.greater(fits, touches, out=out)
