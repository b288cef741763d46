import pickle

import cases
import definition
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from skimage import morphology as sk

from morphology3d import Surface, minkowski_sum
from morphology3d._engine.local.surface import propagation


@given(st.data(), cases.images(side=6), st.sampled_from(["auto", "chords", "surface", "fft"]))
def test_the_sum_is_the_support_of_the_convolution(data, image, method):
    image = image if image.dtype == bool else image * (image > 50)
    footprint = np.pad(data.draw(cases.footprints(image.ndim)), (1, 0))
    expected = signal.convolve((image != 0) * 1.0, footprint * 1.0) > 0.5
    definition.assert_same(minkowski_sum(image, footprint, method=method), expected)
    if image.any():
        definition.assert_same(minkowski_sum(footprint, image), expected)


@given(st.data(), cases.images(["?", "u1", "f4"], ndims=(1, 2, 3), side=12))
def test_a_surface_serves_any_series_of_calls(data, image):
    surface, modes = Surface(image), [data.draw(cases.modes) for _ in range(2)]
    for _ in range(4):
        footprint = data.draw(cases.footprints(image.ndim, side=7))
        name = data.draw(st.sampled_from(["dilation", "erosion"]))
        border = {"mode": data.draw(st.sampled_from(modes)), "cval": data.draw(st.booleans())}
        expected = getattr(definition, name)(image != 0, footprint, **border)
        definition.assert_same(getattr(surface, name)(footprint, **border), expected)


def test_a_surface_is_encoded_once_and_keeps_its_own_copy(monkeypatch):
    image = np.pad(sk.ball(9, bool), 12)
    original, surface = image.copy(), Surface(image)
    image[...] = False
    tracked, encode = [], propagation.encode

    def spy(problem, *arguments):
        tracked.append(problem.image.shape)
        return encode(problem, *arguments)

    monkeypatch.setattr(propagation, "encode", spy)
    for side in range(3, 18, 2):
        result = surface.dilation(np.ones((side, side, 1)))
        definition.assert_same(result, definition.dilation(original, np.ones((side, side, 1))))
    assert tracked.count(image.shape) == 1
    definition.assert_same(pickle.loads(pickle.dumps(surface)).erosion(), sk.erosion(original))


def test_a_surface_takes_footprint_sequences():
    image = np.random.default_rng(0).random((20, 20, 20)) < 0.002
    sequence = sk.ball(3, decomposition="sequence")
    definition.assert_same(Surface(image).dilation(sequence), sk.dilation(image, sequence))


def test_empty_images():
    assert Surface(np.ones((0, 3))).erosion([(np.ones((3, 3)), 2)]).shape == (0, 3)
    definition.assert_same(minkowski_sum(np.ones((0, 3)), np.ones((3, 3))), np.zeros((2, 5), bool))


@pytest.mark.parametrize("call", [minkowski_sum, lambda image, f: Surface(image).dilation(f)])
@pytest.mark.parametrize(
    ("image", "footprint", "message"),
    [
        (np.ones(3, complex), [1], "image has dtype complex"),
        (1, 1, "at least one dimension"),
        ([1, 0], [[1]], "footprint has 2 dimensions"),
        ([1, 0], [0, 0], "all zero"),
    ],
)
def test_bad_input(call, image, footprint, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(image, footprint)
