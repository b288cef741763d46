"""`rolling_ball` against scikit-image's."""

import cases
import numpy as np
import pytest
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st
from skimage import restoration as peer

from morphology3d._engine.local import nonflat
from morphology3d._kernels.local import nonflat as nonflat_kernel
from morphology3d.restoration import rolling_ball


@st.composite
def images(draw, dtypes=cases.DTYPES):
    """Values in a range that a small ball can feel, around zero or far from it; or any values."""
    rng, dtype = draw(cases.generators), np.dtype(draw(st.sampled_from(dtypes)))
    values = cases.random_values(rng, draw(cases.shapes(ndims=(1, 2, 3), side=7)), dtype)
    if dtype.kind in "iu":
        values >>= dtype.type(max(8 * dtype.itemsize - 3 - draw(st.integers(0, 14)), 0))
        values += dtype.type(draw(st.sampled_from([0, 0, 100, np.iinfo(dtype).max // 2**12])))
    elif dtype.kind == "f":
        values /= dtype.type(50)
    else:
        values = values.view(np.uint8) != 0
    return cases.lay_out(values, draw(st.sampled_from(cases.LAYOUTS)))


def assert_as_peer(image, **options):
    expected = peer.rolling_ball(np.array(image, order="C"), **options)
    assert_same(rolling_ball(image, **options, workers=3), expected)


@pytest.mark.usefixtures("eager_threads")
@given(images(), st.sampled_from([0, 0.5, 1, 2, 2.5, 2**0.5, np.float32(2.3), 3.2, 5]))
def test_balls(image, radius):
    assert_as_peer(image, radius=radius)


@given(images(), cases.generators, st.sampled_from([1, 10, 0.1, 5e4]))
def test_any_kernel(image, rng, unit):
    """Tenths make depths that are nearly whole, which a sum may round either way."""
    shape = rng.integers(1, 6, image.ndim)
    kernel = rng.integers(0, 40, shape) * float(unit)
    kernel[rng.random(shape) < 0.2] = np.inf
    may_sink = image.dtype.kind == "f" and image.itemsize > 2 and rng.random() < 0.5
    kernel[tuple(shape // 2)] = unit * (20 if may_sink else 41)
    assert_as_peer(image, kernel=kernel)


@pytest.mark.parametrize("dtype", ["i1", "u2", "i2", "i8"])
def test_depths_just_short_of_and_just_past_a_whole_number(dtype):
    image = np.array([[value, 120] for value in (-100, -4, -3, 0, 1, 100)]).astype(dtype)
    for depth in np.nextafter(3, [0, 4]):
        assert_as_peer(image, kernel=np.array([[-depth, 0, -depth]]))


def test_a_kernel_that_is_hollow_at_its_centre():
    image = np.random.default_rng(0).integers(50, 90, (9, 9), np.uint8)
    assert_as_peer(image, kernel=np.array([[3.5, 1, 7.2]]))


@given(images(["f2", "f4", "f8"]), cases.generators, st.booleans())
def test_nan(image, rng, nansafe):
    image = np.where(rng.random(image.shape) < rng.choice([0.01, 0.9]), np.nan, image)
    assert_as_peer(image, radius=1.5, nansafe=nansafe)


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_many_tiles_with_wide_padding(dtype, monkeypatch):
    monkeypatch.setattr(nonflat, "_TILE_BYTES", 3000)
    image = (np.random.default_rng(0).random((50, 300)) ** 0.1 * 500).astype(int).astype(dtype)
    assert_as_peer(image, radius=12)


def test_a_ball_far_larger_than_the_image():
    image = np.arange(24, dtype=np.uint8).reshape(2, 3, 4) + 7
    assert (rolling_ball(image, radius=1e6) == 7).all()


def test_lazily():
    da = pytest.importorskip("dask.array")
    image = np.random.default_rng(0).integers(-9, 9, (20, 21), np.int16)
    kernel = peer.ellipsoid_kernel((5, 9), 10)[:4]
    lazy = rolling_ball(da.from_array(image, 6), kernel=kernel)
    assert_same(lazy.compute(), peer.rolling_ball(image, kernel=kernel))


def test_the_former_name_of_workers():
    with pytest.warns(FutureWarning, match="num_threads"):
        assert rolling_ball([1, 9], radius=1, num_threads=0).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": -1}, "radius"),
        ({"radius": np.inf}, "radius"),
        ({"kernel": np.ones(3)}, "2-D kernel"),
        ({"kernel": np.ones((0, 3))}, "not empty"),
        ({"kernel": [[1, np.inf, 1]]}, "centre"),
        ({"kernel": [[np.nan, 1, 1]]}, "NaN"),
        ({"num_threads": 1, "workers": 1}, "workers alone"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        rolling_ball(np.zeros((4, 4)), **options)


def test_the_kernel_checks_what_it_is_told():
    row, depths = np.zeros(nonflat_kernel.BLOCK_BYTES, np.uint8), np.zeros(1, np.uint64)
    for block, distances in [(1, [0, -1]), (0, [1, -1]), (0, [-2, -1]), (0, [0, 0])]:
        with pytest.raises(ValueError, match=r"beyond|end with"):
            nonflat_kernel.sink(row, np.intp([block]), np.intp(distances), depths, row.copy(), 1)
