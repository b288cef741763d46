"""Isthmus thinning: topology on any object, and geometry on tubes and plates."""

import functools

import blobs
import invariants
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import ndimage as ndi

from morphology3d import skeletonize, surface_skeleton

curve_skeleton = functools.partial(skeletonize, method="isthmus")
each_kind = pytest.mark.parametrize(
    "thin", [curve_skeleton, surface_skeleton], ids=["curves", "surfaces"]
)
persistences = st.sampled_from([0, 1, 2, 5, 6, 1000, np.inf])


def lumps(shape, blur):
    return ndi.gaussian_filter(np.random.default_rng(0).normal(size=shape), blur) > 0


def any_direction(rng, ndim=3):
    """One in three is a direction of the grid, where ties abound."""
    direction = rng.integers(-2, 3, ndim) if rng.random() < 1 / 3 else rng.normal(size=ndim)
    return direction / np.linalg.norm(direction) if direction.any() else np.eye(ndim)[0]


def along_and_across(direction, reach, rng):
    """Coordinates about a line through a box, whose middle is on, between or off the voxels."""
    ndim = len(direction)
    offsets = rng.integers(0, 2, ndim) / 2 if rng.random() < 1 / 3 else rng.random(ndim)
    axes = np.ix_(*[np.arange(-n, n + 1) - at for n, at in zip(reach, offsets, strict=True)])
    along = sum(axis * part for axis, part in zip(axes, direction, strict=True))
    return along, np.sqrt(abs(sum(axis**2 for axis in axes) - along**2))


@each_kind
@given(blobs.masks(ndims=(2, 3, 3), side=16), persistences)
def test_components_tunnels_and_cavities_are_kept(thin, image, persistence):
    skeleton = thin(image, persistence=persistence)
    assert not (skeleton & (image == 0)).any()
    assert invariants.topology(skeleton) == invariants.topology(image)


@each_kind
@pytest.mark.parametrize("density", [0.15, 0.3, 0.5, 0.7, 0.9])
def test_noise_with_every_kind_of_clique(thin, density):
    mask = np.random.default_rng(0).random((30, 40, 63)) < density
    assert invariants.topology(thin(mask)) == invariants.topology(mask)


def test_every_object_in_a_cube_of_two_becomes_a_point():
    cubes = np.unpackbits(np.arange(1, 256, dtype=np.uint8)).reshape(-1, 2, 2, 2)
    spaced = np.pad(cubes, [(0, 0), (0, 1), (0, 0), (0, 0)]).reshape(-1, 2, 2)
    assert (curve_skeleton(spaced).reshape(255, -1).sum(axis=1) == 1).all()


@given(blobs.masks(ndims=(2, 3), side=6), persistences)
def test_curves_are_one_voxel_wide(image, persistence):
    assert invariants.is_thin(curve_skeleton(image, persistence=persistence))


@each_kind
@pytest.mark.parametrize("shape", [(60, 70, 90), (600, 700)])
def test_threads_and_the_position_among_blocks_change_nothing(thin, shape, eager_threads):
    mask = lumps(shape, 3)
    skeleton = thin(mask, workers=1)
    assert invariants.topology(skeleton) == invariants.topology(mask)
    for workers in (2, 7):
        assert_array_equal(thin(np.pad(mask, workers), workers=workers), np.pad(skeleton, workers))


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("rounded", [True, False])
def test_tubes_keep_their_axis(ndim, rounded):
    rng = np.random.default_rng(0)
    lengths, tips = [], []
    for _ in range(60):
        direction, radius = any_direction(rng, ndim), rng.uniform(2, 6)
        reach = (abs(direction) * (15 + radius) + radius + 1).astype(int)
        along, across = along_and_across(direction, reach, rng)
        if rounded:
            tube = np.hypot(across, np.maximum(abs(along) - 15, 0)) <= radius
        else:
            tube = (across <= radius) & (abs(along) <= 15 + radius)
        skeleton = curve_skeleton(tube)
        assert across[skeleton].max() <= 1.5
        lengths.append(np.ptp(along[skeleton]))
        tips.append(invariants.tips(skeleton))
    assert abs(np.median(lengths) - 30) < 2
    assert min(lengths) > 25
    assert np.mean(np.equal(tips, 2)) >= 0.9


@pytest.mark.parametrize("thickness", range(1, 7))
def test_plates_give_one_sheet(thickness):
    rng = np.random.default_rng(thickness)
    for _ in range(10):
        normal = any_direction(rng)
        height, radius = along_and_across(normal, [24] * 3, rng)
        plate = (abs(height - 1e-6) <= thickness / 2) & (radius <= 22)
        sheet = surface_skeleton(plate)
        steepest = abs(normal).argmax()
        crossings = sheet.sum(axis=steepest)
        assert (crossings[(plate & (radius < 8)).any(axis=steepest)] == 1).all()
        assert (crossings > 1).sum() <= 2
        assert abs(height[sheet & (radius < 8)]).max() <= 1


def test_a_rod_on_a_plate_is_a_curve_on_a_sheet():
    solid = np.zeros((30, 31, 31), bool)
    solid[:5] = solid[:, 13:18, 13:18] = True
    areas = surface_skeleton(solid).sum(axis=(1, 2))
    assert areas[2] > 400
    assert (areas[6:28] == 1).all()


def test_a_diagonal_stroke_survives():
    stroke = np.eye(80, dtype=bool) | np.eye(80, k=1, dtype=bool)
    for image in (stroke, stroke[::-1], stroke[None], stroke[:, None], stroke[:, :, None]):
        assert 78 <= curve_skeleton(image).sum() <= 81


@each_kind
@pytest.mark.parametrize("persistence", [0, 2, 9])
def test_a_curve_is_its_own_skeleton(thin, persistence):
    x = np.arange(60)
    curve = np.zeros((9, 9, 60), bool)
    curve[(4.5 + 4 * np.sin(x / 5)).astype(int), (4.5 + 4 * np.cos(x / 5)).astype(int), x] = True
    assert_array_equal(thin(curve, persistence=persistence), curve)


@pytest.mark.parametrize("height", [3, 5, 10])
def test_a_branch_stays_whole_if_it_outlasts_the_persistence(height):
    image = np.zeros((height + 1, 61), bool)
    image[-1] = image[:, 30] = True
    assert curve_skeleton(image, persistence=height - 3)[: height - 1, 30].all()
    assert not curve_skeleton(image, persistence=height - 1)[: height - 1].any()


def test_infinite_persistence_leaves_only_the_topology():
    assert curve_skeleton(np.ones((3, 3, 200)), persistence=np.inf).sum() == 1
    assert surface_skeleton(np.ones((3, 40, 40)), persistence=np.inf).sum() == 1


def test_the_default_ignores_a_rough_surface():
    rng = np.random.default_rng(0)
    along, across = along_and_across(np.array([2, 3, 6]) / 7, [18, 22, 34], rng)
    noise = ndi.gaussian_filter(rng.normal(size=along.shape), 1)
    tube = np.hypot(across, np.maximum(abs(along) - 30, 0)) + 0.6 * noise / noise.std() <= 5
    assert invariants.tips(curve_skeleton(tube)) == 2
    assert surface_skeleton(tube).sum() < 70 < surface_skeleton(tube, persistence=0).sum()


@each_kind
def test_berea_keeps_its_topology(thin, volumes):
    pores = np.load(volumes / "berea_100_to_300.npz")["im"]
    assert invariants.topology(thin(pores)) == invariants.topology(pores)
