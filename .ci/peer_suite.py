"""Run scikit-image's own tests with and without acceleration, and fail on any that only we fail.

The tests come from the sdist of the installed release, which is unpacked in the folder that the
argument names. Some fail either way, as they download their data.
"""

import io
import os
import re
import subprocess
import sys
import tarfile
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import urlopen
from xml.etree import ElementTree

PACKAGES = (
    "morphology",
    "segmentation",
    "measure",
    "feature",
    "filters",
    "restoration",
    "exposure",
)
HELPERS = Path(__file__).parents[1] / "tests" / "helpers"


def unpacked_sdist(folder: Path) -> Path:
    """Fetch it from pip's index. `pip download` would compile it first."""
    ask = [sys.executable, "-m", "pip", "config", "get", "global.index-url"]
    index = os.getenv("PIP_INDEX_URL") or subprocess.run(ask, capture_output=True, text=True).stdout
    page = f"{index.strip().rstrip('/') or 'https://pypi.org/simple'}/scikit-image/"
    name = f"scikit_image-{version('scikit-image')}"
    links = re.findall(rf'href="([^"]*{re.escape(name)}\.tar\.gz)', urlopen(page).read().decode())
    with tarfile.open(fileobj=io.BytesIO(urlopen(urljoin(page, links[0])).read())) as archive:
        archive.extractall(folder, filter="data")
    return folder / name


def failures(root: Path, *options: str) -> set[str]:
    """Return the tests that do not pass."""
    folders = [f"tests/skimage/{name}" for name in (*PACKAGES, "util/test_map_array.py")]
    command = [sys.executable, "-P", "-m", "pytest", "-q", "--maxfail=999"]
    command += ["-o", f"pythonpath={HELPERS}", *options, *folders]
    done = subprocess.run(
        [*command, "--junitxml=report.xml"], cwd=root, capture_output=True, text=True
    )
    if done.returncode > 1:
        sys.exit(done.stdout[-3000:] + done.stderr[-3000:])
    tests = list(ElementTree.parse(root / "report.xml").iter("testcase"))
    failed = [test for test in tests if test.findall("failure") or test.findall("error")]
    print(f"{len(failed)} of {len(tests)} fail with options {options}")
    return {f"{test.get('classname')}.{test.get('name')}" for test in failed}


if __name__ == "__main__":
    folder = unpacked_sdist(Path(sys.argv[1]))
    ours = failures(folder, "-p", "under_acceleration") - failures(folder)
    sys.exit("\n".join(sorted(ours)) or None)
