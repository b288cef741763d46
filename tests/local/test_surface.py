import math

import cases
import definition
import forced
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage as ndi

from morphology3d._engine.local.surface import method as surface
from morphology3d._engine.local.surface import propagation


@pytest.fixture
def tiny_pieces(monkeypatch, eager_threads):
    """Make even a small image many slabs, batches and tiles."""
    for name, size in [
        ("COPY_VOXELS", 9),
        ("SLAB_WORDS", 2),
        ("BATCH_WORDS", 7),
        ("TILE_WORDS", 1),
    ]:
        monkeypatch.setattr(propagation, f"_{name}", size)


@st.composite
def problems(draw):
    image = draw(cases.images(["?"], side=12))
    if draw(st.booleans()):  # solid parts, so that there is an interior
        image = ndi.uniform_filter(draw(cases.generators).normal(size=image.shape), 7) > 0
    footprint = draw(cases.footprints(image.ndim, side=8))
    return image, footprint, draw(st.booleans()), draw(cases.modes), draw(st.booleans())


@given(problems())
def test_equals_the_definition(problem):
    forced.check("surface", *problem)


@pytest.mark.usefixtures("tiny_pieces")
@given(problems(), st.sampled_from([1, 3]))
def test_equals_the_definition_in_pieces_on_threads(problem, workers):
    forced.check("surface", *problem, workers=workers)


@pytest.mark.parametrize("mode", definition.MODES)
@pytest.mark.parametrize("maximum", [True, False])
def test_a_footprint_wider_than_the_image_and_than_a_word(mode, maximum):
    rng = np.random.default_rng(0)
    image = (rng.random((3, 4, 30)) < 0.1) == maximum
    forced.check("surface", image, rng.random((11, 9, 150)) < 0.0005, maximum, mode)


@pytest.mark.parametrize("maximum", [True, False])
def test_a_hollow_and_disconnected_footprint_on_sandstone(volumes, maximum):
    pores = np.load(volumes / "berea_100_to_300.npz")["im"][:120, :100]
    footprint = np.zeros((9, 9, 9), bool)
    footprint[:3, :3, :3] = footprint[8, 2, 5] = footprint[7, 7, 4:] = True
    footprint[1, 1, 1] = False
    forced.check("surface", pores, footprint, maximum)


def test_refuses_gray_images_and_grids_that_no_machine_holds():
    with pytest.raises(ValueError, match="needs a bool image, not uint8"):
        forced.run("surface", np.arange(4, dtype=np.uint8), np.ones(3))
    with pytest.raises(ValueError, match=r"limit of 2\*\*33"):
        forced.run("surface", np.ones((200_000, 1), bool), np.ones((1, 200_000)))


def test_the_cost_follows_the_surface():
    noise = np.random.default_rng(0).random((96, 96, 96))
    images = np.zeros(noise.shape, bool), np.pad(np.ones((30,) * 3, bool), 33), noise < 0.3
    problems = [forced.problem(image, np.ones((15, 15, 15))) for image in images]
    empty, solid, porous = (surface.cost(problem, math.inf) for problem in problems)
    assert empty < solid < porous / 10
    assert all(budget < surface.cost(problems[2], budget) <= porous for budget in (0, empty, solid))
