"""The kernels of linear filters."""

from typing import TYPE_CHECKING

from morphology3d._kernels.base.dispatch import load

if not TYPE_CHECKING:  # type checkers read the stub beside each kernel
    __getattr__ = load
