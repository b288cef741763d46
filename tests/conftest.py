import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Threads that spin while they wait would starve the other test processes.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.setdefault("MPLBACKEND", "Agg")

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("short", max_examples=15, derandomize=True, **_COMMON)
settings.register_profile("usual", max_examples=100, derandomize=True, **_COMMON)
settings.register_profile("long", max_examples=1500, derandomize=True, **_COMMON)
settings.load_profile(os.environ.get("MORPHOLOGY3D_SEARCH", "usual"))


@pytest.fixture
def eager_threads(monkeypatch):
    """Give even the smallest job as many threads as `workers` asks for."""
    monkeypatch.setattr("morphology3d._engine.base.threads.MIN_SECONDS_PER_THREAD", 1e-30)


@pytest.fixture(scope="session")
def volumes():
    """The folder of real scans."""
    folder = os.environ.get("MORPHOLOGY3D_VOLUMES")
    if not folder:
        pytest.skip("set MORPHOLOGY3D_VOLUMES to a folder of scans")
    return Path(folder)


@pytest.fixture
def nothing_too_small(monkeypatch):
    """Under `accelerate`, keep the calls that the peer would do as quickly."""
    monkeypatch.setattr("morphology3d._dropin.same_answers.quicker.ENABLED", False)
