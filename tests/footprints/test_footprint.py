import gc
import weakref

import cases
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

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
    monkeypatch.setattr("morphology3d.ndimage._arguments._MAX_REMEMBERED_VOXELS", 0)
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


@given(st.integers(1, 4).flatmap(cases.footprints), st.booleans())
def test_runs_and_roundness_follow_their_definitions(mask, mirror):
    for axis in range(mask.ndim * mirror):
        mask = mask | np.flip(mask, axis)
    centre = tuple(side // 2 for side in mask.shape)
    drawn = footprint.from_array(mask, centre)
    offsets = set(map(tuple, (np.argwhere(mask) - centre).tolist()))
    along = np.eye(mask.ndim, dtype=int)
    in_runs = [run[:-1] + drawn.start + k * along[-1] for run in drawn.runs for k in range(run[-1])]
    assert list(map(tuple, in_runs)) == sorted(offsets)
    moved = {
        (*offset[:axis], nearer, *offset[axis + 1 :])
        for offset in offsets
        for axis in range(mask.ndim)
        for nearer in range(-abs(offset[axis]), abs(offset[axis]) + 1)
    }
    assert drawn.is_rounded == (moved == offsets)
