"""The tests that ship with SciPy, run from its installation on our functions."""

import inspect
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from morphology3d import ndimage
from morphology3d._dropin import peers

scipy = pytest.importorskip("scipy", minversion="1.17")
ROOT = Path(scipy.__file__).parent
SUITE = ROOT / "ndimage" / "tests"
FILES = ("test_morphology.py", "test_filters.py", "test_measurements.py")
SELECTION = (
    "not complex"  # for which we call the functions that these tests have replaced
    " and not imum_filter07 and not filter_float16"  # these expect a refusal of what we take
)


needs_suite = pytest.mark.skipif(not SUITE.is_dir(), reason="SciPy was installed without its tests")


def run_suite(folder, plugin, *options):
    """Return what the plugin has counted."""
    helpers, counts = Path(__file__).parents[1] / "helpers", folder / "calls.json"
    (folder / "pytest.ini").touch()
    path = os.pathsep.join(filter(None, [str(helpers), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, "-m", "pytest", "-q", "--tb=short", "--assert=plain"]
    command += ["-c", "pytest.ini", f"--rootdir={ROOT}", f"--confcutdir={ROOT}", *options]
    command += ["-p", plugin, "-p", "no:cacheprovider"]
    result = subprocess.run(
        command + [str(SUITE / file) for file in FILES],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": path, "CALL_COUNTS": str(counts), "PYTEST_ADDOPTS": ""},
        capture_output=True,
        text=True,
    )
    print(result.stdout[-9000:], result.stderr)
    assert result.returncode == 0
    return json.loads(counts.read_text())


@needs_suite
def test_scipys_own_tests_pass_on_our_functions(tmp_path):
    calls = run_suite(tmp_path, "in_place_of_scipy", "-k", SELECTION)
    assert {name for name, count in calls.items() if count} == set(peers.NATIVE["scipy.ndimage"])


@needs_suite
def test_all_of_them_pass_under_acceleration(tmp_path):
    served = run_suite(tmp_path, "under_acceleration")
    assert served == sorted(f"scipy.ndimage.{name}" for name in peers.NATIVE["scipy.ndimage"])


def test_the_signatures_are_scipys():
    def parameters(function):
        return [
            (p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()
        ]

    for name in set(scipy.ndimage.__all__) & set(vars(ndimage)):
        ours = [entry for entry in parameters(getattr(ndimage, name)) if entry[0] != "workers"]
        assert ours == parameters(getattr(scipy.ndimage, name))


def test_a_star_import_brings_every_name():
    names = {}
    exec("from morphology3d.ndimage import *", names)
    assert set(names) - {"__builtins__"} == set(scipy.ndimage.__all__) <= set(dir(ndimage))
    assert names["label"] is ndimage.label is not scipy.ndimage.label


def test_every_other_name_is_scipys():
    assert ndimage.zoom is scipy.ndimage.zoom
    with pytest.raises(AttributeError, match="no_such_filter"):
        _ = ndimage.no_such_filter
