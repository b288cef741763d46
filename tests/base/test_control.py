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
from morphology3d._engine.base import resources, threads
from morphology3d._kernels.base import build_info, machine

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
        with ThreadPoolExecutor(1) as pool:
            before = pool.submit(m3.get_workers).result()  # starts the thread outside the block
            with m3.set_workers(77):
                assert pool.submit(m3.get_workers).result() == before != 77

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

    @needs_linux
    @pytest.mark.parametrize(
        "setting", [{"OMP_PROC_BIND": "true"}, {"OMP_PLACES": "threads"}, {"OMP_PLACES": "cores"}]
    )
    def test_pinned_threads_keep_their_cores(self, setting):
        expected = min(len(os.sched_getaffinity(0)), resources.cpu_quota())
        code = "with m3.set_workers(-1): every = m3.get_workers()\nprint(m3.get_workers(), every)"
        assert child.python(code, **setting) == f"{expected} {expected}"

    @pytest.mark.parametrize("before", [{}, {"OMP_NUM_THREADS": "many"}])
    def test_only_a_count_that_openmp_has_read_lifts_the_quota(self, before):
        code = """
            import os
            m3._engine.base.resources.cpu_quota = lambda: 1
            os.environ["OMP_NUM_THREADS"] = "64"
            print(m3.get_workers())
        """
        assert child.python(code, **before) == "1"

    @needs_linux
    @child.needs_memory_cap
    @pytest.mark.parametrize("setting", [{"OMP_STACKSIZE": " 1 g"}, {"GOMP_STACKSIZE": "600000"}])
    def test_stacks_that_do_not_fit_leave_one_thread(self, setting):
        code = """
            import resource
            used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (used + 2**28, resource.RLIM_INFINITY))
            print(m3._engine.base.threads.threads_for(2, 1.0))
        """
        assert child.python(code, **setting) == "1"

    @needs_linux
    @pytest.mark.parametrize("unlimited", [-1, 2**64 - 1])  # the latter from Python 3.15
    def test_an_unlimited_stack_leaves_the_threads(self, unlimited, monkeypatch):
        monkeypatch.setattr("resource.RLIM_INFINITY", unlimited)
        monkeypatch.setattr("resource.getrlimit", lambda _: (unlimited, unlimited))
        with ThreadPoolExecutor(1) as pool:  # a thread that has no team yet
            assert pool.submit(threads.threads_for, 3, 1.0).result() == 3

    @needs_linux
    @pytest.mark.skipif(child.EMULATED, reason="an emulator does not mark a forked process")
    @pytest.mark.parametrize(("method", "count"), [("forkserver", "1"), ("spawn", "3")])
    def test_start_methods(self, method, count):
        code = f"""
            import multiprocessing
            with multiprocessing.get_context({method!r}).Pool(1) as pool:
                print(pool.apply(m3.get_workers))
        """
        assert child.python(code, OMP_NUM_THREADS="3") == count

    def test_a_worker_of_a_pool_takes_one_thread(self):
        code = """
            import multiprocessing
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                print(pool.apply(m3.get_workers))
        """
        assert child.python(code) == "1"

    @pytest.mark.parametrize("count", ["1", "67"])
    def test_a_count_that_is_set_after_openmp_was_loaded(self, count):
        code = f"""
            import ctypes, os, threadpoolctl
            ctypes.CDLL({machine.__file__!r})
            os.environ["OMP_NUM_THREADS"] = {count!r}
            import morphology3d
            print(morphology3d.get_workers())
        """
        assert child.python(code, prelude="") == count

    @needs_linux
    @pytest.mark.skipif(child.SANITIZED or child.EMULATED, reason="these need threads of their own")
    @pytest.mark.parametrize(("room", "most"), [(0, 1), (4, 5)])
    def test_a_limit_on_processes_leaves_fewer_threads(self, room, most):
        code = f"""
            import os, resource
            image = np.arange(10**7, dtype="f4").reshape(100, 100, -1)
            expected = m3.erosion(image, workers=1)
            if os.getuid() == 0:  # whom the limit does not bind
                os.setuid(54321)
            limit = len(os.listdir("/proc/self/task")) + {room}
            resource.setrlimit(resource.RLIMIT_NPROC, (limit, limit))
            same = np.array_equal(m3.erosion(image, workers=16), expected)
            print(same, m3._engine.base.threads.threads_for(16, 1.0) <= {most})
        """
        assert child.python(code) == "True True"

    @needs_linux
    @child.needs_memory_cap
    def test_teams_that_start_at_once_share_the_address_space(self):
        code = """
            import resource, threading
            barrier, counts = threading.Barrier(5), []
            def work():
                barrier.wait()
                counts.append(m3._engine.base.threads.threads_for(4, 1.0))
                barrier.wait()
            for _ in range(4):
                threading.Thread(target=work).start()
            used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (used + 11 * 2**27, resource.RLIM_INFINITY))
            barrier.wait(), barrier.wait()
            print(4 < sum(counts) < 16)
        """
        assert child.python(code, OMP_STACKSIZE="256M") == "True"

    @needs_linux
    def test_a_forked_child_may_use_openmp_of_its_own(self):
        code = """
            import os, signal
            from morphology3d._kernels.base import machine
            m3._engine.base.threads.threads_for(2, 1.0)
            if os.fork() == 0:
                signal.alarm(60)
                os._exit(machine.grow_team(1, 2, 0))
            print(os.waitstatus_to_exitcode(os.wait()[1]))
        """
        assert child.python(code) == "2"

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
