import csv
from pathlib import Path

import cases
import definition
import forced
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from morphology3d import spectral_dilation, spectral_erosion

LINES = (Path(__file__).parents[1] / "data" / "kukal_tables.csv").read_text().splitlines()
ROWS = list(csv.DictReader(line for line in LINES if not line.startswith("#")))
# The number of dimensions, and the norm in which the object is a ball.
OBJECTS = {
    "circle": (2, 2),
    "square": (2, np.inf),
    "diamond": (2, 1),
    "sphere": (3, 2),
    "cube": (3, np.inf),
}


def ball(radius, ndim, norm=2):
    offsets = np.indices((2 * int(radius) + 1,) * ndim) - int(radius)
    return np.linalg.norm(offsets, norm, axis=0) <= radius


def overlap(mask, radius):
    """The paper's convolution on a periodic grid, from the formulas as it prints them."""
    w = np.sqrt(sum(f**2 for f in np.ix_(*[2 * np.pi * np.fft.fftfreq(n) for n in mask.shape])))
    w.flat[0] = 1e-4
    x = radius * w
    spectrum = [
        2 * np.sin(x) / w,
        2 * np.pi * radius * special.j1(x) / w,
        4 * np.pi * (np.sin(x) - x * np.cos(x)) / w**3,
    ][mask.ndim - 1]
    return np.fft.ifftn(np.fft.fftn(mask) * spectrum).real, spectrum.flat[0]


def test_the_tables_are_whole():
    assert 4 * len(ROWS) == 144


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(list(row.values())[:3]))
def test_the_counts_of_kukal_et_al(row):
    ndim, norm = OBJECTS[row["object"]]
    size, radius = float(row["size"]), float(row["radius"])
    image = np.pad(ball(size, ndim, norm), (64 - int(size), 63 - int(size)))
    results = {
        "dilation_sampled": spectral_dilation(image, radius, mode="wrap"),
        "erosion_sampled": spectral_erosion(image, radius, mode="wrap"),
        "dilation_discrete": forced.run("fft", image, ball(radius, ndim), True, "wrap"),
        "erosion_discrete": forced.run("fft", image, ball(radius, ndim), False, "wrap"),
    }
    counts = {name: np.count_nonzero(result) for name, result in results.items()}
    assert counts == {name: int(row[name]) for name in results}


@given(cases.generators, cases.shapes((1, 2, 3), side=14), st.sampled_from([0.9, 1.7, 3.3]))
def test_gray_images_follow_the_papers_algorithm(rng, shape, radius):
    image = rng.choice(4, shape, p=[0.9, 0.04, 0.03, 0.03])
    image.flat[:4] = range(min(4, image.size))
    dilated = sum(overlap(image >= level, radius)[0] > 0.5 for level in (1, 2, 3))
    np.testing.assert_array_equal(spectral_dilation(image, radius, mode="wrap"), dilated)
    sums = [overlap(3 - image >= level, radius) for level in (1, 2, 3)]
    eroded = sum(inside > volume - 0.5 for inside, volume in sums)
    np.testing.assert_array_equal(spectral_erosion(3 - image, radius, mode="wrap"), eroded)


@pytest.mark.parametrize("mode", definition.MODES)
@pytest.mark.parametrize(
    ("ours", "exact"),
    [(spectral_dilation, definition.dilation), (spectral_erosion, definition.erosion)],
)
def test_every_mode_is_within_a_voxel_of_the_exact_result(mode, ours, exact):
    image = np.zeros((40, 47), bool)
    image[:15, :20] = image[25:, 30:44] = True
    result = ours(image, 4.5, mode=mode)
    one, other = (exact(image, ball(radius, 2), mode) for radius in (3.5, 5.5))
    assert (result[one == other] == one[one == other]).all()


@pytest.mark.parametrize("layout", cases.LAYOUTS)
@pytest.mark.parametrize("dtype", ["u8", "f2"])
def test_only_the_order_of_the_levels_matters(layout, dtype, eager_threads):
    ranks = np.random.default_rng(0).choice(3, (9, 10, 11), p=[0.98, 0.01, 0.01])
    levels = np.array([0, 2**64 - 2, 2**64 - 1] if dtype == "u8" else [0, np.inf, np.nan], dtype)
    image = cases.lay_out(levels[ranks], layout)
    expected = levels[spectral_dilation(ranks, 1.8, workers=1)].astype(image.dtype)
    definition.assert_same(spectral_dilation(image, 1.8, workers=3), expected)


def test_a_ball_of_less_than_a_voxel_and_an_empty_image():
    definition.assert_same(spectral_erosion(np.eye(3), 0), np.eye(3))
    assert spectral_dilation(np.ones((0, 3)), 2).shape == (0, 3)


def test_the_bar_counts_levels(capsys):
    spectral_dilation(np.arange(4), 1.5, progress=True)
    assert "3/3" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("image", "radius", "mode", "message"),
    [
        (np.ones((2, 2, 2, 2)), 1, "wrap", "1-D or 2-D or 3-D"),
        (np.ones(3), -1, "wrap", "radius"),
        (np.ones(3), np.nan, "wrap", "radius"),
        (np.ones(3), np.inf, "wrap", "smaller radius"),
        (np.ones((3, 3, 3)), 1e6, "constant", "smaller radius"),
        (np.ones(3), 1, "periodic", "mode"),
        (np.arange(257), 1, "wrap", "over 256 levels"),
    ],
)
def test_bad_input(image, radius, mode, message):
    with pytest.raises(ValueError, match=message):
        spectral_dilation(image, radius, mode=mode)
