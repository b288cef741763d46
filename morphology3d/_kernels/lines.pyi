from typing import Any

from numpy.typing import NDArray

def sweep(
    image: NDArray[Any],
    out: NDArray[Any],
    coding: tuple[Any, ...],
    modes: tuple[int, ...],
    origin: NDArray[Any],
    geometry: NDArray[Any],
    lines: NDArray[Any],
    scratch: NDArray[Any],
) -> None: ...
