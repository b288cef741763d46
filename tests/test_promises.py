"""What every operator promises, whatever it computes."""

import sys
from pathlib import Path

import cases
import catalogue
import child
import numpy as np
import pytest

import morphology3d as m3

INPUTS = catalogue.inputs(26)
HELPERS = str(Path(catalogue.__file__).parent)
each_call = pytest.mark.parametrize("name", catalogue.CALLS)
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux interfaces")


def result(name, change=lambda image: image):
    kind, call = catalogue.CALLS[name]
    return catalogue.as_array(call(change(INPUTS[kind])))


def test_the_catalogue_is_complete():
    public = {*catalogue.native_names(m3)} - catalogue.NO_IMAGE
    public |= {
        f"{sub}.{n}"
        for sub in ("feature", "filters", "ndimage", "restoration", "segmentation", "umbra")
        for n in catalogue.native_names(getattr(m3, sub))
        if getattr(getattr(m3, sub), n) is not vars(m3).get(n)
    }
    assert public <= set(catalogue.CALLS)


@each_call
@pytest.mark.usefixtures("eager_threads")
def test_any_number_of_threads(name):
    results = []
    for workers in (1, 2, 7, 64):
        with m3.set_workers(workers):
            results.append(result(name))
        np.testing.assert_array_equal(results[-1], results[0], strict=True)


@each_call
def test_any_memory_layout(name):
    expected = result(name)
    for layout in cases.LAYOUTS:  # all are read-only
        np.testing.assert_array_equal(
            result(name, lambda a, k=layout: cases.lay_out(a, k)), expected
        )


@pytest.mark.parametrize("name", [n for n, (kind, _) in catalogue.CALLS.items() if kind == "mask"])
def test_any_non_zero_byte_is_true(name):
    noise = np.random.default_rng(0).integers(1, 256, INPUTS["mask"].shape, np.uint8)
    np.testing.assert_array_equal(result(name, lambda a: (a * noise).view(bool)), result(name))


@each_call
@pytest.mark.filterwarnings("ignore:Input image is entirely zero")
def test_empty_image(name):
    found = result(name, lambda image: image[:, :0])
    assert found.size == 0 or not found.any()


@each_call
@pytest.mark.parametrize("dtype", [complex, object])
def test_bad_dtype(name, dtype):
    kind, call = catalogue.CALLS[name]
    if name == "reconstruction":
        call = lambda image: m3.reconstruction(image, image)  # noqa: E731
    with pytest.raises(TypeError, match="dtype"):
        call(INPUTS[kind].astype(dtype))


@needs_linux
@pytest.mark.skipif(child.SANITIZED, reason="the sanitizer needs terabytes of address space")
def test_out_of_memory_is_an_exception():
    """Each call runs under ever looser caps, and so fails at one allocation after another."""
    code = f"""
        import resource, sys
        sys.path.insert(0, {HELPERS!r})
        import catalogue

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

        for name, (kind, call) in catalogue.CALLS.items():
            with m3.set_workers(1):
                call(small[kind])  # imports what it needs
            runs_within(0, fill_gaps)
            failures, room = 0, 0
            while not runs_within(room, lambda: call(large[kind])):
                failures, room = failures + 1, room * 3 // 2 + 100_000
            print(name, failures)
    """
    # Without these, freed blocks would stay with the process and be used again under the cap.
    printed = child.python(code, MALLOC_MMAP_THRESHOLD_="16384", MALLOC_TRIM_THRESHOLD_="0")
    failures = dict(line.split() for line in printed.splitlines())
    assert failures.keys() == catalogue.CALLS.keys()
    assert sum(count != "0" for count in failures.values()) > 0.9 * len(failures)


@needs_linux
@pytest.mark.skipif(child.SANITIZED, reason="the sanitizer needs terabytes of address space")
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


@needs_linux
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


@needs_linux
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
