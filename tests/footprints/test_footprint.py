import gc
import weakref

import numpy as np
import pytest

import morphology3d as m3
from morphology3d._engine.footprints import footprint, line_sums

RING = np.arange(9).reshape(3, 3) != 4


@pytest.mark.parametrize(
    "call",
    [
        lambda image: m3.opening(image, RING, method="chords"),
        lambda image: m3.dilation(image, [(RING, 2)]),
        lambda image: m3.ndimage.binary_closing(image, RING),
    ],
)
def test_a_large_footprint_is_freed_with_its_call(call, monkeypatch):
    made = []
    initialise = footprint.Drawn.__init__

    def record(self, *arguments):
        made.append(weakref.ref(self))
        initialise(self, *arguments)

    monkeypatch.setattr(footprint.Drawn, "__init__", record)
    for module in (footprint, line_sums):
        monkeypatch.setattr(module, "MAX_CACHED_VOXELS", 0)
    gc.disable()
    try:
        call(np.eye(20, dtype=bool))
        assert made
        assert not any(alive() for alive in made)
    finally:
        gc.enable()


def test_an_analysis_is_kept_but_not_without_limit():
    ring, calls = footprint.Drawn(RING, (-1, -1)), []

    def analyse(_, number):
        calls.append(number)

    for number in [0, 0, *range(1, 1000), 0]:
        ring.derived(analyse, number)
    assert calls == [*range(1000), 0]
