"""Run Python in a process of its own, for what cannot be undone in this one."""

import os
import subprocess
import sys
import textwrap

import pytest


def _is_emulated():
    """qemu-user accepts a cap on memory, and ignores it."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_AS)
    if before[0] != resource.RLIM_INFINITY:
        return False
    resource.setrlimit(resource.RLIMIT_AS, (2**62, before[1]))
    ignored = resource.getrlimit(resource.RLIMIT_AS) == before
    resource.setrlimit(resource.RLIMIT_AS, before)
    return ignored


SANITIZED = "asan" in os.environ.get("LD_PRELOAD", "")
EMULATED = sys.platform == "linux" and _is_emulated()
needs_memory_cap = pytest.mark.skipif(
    SANITIZED or EMULATED, reason="the sanitizer needs terabytes, and an emulator sets no cap"
)


def python(code, *, check=True, prelude="import numpy as np, morphology3d as m3", **environment):
    """Return what `code` prints. It starts with NumPy as `np` and the library as `m3`."""
    variables = {k: v for k, v in os.environ.items() if k != "OMP_NUM_THREADS"} | environment
    source = f"{prelude}\n{textwrap.dedent(code)}"
    done = subprocess.run(
        [sys.executable, "-P", "-c", source],
        env=variables,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.returncode == 0) == check, done.stdout + done.stderr
    return (done.stdout if check else done.stderr).strip()
