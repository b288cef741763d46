import itertools
import warnings

import blobs
import cases
import invariants
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage as ndi

from morphology3d import (
    VoxelClass,
    chamfer_distance,
    classify_surface,
    covering_polyhedron,
    curve_skeleton,
    distance_smoothing,
    surface_skeleton,
)


def path_costs(sources, weights=(3, 4, 5)):
    """Relax every step until nothing changes."""
    axes_moved = np.abs(np.indices((3,) * sources.ndim) - 1).sum(axis=0)
    steps = np.array([0, *weights, *[np.inf] * sources.ndim])[axes_moved]
    costs, before = np.where(sources, 0, np.inf), None
    while not np.array_equal(costs, before):
        before = costs
        costs = ndi.grey_erosion(
            costs, footprint=np.isfinite(steps), structure=-steps, mode="constant", cval=np.inf
        )
    return costs


class TestChamferDistance:
    WEIGHTS = (
        (3, 4, 5),
        (1,),
        (1, 1),
        (1, 2, 3, 4),
        (1, 5, 9),
        (7, 1, 3),
        (9, 8, 1),
        (2**31, 2**32),
    )

    @given(cases.images(side=6), st.sampled_from(WEIGHTS), st.booleans())
    def test_whole_weights(self, image, weights, signed):
        expected = path_costs(image == 0, weights)
        if signed:
            expected -= path_costs(image != 0, weights)
        result = chamfer_distance(image, weights=weights, signed=signed)
        assert result.dtype == (np.int32 if max(weights) < 100 else np.int64)
        finite = np.isfinite(expected)
        assert_array_equal(result[finite], expected[finite])
        assert_array_equal(result[~finite], np.sign(expected[~finite]) * np.iinfo(result.dtype).max)

    @given(blobs.masks(ndims=(1, 2, 3), side=8), cases.generators)
    def test_real_weights(self, image, rng):
        weights = rng.uniform(0.5, 2, 3)
        result = chamfer_distance(image, weights=weights, signed=True)
        assert_allclose(result, path_costs(image == 0, weights) - path_costs(image != 0, weights))
        assert_array_equal(result, chamfer_distance(image.copy("C"), weights=weights, signed=True))

    def test_one_unset_voxel(self):
        image = np.ones((4, 5, 5000), bool)
        image[0, 0, 0] = False
        least, middle, most = np.sort(np.indices(image.shape), axis=0)
        assert_array_equal(chamfer_distance(image), 3 * most + middle + least)

    @pytest.mark.parametrize("weights", [(), (0, 1, 2), (3, -4, 5), (np.nan,), (np.inf,), (2**60,)])
    def test_bad_weights(self, weights):
        with pytest.raises(ValueError, match="weights"):
            chamfer_distance(np.eye(3), weights=weights)

    @pytest.mark.parametrize("weights", [3, "345", (1j,)])
    def test_weights_of_the_wrong_type(self, weights):
        with pytest.raises(TypeError, match="weights"):
            chamfer_distance(np.eye(3), weights=weights)


class TestDistanceSmoothing:
    thresholds = st.sampled_from([0, 3, 3, 4, 5.5, 9, 1e30])

    @given(blobs.masks(ndims=(1, 2, 3, 3), side=10), thresholds, st.none() | thresholds)
    def test_matches_the_definition(self, image, inner, outer):
        core = path_costs(image == 0) > inner
        air = path_costs(image != 0) > (inner if outer is None else outer)
        expected = path_costs(core) < path_costs(air)
        assert_array_equal(distance_smoothing(image, inner, outer), expected, strict=True)

    def test_a_tie_goes_to_the_background(self):
        assert_array_equal(distance_smoothing([1, 1, 1, 0, 0, 0], 3, 0), [1, 1, 0, 0, 0, 0])

    def test_a_hollow_space_too_long_for_16_bits(self):
        image = np.r_[1, 1, np.arange(40_000) % 2 == 0, 0, 0]
        assert_array_equal(distance_smoothing(image), np.arange(image.size) < 20_002)

    def test_bad_thresholds(self):
        with pytest.raises(ValueError, match="object_threshold"):
            distance_smoothing(np.eye(3), -1)
        with pytest.raises(ValueError, match="background_threshold"):
            distance_smoothing(np.eye(3), 3, np.nan)


def fill_by_the_rule(mask):
    """The paper's two subiterations, over the whole volume."""
    mask = np.pad(mask, 1)
    while True:
        border = ndi.binary_dilation(mask) & ~mask
        concave = np.zeros_like(mask)
        for axis in range(3):
            ring = np.expand_dims([[1, 1, 1], [1, 0, 1], [1, 1, 1]], axis)
            sums = ndi.correlate(mask.astype(int), ring, mode="constant") * border
            concave |= (sums > 4) | ((sums == 4) & ndi.binary_dilation(sums > 2, ring))
        if not concave.any():
            return mask[1:-1, 1:-1, 1:-1]
        mask |= concave


def half_space_hull(mask):
    """The intersection of the half-spaces whose normals have components from -2 to 2."""
    grid = np.indices(mask.shape)
    inside = np.ones_like(mask)
    for normal in itertools.product(range(-2, 3), repeat=3):
        heights = np.tensordot(normal, grid, 1)
        inside &= heights <= heights[mask].max()
    return inside


class TestCoveringPolyhedron:
    @given(blobs.masks())
    def test_matches_the_rule_and_is_idempotent(self, image):
        polyhedron = covering_polyhedron(image)
        assert_array_equal(polyhedron, fill_by_the_rule(image != 0), strict=True)
        assert_array_equal(covering_polyhedron(polyhedron), polyhedron)

    @pytest.mark.parametrize("seed", range(12))
    def test_nearly_fills_the_hull_of_its_half_spaces(self, seed):
        field = ndi.gaussian_filter(np.random.default_rng(seed).normal(size=(30, 34, 38)), 3)
        labels = ndi.label(field > 0.7 * field.std())[0]
        lump = labels == np.bincount(labels[labels > 0]).argmax()
        polyhedron, oracle = covering_polyhedron(lump), half_space_hull(lump)
        assert not (polyhedron & ~oracle).any()
        assert polyhedron.sum() > 0.99 * oracle.sum()

    def test_distant_objects_stay_apart(self):
        boxes = np.zeros((12, 30), bool)
        boxes[1:9, 1:9] = boxes[3:11, 20:28] = True
        notched = boxes.copy()
        notched[3:6, 1:6] = notched[5:9, 22:26] = False
        assert_array_equal(covering_polyhedron(notched), boxes)


def plate_with_fin():
    surface = np.zeros((8, 15, 30), bool)
    surface[0] = surface[:, 4] = True
    return surface


class TestClassifySurface:
    def test_a_plate(self):
        expected = np.pad(np.full((4, 5), VoxelClass.INNER), 1, constant_values=VoxelClass.EDGE)
        assert_array_equal(classify_surface(np.ones((6, 7))), expected.astype("u1"), strict=True)

    @pytest.mark.parametrize("width", [1, 2])
    def test_narrow_ribbons_are_curves(self, width):
        assert (classify_surface(np.ones((1, width, 9))) == VoxelClass.CURVE).all()

    def test_a_slanted_sheet_has_no_junction(self):
        z, y, x = np.indices((12, 16, 16))
        sheet = z == (x + y) // 3
        assert (
            classify_surface(sheet)[:, 1:-1, 1:-1][sheet[:, 1:-1, 1:-1]] == VoxelClass.INNER
        ).all()

    @pytest.mark.parametrize("at", [(0, 0), (0, 4), (4, 4)], ids=["fold", "tee", "cross"])
    def test_sheets_meet_in_a_line_of_junctions(self, at):
        surface = np.zeros((9, 9, 9), bool)
        surface[at[0]] = surface[:, at[1]] = True
        junctions = np.argwhere(classify_surface(surface) == VoxelClass.JUNCTION)
        assert_array_equal(junctions, [[*at, x] for x in range(1, 8)])

    def test_curves_meet_in_a_junction(self):
        cross = np.eye(7, dtype=bool) | np.eye(7, dtype=bool)[::-1]
        expected = cross * VoxelClass.CURVE
        expected[3, 3] = VoxelClass.JUNCTION
        assert_array_equal(classify_surface(cross), expected)

    @pytest.mark.parametrize("normal", [(1, 0, 0), (1, 1, 0), (1, 1, 1), (5, 1, 0), (4, 3, -2)])
    def test_a_flat_sheet_is_inner_or_warns(self, normal):
        level = np.tensordot(normal, np.indices((20, 20, 20)) - 10, 1)
        thinnest = max(normal)
        for width in range(thinnest, 4 * thinnest):
            sheet = (level >= 0) & (level < width)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                middle = classify_surface(sheet)[(slice(2, -2),) * 3]
            if caught:
                assert "surface_skeleton" in str(caught[0].message)
                assert width > thinnest
                classify_surface(surface_skeleton(sheet))  # the remedy draws no warning
            else:
                assert set(np.unique(middle)) == {VoxelClass.BACKGROUND, VoxelClass.INNER}

    @pytest.mark.filterwarnings("ignore:image is more than one voxel thick")
    @given(blobs.masks(side=5))
    def test_edges_are_simple_and_axes_are_alike(self, image):
        classes = classify_surface(image)
        assert_array_equal(classes != VoxelClass.BACKGROUND, image != 0)
        assert_array_equal(
            classify_surface(image[::-1].transpose(1, 2, 0)), classes[::-1].transpose(1, 2, 0)
        )
        for point in np.argwhere(classes == VoxelClass.EDGE)[:10]:
            rest = image != 0
            rest[tuple(point)] = False
            assert invariants.topology(rest) == invariants.topology(image)


class TestCurveSkeleton:
    @given(
        blobs.masks(side=10), st.sampled_from([0, 4, np.inf]), st.sampled_from([None, 0, 0.25, 1])
    )
    def test_keeps_topology(self, image, length, share):
        skeleton = curve_skeleton(image, min_length=length, min_significance=share)
        assert not (skeleton & (image == 0)).any()
        assert invariants.topology(skeleton) == invariants.topology(image)

    @pytest.mark.parametrize("seed", range(5))
    def test_is_thin(self, seed):
        field = ndi.gaussian_filter(np.random.default_rng(seed).normal(size=(14, 14, 14)), 1.2)
        assert invariants.is_thin(curve_skeleton(field > 0.02))

    def test_every_small_box_keeps_a_skeleton(self):
        for shape in itertools.product(range(1, 7), repeat=3):
            assert invariants.topology(curve_skeleton(np.ones(shape))) == (1, 0, 1), shape

    def test_every_pore_of_berea_keeps_a_skeleton(self, volumes):
        pores = np.load(volumes / "berea_100_to_300.npz")["im"]
        skeleton = curve_skeleton(pores)
        assert invariants.components(skeleton) == 262
        assert invariants.topology(skeleton) == invariants.topology(pores)

    @pytest.mark.parametrize("section", [(1, 1), (1, 2), (2, 2), (1, 6), (1, 7)])
    @pytest.mark.parametrize("axis", [0, 1, 2])
    def test_a_strip_keeps_its_length(self, section, axis):
        skeleton = curve_skeleton(np.moveaxis(np.ones((40, *section)), 0, axis))
        assert invariants.tips(skeleton) == 2
        assert 38 - max(section) <= skeleton.sum() <= 40

    def test_follows_a_junction_rather_than_the_middle(self):
        skeleton = curve_skeleton(plate_with_fin())
        assert skeleton[0, 4, 2:-2].all()
        assert skeleton[:, :, 2:-2].sum() == 26

    def test_a_closed_surface_stays_closed(self):
        shell = np.pad(np.zeros((4, 4, 4), bool), 1, constant_values=True)
        assert invariants.topology(curve_skeleton(shell)) == (1, 1, 2)

    def test_short_branches_go_however_significant(self):
        comb = np.zeros((7, 30), bool)
        comb[0] = comb[:4, 10] = comb[:, 20] = True
        assert invariants.tips(curve_skeleton(comb, min_length=0)) == 4
        assert invariants.tips(curve_skeleton(comb)) == 3

    @pytest.mark.parametrize("share", [None, 0.25])
    def test_insignificant_branches_go_however_long(self, share):
        strip = np.zeros((40, 100), bool)
        strip[:31] = strip[31:33, 50] = True  # a bump, to which peeling draws a long branch
        assert invariants.tips(curve_skeleton(strip, min_significance=0)) == 3
        assert invariants.tips(curve_skeleton(strip, min_significance=share)) == 2
        strip[31:, 50] = True  # enough of the branch is now a curve of the input
        assert invariants.tips(curve_skeleton(strip, min_significance=share)) == 3

    @pytest.mark.parametrize(("length", "tips"), [(3, 2), (17, 3)])
    def test_a_rounded_arm_stays_if_it_reaches_beyond_the_disc(self, length, tips):
        lines = np.zeros((60, 100), bool)
        lines[20, 15:85] = lines[20 : 20 + length, 50] = True
        assert invariants.tips(curve_skeleton(ndi.distance_transform_edt(~lines) <= 10)) == tips

    def test_pruning_goes_on_to_inner_branches(self):
        strip = np.zeros((65, 200), bool)
        strip[:61] = strip[61:63, [96, 104]] = True  # the two branches join on their way in
        unpruned = curve_skeleton(strip, min_length=0, min_significance=0)
        assert invariants.tips(unpruned) == 4
        assert invariants.tips(curve_skeleton(strip, min_length=0)) == 2

    def test_bad_arguments(self):
        with pytest.raises(ValueError, match="min_length"):
            curve_skeleton(np.eye(3), min_length=-1)
        with pytest.raises(ValueError, match="min_significance"):
            curve_skeleton(np.eye(3), min_significance=1.5)
        with pytest.raises(ValueError, match="surface must be 2-D or 3-D"):
            curve_skeleton(np.ones(3))


TOOLS = [
    chamfer_distance,
    distance_smoothing,
    covering_polyhedron,
    classify_surface,
    curve_skeleton,
]


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("shape", [(0, 3, 3), (3, 3, 0), (0, 0), (1, 1, 1), (3, 4, 5)])
def test_nothing_set(tool, shape):
    assert_array_equal(tool(np.zeros(shape)), np.zeros(shape))


@pytest.mark.filterwarnings("ignore:image is more than one voxel thick")
@pytest.mark.parametrize("tool", TOOLS)
@given(image=blobs.masks(side=7))
def test_layout_and_dtype_change_nothing(tool, image):
    assert_array_equal(tool(image), tool(np.ascontiguousarray(image != 0)), strict=True)


@pytest.mark.parametrize("tool", TOOLS)
def test_bad_images(tool):
    with pytest.raises(TypeError, match="complex"):
        tool(np.ones((3, 3, 3), complex))
    with pytest.raises(ValueError, match="must"):
        tool(1)
