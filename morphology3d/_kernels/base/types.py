"""The types that several stubs share."""

from typing import Any, Protocol, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


class PackedVolume(Protocol):
    """Volumes of bits as `shape/packed.pxd` lays them out, and their strides in bytes."""

    layers: Array
    plane: int
    row: int
