"""A kernel refuses arrays that do not fit each other, whatever the engine passes."""

import numpy as np
import pytest

import morphology3d as m3
from morphology3d._kernels.base.dispatch import load

MASK = np.random.default_rng(0).random((6, 7, 8)) < 0.8

# Each kernel, and a call that reaches it.
CALLS = {
    "chamfer.scan": lambda: m3.ndimage.distance_transform_cdt(MASK, return_indices=True),
    "feature_transform.spread": lambda: m3.ndimage.distance_transform_edt(MASK, 0.7, True, True),
    "distance_spread.roots": lambda: m3.euclidean_distance(MASK),
    "distance_spread.spread": lambda: m3.euclidean_distance(MASK),
    "distance_sweep.sweep": lambda: m3.euclidean_distance(MASK),
    "nearest_window.grow": lambda: m3.segmentation.expand_labels(MASK, 2),
    "local_thickness_paint.cull": lambda: m3.local_thickness(MASK),
    "local_thickness_paint.is_finished": lambda: m3.local_thickness(MASK),
    "local_thickness_paint.paint": lambda: m3.local_thickness(MASK),
    "local_thickness_paint.plant": lambda: m3.local_thickness(MASK),
    "local_thickness_ridge.mark": lambda: m3.local_thickness(MASK),
    "local_thickness_ridge.tabulate": lambda: m3.local_thickness(MASK),
}


class Reached(Exception):
    pass


def real_arguments(monkeypatch, name):
    """Return a kernel, and what the engine first passes to it."""

    def stop(*arguments):
        raise Reached(*arguments)

    module, function = name.split(".")
    kernel = getattr(load(module), function)
    monkeypatch.setattr(load(module), function, stop)
    with pytest.raises(Reached) as reached:
        CALLS[name]()
    return kernel, reached.value.args


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    "spoil",
    [lambda a: a[..., :0].copy(), lambda a: a.astype(complex), lambda a: a[None]],
    ids=["too short", "dtype", "dimensions"],
)
def test_each_array_is_checked(monkeypatch, name, spoil):
    kernel, arguments = real_arguments(monkeypatch, name)
    for place, argument in enumerate(arguments):
        if isinstance(argument, np.ndarray):
            with pytest.raises((TypeError, ValueError)):
                kernel(*arguments[:place], spoil(argument), *arguments[place + 1 :])
    kernel(*arguments)


@pytest.mark.parametrize(
    "name", ["feature_transform.spread", "distance_spread.spread", "nearest_window.grow"]
)
def test_scratch_that_is_one_short(monkeypatch, name):
    kernel, (*arguments, scratch) = real_arguments(monkeypatch, name)
    with pytest.raises(ValueError, match="scratch"):
        kernel(*arguments, scratch[:, 1:].copy())


def test_a_chamfer_step_that_leaves_the_array(monkeypatch):
    scan, (values, sources, shape, offsets, *rest) = real_arguments(monkeypatch, "chamfer.scan")
    with pytest.raises(ValueError, match="neighbours"):
        scan(values, sources, shape, 2 * offsets, *rest)
