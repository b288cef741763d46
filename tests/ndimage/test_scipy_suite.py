"""The tests that ship with SciPy, run from its installation on our functions."""

import inspect
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from morphology3d import ndimage

scipy = pytest.importorskip("scipy", minversion="1.17")
ROOT = Path(scipy.__file__).parent
SUITE = ROOT / "ndimage" / "tests"
FILES = ("test_morphology.py", "test_filters.py", "test_measurements.py")
SELECTION = (
    "(test_morphology or minimum_filter or maximum_filter or minmax or test_label"
    " or test_rank or median or rank_filter or percentile_filter or test_gh_22250"
    " or test_gh_22333 or test_gh_23075 or test_gh_22586)"
    " and not imum_filter07"  # these two expect a mode per axis to be refused with a footprint
)


@pytest.mark.skipif(not SUITE.is_dir(), reason="this SciPy was installed without its tests")
def test_scipys_own_tests_pass(tmp_path):
    helpers, counts = Path(__file__).parents[1] / "helpers", tmp_path / "calls.json"
    (tmp_path / "pytest.ini").touch()
    path = os.pathsep.join(filter(None, [str(helpers), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, "-m", "pytest", "-q", "--tb=short", "--assert=plain"]
    command += ["-c", "pytest.ini", f"--rootdir={ROOT}", f"--confcutdir={ROOT}", "-k", SELECTION]
    command += ["-p", "in_place_of_scipy", "-p", "no:cacheprovider"]
    result = subprocess.run(
        command + [str(SUITE / file) for file in FILES],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": path, "CALL_COUNTS": str(counts), "PYTEST_ADDOPTS": ""},
        capture_output=True,
        text=True,
    )
    print(result.stdout, result.stderr)
    assert result.returncode == 0
    calls = json.loads(counts.read_text())
    assert len(calls) == 25
    assert all(calls.values())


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
    assert ndimage.gaussian_filter is scipy.ndimage.gaussian_filter
    with pytest.raises(AttributeError, match="no_such_filter"):
        _ = ndimage.no_such_filter
