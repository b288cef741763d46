"""The kernels on packed volumes refuse arguments that would lead them out of their arrays."""

from types import SimpleNamespace

import numpy as np
import pytest

from morphology3d._engine.shape.packed import PackedVolume
from morphology3d._kernels.shape import isthmus_thinning, lee_thinning, pruning, thinning_2d

VOLUME = PackedVolume(np.ones((4, 5, 6), bool), 5)
TABLE = bytes(256)
# Each kernel, with good values for the arguments after the volume.
KERNELS = {
    "lee": (lee_thinning.thin_from, np.zeros((2, VOLUME.blocks), np.uint8), 0, 1, 6, 1),
    "isthmus": (
        isthmus_thinning.thin,
        np.zeros(VOLUME.blocks, np.uint8),
        np.zeros(VOLUME.blocks, np.intp),
        3,
        False,
        1,
    ),
    "finish": (pruning.finish, 3, False, False),
    "prune": (pruning.prune, np.ones(27), 3.0),
    "turns": (thinning_2d.thin_in_turns, TABLE, 1.0, 1),
    "order": (thinning_2d.thin_in_order, TABLE, np.zeros(1, np.intp)),
}


def call(name, position=None, value=None):
    kernel, *rest = KERNELS[name]
    arguments = [VOLUME.layers.copy(), VOLUME.plane, VOLUME.row, *rest]
    if position is not None:
        arguments[position] = value
    layers, plane, row, *rest = arguments
    kernel(SimpleNamespace(layers=layers, plane=plane, row=row), *rest)


@pytest.mark.parametrize("name", KERNELS)
def test_a_volume_that_does_not_fit_its_strides(name):
    call(name)
    layers = VOLUME.layers
    cut = [layers[:0], layers[:, :-1].copy(), layers[:, :128].copy(), ~layers, layers.view("u2")]
    strides = [(1, 0), (1, 300), (1, 2**62), (2, -1), (2, 2**62)]
    for position, value in [*[(0, array) for array in cut], *strides]:
        with pytest.raises(ValueError, match=r"packed|dtype"):
            call(name, position, value)


@pytest.mark.parametrize(
    ("name", "position", "value", "match"),
    [
        ("lee", 3, np.zeros((2, 1), np.uint8), "block"),
        ("lee", 3, np.zeros((1, VOLUME.blocks), np.uint8), "block"),
        ("lee", 4, 3, "axis"),
        ("lee", 5, 2, "sign"),
        ("lee", 7, 0, "thread"),
        ("isthmus", 3, np.zeros(1, np.uint8), "block"),
        ("isthmus", 4, np.zeros(1, np.intp), "block"),
        ("isthmus", 5, 4, "digit"),
        ("prune", 3, np.ones(9), "27"),
        ("turns", 3, bytes(16), "256"),
        ("order", 3, bytes(16), "256"),
        ("order", 4, np.array([-1], np.intp), "outside"),
        ("order", 4, np.array([512], np.intp), "outside"),
    ],
)
def test_other_arguments(name, position, value, match):
    with pytest.raises(ValueError, match=match):
        call(name, position, value)
