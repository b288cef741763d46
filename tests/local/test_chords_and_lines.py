"""Chords and lines against the definition, with any offsets and a mode per axis."""

import cases
import definition
import numpy as np
import pytest
from definition import PAD_MODES
from hypothesis import given
from hypothesis import strategies as st

import morphology3d as m3
from morphology3d._engine.base import layout
from morphology3d._engine.footprints import line_sums
from morphology3d._engine.footprints.footprint import from_array
from morphology3d._engine.local import flat, keys
from morphology3d._engine.local.chords import chord_program
from morphology3d._engine.local.chords import method as chords
from morphology3d._engine.local.lines import sweeps
from morphology3d._engine.local.problem import MODES, Step

pytestmark = pytest.mark.usefixtures("eager_threads")


def expected(image, step):
    plain = image != 0 if image.dtype == bool else image
    reach = step.footprint.reach
    for axis in sorted(range(image.ndim), key=lambda axis: step.modes[axis] == "constant"):
        widths = [(r, r) if a == axis else (0, 0) for a, r in enumerate(reach)]
        if step.modes[axis] == "constant":
            plain = np.pad(plain, widths, constant_values=np.array(step.fill, image.dtype))
        else:
            index = np.pad(np.arange(plain.shape[axis]), reach[axis], PAD_MODES[step.modes[axis]])
            plain = plain.take(index, axis)
    offsets = np.argwhere(step.footprint.mask) + step.footprint.start
    whole = definition.extreme_over(plain, offsets, step.maximum, "ignore")
    inner = whole[tuple(slice(r, r + n) for r, n in zip(reach, image.shape, strict=True))]
    return inner.astype(image.dtype.newbyteorder("="))


@st.composite
def steps(draw, image, mask):
    centre = tuple(draw(st.sampled_from([n // 2, n // 2, 0, n + 1])) for n in mask.shape)
    one_mode = st.sampled_from(MODES).map(lambda mode: (mode,) * image.ndim)
    modes = draw(one_mode | st.tuples(*[st.sampled_from(MODES)] * image.ndim))
    fill = draw(st.sampled_from([*definition.limits(image.dtype), 1]))
    return Step(from_array(mask, centre), draw(st.booleans()), modes, fill)


@st.composite
def sums_of_lines(draw, ndim):
    """Drawn by shifting, apart from the kernel."""
    directions = line_sums.directions(ndim) if ndim < 4 else np.eye(ndim, dtype=int).tolist()
    points = np.zeros((1, ndim), int)
    long = draw(st.integers(0, 3))
    for i, direction in enumerate(draw(st.lists(st.sampled_from(directions), max_size=5))):
        length = draw(st.integers(17, 30) if i == long and ndim < 4 else st.integers(1, 2))
        points = np.concatenate([points + k * np.array(direction) for k in range(length + 1)])
        points = np.unique(points - points.min(axis=0), axis=0)
    mask = np.zeros(points.max(axis=0) + 1, bool)
    mask[tuple(points.T)] = True
    return mask


def check(data, image, mask, method):
    step = data.draw(steps(image, mask))
    workers = data.draw(st.sampled_from([1, 2, 7]))
    definition.assert_same(flat.result(image, [step], method, workers), expected(image, step))


@given(st.data(), cases.images(ndims=(1, 2, 3, 3, 4, 5), side=6))
def test_chords(data, image):
    check(data, image, data.draw(cases.footprints(image.ndim)), "chords")


@given(st.data(), cases.images(ndims=(1, 2), side=50))
def test_long_chords(data, image):
    check(data, image, data.draw(cases.footprints(image.ndim, side=45)), "chords")


@st.composite
def rounded_masks(draw, ndim):
    """From octahedra through ellipsoids to boxes, and large enough for chords across the rows."""
    reach = [draw(st.integers(2, 6 if ndim < 4 else 2)) for _ in range(ndim)]
    reach[draw(st.integers(0, ndim - 1))] *= draw(st.sampled_from([1, 1, 4 if ndim < 4 else 1]))
    power = draw(st.sampled_from([1, 2, 2, 3, 50]))
    return sum(np.ix_(*[np.abs(np.arange(-r, r + 1) / (r + 0.4)) ** power for r in reach])) <= 1


@given(st.data(), cases.images(ndims=(2, 3, 3, 4)), st.booleans(), st.booleans())
def test_chords_in_any_order_of_axes_and_any_tile(data, image, rounded, long_rows):
    if long_rows:  # several blocks, computed row by row
        image = np.resize(image, (*np.minimum(image.shape[:-1], 4), 512 // image.itemsize))
    if rounded:
        mask = data.draw(rounded_masks(image.ndim))
        footprint = from_array(mask, tuple(side // 2 for side in mask.shape))
        step = data.draw(steps(image, mask))._replace(footprint=footprint)
    else:
        step = data.draw(steps(image, data.draw(cases.footprints(image.ndim))))
    axes = tuple(data.draw(st.permutations(range(max(image.ndim, 3)))))
    axes = axes[::-1] if axes[-1] >= image.ndim else axes
    sizes = layout.permuted((*image.shape, 1), axes)
    rng = data.draw(cases.generators)
    tile = tuple(int(rng.choice([n, rng.integers(1, n + 1)])) for n in (sizes[0], *sizes[-2:]))

    coding = keys.coding(image.dtype, step)
    out = np.empty(image.shape, image.dtype.newbyteorder("="))
    program = chords._compile(step.footprint, axes, sizes[1:-2])
    program.run(image, out, coding, 1, int(rng.integers(1, 4)), tile)
    definition.assert_same(out, expected(image, step))


def test_a_ball_reads_each_chord_of_its_nested_slices_once():
    ball = m3.ellipsoid(15).astype(bool)
    half = ball[:16].sum(axis=1)
    code = chord_program.across_rows(from_array(ball, (15,) * 3).runs, (1,))
    assert len(code.sources) == np.count_nonzero(np.diff(half, axis=0, prepend=0)) == 228
    assert code.slices[:, 0].tolist() == [0] + [1] * 14  # the slices at 1 and 2 are equal
    assert sorted(code.delays) == list(range(31))


def test_crops_of_any_shape_share_one_program(monkeypatch):
    compiled = []
    compile_ = chords._compile
    monkeypatch.setattr(chords, "_compile", lambda *key: compiled.append(key) or compile_(*key))
    rng = np.random.default_rng(0)
    for shape in rng.integers(22, 42, (30, 3)).tolist() + rng.integers(1, 20, (30, 3)).tolist():
        m3.dilation(cases.random_values(rng, shape, rng.choice(["?", "u1", "f4"])), m3.ball(2))
    assert len(compiled) == 1


@given(st.data(), cases.images(ndims=(1, 2, 3, 3, 4), side=7))
def test_lines(data, image):
    check(data, image, data.draw(sums_of_lines(image.ndim)), "lines")


@given(st.data(), cases.images(ndims=(2, 3), side=14))
def test_lines_in_small_tiles(data, image):
    rng = data.draw(cases.generators)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sweeps, "_even", lambda extent, _: int(rng.integers(1, extent + 1)))
        patch.setattr(sweeps, "_lay_out", sweeps._lay_out.__wrapped__)
        check(data, image, data.draw(sums_of_lines(image.ndim)), "lines")


@pytest.mark.parametrize("direction", line_sums.directions(3))
@pytest.mark.parametrize("dtype", ["?", "u1", "f4"])
def test_each_direction_on_rows_wide_enough_for_the_recurrence(direction, dtype):
    image = cases.random_values(np.random.default_rng(0), (41, 23, 150), dtype)
    mask = np.zeros((39,) * 3, bool)
    mask[tuple((19 + np.outer(np.arange(-9, 10), direction)).T)] = True
    step = Step(from_array(mask, (19, 19, 19)), False, ("mirror",) * 3, 0)
    definition.assert_same(flat.result(image, [step], "lines", 2), expected(image, step))
