"""What all kernels share, and what is known of the build and the machine."""

from typing import TYPE_CHECKING

from morphology3d._kernels.base.dispatch import load

if not TYPE_CHECKING:  # type checkers read the stub beside each kernel
    __getattr__ = load
