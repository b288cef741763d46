"""Type names shared by the whole package."""

from typing import TypeAlias

from morphology3d._kernels.base.types import Array as Array

Shape: TypeAlias = tuple[int, ...]
