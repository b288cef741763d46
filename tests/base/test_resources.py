import math

import pytest

from morphology3d._engine.base import resources


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    def make(membership, files):
        for name, text in {**files, "membership": membership}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n" * bool(text))
        monkeypatch.setattr(resources, "CGROUP_ROOT", str(tmp_path))
        monkeypatch.setattr(resources, "MEMBERSHIP", str(tmp_path / "membership"))

    return make


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("2:cpu,cpuacct:/j", {"cpu/j/cpu.cfs_quota_us": "5", "cpu/j/cpu.cfs_period_us": "10"}, 1),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
        ("", {}, math.inf),
    ],
)
def test_cpu_quota(cgroups, membership, files, cores):
    cgroups(membership, files)
    assert resources.cpu_quota.__wrapped__() == cores


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/", {"memory.max": "4096"}),
        ("0::/job/step", {"job/memory.max": "4096", "job/step/memory.max": "max"}),
        ("0::/job", {"memory.max": "8192", "job/memory.max": "4096", "other/memory.max": "1"}),
        ("3:memory:/job\n2:cpu:/other", {"memory/job/memory.limit_in_bytes": "4096"}),
    ],
)
def test_memory_follows_the_processs_own_cgroup(cgroups, membership, files):
    cgroups(membership, files)
    assert resources.memory() == 4096


def test_memory_without_a_limit_is_the_machines(cgroups):
    cgroups("0::/", {"memory.max": "max"})
    assert 2**28 < resources.memory() < math.inf
