"""The package as a whole: its names, its layers, its docstrings and its manual."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import catalogue
import child
import pytest
import scipy.ndimage
import skimage.morphology
import zarr

import morphology3d as m3

ROOT = Path(__file__).parents[1]
PEERS = {m3: skimage.morphology, m3.ndimage: scipy.ndimage}
CODE = {
    path.name: re.findall(r"^```python\n(.*?)^```", path.read_text(encoding="utf-8"), re.M | re.S)
    for path in sorted([ROOT / "README.md", *(ROOT / "doc").glob("*.md")])
}
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (m3, m3.ndimage, m3.umbra)
    for name in catalogue.native_names(module)
}


@pytest.mark.parametrize("module", PEERS)
def test_every_name_of_the_peer_is_there(module):
    native = catalogue.native_names(module)
    assert {*PEERS[module].__all__, *native} == set(module.__all__) <= set(dir(module))
    for name in set(module.__all__) - set(native):
        assert getattr(module, name) is getattr(PEERS[module], name)
    with pytest.raises(AttributeError, match=f"{module.__name__}' has no attribute 'erode'"):
        _ = module.erode


@pytest.mark.parametrize("module", PEERS)
def test_manual_says_which_names_are_native(module):
    peer = PEERS[module]
    text = (ROOT / "doc" / "migrating.md").read_text(encoding="utf-8")
    row = re.search(rf"^\| `{peer.__name__}` \|(.*)\|(.*)\|$", text, re.M)
    native, forwarded = (set(re.findall(r"`(\w+)`", cell)) for cell in row.groups())
    assert native == {
        n for n in catalogue.native_names(module) if hasattr(peer, n) or "binary_" in n
    }
    assert forwarded <= set(peer.__all__) - native


def test_api_page_lists_every_native_name():
    listed, module = set(), None
    for line in (ROOT / "doc" / "api.rst").read_text(encoding="utf-8").splitlines():
        if line.startswith(".. currentmodule::"):
            module = line.split()[-1]
        elif re.fullmatch(r"   \w+", line):
            listed.add(f"{module}.{line.strip()}")
    assert listed == set(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_docstring_examples(name):
    runner = doctest.DocTestRunner()
    for test in doctest.DocTestFinder().find(PUBLIC[name], name, globs={}):
        runner.run(test)
    assert runner.failures == 0
    assert runner.tries > 0 or inspect.isclass(PUBLIC[name])


@pytest.mark.parametrize("name", PUBLIC)
def test_shared_parameter_text_is_filled_in(name):
    assert not re.search(r"^ *\{[\w, ]+\}$", PUBLIC[name].__doc__, re.M)


@pytest.mark.parametrize("page", [name for name, blocks in CODE.items() if blocks])
def test_code_in_the_manual_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"volume": catalogue.inputs(24)["gray"]}
    zarr.create_array("scan.zarr", data=names["volume"])
    for block in CODE[page]:
        if "tcp://" not in block:  # that one needs the reader's cluster
            exec(block, names)


def test_no_module_shares_a_name_with_a_function():
    modules = {path.stem for path in (ROOT / "morphology3d").glob("*.py")}
    assert not modules & set(m3.__all__)


def test_heavy_libraries_are_imported_on_first_use():
    code = """
        import sys
        m3.opening(np.eye(9), m3.ellipsoid(2, ndim=2))
        print(sys.modules.keys() & {"scipy", "skimage", "dask", "matplotlib", "tqdm"})
    """
    assert child.python(code) == "set()"


def test_unbuilt_source_tree_says_what_happened():
    code = f"import sys; sys.path.insert(0, {str(ROOT)!r}); import morphology3d"
    command = [sys.executable, "-I", "-S", "-B", "-c", code]
    assert "unbuilt source tree" in subprocess.run(command, capture_output=True, text=True).stderr
