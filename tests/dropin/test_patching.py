"""Which names `accelerate` replaces, and that it can always be undone."""

import importlib.util
import inspect
import pickle
import sys
import types
from concurrent.futures import ThreadPoolExecutor

import child
import numpy as np
import pytest
import scipy.ndimage
import skimage.measure
import skimage.morphology
from scipy.ndimage import binary_dilation

import morphology3d as m3
from morphology3d._dropin import peers

PATHS = [(module, name) for module, names in peers.NATIVE.items() for name in names]
HELD = [binary_dilation]  # no name of a module, and so out of reach
MASK = np.eye(5, dtype=bool)


def current():
    return [getattr(importlib.import_module(module), name) for module, name in PATHS]


def test_importing_patches_nothing():
    code = "from scipy import ndimage; print(ndimage.label.__code__.co_filename)"
    assert child.python(code).endswith("_measurements.py")


def test_every_name_is_replaced_and_restored():
    before = current()
    with m3.accelerate():
        for peer, stand_in in zip(before, current(), strict=True):
            assert stand_in.__wrapped__ is peer
            assert (stand_in.__name__, stand_in.__doc__) == (peer.__name__, peer.__doc__)
            assert inspect.signature(stand_in) == inspect.signature(peer)
    assert current() == before


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_other_names_of_a_function():
    with m3.accelerate():
        assert binary_dilation is scipy.ndimage.morphology.binary_dilation is not HELD[0]
        assert skimage.measure.label is skimage.morphology.label
    assert binary_dilation is HELD[0]


def test_a_module_imported_meanwhile_is_restored(monkeypatch):
    late = types.ModuleType("late")
    monkeypatch.setitem(sys.modules, "late", late)
    with m3.accelerate():
        exec("from scipy.ndimage import binary_dilation as grow", vars(late))
    assert late.grow is HELD[0]


def test_a_caller_that_is_no_module():
    names = {"grow": HELD[0], "m3": m3}
    exec("with m3.accelerate(): inside = [grow]", names)
    assert names["inside"][0].__wrapped__ is names["grow"] is HELD[0]


def test_a_lazy_module_is_not_woken(tmp_path, monkeypatch):
    (tmp_path / "asleep.py").write_text("raise SystemError('woken')")
    spec = importlib.util.spec_from_file_location("asleep", tmp_path / "asleep.py")
    module = importlib.util.module_from_spec(spec)
    importlib.util.LazyLoader(spec.loader).exec_module(module)
    sys.modules["asleep"] = module
    try:
        m3.accelerate().undo()
    finally:
        del sys.modules["asleep"]
    with pytest.raises(SystemError, match="woken"):
        _ = module.anything


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_the_last_undo_restores(order):
    both = [m3.accelerate(), m3.accelerate()]
    for _ in range(2):
        both[order[0]].undo()
    assert binary_dilation.__wrapped__ is HELD[0]
    both[order[1]].undo()
    assert binary_dilation is HELD[0]


def test_a_stand_in_that_outlives_the_acceleration_is_the_peer():
    with m3.accelerate(corrections=True):
        held = [scipy.ndimage.distance_transform_edt]
        assert np.isinf(held[0]([1, 1])).all()
    assert np.isfinite(held[0]([1, 1])).all()


def test_threads():
    before, expected = current(), binary_dilation(MASK)

    def work(_):
        with m3.accelerate():
            return binary_dilation is not HELD[0] and np.array_equal(
                binary_dilation(MASK), expected
            )

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(work, range(12)))
    assert current() == before


def test_both_functions_pickle_at_any_time():
    with m3.accelerate():
        both = [HELD[0], binary_dilation]
        pickled = pickle.dumps(both)
        assert pickle.loads(pickled) == both
    assert pickle.loads(pickle.dumps(both)) == both
    assert HELD[0].__module__ == "scipy.ndimage._morphology"
    code = f"import pickle; print(*[f([0, 1, 0]).sum() for f in pickle.loads({pickled!r})])"
    assert child.python(code) == "3 3"


def test_patching_by_hand_as_well(monkeypatch):
    expected = skimage.morphology.skeletonize(MASK)
    monkeypatch.setattr(skimage.morphology, "skeletonize", m3.skeletonize)
    with m3.accelerate():
        assert skimage.morphology.skeletonize is m3.skeletonize
        held = [scipy.ndimage.label]
    monkeypatch.setattr(scipy.ndimage, "label", lambda *args: held[0](*args))
    with m3.accelerate():
        assert np.array_equal(skimage.morphology.skeletonize(MASK), expected)
        assert scipy.ndimage.label(np.ma.array(MASK))[1] == 5


def test_a_function_that_the_peer_has_removed(monkeypatch):
    monkeypatch.delattr(scipy.ndimage, "grey_erosion")
    with m3.accelerate():
        assert not hasattr(scipy.ndimage, "grey_erosion")


@pytest.mark.parametrize("name", ["exact", "corrections", "verify"])
def test_options_must_be_bools(name):
    with pytest.raises(TypeError, match=name):
        m3.accelerate(**{name: "no"})


def test_a_stand_in_passes_for_the_function():
    table = {HELD[0]: "found"}
    with m3.accelerate():
        holder = type("Holder", (np.ndarray,), {"grown": binary_dilation})
        assert table[binary_dilation] == "found"
        assert inspect.isfunction(binary_dilation)
        assert MASK.view(holder).grown().sum() == HELD[0](MASK).sum()


def test_peers_are_replaced_as_they_are_imported():
    code = """
        import sys
        with m3.accelerate() as acceleration:
            from scipy.ndimage import label
            print("skimage" in sys.modules, type(sys.modules["scipy.ndimage"].__loader__).__name__)
            from skimage.feature import blob_dog
            blob_dog(np.eye(9))
        print("peak_local_max" in str(acceleration._request.tally), type(label).__name__)
    """
    assert child.python(code).split() == ["False", "SourceFileLoader", "True", "function"]


def test_a_newer_peer_than_was_tested_is_warned_of_once():
    code = """
        import warnings, scipy.ndimage
        scipy.__version__ = "9.0.0.dev0"
        with warnings.catch_warnings(record=True, action="always") as caught:
            m3.accelerate().undo(), m3.accelerate().undo()
        print(len(caught), caught[0].message)
    """
    assert child.python(code).startswith("1 morphology3d has not been tested with scipy 9.0.0")


def test_submodules_that_scipy_has_dropped():
    code = """
        import sys, scipy.ndimage
        sys.modules["scipy.ndimage.filters"] = None
        filters = m3.ndimage.filters
        print(hasattr(filters, "erf"), filters.median_filter is m3.ndimage.median_filter)
    """
    assert child.python(code) == "False True"
