"""Each rank kernel against a plain sort."""

import contextlib
import tracemalloc

import cases
import numpy as np
import pytest
import ranking
from definition import assert_same
from hypothesis import given, reject
from hypothesis import strategies as st

import morphology3d as m3
from morphology3d import ndimage
from morphology3d._engine.footprints.footprint import from_array
from morphology3d._engine.local import keys
from morphology3d._engine.local.problem import MODES, Step
from morphology3d._engine.local.rank import choice, counting, network, program, sliding, tiles
from morphology3d._kernels.local import rank as kernel

GRAY = cases.DTYPES[1:]
KERNELS = {
    "network": (network.offer, GRAY),
    "levels": (network.offer_on_levels, ("i4", "u4", "f4", "i8", "u8", "f8")),
    "bytes": (counting.offer, ("u1", "i1")),
    "mask": (counting.offer, ("?",)),
    "sliding": (sliding.offer, GRAY),
}


@contextlib.contextmanager
def forced(offer, most=None):
    """Use one kernel, with any axis as its rows, on tiles of at most so many keys."""
    sides_for = tiles.sides_for
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "KERNELS", (offer,))
        patch.setattr(choice, "best_plan", choice.best_plan.__wrapped__)
        patch.setattr(choice, "_as_binary", lambda *_: None)
        if most:
            patch.setattr(tiles, "sides_for", lambda task, block, *_: sides_for(task, block, most))
            patch.setattr(choice, "_WORTH_A_SEARCH", 0)
            patch.setattr(choice, "_STRIDED_SECONDS", 0)
        yield


def with_ties(image, rng):
    """Sometimes few levels, a flat region, or the special floats."""
    values, kind = np.array(image), rng.integers(4)
    if kind == 1:
        values = rng.choice(values.ravel()[:3], values.shape).astype(image.dtype)
    elif kind == 2:
        values[: len(values) * 3 // 4] = values.flat[0]
    elif kind == 3 and values.dtype.kind == "f":
        special = rng.choice([np.nan, -np.nan, np.inf, -np.inf, 0.0, -0.0], values.shape)
        np.copyto(values, special, where=rng.random(values.shape) < 0.4)
    return values if kind else image


@pytest.mark.usefixtures("eager_threads")
@pytest.mark.parametrize("name", KERNELS)
@given(st.data(), cases.generators, st.sampled_from(MODES), st.sampled_from([None, 1, 500]))
def test_each_kernel_agrees_with_a_sort(name, data, rng, mode, most):
    offer, dtypes = KERNELS[name]
    image = with_ties(data.draw(cases.images(dtypes)), rng)
    footprint = data.draw(cases.footprints(image.ndim))
    origin = np.array([rng.integers(side) - side // 2 for side in footprint.shape])
    rank, cval = rng.integers(footprint.sum()), image.flat[-1].item()
    # The padding of a tile in 4-D can be more than a kernel takes.
    with forced(lambda task: offer(task) or reject(), most):
        found = ndimage.rank_filter(
            image, rank, None, footprint, None, mode, cval, origin, workers=3
        )
    assert_same(found, ranking.ranked(image, footprint, rank, mode, cval, origin))


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize(
    ("shape", "footprint"),
    [
        ((19, 21, 70), np.ones((5, 5, 5))),
        ((9, 10, 11), m3.ball(4)),
        ((70, 150), m3.disk(10)),
        ((5000,), np.ones(301)),
    ],
    ids=["box", "ball", "disk", "line"],
)
def test_larger_footprints(name, shape, footprint):
    offer, dtypes = KERNELS[name]
    rng, count = np.random.default_rng(0), np.count_nonzero(footprint)
    image = (
        rng.random(shape) < 0.5 if name == "mask" else cases.random_values(rng, shape, dtypes[-1])
    )
    ranks = np.sort(ranking.windows(image, ranking.offsets_of(footprint), "reflect"))
    for rank in (1, count // 2, count - 2):
        with forced(offer):
            assert_same(ndimage.rank_filter(image, rank, footprint=footprint), ranks[..., rank])


def test_wide_keys_that_differ_only_in_their_last_bits():
    rng = np.random.default_rng(0)
    image = rng.choice([-(2**62), 0, 2**62], 3000) + rng.integers(0, 1000, 3000)
    image[::50] = rng.integers(-(2**62), 2**62, 60) // 2**58 * 2**58 + np.arange(60)
    with forced(sliding.offer):
        assert_same(ndimage.median_filter(image, 9), ranking.ranked(image, np.ones(9), 4))


@pytest.mark.parametrize("dtype", [bool, np.uint8])
def test_counts_beyond_16_bits(dtype):
    image = np.array([[0, 1, 2], [2, 0, 2]]).astype(dtype)
    # The window holds each voxel 11,250 times.
    for rank, expected in [(22_499, 0), (22_500, 1)]:
        assert (ndimage.rank_filter(image, rank, (250, 270), mode="wrap") == expected).all()


def test_a_network_that_needs_too_many_slots_shares_nothing(monkeypatch):
    monkeypatch.setattr(program, "MOST_SLOTS", 32)
    image, footprint = np.random.default_rng(0).random((9, 9, 20)), np.ones((2, 3, 4))
    with forced(network.offer):
        found = ndimage.rank_filter(image, 7, footprint=footprint)
    assert_same(found, ranking.ranked(image, footprint, 7))


def test_neighbouring_rows_share_most_exchanges():
    box = np.ones((5, 5, 5), bool)
    alone, shared = (program.assemble(box, 62, block, 5) for block in [(1, 1, 1), (4, 4, 1)])
    assert len(shared.exchanges) / 16 < len(alone.exchanges) / 3


@pytest.mark.parametrize(("dtype", "cval"), [("u1", 0), ("u1", 9), ("i2", -32768), ("f4", -np.inf)])
def test_a_mask_stored_as_numbers(dtype, cval, monkeypatch):
    monkeypatch.setattr(choice, "_WORTH_A_SEARCH", 0)
    image = (np.random.default_rng(0).random((12, 13, 40)) < 0.6).astype(dtype) * 100
    found = ndimage.median_filter(image, 7, mode="constant", cval=cval)
    assert_same(found, ranking.ranked(image, np.ones((7, 7, 7)), 171, "constant", cval))


def test_scratch_space_does_not_grow_with_the_image():
    def extra(length):
        image = np.zeros((32, 32, length), np.float32)
        image[0, 0, :2] = -1, -2  # not a mask
        tracemalloc.start()
        try:
            ndimage.median_filter(image, footprint=m3.ball(15), workers=1)
            return tracemalloc.get_traced_memory()[1] - image.nbytes
        finally:
            tracemalloc.stop()

    assert extra(640) < 1.2 * extra(64) < 10e6


def test_the_kernel_checks_what_it_is_told():
    image = np.zeros((4, 4), np.uint8)
    box = from_array(np.ones((2, 2), bool), (0, 0))
    coding = keys.coding(image.dtype, Step.constant(box, True, 0))

    def cut(out, lanes=kernel.BYTES_AT_ONCE):
        return kernel.Tiles(image, out, coding, box, (4, 4), (1, lanes), 1)

    places = np.array([[0, 0], [1, 1]], np.intp)
    with pytest.raises(ValueError, match="one shape"):
        cut(image[:2].copy())
    with pytest.raises(ValueError, match="as wide as"):
        cut(image.astype(np.int16))
    with pytest.raises(ValueError, match="within the footprint"):
        kernel.run_bytes(cut(image.copy()), places + 1, 0)
    with pytest.raises(ValueError, match="lanes"):
        kernel.run_bytes(cut(image.copy(), 8), places, 0)
    with pytest.raises(ValueError, match="a rank within"):
        kernel.run_sliding(cut(image.copy(), 1), np.zeros((4, 2), np.intp), (0, 1, 2), 1)
