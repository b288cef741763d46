"""Run Python in a process of its own, for what cannot be undone in this one."""

import os
import subprocess
import sys
import textwrap

SANITIZED = "asan" in os.environ.get("LD_PRELOAD", "")


def python(code, *, check=True, **environment):
    """Return what `code` prints. It starts with NumPy as `np` and the library as `m3`."""
    variables = {k: v for k, v in os.environ.items() if k != "OMP_NUM_THREADS"} | environment
    source = "import numpy as np, morphology3d as m3\n" + textwrap.dedent(code)
    done = subprocess.run(
        [sys.executable, "-P", "-c", source],
        env=variables,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.returncode == 0) == check, done.stdout + done.stderr
    return (done.stdout if check else done.stderr).strip()
