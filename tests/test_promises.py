"""What every operator promises, whatever it computes."""

import operator

import cases
import catalogue
import numpy as np
import pytest

import morphology3d as m3

INPUTS = catalogue.inputs(26)
each_call = pytest.mark.parametrize("name", catalogue.CALLS)


def result(name, change=lambda image: image):
    kind, call = catalogue.CALLS[name]
    return catalogue.as_array(call(change(INPUTS[kind])))


@each_call
@pytest.mark.usefixtures("eager_threads")
def test_any_number_of_threads(name):
    results = []
    for workers in (1, 2, 7, 64):
        with m3.set_workers(workers):
            results.append(result(name))
        np.testing.assert_array_equal(results[-1], results[0], strict=True)


@each_call
def test_any_memory_layout(name):
    expected = result(name)
    for layout in cases.LAYOUTS:  # all are read-only
        np.testing.assert_array_equal(
            result(name, lambda a, k=layout: cases.lay_out(a, k)), expected
        )


@pytest.mark.parametrize("name", [n for n, (kind, _) in catalogue.CALLS.items() if kind == "mask"])
def test_any_non_zero_byte_is_true(name):
    noise = np.random.default_rng(0).integers(1, 256, INPUTS["mask"].shape, np.uint8)
    np.testing.assert_array_equal(result(name, lambda a: (a * noise).view(bool)), result(name))


@each_call
@pytest.mark.filterwarnings("ignore:Input image is entirely zero")
def test_empty_image(name):
    found = result(name, lambda image: image[:, :0])
    assert found.size == 0 or not found.any()


@each_call
@pytest.mark.parametrize("dtype", [complex, object])
def test_bad_dtype(name, dtype):
    kind, call = catalogue.CALLS[name]
    if hasattr(operator.attrgetter(name)(m3) if "." in name else None, "__wrapped__"):
        pytest.skip("such an image goes to the peer")
    if name == "reconstruction":
        call = lambda image: m3.reconstruction(image, image)  # noqa: E731
    with pytest.raises(TypeError, match="dtype"):
        call(INPUTS[kind].astype(dtype))
