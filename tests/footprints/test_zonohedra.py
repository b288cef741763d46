import csv
import itertools
from pathlib import Path

import cases
import definition
import numpy as np
import pytest
import skimage.morphology as sk
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

import morphology3d as m3

FITS = ("best", "inside", "outside")
GENERATORS = np.array([d for d in itertools.product((-1, 0, 1), repeat=3) if d > (0, 0, 0)])
SIGNS = np.array(list(itertools.product((-0.5, 0.5), repeat=13)))


def scaled_generators(lengths):
    return GENERATORS * np.array(lengths)[np.abs(GENERATORS).sum(axis=1) - 1, None]


def radii_by_support(lengths):
    """The nearest face and the farthest vertex, from the generators alone; lengths is (..., 3)."""
    weights = np.asarray(lengths)[..., np.abs(GENERATORS).sum(axis=1) - 1] / 2
    normals = np.array([np.cross(a, b) for a, b in itertools.combinations(GENERATORS, 2)])
    normals = np.unique(np.sort(np.abs(normals)), axis=0)
    normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    views = np.sort(np.random.default_rng(0).random((50, 3)))
    corners = np.unique(np.sign(views @ GENERATORS.T), axis=0)[:, :, None] * GENERATORS
    vertices = np.einsum("...g,vgx->...vx", weights, corners)
    nearest = (weights @ np.abs(GENERATORS @ normals.T)).min(axis=-1)
    return nearest, np.linalg.norm(vertices, axis=-1).max(axis=-1)


def errors(lengths, radius, fit):
    nearest, farthest = radii_by_support(lengths)
    allowed = {"inside": farthest <= radius + 1e-9, "outside": nearest >= radius - 1e-9}
    return np.where(allowed.get(fit, True), np.maximum(farthest - radius, radius - nearest), np.inf)


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.parametrize("radius", [3, 16, 57.3, 1000])
def test_error_is_the_hausdorff_distance_by_qhull(radius, fit):
    lengths, error = m3.fit_zonohedron(radius, fit=fit)
    hull = ConvexHull(np.unique(SIGNS @ scaled_generators(lengths), axis=0))
    nearest, farthest = -hull.equations[:, 3].max(), np.linalg.norm(hull.points, axis=1).max()
    assert error == pytest.approx(max(farthest - radius, radius - nearest))
    assert error < 0.11 * radius + 3  # the search leaves out what is worse than this
    assert fit != "inside" or farthest <= radius + 1e-9
    assert fit != "outside" or nearest >= radius - 1e-9


@given(st.floats(1.8, 30), st.sampled_from(FITS), st.booleans())
def test_fit_is_the_best_of_all_lengths(radius, fit, centered):
    step, most = 1 + centered, int(radius * 0.7) + 2
    grid = np.mgrid[step : int(2 * radius) + 5 : step, :most, :most].reshape(3, -1).T
    found = m3.fit_zonohedron(radius, fit=fit, centered=centered)
    assert found.lengths[0] % step == 0
    assert found.error == pytest.approx(errors(grid, radius, fit).min())
    assert found.error == pytest.approx(errors(found.lengths, radius, fit))


def test_no_fit_is_worse_than_the_published_one():
    """The table is from the authors' Zonohedra repository (MIT licence)."""
    with open(Path(__file__).parents[1] / "data" / "jensen_zonohedra.csv") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 600
    nearest, farthest = radii_by_support([[int(row[f"a{i}"]) for i in "123"] for row in rows])
    for row, near, far in zip(rows, nearest, farthest, strict=True):
        radius = int(row["radius"])
        ours = m3.fit_zonohedron(radius, fit=row["fit"], centered=False)
        assert ours.error <= max(far - radius, radius - near) + 1e-9, row


@pytest.mark.parametrize(("radius", "fit"), [(0, "best"), (0.3, "best"), (1.5, "inside")])
def test_single_voxel(radius, fit):
    assert m3.fit_zonohedron(radius, fit=fit) == ((0, 0, 0), radius)
    assert m3.zonohedron(radius, fit=fit).tolist() == [[[1]]]


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.parametrize("radius", [1, 2, 3, 5, 7.5, 8, 11])
def test_solid_and_sequence_are_the_sum_of_the_lines(radius, fit):
    lengths = m3.fit_zonohedron(radius, fit=fit).lengths
    points = np.zeros((1, 3), int)
    for generator in GENERATORS:
        line = np.outer(range(lengths[np.abs(generator).sum() - 1] + 1), generator)
        points = np.unique((points[:, None] + line).reshape(-1, 3), axis=0)
    solid = m3.zonohedron(radius, fit=fit)
    assert solid.dtype == np.uint8
    assert all(side % 2 for side in solid.shape)
    np.testing.assert_array_equal(np.argwhere(solid), points - points.min(axis=0))
    sequence = m3.zonohedron(radius, fit=fit, decomposition="sequence")
    np.testing.assert_array_equal(sk.footprint_from_sequence(sequence), solid)


@given(cases.images(dtypes=("?", "u1", "i2", "f4"), ndims=(3,)), st.integers(2, 7), cases.modes)
def test_lines_equal_the_solid_up_to_the_borders(image, radius, mode):
    solid = m3.zonohedron(radius)
    expected = definition.erosion(image, solid, mode, 1)
    for footprint in (solid, m3.zonohedron(radius, decomposition="sequence")):
        assert_same(m3.erosion(image, footprint, mode=mode, cval=1, method="lines"), expected)


@pytest.mark.parametrize("mode", definition.MODES)
def test_scikit_image_gives_the_same_from_the_sequence(mode):
    image = cases.random_values(np.random.default_rng(0), (30, 24, 35), "u2")
    sequence = m3.zonohedron(9, decomposition="sequence")
    expected = sk.opening(image, sequence, mode=mode, cval=500)
    assert_same(m3.opening(image, sequence, mode=mode, cval=500), expected)
    assert_same(m3.opening(image, m3.zonohedron(9), mode=mode, cval=500), expected)


@pytest.mark.parametrize("mode", definition.MODES)
def test_zonohedron_far_larger_than_the_image(mode):
    image = cases.random_values(np.random.default_rng(0), (6, 7, 8), "u2")
    actual = m3.erosion(image, m3.zonohedron(1500, decomposition="sequence"), mode=mode, cval=1)
    assert_same(actual, definition.erosion(image, np.ones((17, 17, 17)), mode, 1))


def test_long_lines_equal_chords():
    image = cases.random_values(np.random.default_rng(0), (110, 120, 150), "i4")
    solid = m3.zonohedron(85)
    assert_same(
        m3.erosion(image[:20], solid, method="lines"),
        m3.erosion(image[:20], solid, method="chords"),
    )


@pytest.mark.parametrize("decomposition", [None, "sequence"])
def test_planner_recognises(decomposition):
    image = cases.random_values(np.random.default_rng(0), (100, 100, 100), "u1")
    assert m3.explain(image, m3.zonohedron(30, decomposition=decomposition)).method == "lines"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"radius": -1}, "radius must be zero or positive"),
        ({"radius": np.nan}, "radius must be zero or positive"),
        ({"radius": 1e6}, "radius must be at most 2000"),
        ({"radius": 1500}, 'pass decomposition="sequence"'),
        ({"radius": 3, "fit": "near"}, "fit must be one of"),
        ({"radius": 3, "decomposition": "lines"}, "decomposition must be one of"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        m3.zonohedron(**arguments)
