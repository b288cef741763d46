"""Under `accelerate`, any call has the outcome that the installed peer gives it."""

import threading
import warnings

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from peer_calls import PATHS, Drawer, function_at

import morphology3d as m3
from morphology3d._dropin import dispatch, tally
from morphology3d._dropin.handing_on import to_peer
from morphology3d._engine.base.checks import HazardError

pytestmark = pytest.mark.usefixtures("nothing_too_small")


def outcome(function, path, seed):
    """The result or the error, and the arguments afterwards."""
    with warnings.catch_warnings(action="ignore"):
        warnings.filterwarnings("error", ".*grows exponentially")
        args, kwargs = to_peer(Drawer(path, seed).call)
        try:
            result = function(*args, **kwargs)
        except Exception as error:
            return error, []
    return result, [*args, *kwargs.values()]


def order_of(array):
    return [axis for axis in np.argsort(np.abs(array.strides)) if array.shape[axis] > 1]


def assert_alike(ours, theirs):
    if isinstance(theirs, Exception):
        assert isinstance(ours, type(theirs)), f"{ours!r} for {theirs!r}"
        return
    assert type(ours) is type(theirs), f"{ours!r} for {type(theirs)}"
    if isinstance(theirs, tuple | list):
        for pair in zip(ours, theirs, strict=True):
            assert_alike(*pair)
    elif hasattr(theirs, "in_values"):
        assert_alike((ours.in_values, ours.out_values), (theirs.in_values, theirs.out_values))
    elif isinstance(theirs, np.ndarray) and theirs.size:
        np.testing.assert_array_equal(ours, theirs, strict=True)
        assert order_of(ours) == order_of(theirs), "memory order"
        assert ours.flags.c_contiguous or not theirs.flags.c_contiguous
        assert ours.flags.writeable or not theirs.flags.writeable
    else:
        np.testing.assert_equal(ours, theirs)
        assert np.shape(ours) == np.shape(theirs)


def compare(path, seed):
    """Return False if the peer must not be tried."""
    stand_in = function_at(path)
    counts = dispatch.requests[-1].tally._entries
    counts.pop(in_place := (path, tally.IN_PLACE, threading.get_ident()), None)
    ours, our_arguments = outcome(stand_in, path, seed)
    if isinstance(ours, HazardError | RuntimeWarning) or in_place in counts:
        return False
    theirs, their_arguments = outcome(
        lambda *a, **k: to_peer(stand_in.__wrapped__, *a, **k), path, seed
    )
    assert_alike(ours, theirs)
    assert_alike(our_arguments, their_arguments)
    assert [ours is x for x in our_arguments] == [theirs is x for x in their_arguments]
    return True


@pytest.fixture(scope="module")
def acceleration():
    with m3.accelerate() as acceleration:
        yield acceleration


@pytest.mark.parametrize("path", [path for path in PATHS if function_at(path)])
@given(seed=st.integers(0, 2**32))
def test_any_call(acceleration, path, seed):
    assume(compare(path, seed))
