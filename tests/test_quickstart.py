import subprocess
import sys
from pathlib import Path

import nibabel
import numpy as np
import pytest
import tifffile

SCRIPT = Path(__file__).parents[1] / "doc" / "examples" / "quickstart.py"
IMAGE = np.random.default_rng(0).integers(0, 999, (12, 20, 22)).astype(np.int16)
WRITERS = {
    "a scan.TIF": lambda path: tifffile.imwrite(path, IMAGE, byteorder=">"),
    "scan.nii.gz": lambda path: nibabel.save(nibabel.Nifti1Image(IMAGE[..., None], None), path),
    "slice.npy": lambda path: np.save(path, np.where(IMAGE[0] < 9, np.nan, IMAGE[0]).astype("f2")),
}


def quickstart(folder, name):
    return subprocess.run(
        [sys.executable, SCRIPT, name], cwd=folder, capture_output=True, text=True
    )


@pytest.mark.parametrize("name", WRITERS)
def test_reads_checks_and_draws(tmp_path, name):
    WRITERS[name](tmp_path / name)
    done = quickstart(tmp_path, name)
    assert "The arrays are the same." in done.stdout, done.stderr
    assert (tmp_path / "quickstart.png").read_bytes().startswith(b"\x89PNG")


def test_damaged_file(tmp_path):
    (tmp_path / "scan.tif").write_bytes(b"not a scan")
    done = quickstart(tmp_path, "scan.tif")
    assert done.returncode == 1
    assert done.stderr.startswith("Cannot read scan.tif")
    assert not (tmp_path / "quickstart.png").exists()
