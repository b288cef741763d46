"""A pytest plugin that puts our functions into `scipy.ndimage`, for SciPy's own tests."""

import collections
import functools
import json
import os
from pathlib import Path

import pytest
import scipy.ndimage
from scipy._lib._array_api import xp_capabilities_table

from morphology3d import ndimage

NATIVE = {
    name: function
    for name, function in vars(ndimage).items()
    if callable(function) and name in scipy.ndimage.__all__
    if function.__module__.startswith("morphology3d")
}
DIFFERENCES = {
    "test_distance_transform_cdt05": (
        "SciPy reads the bytes of a float metric as bools, and so finds no distance at all"
    ),
}
calls = collections.Counter(dict.fromkeys(NATIVE, 0))


def counted(name):
    @functools.wraps(NATIVE[name])
    def function(*args, **kwargs):
        calls[name] += 1
        return NATIVE[name](*args, **kwargs)

    return function


def pytest_configure():
    for name in NATIVE:
        ours = counted(name)
        # The tests look each function up here, to learn which array libraries it takes.
        xp_capabilities_table[ours] = xp_capabilities_table[getattr(scipy.ndimage, name)]
        setattr(scipy.ndimage, name, ours)


def pytest_collection_modifyitems(items):
    for item in items:
        if reason := DIFFERENCES.get(item.originalname):
            item.add_marker(pytest.mark.xfail(reason=reason, strict=True))


def pytest_unconfigure():
    Path(os.environ["CALL_COUNTS"]).write_text(json.dumps(calls))
