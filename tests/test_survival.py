"""Every operator survives a lack of memory, and Ctrl-C."""

import sys
from pathlib import Path

import catalogue
import child
import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux interfaces")
NAMES = {*catalogue.CALLS, *catalogue.LAZY_CALLS}
PREAMBLE = f"""
        import dask, sys, scipy.sparse.csgraph
        sys.path.insert(0, {str(Path(catalogue.__file__).parent)!r})
        import catalogue

        dask.config.set(scheduler="synchronous")
        calls = catalogue.CALLS | catalogue.LAZY_CALLS
"""


@child.needs_memory_cap
def test_out_of_memory_is_an_exception():
    """Each call runs under ever looser caps, and so fails at one allocation after another."""
    code = """
        import resource

        small, large = catalogue.inputs(24), catalogue.inputs(72)
        _, most = resource.getrlimit(resource.RLIMIT_AS)
        ballast = []
        np.setbufsize(128)  # NumPy crashes if the buffer of a ufunc is what does not fit

        def runs_within(room, work):
            with open("/proc/self/statm") as file:
                used = int(file.read().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (used + room, most))
            try:
                with m3.set_workers(4):
                    work()
                return True
            except MemoryError:
                return False
            finally:
                resource.setrlimit(resource.RLIMIT_AS, (most, most))

        def fill_gaps():  # those in the heap would serve a call whatever the cap
            while True:
                ballast.append(np.empty(100_000, np.uint8))

        for name, (kind, call) in calls.items():
            with m3.set_workers(1):
                call(small[kind])  # imports what it needs
            runs_within(0, fill_gaps)
            failures, room = 0, 0
            while not runs_within(room, lambda: call(large[kind])):
                failures, room = failures + 1, room * 3 // 2 + 100_000
            print(name, failures)
    """
    # Without these, freed blocks would stay with the process and be used again under the cap.
    printed = child.python(
        PREAMBLE + code, MALLOC_MMAP_THRESHOLD_="16384", MALLOC_TRIM_THRESHOLD_="0"
    )
    failures = dict(line.split() for line in printed.splitlines())
    assert failures.keys() == NAMES
    assert sum(count != "0" for count in failures.values()) > 0.9 * len(failures)


@child.needs_memory_cap
def test_first_calls_need_no_blas_buffer():
    """OpenBLAS ends the process when its first call does not get 32 MB."""
    code = """
        import resource, scipy.spatial
        with open("/proc/self/statm") as file:
            used = int(file.read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 20_000_000, -1))
        ball = m3.ellipsoid(20, spacing=(1, 1.1, 1.37))
        print("distance" in m3.explain(ball > 0, ball).costs, m3.convex_hull_image(ball).any())
    """
    assert child.python(code) == "True True"


def test_ctrl_c_leaves_nothing_behind():
    """Each call is interrupted at several stages, and must then give its result as before."""
    code = """
        import signal, time

        def press(*_):
            global presses
            presses += 1
            raise KeyboardInterrupt

        def stops(work, delay):  # Python itself drops an exception in a finalizer
            before = presses
            try:
                signal.setitimer(signal.ITIMER_REAL, delay)
                while presses == before:
                    work()
            except KeyboardInterrupt:
                return True
            except Exception as error:  # Dask trips over one that lands just after a task
                if not isinstance(error.__context__, KeyboardInterrupt):
                    raise
                return True
            return False

        presses, inputs = 0, catalogue.inputs(64)
        signal.signal(signal.SIGALRM, press)
        for name, (kind, call) in calls.items():
            expected = catalogue.as_array(call(inputs[kind]))
            image, start = inputs[kind].copy(), time.perf_counter()
            call(image)
            delays = np.array([0.2, 0.4, 0.6, 0.8]) * (time.perf_counter() - start)
            stopped = [stops(lambda: call(image), delay) for delay in delays]
            np.testing.assert_array_equal(image, inputs[kind], name)
            np.testing.assert_array_equal(catalogue.as_array(call(image)), expected, name)
            print(name, sum(stopped))
    """
    stops = dict(line.split() for line in child.python(PREAMBLE + code).splitlines())
    assert {name for name, count in stops.items() if int(count) >= 2} == NAMES


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_a_kernel(workers):
    """The whole call would take very long. That `out` stays unfinished shows it was cut short."""
    code = f"""
        import signal
        rng = np.random.default_rng(0)
        image, footprint = rng.random((300, 200, 200)) + 1, rng.random((61, 61, 61)) < 0.5
        out = np.zeros_like(image)
        m3.explain(image, footprint)
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_REAL, 0.5)
        try:
            m3.erosion(image, footprint, out, workers={workers})
        except KeyboardInterrupt:
            print("finished" if out.all() else "stopped", m3.erosion([3, 1, 2]))
    """
    assert child.python(code) == "stopped [1 1 1]"


LONG_CALLS = [
    "m3.ndimage.median_filter(noise, 41)",
    "m3.ndimage.median_filter(np.broadcast_to(noise[0, 0], (1500, 1500, 200)), 7)",
    "m3.ndimage.median_filter(noise > 0.5, footprint=noise[:61, :61, :61] < 0.5)",
    "m3.label_majority((noise * 1e6).astype(int), m3.ball(7))",
    "m3.restoration.rolling_ball((noise * 255).astype('u1'), radius=60)",
    "m3.segmentation.watershed(noise, noise < 1e-6, np.ones((31,) * 3))",
    "m3.segmentation.find_boundaries(np.zeros((6,) * 9, 'u1'), 9)",
    "m3.label_properties(np.broadcast_to(np.arange(2000, dtype='i4') // 3, (2000,) * 3))",
    "m3.skeletonize(np.ones((3, 3, 3_000_000), bool), method='isthmus', persistence=np.inf)",
    "m3.thin(np.ones((9000, 9000), bool))",
]


@pytest.mark.skipif(child.SANITIZED, reason="too slow under the sanitizer")
def test_ctrl_c_stops_each_family():
    """Each call would take from many seconds to hours."""
    code = f"""
        import signal
        noise = np.random.default_rng(0).random((200,) * 3, np.float32)
        signal.signal(signal.SIGVTALRM, signal.default_int_handler)
        for call in [lambda: {", lambda: ".join(LONG_CALLS)}]:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.4)
            try:
                call()
                print("finished")
            except KeyboardInterrupt:
                print("stopped")
    """
    assert child.python(code).splitlines() == ["stopped"] * len(LONG_CALLS)
