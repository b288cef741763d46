import adjacency
import cases
import definition
import numpy as np
import pytest
import winding
from adjacency import plain
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st
from peers import needs_recent_scipy
from scipy import ndimage as scipy_ndi

from morphology3d import ndimage as ndi

REPEATED = ("binary_erosion", "binary_dilation", "binary_opening", "binary_closing")
images = adjacency.masks() | adjacency.plateaus()


@st.composite
def placements(draw, image, *, centred=False):
    """A structure with its origin and axes. A centred one holds its origin."""
    axes = sorted(draw(st.sets(st.integers(0, image.ndim - 1), min_size=1)))
    axes = draw(st.sampled_from([axes, list(range(image.ndim))]))
    if draw(st.booleans()):
        return {"structure": draw(st.none() | adjacency.structures(len(axes))), "axes": axes}
    structure = draw(cases.footprints(len(axes), side=4))
    centre = [draw(st.integers(0, side - 1)) for side in structure.shape]
    structure[tuple(centre)] |= centred
    origin = [index - side // 2 for index, side in zip(centre, structure.shape, strict=True)]
    return {"structure": structure, "origin": origin, "axes": axes}


def reference(name, image, mask=None, **options):
    """SciPy's plain algorithm. Its other one writes out of bounds on an image as thin as these."""
    if mask is not None:
        options["mask"] = plain(mask)
    return getattr(scipy_ndi, name)(plain(image), brute_force=True, **options)


@pytest.mark.parametrize("name", REPEATED)
@given(image=images, data=st.data())
@needs_recent_scipy
def test_repeats_match_scipy(name, image, data):
    iterations = data.draw(st.sampled_from([0, 1, 1, 2, 3, 8, 75]))
    options = {
        **data.draw(placements(image, centred=iterations == 0)),
        "iterations": iterations,
        "mask": data.draw(st.none() | adjacency.masks(shape=image.shape)),
        "border_value": data.draw(st.integers(0, 1)),
    }
    assert_same(getattr(ndi, name)(image, **options), reference(name, image, **options))


@given(images, st.data())
@needs_recent_scipy
def test_propagation_matches_scipy(image, data):
    options = {
        **data.draw(placements(image, centred=True)),
        "mask": data.draw(adjacency.masks(shape=image.shape)),
        "border_value": data.draw(st.integers(0, 1)),
    }
    expected = reference("binary_dilation", image, iterations=0, **options)
    assert_same(ndi.binary_propagation(image, **options), expected)


@given(images, st.data())
@needs_recent_scipy
def test_fill_holes_matches_scipy(image, data):
    options = data.draw(placements(image))
    blank, background = np.zeros(image.shape, bool), plain(image) == 0
    outside = reference(
        "binary_dilation", blank, background, iterations=0, border_value=1, **options
    )
    assert_same(ndi.binary_fill_holes(image, **options), ~outside)


@given(images, st.data())
@needs_recent_scipy
def test_hit_or_miss_matches_scipy(image, data):
    place = data.draw(placements(image))
    options = {
        "structure1": place["structure"],
        "origin1": place.get("origin", 0),
        "axes": place["axes"],
    }
    if data.draw(st.booleans()):
        options.update(structure2=data.draw(cases.footprints(len(place["axes"]), 3)), origin2=0)
    expected = scipy_ndi.binary_hit_or_miss(plain(image), **options)
    assert_same(ndi.binary_hit_or_miss(image, **options), expected)


@given(images, st.data())
def test_label_matches_scipy(image, data):
    structure = data.draw(st.none() | adjacency.structures(image.ndim))
    labels, count = ndi.label(image, structure)
    expected, expected_count = scipy_ndi.label(plain(image), structure)
    assert_same(labels, expected)
    assert count == expected_count


def test_label_fills_an_output_that_is_wide_enough():
    dots = np.arange(512) % 2
    assert ndi.label(dots[:-2], output=np.uint8)[0].max() == 255
    output = np.zeros(512, np.uint8)
    with pytest.raises(RuntimeError, match="insufficient bit-depth"):
        ndi.label(dots, output=output)
    assert not output.any()
    assert ndi.label(dots, output=dots) == dots[-1] == 256


@pytest.mark.parametrize("iterations", [5, 40, 700, 10**9])
def test_a_front_advances_one_voxel_a_step(iterations):
    path = winding.snake((60, 61))
    seed = np.zeros_like(path)
    seed[0, 0] = True
    grown = ndi.binary_dilation(seed, iterations=iterations, mask=path)
    assert grown.sum() == min(iterations + 1, path.sum())
    assert_same(ndi.binary_erosion(~seed, None, iterations, path, border_value=1), ~grown)


@pytest.mark.parametrize("side", [3, 7])
def test_a_front_that_widens(side):
    rng = np.random.default_rng(0)
    mask, seed = rng.random((30, 30, 30)) < 2 / side, np.zeros((30, 30, 30), bool)
    seed[15, 15, 15] = True
    options = {"structure": np.ones((side,) * 3), "iterations": 42 // side, "mask": mask}
    assert_same(ndi.binary_dilation(seed, **options), scipy_ndi.binary_dilation(seed, **options))


@given(cases.images(("?",), side=14), st.integers(4, 30), st.booleans(), st.booleans(), st.data())
def test_many_steps_within_a_mask_follow_the_definition(seeds, times, border, erode, data):
    structure = np.pad(data.draw(cases.footprints(seeds.ndim, side=4)), (1, 0))
    centre = np.array(structure.shape) // 2
    structure[tuple(centre)] = True
    mask = data.draw(cases.generators).random(seeds.shape) < 0.7
    offsets = (np.argwhere(structure) - centre) * (1 if erode else -1)
    expected = seeds != 0
    for _ in range(times):
        step = definition.extreme_over(expected, offsets, not erode, "constant", border)
        expected = np.where(mask, step, expected)
    function = ndi.binary_erosion if erode else ndi.binary_dilation
    assert_same(function(seeds, structure, times, mask, border_value=border), expected)


def test_a_result_that_blinks_is_caught():
    image, sides = np.array([0, 1, 0], bool), [1, 0, 1]
    assert_same(ndi.binary_dilation(image, sides, iterations=10**12), image)
    assert_same(ndi.binary_dilation(image, sides, iterations=10**12 + 1), ~image)
    with pytest.raises(ValueError, match="never settles"):
        ndi.binary_dilation(image, sides, iterations=0)
    assert not ndi.binary_dilation(image, [1, 0, 0], iterations=0).any()


@pytest.mark.parametrize("name", [*REPEATED, "binary_hit_or_miss", "binary_fill_holes"])
@needs_recent_scipy
def test_outputs_scalars_empty_images_and_blank_structures(name):
    ours, theirs = getattr(ndi, name), getattr(scipy_ndi, name)
    image = np.random.default_rng(0).integers(0, 3, (9, 8)).astype(float)
    assert_same(ours(image, np.zeros((3, 3))), theirs(image, np.zeros((3, 3))))
    assert_same(ours(image, output=np.uint8), theirs(image))
    assert_same(ours(image[:0]), np.zeros((0, 8), bool))
    assert_same(ours(np.array(1)), np.asarray(theirs(np.array(1))))
    expected = theirs(image)
    returned = ours(image, output=image)
    assert returned is (image if name in REPEATED else None)
    assert_same(image, expected.astype(float))


def test_the_berea_grains(volumes):
    grains = ~np.load(volumes / "berea_100_to_300.npz")["im"][:70]
    assert np.array_equal(ndi.binary_fill_holes(grains), scipy_ndi.binary_fill_holes(grains))
    expected = scipy_ndi.binary_erosion(grains, iterations=10)
    assert np.array_equal(ndi.binary_erosion(grains, iterations=10), expected)


MASK = np.ones((3, 3), bool)


@pytest.mark.parametrize(
    ("call", "errors", "message"),
    [
        (lambda: ndi.binary_erosion(MASK, MASK[0]), (ValueError, RuntimeError), "2-D structure"),
        (lambda: ndi.binary_erosion(MASK, MASK[:0]), (ValueError, RuntimeError), "not empty"),
        (lambda: ndi.binary_erosion(MASK, mask=MASK[0]), (ValueError, RuntimeError), "mask has"),
        (lambda: ndi.binary_erosion(MASK, output=MASK[0]), (ValueError, RuntimeError), "output"),
        (lambda: ndi.binary_erosion(MASK, origin=[0]), (ValueError, RuntimeError), "origin has"),
        (lambda: ndi.binary_erosion(MASK, origin=-2), (ValueError,), "from -1 to 1"),
        (lambda: ndi.binary_erosion(MASK, axes=2), (ValueError,), "out of range"),
        (lambda: ndi.binary_erosion(MASK, axes=(1, -1)), (ValueError,), "unique"),
        (lambda: ndi.binary_erosion(MASK, iterations=1.0), (TypeError,), "iterations"),
        (lambda: ndi.binary_erosion(MASK * 1j), (TypeError,), "input has dtype"),
        (lambda: ndi.binary_erosion(MASK, output=[0]), (TypeError,), "output must"),
        (lambda: ndi.label(MASK, MASK[0]), (ValueError, RuntimeError), "equal rank"),
        (lambda: ndi.label(MASK, MASK[:2]), (ValueError,), "every side 3"),
        (lambda: ndi.label(MASK, np.tri(3)), (ValueError,), "not symmetric"),
    ],
)
def test_bad_input(call, errors, message):
    with pytest.raises(errors[0], match=message) as caught:
        call()
    assert isinstance(caught.value, errors[-1])
