import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import cases
import child
import numpy as np
import pytest
import skimage.morphology as sk
import threadpoolctl
from definition import assert_same

import morphology3d as m3
from morphology3d._engine.base import threads
from morphology3d._kernels.base import build_info

needs_openmp = pytest.mark.skipif(not build_info.OPENMP, reason="built without OpenMP")
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux interfaces")
VOLUME = cases.random_values(np.random.default_rng(0), (64, 64, 64), "u2")


class TestExplain:
    def test_shows_every_method(self):
        plan = m3.explain(VOLUME, sk.ball(4))
        assert plan.method == "chords" == min(plan.costs, key=plan.costs.get)
        assert {*plan.costs, *plan.refusals} == {"chords", "lines", "distance", "surface", "fft"}
        assert repr(plan).startswith("Plan: chords, for uint16 (64, 64, 64)")
        assert "cannot serve: the footprint is no box" in repr(plan)

    @pytest.mark.parametrize(
        "footprint",
        [np.ones((31, 30, 29)), sk.footprint_rectangle((31, 31, 31), decomposition="sequence")],
    )
    def test_boxes_go_to_lines(self, footprint):
        assert m3.explain(VOLUME, footprint).method == "lines"

    def test_octagons_are_sums_of_lines(self):
        assert "lines" in m3.explain(VOLUME[0], sk.octagon(5, 4)).costs

    def test_empty_image(self):
        with pytest.raises(ValueError, match="nothing to plan"):
            m3.explain(np.zeros((0, 3)))


@needs_openmp
class TestWorkers:
    def test_set_workers_nests_and_restores(self):
        before = m3.get_workers()
        with m3.set_workers(5):
            with pytest.raises(KeyError), m3.set_workers(3):  # noqa: PT012
                assert m3.get_workers() == 3
                raise KeyError
            assert m3.get_workers() == 5
        assert m3.get_workers() == before

    def test_set_workers_is_for_one_thread(self):
        with m3.set_workers(77), ThreadPoolExecutor(1) as pool:
            assert pool.submit(m3.get_workers).result() != 77

    def test_bad_count_is_refused_at_once(self):
        with pytest.raises(ValueError, match="workers must be from 1"):
            m3.set_workers(0)

    def test_threadpoolctl(self):
        with threadpoolctl.threadpool_limits(1, "openmp"):
            assert m3.get_workers() == 1

    @pytest.mark.parametrize("count", ["1", "3"])
    def test_omp_num_threads(self, count):
        assert child.python("print(m3.get_workers())", OMP_NUM_THREADS=count) == count

    @needs_linux
    def test_affinity(self):
        core = min(os.sched_getaffinity(0))
        code = f"import os; os.sched_setaffinity(0, [{core}]); print(m3.get_workers())"
        assert child.python(code) == "1"

    def test_small_jobs_take_one_thread(self):
        assert threads.threads_for(8, 1e-5) == 1
        assert threads.threads_for(8, 1.0) == 8

    @needs_linux
    def test_forked_child_runs_on_one_thread(self):
        code = """
            import os
            image = np.arange(10**6, dtype="f4").reshape(100, 100, 100)
            expected = m3.erosion(image, workers=4)
            if os.fork() == 0:
                same = np.array_equal(m3.erosion(image, workers=4), expected)
                with m3.set_workers(4):
                    print(same, m3.get_workers(), flush=True)
                os._exit(0)
            os.wait()
        """
        assert child.python(code) == "True 1"


@pytest.mark.parametrize(
    ("files", "membership", "cores"),
    [
        ({"cpu.max": "150000 100000\n"}, "0::/\n", 2),
        ({"a/cpu.max": "300000 100000\n", "a/b/cpu.max": "max 100000\n"}, "0::/a/b\n", 3),
        (
            {"cpu/j/cpu.cfs_quota_us": "50000\n", "cpu/j/cpu.cfs_period_us": "100000\n"},
            "2:cpu,cpuacct:/j\n",
            1,
        ),
        (
            {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"},
            "2:cpu:/\n",
            threads.MAX_WORKERS,
        ),
        ({}, "", threads.MAX_WORKERS),
    ],
)
def test_cgroup_quota(tmp_path, files, membership, cores):
    for name, text in {**files, "membership": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert threads.cgroup_quota(str(tmp_path), str(tmp_path / "membership")) == cores


def test_concurrent_calls():
    footprints = [sk.ball(radius) for radius in (1, 3, 5)] + [np.ones((21, 21, 21))]
    expected = [m3.opening(VOLUME, footprint, workers=1) for footprint in footprints]
    barrier = threading.Barrier(4)

    def call(footprint):
        barrier.wait()
        return m3.opening(VOLUME, footprint, workers=2)

    with ThreadPoolExecutor(4) as pool:
        for actual, wanted in zip(pool.map(call, footprints * 5), expected * 5, strict=True):
            assert_same(actual, wanted)


def test_show_config(capsys):
    m3.show_config()
    shown = dict(line.split(": ") for line in capsys.readouterr().out.splitlines())
    assert shown["morphology3d"] == m3.__version__
    assert shown["instruction set"] in ("avx2", "baseline")


def test_baseline_can_be_forced():
    assert "instruction set: baseline" in child.python(
        "m3.show_config()", MORPHOLOGY3D_SIMD="baseline"
    )
    assert "MORPHOLOGY3D_SIMD is 'sse9'" in child.python("", check=False, MORPHOLOGY3D_SIMD="sse9")
