"""What type checkers make of a user's program. `.ci/run` gives it to mypy; nothing runs it."""

from typing import Any, assert_type

import dask.array as da
from numpy.typing import NDArray

import morphology3d as m3
from morphology3d import ndimage


def use(lazy: da.Array, array: NDArray[Any]) -> None:
    assert_type(m3.opening(lazy, m3.ball(2)), da.Array).to_zarr("opened.zarr")
    assert_type(ndimage.median_filter(lazy, size=3), da.Array)
    assert_type(m3.opening(array, mode="wrap"), NDArray[Any])
    m3.opening(image=array, footprint=array)
    m3.opening(array, mdoe="wrap")  # type: ignore[call-overload]
    m3.opening(array).to_zarr("opened.zarr")  # type: ignore[attr-defined]
    assert_type(m3.accelerate(), m3.Acceleration)
