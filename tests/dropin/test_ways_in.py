"""The command line, the notebook extension, and other processes."""

import subprocess
import sys

import child
import pytest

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


def run(folder, *arguments):
    command = [sys.executable, "-m", "morphology3d", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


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


def test_spawned_workers_as_the_manual_says():
    code = """
        import multiprocessing, pickle
        from scipy import ndimage
        with multiprocessing.get_context("spawn").Pool(1, m3.accelerate) as pool:
            print(pool.apply(ndimage.distance_transform_edt, ([1],)))
            print(pool.apply(m3.accelerate))  # Dask's `client.run` sends the result back too
    """
    assert child.python(code).splitlines() == ["[inf]", "<morphology3d acceleration, exact=True>"]
