"""The watershed, against scikit-image and against one written with `heapq`."""

import heapq
import itertools
import math
import sys
import tracemalloc

import cases
import child
import numpy as np
import pytest
import skimage.segmentation as peer
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from peers import needs_recent_skimage
from scipy import ndimage as ndi

from morphology3d.segmentation import watershed

layouts = st.sampled_from(cases.LAYOUTS)


def tied_relief(rng, shape, dtype):
    """A few values from the whole range of the dtype, or many; as noise, or in patches."""
    palette = cases.random_values(rng, rng.choice([1, 2, 3, 6, 40, 3000]), dtype)
    if palette.dtype.kind == "f" and rng.random() < 0.3:
        palette = np.append(palette, np.array([0.0, -0.0, np.inf, -np.inf], dtype))
    field = ndi.gaussian_filter(rng.random(shape), rng.choice([0, 0, 1]))
    ranks = field.ravel().argsort().argsort().reshape(shape)
    return np.sort(palette)[ranks * len(palette) // ranks.size]


@st.composite
def reliefs(draw, side=9):
    """A relief, markers that are sparse or that touch, and keywords."""
    rng = draw(cases.generators)
    shape = draw(cases.shapes((1, 2, 2, 3, 3, 3, 4), side))
    shape = shape if math.prod(shape) < 30 * side**2 else shape[1:]
    image = tied_relief(rng, shape, rng.choice(cases.DTYPES))
    palette = cases.random_values(rng, rng.choice([2, 5, 200]), rng.choice(cases.INTEGERS))
    markers = rng.choice(palette, shape) * (rng.random(shape) < rng.choice([0.02, 0.1, 0.6]))
    options = {"connectivity": int(rng.integers(1, len(shape) + 1))}
    if rng.random() < 0.6:
        options["mask"] = rng.random(shape) < rng.choice([0.3, 0.6, 0.9])
    return image, markers, options


def corner(image, markers, options):
    """A small part: with lines, scikit-image's queue grows exponentially along a plateau."""
    box = (slice({1: 99, 2: 10, 3: 5, 4: 3}[image.ndim]),) * image.ndim
    options = {name: value[box] if name == "mask" else value for name, value in options.items()}
    return image[box].copy(), markers[box].copy(), options


def laid_out(data, image, markers, options):
    options = {
        name: cases.lay_out(value, data.draw(layouts)) if name == "mask" else value
        for name, value in options.items()
    }
    return *(cases.lay_out(array, data.draw(layouts)) for array in (image, markers)), options


def watershed_in_scan_order(image, markers, connectivity, mask=None, compactness=0, lines=False):
    """The definition: a voxel goes to the first bid for it that leaves the queue."""
    free = np.ones(image.shape, bool) if mask is None else mask.copy()
    labels, settled = markers * free, np.zeros(image.shape, bool)
    steps = [step for step in itertools.product((-1, 0, 1), repeat=image.ndim) if any(step)]
    steps = sorted((s for s in steps if np.count_nonzero(s) <= connectivity), key=np.count_nonzero)
    values, ages = image.astype(float if compactness else object), itertools.count()
    seeds = list(map(tuple, np.argwhere(labels).tolist()))
    queue = sorted((values[voxel], next(ages), voxel, voxel) for voxel in seeds)
    counted, is_marker = labels != 0, labels != 0
    while queue:
        level, _, voxel, source = heapq.heappop(queue)
        if settled[voxel]:
            continue
        settled[voxel], free[voxel], labels[voxel] = True, False, labels[source]
        around = [tuple(map(sum, zip(voxel, step, strict=True))) for step in steps]
        around = [v for v in around if all(0 <= i < n for i, n in zip(v, image.shape, strict=True))]
        rivals = [v for v in around if counted[v] and (settled[v] or not is_marker[voxel])]
        counted[voxel] = not lines or all(labels[v] == labels[voxel] for v in rivals)
        for target in around:
            if free[target] and not is_marker[target]:
                bid = values[target]
                if compactness:
                    bid += compactness * math.sqrt(np.square(np.subtract(target, source)).sum())
                heapq.heappush(queue, (max(bid, level), next(ages), target, source))
    return labels * counted


@needs_recent_skimage
@pytest.mark.usefixtures("eager_threads")
@pytest.mark.parametrize("variant", [{}, {"watershed_line": True}, {"compactness": 0.3}], ids=str)
@given(reliefs(side=10), st.data())
def test_gives_scikit_images_array(variant, relief, data):
    image, markers, options = relief
    if "watershed_line" in variant:
        image, markers, options = corner(*relief)
    expected = peer.watershed(image, markers, **options, **variant)
    image, markers, options = laid_out(data, image, markers, options)
    found = watershed(image, markers, **options, **variant, workers=3)
    assert_array_equal(found, expected, strict=True)


@pytest.mark.usefixtures("eager_threads")
@given(reliefs(side=4), st.sampled_from([0, 0, 0.5]), st.booleans(), st.integers(1, 5), st.data())
def test_scan_order_follows_its_definition(relief, compactness, lines, workers, data):
    expected = watershed_in_scan_order(
        *relief[:2], **relief[2], compactness=compactness, lines=lines
    )
    image, markers, options = laid_out(data, *relief)
    options |= {"compactness": compactness, "watershed_line": lines, "workers": workers}
    assert_array_equal(watershed(image, markers, **options, ties="scan"), expected, strict=True)


@given(reliefs(), st.sampled_from([0, 0.5]))
def test_scan_lines_separate_all_basins(relief, compactness):
    image, markers, options = relief
    options |= {"compactness": compactness, "ties": "scan"}
    lined = watershed(image, markers, watershed_line=True, **options)
    assert_array_equal(lined, watershed(image, markers, **options) * (lined != 0))
    structure = ndi.generate_binary_structure(image.ndim, options["connectivity"])
    parts, count = ndi.label(lined, structure)
    assert len(set(zip(parts[parts > 0].tolist(), lined[parts > 0].tolist(), strict=True))) == count


@needs_recent_skimage
@pytest.mark.filterwarnings("ignore:with compactness")
@given(reliefs(), cases.generators, st.sampled_from([0, 0, 0.3]), st.booleans())
def test_footprints_and_offsets(relief, rng, compactness, lines):
    image, markers, options = relief
    sides = rng.integers(2, 6 if image.ndim < 3 else 4, image.ndim)
    footprint = rng.random(sides) < min(0.6, 5 / sides.prod())
    footprint.flat[-1] = True
    options |= {"connectivity": footprint, "offset": sides // 2, "compactness": compactness}
    options["watershed_line"] = lines and image.size < 150
    assert_array_equal(
        watershed(image, markers, **options), peer.watershed(image, markers, **options)
    )


def test_lines_that_compactness_prevents_are_warned_of():
    with pytest.warns(UserWarning, match="ties='scan'") as caught:
        found = watershed(np.zeros(5), [1, 0, 0, 0, 2], compactness=1, watershed_line=True)
    assert found.all()
    assert caught[0].filename == __file__


@pytest.mark.skipif(child.SANITIZED, reason="it takes minutes there")
def test_lines_end_where_scikit_images_queue_would_not():
    radius = np.sqrt(np.square(np.indices((80,) * 3) - 39.5).sum(axis=0))
    with pytest.warns(RuntimeWarning, match="exponentially"):
        found = watershed(np.uint8(abs(radius - 27) < 1.5), 125, watershed_line=True)
    assert len(np.unique(found)) == 126
    highest, lowest = ndi.maximum_filter1d(found, 2), ndi.minimum_filter1d(found, 2)
    assert ((highest == lowest) | (lowest == 0)).all()


def test_a_step_never_leaves_the_image():
    """scikit-image pads by `offset` alone, and would read beyond its arrays."""
    markers = np.array([[0, 1, 0], [0, 0, 0]])
    found = watershed(np.zeros((2, 3)), markers, np.ones((2, 2)), offset=(0, 0))
    assert found.tolist() == [[0, 1, 1], [0, 1, 1]]


@needs_recent_skimage
@given(reliefs(), st.sampled_from([None, 1, 3, 7.5, 10_000]))
def test_markers_by_default_and_by_number(relief, markers):
    image, _, options = relief
    image = image.astype(np.float32) if image.dtype == np.float16 else image
    if np.any(options.get("mask", True)):
        expected = peer.watershed(image, markers, **options)
        assert_array_equal(watershed(image, markers, **options), expected, strict=True)


@needs_recent_skimage
def test_bool_and_broadcast_markers():
    image = np.arange(12).reshape(3, 4) % 5
    for markers in (image == 0, [0, 2, 0, 1]):
        assert_array_equal(watershed(image, markers), peer.watershed(image, markers), strict=True)


@needs_recent_skimage
@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("variant", [{}, {"watershed_line": True}, {"compactness": 0.1}], ids=str)
def test_distance_map_with_hundreds_of_equal_markers(dtype, variant):
    rng = np.random.default_rng(1)
    mask = ndi.gaussian_filter(rng.normal(size=(40, 44, 37)), 1.6) > 0
    relief = -ndi.distance_transform_edt(mask).astype(dtype)
    markers = ndi.label(mask & (ndi.minimum_filter(relief, 3) == relief))[0]
    expected = peer.watershed(relief, markers, mask=mask, **variant)
    assert_array_equal(watershed(relief, markers, mask=mask, **variant), expected)
    assert (watershed(relief, markers, mask=mask, **variant, ties="scan") != expected).any()


@needs_recent_skimage
@given(reliefs(), st.sampled_from([2.0**-52, 2.0**-45, 2.0**-40]))
def test_levels_that_differ_only_in_their_last_bits(relief, step):
    """The heap of one word a node cannot tell them apart, and must give way to the wide one."""
    image, markers, options = relief
    ranks = np.unique(image, return_inverse=True)[1].reshape(image.shape)
    image = 1 + ranks // 3 + ranks % 3 * 8 * step
    expected = peer.watershed(image, markers, **options)
    assert_array_equal(watershed(image, markers, **options), expected)


@needs_recent_skimage
def test_more_neighbours_than_a_batch_holds():
    rng = np.random.default_rng(0)
    image, footprint = rng.integers(0, 4, (40, 50)), np.ones((35, 35), bool)
    markers = rng.integers(1, 9, image.shape) * (rng.random(image.shape) < 0.004)
    expected = peer.watershed(image, markers, footprint)
    assert_array_equal(watershed(image, markers, footprint), expected)


def test_large_integers_merge_only_for_scikit_image():
    image, markers = np.array([1, 0, 0]) + 2**60, np.array([1, 0, 2])
    assert_array_equal(watershed(image, markers), peer.watershed(image, markers))
    assert watershed(image, markers, ties="scan").tolist() == [1, 2, 2]


@pytest.mark.parametrize("ties", ["skimage", "scan"])
@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
@pytest.mark.parametrize("variant", [{}, {"watershed_line": True}, {"compactness": 1}], ids=str)
def test_nan_is_refused_unless_masked(ties, dtype, variant):
    for image in ([0, 1, np.nan], [-np.nan, 1, 0]):
        with pytest.raises(ValueError, match="NaN"):
            watershed(np.array(image, dtype), [1, 0, 0], ties=ties, **variant)
    image = np.array([0, 1, np.nan], dtype)
    assert watershed(image, [1, 0, 0], mask=[1, 1, 0], ties=ties, **variant).tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("markers", np.ones((3, 4)), TypeError),
        ("markers", np.ones((4, 3), int), ValueError),
        ("markers", 0, ValueError),
        ("markers", "many", TypeError),
        ("mask", np.ones(4, bool), ValueError),
        ("connectivity", np.ones((2, 3)), ValueError),
        ("connectivity", np.ones(3), ValueError),
        ("offset", (1,), ValueError),
        ("offset", (-1, 0), ValueError),
        ("compactness", "tight", TypeError),
        ("ties", "first", ValueError),
    ],
)
def test_bad_input_is_named(name, value, error):
    with pytest.raises(error, match=name):
        watershed(np.zeros((3, 4)), **{"markers": np.ones((3, 4), int), name: value})


@pytest.mark.parametrize("dtype", ["u2", "f4"])
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("density", [0.001, 0.9])
def test_scan_takes_at_most_16_bytes_a_voxel(dtype, order, density):
    """Noise, with 26 neighbours, puts nearly every voxel in the queue at once."""
    rng = np.random.default_rng(0)
    image = (rng.random((56, 56, 56)) * 60000).astype(dtype, order=order)
    markers = (rng.random(image.shape) < density).astype(np.int32)
    tracemalloc.start()
    try:
        labels = watershed(image, markers, 3, ties="scan")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak - labels.nbytes <= 16 * image.size


@pytest.mark.skipif(sys.platform == "win32", reason="uses setitimer")
def test_ctrl_c_stops_the_watershed():
    """Each voxel looks at 29,790 neighbours, so the whole call would take many minutes."""
    code = """
        import signal
        image = np.zeros((200, 200, 200), np.uint8)
        markers = image.copy()
        markers[0, 0, 0] = 1
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        try:
            m3.segmentation.watershed(image, markers, np.ones((31, 31, 31)))
        except KeyboardInterrupt:
            print("stopped")
    """
    assert child.python(code) == "stopped"


@needs_recent_skimage
@pytest.mark.parametrize("lines", [False, True])
def test_dense_markers_on_float64(lines):
    image = ndi.gaussian_filter(np.random.default_rng(0).random((12, 13, 14)), 1).round(3)
    markers = (image < 0.49) + 2 * (image > 0.51)
    expected = peer.watershed(image, markers, watershed_line=lines)
    assert_array_equal(watershed(image, markers, watershed_line=lines), expected)


@pytest.mark.skipif(sys.platform == "win32", reason="uses an alarm signal")
def test_ctrl_c_is_heard_once_the_first_thread_has_finished():
    code = """
        import signal
        image = np.random.default_rng(0).random((260, 200, 200), "f4")
        mask, markers = np.ones(image.shape, bool), np.zeros(image.shape, "i4")
        mask[100], markers[:100], markers[200, 9, 9] = False, 1, 2
        markers[0, 0, 0] = 0  # so the first thread has a seed, and next to nothing to do
        def press(*_):
            raise KeyboardInterrupt
        def grow(*arguments, grow=kernel.grow):
            signal.setitimer(signal.ITIMER_REAL, 0.05)
            grow(*arguments)
        kernel.grow = grow
        signal.signal(signal.SIGALRM, press)
        relief = kernel.Relief
        kernel.Relief = lambda *arguments: seen.append(arguments[1]) or relief(*arguments)
        try:
            m3.segmentation.watershed(image, markers, 3, mask=mask, ties="scan", workers=2)
        except KeyboardInterrupt:
            print(seen[0][101:].all())
    """
    prelude = "import numpy as np, morphology3d as m3; seen = []\n"
    prelude += "from morphology3d._engine.segmentation.watershed import kernel"
    assert child.python(code, prelude=prelude) == "False"
