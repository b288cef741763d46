"""The command line, the notebook extension, and other processes."""

import multiprocessing
import subprocess
import sys
import zipfile

import child
import pytest

from morphology3d import __main__ as launcher

SCRIPT = """
import atexit, pickle, sys
from scipy.ndimage import label
import sibling

def work(): pass

print(__name__, sys.argv[1:], label([1, 0, 1])[1], pickle.loads(pickle.dumps(work)) is work)
if __spec__ is None:
    atexit.register(pickle.dumps, work)
sys.exit(3)
"""


def run(folder, *arguments, launcher=("-m", "morphology3d"), input=None):
    command = [sys.executable, *launcher, *arguments]
    return subprocess.run(
        command, cwd=folder, input=input, capture_output=True, text=True, timeout=300
    )


@pytest.mark.parametrize(("start", "target"), [(".", ["job/script.py"]), ("job", ["-m", "script"])])
def test_a_script_runs_as_under_python(tmp_path, start, target):
    (tmp_path / "job").mkdir()
    (tmp_path / "job" / "sibling.py").touch()
    (tmp_path / "job" / "script.py").write_text(SCRIPT)
    done = run(tmp_path / start, "--report", *target, "--report", "-m", "--", "-h")
    printed, _, row = done.stdout.splitlines()
    assert printed == "__main__ ['--report', '-m', '--', '-h'] 2 True"
    assert row.split()[::2] == ["1", "scipy.ndimage.label"]
    assert (done.returncode, done.stderr) == (3, "")


@pytest.mark.parametrize(("arguments", "message"), [([], "name a script"), (["no.py"], "no file")])
def test_bad_command_line(tmp_path, arguments, message):
    done = run(tmp_path, *arguments)
    assert done.returncode == 2
    assert message in done.stderr


def test_notebook_extension(tmp_path):
    code = """
        from IPython.core.interactiveshell import InteractiveShell
        shell = InteractiveShell.instance()
        for cell in ("from scipy.ndimage import label", "%load_ext morphology3d",
                     "%reload_ext morphology3d", "label([1]);", "%morphology3d_report",
                     "%unload_ext morphology3d", "print(label.__code__.co_name)"):
            shell.run_cell(cell, silent=True).raise_error()
    """
    *_, calls, _, name, restored = child.python(code, IPYTHONDIR=str(tmp_path)).split()
    assert (calls, name, restored) == ("1", "scipy.ndimage.label", "label")


def test_an_initializer():
    code = """
        import functools, multiprocessing, pickle
        from scipy import ndimage
        begin = functools.partial(m3.accelerate, corrections=True)
        with multiprocessing.get_context("spawn").Pool(1, begin) as pool:
            print(pool.apply(ndimage.distance_transform_edt, ([1],)))
            print(pool.apply(m3.accelerate))  # Dask's `client.run` sends the result back too
    """
    assert child.python(code).splitlines() == ["[inf]", "<morphology3d acceleration, exact=True>"]


# With corrections, a map without background is infinite: that shows an accelerated process.
WORKERS = """
import functools, multiprocessing, sys
from scipy.ndimage import distance_transform_edt

def work(_=None):
    return float(distance_transform_edt([1])[0])

if __name__ == "__main__":
    kind, begin = sys.argv[1], None
    if sys.argv[2:]:
        import morphology3d
        begin = functools.partial(morphology3d.accelerate, corrections=True)
    if kind == "joblib":
        import joblib
        print(joblib.Parallel(2)(joblib.delayed(work)() for _ in "ab")[0])
    elif kind == "dask":
        import distributed
        with distributed.Client(n_workers=1, dashboard_address=None) as client:
            print(client.submit(work).result())
    else:
        with multiprocessing.get_context(kind).Pool(1, begin) as pool:
            print(pool.apply(work))
"""
START_METHODS = multiprocessing.get_all_start_methods()


@pytest.mark.parametrize("kind", [*START_METHODS, "joblib", "dask"])
def test_the_command_line_reaches_workers(tmp_path, kind):
    (tmp_path / "job.py").write_text(WORKERS)
    assert run(tmp_path, "--corrections", "job.py", kind).stdout == "inf\n"


def test_an_initializer_reaches_the_scripts_own_imports(tmp_path):
    (tmp_path / "job.py").write_text(WORKERS)
    assert run(tmp_path, "job.py", "spawn", "initializer", launcher=[]).stdout == "inf\n"


@pytest.mark.parametrize(
    "target", [["app"], ["app.zip"], ["-"], ["-c", "SOURCE"], ["app/__main__.py"]]
)
def test_the_command_line_takes_what_python_takes(tmp_path, target):
    source = (
        "import os, sys; loaded = {'numpy', 'scipy', 'morphology3d'} & {*sys.modules}; "
        "print(__name__, sys.argv[1:], os.path.basename(sys.argv[0]), loaded); "
        "print(os.path.abspath(sys.path[0]))"
    )
    (tmp_path / "app").mkdir()
    (tmp_path / "app" / "__main__.py").write_text(source)
    with zipfile.ZipFile(tmp_path / "app.zip", "w") as archive:
        archive.writestr("__main__.py", source)
    arguments = [*[word.replace("SOURCE", source) for word in target], "-x"]
    expected = run(tmp_path, *arguments, launcher=[], input=source).stdout
    assert run(tmp_path, *arguments, input=source).stdout == expected != ""


def test_verify_on_the_command_line(tmp_path):
    code = "from scipy import ndimage; print(ndimage.distance_transform_edt([1]))"
    done = run(tmp_path, "--verify", "--corrections", "-c", code)
    printed, _, row = done.stdout.splitlines()
    assert (printed, row.split()[:2]) == ("[1.]", ["1", "1"])
    assert "1 of 1 values differ" in done.stderr


@pytest.mark.skipif(not launcher._has_pth_file(), reason="this install has no morphology3d.pth")
@pytest.mark.parametrize(
    ("value", "printed", "complaint"),
    [("", "1.0", ""), ("0", "1.0", ""), ("1", "1.0", ""), ("verify", "1.0", "run by both"),
     ("1, Corrections", "inf", ""), ("corections", "1.0", "is ignored")],
)  # fmt: skip
def test_the_variable(tmp_path, monkeypatch, value, printed, complaint):
    monkeypatch.setenv("MORPHOLOGY3D_ACCELERATE", value)
    code = """import sys
print({"numpy", "morphology3d"} & {*sys.modules})
from scipy.ndimage import distance_transform_edt as edt
edt([0, 1])
print(edt([1])[0], "morphology3d" in sys.modules)"""
    done = run(tmp_path, "-c", code, launcher=[])
    assert done.stdout.split() == ["set()", printed, str(value not in ("", "0", "corections"))]
    assert complaint in done.stderr if complaint else not done.stderr
