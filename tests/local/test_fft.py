import math

import cases
import definition
import forced
import numpy as np
import pytest
import scipy.fft
from hypothesis import given
from hypothesis import strategies as st

from morphology3d import dilation
from morphology3d._engine.base import progress
from morphology3d._engine.local.fft import convolution
from morphology3d._engine.local.fft import method as fft
from morphology3d._kernels.base import build_info


@pytest.fixture
def tiny_blocks(monkeypatch, eager_threads):
    monkeypatch.setattr(fft, "_USUAL_BLOCK", 300)
    monkeypatch.setattr(convolution, "_SLAB_VOXELS", 100)


@st.composite
def problems(draw, ndims=(1, 2, 3, 4)):
    """Images of a few levels, taken from all over the dtype's range."""
    rng, dtype = draw(cases.generators), np.dtype(draw(st.sampled_from(cases.DTYPES)))
    levels = cases.random_values(rng, 5, dtype)
    if dtype.kind == "f":
        levels[:2] = rng.choice([np.nan, np.inf, -np.inf, 0.0, -0.0], 2)
    image = rng.choice(levels, draw(cases.shapes(ndims)), p=[0.01, 0.02, 0.05, 0.12, 0.8])
    image = cases.lay_out(image, draw(st.sampled_from(cases.LAYOUTS)))
    footprint = draw(cases.footprints(image.ndim))
    return image, footprint, draw(st.booleans()), draw(cases.modes), draw(st.booleans())


@given(problems())
def test_equals_the_definition(problem):
    forced.check("fft", *problem)


@pytest.mark.usefixtures("tiny_blocks")
@given(problems(ndims=(1, 2, 3)), st.sampled_from([1, 3]))
def test_equals_the_definition_in_blocks_on_threads(problem, workers):
    forced.check("fft", *problem, workers=workers)


@pytest.mark.parametrize("mode", definition.MODES)
def test_a_footprint_wider_than_the_image(mode):
    rng = np.random.default_rng(0)
    image = rng.integers(0, 9, (3, 4, 30), np.uint8)
    forced.check("fft", image, rng.random((11, 9, 70)) < 0.001, False, mode, 4)


def test_integers_beyond_a_double_stay_apart():
    image = np.array([1, 0, 0, 0, 2], np.uint64) + np.uint64(2**64 - 3)
    forced.check("fft", image, np.ones(3))


def test_one_missing_voxel_in_a_million_is_seen():
    image = np.ones((128, 128, 128), bool)
    image[0, 0, 0] = False
    result = forced.run("fft", image, np.ones((101, 101, 101)), False, "ignore")
    assert not result[:51, :51, :51].any()
    assert np.count_nonzero(~result) == 51**3


def test_rounding_stays_within_the_manuals_bound():
    def bound(voxels):
        return 10 * 2.0**-53 * math.log2(voxels) * (voxels**1.5 + 3 * voxels)

    assert bound(fft._MAX_BLOCK) < 0.05
    shape, rng = (45, 50, 64), np.random.default_rng(0)
    image, footprint = (convolution.spectrum(rng.random(shape) < 0.99, shape, 1) for _ in range(2))
    sums = scipy.fft.irfftn(image * footprint, shape)
    assert np.abs(sums - sums.round()).max() < bound(math.prod(shape)) / 100


@pytest.mark.parametrize(("side", "most"), [(3, 2**23), (61, 2**23), (401, 2**27)])
def test_blocks_are_bounded_on_any_volume(side, most):
    image = np.broadcast_to(False, (5000,) * 3)
    corners = np.zeros((side,) * 3, bool)
    corners[0, 0, 0] = corners[-1, -1, -1] = True
    blocks = fft._blocks(forced.problem(image, corners))
    assert math.prod(blocks.shape) <= most
    assert min(np.subtract(blocks.shape, blocks.core)) >= side - 1


def test_fast_lengths():
    sizes = range(1, 700)
    expected = [scipy.fft.next_fast_len(size, real=True) for size in sizes]
    assert list(map(convolution.fast_length, sizes)) == expected


def test_too_many_levels_are_refused_with_the_limit_and_a_better_method():
    forced.check("fft", np.arange(256.0), np.ones(3), False, "constant", -1)
    image = np.zeros(100_000)
    image[1:257] = np.arange(1, 257)  # too few voxels for a sample to show
    with pytest.raises(ValueError, match=r'over 256 levels.*method="chords"'):
        forced.run("fft", image, np.ones(3))


def test_the_cost_follows_the_levels_present():
    image = np.random.default_rng(0).integers(0, 20, (64, 64, 64))
    few, many = (forced.problem(part * 1000, np.ones((5, 5, 5))) for part in (image % 2, image))
    full = fft.cost(many, math.inf)
    assert 10 < full / fft.cost(few, math.inf) < 19
    assert all(budget < fft.cost(many, budget) <= full for budget in (0, full / 10, full / 2))


def test_shows_a_bar_on_request(capsys):
    forced.run("fft", np.arange(9), np.ones(3))
    assert not capsys.readouterr().err
    with progress.requested(True):
        forced.run("fft", np.arange(9), np.ones(3))
    assert "100%" in capsys.readouterr().err


@pytest.mark.skipif(not build_info.OPENMP, reason="every call runs on one thread")
def test_a_thread_that_cannot_start_is_a_memory_error(monkeypatch, eager_threads):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(convolution, "_SLAB_VOXELS", 1)
    monkeypatch.setattr("threading.Thread.start", refuse)
    with pytest.raises(MemoryError, match="workers=1"):
        convolution.spectrum(np.ones((4, 4), bool), (4, 4), workers=2)


def test_the_border_may_add_a_level_beyond_the_limit_midway():
    image = np.arange(convolution.MAX_LEVELS, dtype=np.int16).repeat(4)
    arguments = {"footprint": [(np.array([0, 1, 1]), 3)], "mode": "constant", "cval": 999}
    expected = dilation(image, method="chords", **arguments)
    np.testing.assert_array_equal(dilation(image, method="fft", **arguments), expected)
