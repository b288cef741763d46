"""The package as a whole: its names, its layers, its docstrings and its manual."""

import doctest
import importlib
import inspect
import re
import subprocess
import sys
import typing
from pathlib import Path

import catalogue
import child
import pytest
import zarr

import morphology3d as m3
from morphology3d._dropin import peers

ROOT = Path(__file__).parents[1]
PEERS = {sys.modules[ours]: importlib.import_module(peer) for ours, peer in peers.MIRRORS.items()}
CODE = {
    path.name: re.findall(r"^```python\n(.*?)^```", path.read_text(encoding="utf-8"), re.M | re.S)
    for path in sorted([ROOT / "README.md", *(ROOT / "doc").glob("*.md")])
}
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (*PEERS, m3.umbra, m3.lazy)
    for name in catalogue.native_names(module)
    if module is m3 or getattr(module, name) is not vars(m3).get(name)
}
each_mirror = pytest.mark.parametrize("module", PEERS, ids=lambda module: module.__name__)


@each_mirror
def test_every_name_of_the_peer_is_there(module):
    native = catalogue.native_names(module)
    assert {*PEERS[module].__all__, *native} == set(module.__all__) <= set(dir(module))
    for name in set(module.__all__) - set(vars(module)):
        assert getattr(module, name) is getattr(PEERS[module], name)
    with pytest.raises(AttributeError, match=f"{module.__name__}' has no attribute 'erode'"):
        _ = module.erode


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@each_mirror
def test_submodules_give_the_native_functions(module):
    peer = PEERS[module]
    for part in peers.SUBMODULES.get(peer.__name__, ()):
        theirs, names = importlib.import_module(f"{peer.__name__}.{part}"), {}
        exec(f"from {module.__name__}.{part} import *", names)
        del names["__builtins__"]
        assert set(names) == set(dir(getattr(module, part))) != set()
        for name, value in names.items():
            is_shared = getattr(theirs, name) is getattr(peer, name, None)
            assert value is getattr(module if is_shared else theirs, name)


def test_a_submodule_keeps_its_own_namesakes():
    from morphology3d.filters.rank import median
    from morphology3d.misc import remove_small_holes

    assert remove_small_holes is m3.remove_small_holes
    assert median is PEERS[m3.filters].rank.median
    with pytest.raises(ImportError):
        from morphology3d.misc import erosion  # noqa: F401


def test_forwarded_names_stay_in_their_mirror():
    assert not any(hasattr(m3, name) for name in ("gaussian", "regionprops", "slic"))


@pytest.mark.parametrize("name", PUBLIC)
def test_a_person_can_read_the_signature(name):
    if inspect.isfunction(PUBLIC[name]):
        assert not re.search(r"_typing|numpy\.ndarray", str(inspect.signature(PUBLIC[name])))
        assert typing.get_type_hints(PUBLIC[name])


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


def test_kernels_cimport_from_their_own_family_or_the_base():
    """`lint-imports` reads no Cython."""
    sources = list((ROOT / "morphology3d" / "_kernels").glob("*/*.p[yx][xd]"))
    assert sources
    for path in sources:
        homes = re.findall(r"^from morphology3d\.(\w+\.?\w*)", path.read_text("utf-8"), re.M)
        assert set(homes) <= {"_kernels.base", f"_kernels.{path.parent.name}"}, path.name


def test_heavy_libraries_are_imported_on_first_use():
    code = """
        import sys
        m3.opening(np.eye(9), m3.ellipsoid(2, ndim=2)), m3.opening(np.ones((9, 9, 9)), m3.ball(2))
        print(sys.modules.keys() & {"scipy", "skimage", "dask", "matplotlib", "tqdm"})
    """
    assert child.python(code) == "set()"


def test_unbuilt_source_tree_says_what_happened():
    code = f"import sys; sys.path.insert(0, {str(ROOT)!r}); import morphology3d"
    command = [sys.executable, "-I", "-S", "-B", "-c", code]
    assert "unbuilt source tree" in subprocess.run(command, capture_output=True, text=True).stderr
