import cases
import invariants
import numpy as np
import pytest
import skimage.data
import skimage.morphology
import skimage.transform
import sklearn.datasets
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage as ndi

from morphology3d import covering_polyhedron, distance_smoothing, umbra

GRAY_TOOLS = [umbra.smooth, umbra.convex_hull, umbra.convex_deficiency]
TOOLS = [*GRAY_TOOLS, umbra.lift, umbra.top_surface, umbra.skeletonize]


@st.composite
def gray_images(draw):
    """Several objects, some at the edge and some at the top level."""
    rng = draw(cases.generators)
    field = ndi.gaussian_filter(rng.normal(size=rng.integers(1, 25, 2)), rng.choice([0, 1, 2]))
    top = rng.choice([1, 5, 40, 255])
    return (top * np.clip(field / np.abs(field).max() * 1.5 + rng.random(), 0, 1)).astype(np.uint8)


def six(crest, peak):
    """A ring and a tail, 12 pixels wide with their ridge `crest` pixels in, and that ridge."""
    y, x = np.mgrid[:96, :96]
    ring = np.hypot(y - 62, x - 48) - 12
    tail = np.where((y > 10) & (y <= 62), 36 - x, -1)
    image = np.maximum(*[np.interp(at, [0, crest, 12], [0, peak, 0]) for at in (ring, tail)])
    return np.rint(image).astype(np.uint8), (abs(ring - crest) <= 0.5) | (tail == crest)


class TestLift:
    @given(gray_images())
    def test_solid_and_back(self, image):
        solid = umbra.lift(image)
        z = np.arange(int(image.max()) + 1)
        assert_array_equal(solid, (z >= 1) & (z <= image[..., None]), strict=True)
        assert_array_equal(umbra.project(solid), image, strict=True)

    @given(cases.images(ndims=(2,), side=5), st.sampled_from([2, 17, 300]))
    def test_levels_scale_any_dtype_and_back(self, image, levels):
        solid = umbra.lift(image, levels=levels)
        back = umbra.project(solid, like=image)
        assert solid.shape == (*image.shape, levels)
        assert back.dtype == image.dtype
        values = image.astype(float)
        step = (max(values.max(), 0) - min(values.min(), 0)) / (levels - 1)
        rounding = 0.5 if image.dtype.kind in "iu" else 1e-3 * abs(values).max()
        assert_allclose(back.astype(float), values, rtol=1e-9, atol=step / 2 + rounding)

    def test_default_levels(self):
        assert umbra.lift(np.array([[0.0, 0.3]])).shape[2] == 256
        wide = np.array([[0, 1, 65535]], np.uint16)
        assert_array_equal(umbra.project(umbra.lift(wide)), wide, strict=True)
        assert_array_equal(umbra.project(umbra.lift([[-3, 0, 2]])), [[0, 3, 5]])

    def test_projection_takes_the_highest_voxel(self):
        assert_array_equal(umbra.project([[[0, 1, 0, 1, 0], [0, 0, 0, 0, 0]]]), [[3, 0]])

    @given(gray_images())
    def test_top_surface(self, image):
        solid = umbra.lift(image)
        grounded = solid.copy()
        grounded[..., 0] = True
        expected = solid & ~ndi.binary_erosion(grounded)
        assert_array_equal(umbra.top_surface(image), expected, strict=True)
        assert_array_equal(umbra.top_surface(solid), expected, strict=True)


class TestSmooth:
    @given(gray_images(), st.sampled_from([(3, 3), (4, 7), (8, 3), (0, 0)]))
    def test_is_distance_smoothing_of_a_solid_with_no_bottom(self, image, thresholds):
        solid = np.arange(-10, int(image.max()) + 10) <= image[..., None]
        heights = distance_smoothing(solid, *thresholds).sum(axis=2) - 11
        expected = heights.clip(image.min(), image.max()).astype(np.uint8)
        assert_array_equal(umbra.smooth(image, *thresholds), expected, strict=True)

    @pytest.mark.parametrize("level", [0, 1, 2, 100, 255])
    @pytest.mark.parametrize("outlier", [0, 50, 255])
    def test_flat_stays_flat_and_one_pixel_goes(self, level, outlier):
        image = np.full((9, 9), level, np.uint8)
        assert_array_equal(umbra.smooth(image), image)
        image[4, 4] = outlier
        assert_allclose(umbra.smooth(image).astype(int), level, atol=1)

    def test_noisy_square_frames_come_out_clean(self):
        clean = np.zeros((80, 80), np.uint8)
        for margin, level in [(5, 60), (12, 160), (21, 100), (32, 255)]:
            clean[margin:-margin, margin:-margin] = level
        flat = ndi.morphological_gradient(clean, 5) == 0
        sites = flat & (clean > 0) & (np.indices(clean.shape) % 4 == 0).all(axis=0)
        noisy = clean.copy()
        noisy[sites] = np.random.default_rng(0).integers(1, 256, sites.sum())
        error = np.abs(umbra.smooth(noisy).astype(int) - clean)
        assert sites.sum() > 100
        assert error[flat].max() <= 1
        assert (error > 1).sum() <= 16  # the frames' corners, which are rounded


class TestConvexHull:
    @given(gray_images())
    @example(
        np.array([[5, 5, 3, 2, 1, 0, 0], [5, 4, 2, 2, 1, 0, 0], [1, 1, 3, 4, 1, 0, 1]], np.uint8)
    )
    def test_is_the_covering_polyhedron(self, image):
        hull = umbra.convex_hull(image)
        expected = image
        for _ in range(4):  # an overhang, once filled beneath, can need covering again
            expected = umbra.project(covering_polyhedron(umbra.lift(expected)))
        assert_array_equal(hull, expected, strict=True)
        assert_array_equal(umbra.convex_hull(hull), hull)
        assert_array_equal(umbra.convex_deficiency(image), hull - image, strict=True)

    @given(cases.images(ndims=(2,), side=6))
    def test_covers_any_dtype(self, image):
        hull = umbra.convex_hull(image, levels=20)
        deficiency = umbra.convex_deficiency(image, levels=20)
        assert hull.dtype == deficiency.dtype == image.dtype
        assert (hull >= image).all()
        assert_array_equal(deficiency > 0, hull > image)

    def test_a_deficiency_too_large_for_its_dtype_saturates(self):
        image = np.array([[100, -100, 0, 100]], np.int8)
        assert_array_equal(umbra.convex_deficiency(image), [[0, 127, 100, 0]])

    def test_evens_out_the_lighting_of_a_page(self):
        def paper(image):  # most of each block is paper
            return np.median(image[:188].reshape(4, 47, 8, 48), axis=(1, 3))

        page = skimage.data.page()
        deficiency = umbra.convex_deficiency(page)
        assert paper(deficiency).std() < paper(page).std() / 3
        ink = page < 0.5 * ndi.median_filter(page, 15)
        assert (deficiency[ink] > paper(deficiency).max()).mean() > 0.95


class TestSkeletonize:
    @given(gray_images())
    def test_keeps_components_and_holes(self, image):
        skeleton = umbra.skeletonize(image)
        assert not (skeleton & (image == 0)).any()
        assert invariants.topology(skeleton) == invariants.topology(image)
        assert invariants.is_thin(skeleton)

    @pytest.mark.parametrize("crest", [3, 6, 9])
    @pytest.mark.parametrize("peak", [40, 120, 255])
    @pytest.mark.parametrize("turns", [0, 1])
    def test_a_six_gives_a_loop_and_a_tail_on_its_ridge(self, crest, peak, turns):
        image, ridge = (np.rot90(array, turns) for array in six(crest, peak))
        skeleton = umbra.skeletonize(image)
        assert invariants.topology(skeleton) == (1, 1, 0)
        assert invariants.tips(skeleton) == 1
        assert ndi.distance_transform_edt(~ridge)[skeleton].mean() < 0.75
        assert ndi.distance_transform_edt(~ridge)[skeleton].max() <= 2
        assert ndi.distance_transform_edt(~skeleton)[ridge].max() < 7  # the tail ends early

    def test_a_noisy_six_needs_only_smoothing(self):
        image, ridge = six(4, 200)
        noise = np.random.default_rng(0).integers(-12, 13, image.shape)
        skeleton = umbra.skeletonize(umbra.smooth((image + noise).clip(1) * (image > 0)))
        assert (invariants.cavities(skeleton), invariants.tips(skeleton)) == (1, 1)
        assert ndi.distance_transform_edt(~ridge)[skeleton].mean() < 1

    def test_digits_keep_their_strokes(self):
        """The UCI optical digits of Alpaydin and Kaynak, as scikit-learn ships them."""
        losses = []
        for digit in sklearn.datasets.load_digits().images[:150]:
            smooth = skimage.transform.resize(np.pad(digit, 1) / 16, (80, 80), order=3)
            image = (255 * smooth * (smooth > 0.3)).astype(np.uint8)
            away = ndi.distance_transform_edt(~umbra.skeletonize(image))
            losses.append(np.mean(away[skimage.morphology.skeletonize(image > 0)] > 7))
        assert np.count_nonzero(np.array(losses) > 0.2) <= 1

    @pytest.mark.parametrize("noise", [2, 8])
    @pytest.mark.parametrize("slope", [0, 3])
    def test_noise_on_a_disc_draws_no_branches(self, noise, slope):
        radii = np.hypot(*np.ogrid[-45:46, -45:46])
        image = np.random.default_rng(1).normal(200 - slope * radii, noise) * (radii <= 38)
        assert 0 < umbra.skeletonize(umbra.smooth(image.astype(np.uint8))).sum() < 40

    def test_ridges_within_a_disc_stay(self):
        y, x = np.mgrid[-45:46, -45:46]
        ridges = 150 + 20 * np.exp(-((np.minimum(abs(x), abs(y)) / 3) ** 2))
        image = np.random.default_rng(0).normal(ridges, 2) * (np.hypot(x, y) <= 40)
        skeleton = umbra.skeletonize(umbra.smooth(image.astype(np.uint8)))
        assert invariants.tips(skeleton) == 4
        assert np.minimum(abs(x), abs(y))[skeleton & (np.hypot(x, y) < 30)].max() <= 3
        assert skeleton.sum() > 120

    def test_the_corners_of_a_plateau_draw_no_branches(self):
        skeleton = umbra.skeletonize(np.pad(np.full((11, 50), 30), 2))
        assert invariants.tips(skeleton) == 2
        assert skeleton[7].sum() == skeleton.sum() >= 38


@pytest.mark.parametrize("tool", GRAY_TOOLS)
@pytest.mark.parametrize(("dtype", "unit"), [("u2", 257), (">i4", 1000), ("f4", 1 / 255)])
def test_results_are_in_the_images_units(tool, dtype, unit):
    image = six(4, 255)[0]
    result = tool((image * float(unit)).astype(dtype), levels=256)
    assert result.dtype == dtype
    assert_allclose(result / unit, tool(image), atol=1e-3)


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("layout", cases.LAYOUTS)
def test_layout_changes_nothing(tool, layout):
    image = six(4, 20)[0][30:70, 20:50].astype(np.int16)
    assert_array_equal(tool(cases.lay_out(image, layout)), tool(image))


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("shape", [(0, 4), (4, 0), (1, 1), (4, 5)])
@pytest.mark.parametrize("dtype", ["?", "u1", "f4"])
def test_nothing_above_the_ground(tool, shape, dtype):
    result = tool(np.zeros(shape, dtype))
    assert result.shape[:2] == shape
    assert not result.any()


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize(
    ("image", "levels", "error", "match"),
    [
        (np.broadcast_to(np.uint16(65535), (512, 512)), None, ValueError, "levels"),
        ([[-(2**63), 2**63 - 1]], None, ValueError, "levels"),
        (np.eye(3), 10**12, ValueError, "levels"),
        (np.eye(3), 1, ValueError, "levels"),
        (np.eye(3), 2.5, TypeError, "levels"),
        ([[1, np.nan]], None, ValueError, "finite"),
        ([[1, -np.inf]], None, ValueError, "finite"),
        (np.ones(3), None, ValueError, "2-D"),
        (np.eye(3, dtype=complex), None, TypeError, "image"),
    ],
)
def test_bad_input(tool, image, levels, error, match):
    with pytest.raises(error, match=match):
        tool(image, levels=levels)


def test_other_bad_input():
    with pytest.raises(ValueError, match="thresholds"):
        umbra.smooth(np.eye(3), np.inf)
    with pytest.raises(ValueError, match="solid must be 3-D"):
        umbra.project(np.eye(3))
    with pytest.raises(ValueError, match="levels"):
        umbra.top_surface(np.ones((3, 3, 3)), levels=8)
