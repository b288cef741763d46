from typing import Any

from numpy.typing import NDArray

def run(
    image: NDArray[Any],
    out: NDArray[Any],
    coding: tuple[Any, ...],
    modes: tuple[int, ...],
    start: NDArray[Any],
    padded: NDArray[Any],
    geometry: NDArray[Any],
    operations: NDArray[Any],
    shifts: NDArray[Any],
    scratch: NDArray[Any],
) -> None: ...
