"""Accelerated code sees what the peer would have given."""

import importlib
import io
import re

import dask.array as da
import numpy as np
import pytest
import skimage.feature
import skimage.measure
import skimage.morphology
import skimage.segmentation
import xarray
from peers import needs_recent_skimage
from scipy import ndimage as ndi

import morphology3d as m3
from morphology3d._dropin import peers

GRAY = ndi.gaussian_filter(np.random.default_rng(0).random((15, 17, 19)), 1.2)
GRAY = (255 * (GRAY - GRAY.min()) / np.ptp(GRAY)).astype(np.uint8)
MASK = GRAY > 128
LABELS = ndi.label(GRAY > 160)[0]
WITH_NAN = np.diag([0, 0, 5, np.nan, 0, 0, 5, 0, 0])
PLANE = np.pad(np.ones((5, 70), bool), [(30, 35), (2, 3)])

# By a pattern of the name: the image, and the other arguments. The first match counts.
ARGUMENTS = {
    "ball|disk": (3,),
    "convex_hull_object|thin|medial_axis": (PLANE,),
    "isotropic_.*": (MASK, 1.5),
    "binary_.*|distance_.*|skeletonize|convex_hull_image|label|remove_small_.*": (MASK,),
    "remove_objects_by_distance|expand_labels": (LABELS, 2),
    "clear_border|find_boundaries": (LABELS,),
    "h_m.*": (GRAY, 9),
    "flood": (MASK, (1, 1, 1)),
    "flood_fill": (GRAY, (1, 1, 1), 3),
    "reconstruction": (GRAY // 2, GRAY),
    "rank_filter|percentile_filter": (GRAY, 5, 3),
    "(.*imum|uniform|gaussian)_filter1d|gaussian_(filter|laplace|grad.*)": (GRAY, 3),
    "(correlate|convolve)1d": (GRAY, [0.2, 0.3]),
    "correlate|convolve": (GRAY, np.ones((2, 3, 3)) / 18),
    "sum.*|mean|variance|standard_.*|m..imum|center_of_mass": (GRAY, LABELS, [1, 2]),
    "find_objects|relabel_sequential": (LABELS,),
    "map_array": (LABELS, np.arange(3), np.arange(3) / 2),
    ".*": (GRAY,),
}
KEYWORDS = {
    r"scipy\.ndimage\.(grey_.*|morph.*|.*_tophat|m.*_filter)": {"size": 3},
    r".*\.rolling_ball": {"radius": 2},
    r".*\.medial_axis": {"rng": 0, "return_distance": True},
    r".*\.distance_transform_.*": {"return_indices": True},
    ".*": {},
}


def look_up(table, name):
    return next(value for pattern, value in table.items() if re.fullmatch(pattern, name))


def layouts(image, folder):
    mapped = np.memmap(folder / "image", image.dtype, "w+", shape=image.shape, order="F")
    mapped[...] = image
    rotated = np.moveaxis(np.moveaxis(image, 0, -1).copy(), -1, 0)
    strided = np.asfortranarray(image.repeat(2, 0))[::2]
    return [image, np.asfortranarray(image), rotated, strided, mapped]


def report_of(acceleration):
    acceleration.report(text := io.StringIO())
    return text.getvalue()


def assert_alike(ours, theirs):
    assert type(ours) is type(theirs)
    if isinstance(theirs, tuple | list):
        for pair in zip(ours, theirs, strict=True):
            assert_alike(*pair)
        return
    np.testing.assert_array_equal(ours, theirs, strict=True)
    if isinstance(theirs, np.ndarray):
        assert np.argsort(ours.strides).tolist() == np.argsort(theirs.strides).tolist()
        assert ours.flags.writeable


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("path", [f"{m}.{n}" for m, names in peers.NATIVE.items() for n in names])
def test_values_type_and_memory_order(path, tmp_path):
    module, _, name = path.rpartition(".")
    if not hasattr(peer := importlib.import_module(module), name):
        pytest.skip("this release of the peer has no such function")
    if (name, skimage.__version__) in [("watershed", "0.25.0"), ("watershed", "0.25.1")]:
        pytest.skip("this release has other rules, and gets the call")
    (first, *rest), keywords = look_up(ARGUMENTS, name), look_up(KEYWORDS, path)
    images = layouts(first, tmp_path) if np.ndim(first) else [first]
    expected = [getattr(peer, name)(image, *rest, **keywords) for image in images]
    with m3.accelerate() as acceleration:
        results = [getattr(peer, name)(image, *rest, **keywords) for image in images]
    assert re.fullmatch(
        rf".*run by morphology3d\n +{len(images)} .*{name}\n", report_of(acceleration)
    )
    for ours, theirs in zip(results, expected, strict=True):
        assert_alike(ours, theirs)


def test_an_output_is_returned_as_it_is():
    image, out = np.asfortranarray(GRAY), np.zeros(GRAY.shape, np.int32, "F")
    expected = ndi.grey_dilation(image, 3)
    with m3.accelerate():
        assert ndi.grey_dilation(input=image, size=3, output=out) is out
        assert skimage.morphology.flood_fill(image, (0, 0, 0), 7, in_place=True) is image
    assert np.array_equal(out, expected)
    assert image[0, 0, 0] == 7 != GRAY[0, 0, 0]


@pytest.mark.parametrize("wrap", [da.from_array, xarray.DataArray])
def test_lazy_and_wrapped_input_gives_numpy(wrap):
    expected = ndi.binary_dilation(MASK), ndi.label(MASK)
    with m3.accelerate() as acceleration:
        assert_alike((ndi.binary_dilation(wrap(MASK)), ndi.label(input=wrap(MASK))), expected)
    assert "handed back" not in report_of(acceleration)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: skimage.morphology.erosion(np.ma.array(GRAY, mask=MASK)), "MaskedArray"),
        (lambda: ndi.distance_transform_edt(MASK.astype(object)), "dtype object"),
        (lambda: skimage.morphology.isotropic_erosion(np.array(0), 1), "dimension"),
        (lambda: skimage.feature.peak_local_max(WITH_NAN, threshold_abs=1), "NaN"),
        (lambda: ndi.distance_transform_edt(MASK, -1), "positive"),
    ],
)
def test_what_only_the_peer_takes_goes_to_it(call, reason):
    expected = call()
    with m3.accelerate() as acceleration:
        assert_alike(call(), expected)
    assert re.search(f"handed back to the peer\n +1 .*{reason}", report_of(acceleration))


def test_a_gpu_array_and_an_argument_of_a_later_release(monkeypatch):
    class OnDevice:
        __cuda_array_interface__ = None

    monkeypatch.setattr(ndi, "label", lambda input, novelty=None: "the peer's")
    with m3.accelerate():
        assert ndi.label(OnDevice()) == ndi.label(MASK, novelty=1) == "the peer's"
        assert ndi.label(np.eye(3))[1] == 3


def test_bad_input_gets_the_peers_own_error():
    with pytest.raises(RuntimeError) as expected:
        ndi.binary_erosion(MASK, np.ones(3))
    with m3.accelerate(), pytest.raises(RuntimeError) as caught:
        ndi.binary_erosion(MASK, np.ones(3))
    assert repr(caught.value) == repr(expected.value)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: skimage.morphology.reconstruction(np.zeros(3), np.full(3, np.nan)), "NaN"),
        (lambda: skimage.morphology.h_maxima(np.array([1, np.nan, 3, 0]), 1), "NaN"),
        (lambda: ndi.binary_erosion(MASK, origin=9), "origin"),
        (lambda: ndi.binary_dilation([0, 1, 0], [1, 0, 1], iterations=0), "cycle|never"),
        (lambda: ndi.grey_erosion(np.ones(9), footprint=np.ones(5), structure=np.ones(3)), "shape"),
    ],
)
def test_what_would_crash_or_hang_the_peer_is_refused(call, message):
    with m3.accelerate() as acceleration, pytest.raises(ValueError, match=message):
        call()
    assert "handed back" not in report_of(acceleration)


@pytest.mark.filterwarnings("ignore:Failed to get convex hull")
def test_calls_inside_the_peer_are_reached():
    with m3.accelerate() as acceleration:
        skimage.measure.regionprops_table(LABELS, properties=["area_convex"])
    assert re.search(rf" {LABELS.max()} .*convex_hull_image", report_of(acceleration))


@needs_recent_skimage
def test_the_latest_acceleration_decides_on_ties():
    relief, markers = GRAY // 64, np.zeros(GRAY.shape, int)
    markers[::3, ::4, ::5] = np.arange(1, 101).reshape(5, 5, 4)
    exact = skimage.segmentation.watershed(relief, markers)
    scan = m3.segmentation.watershed(relief, markers, ties="scan")
    assert not np.array_equal(exact, scan)
    with m3.accelerate():
        with m3.accelerate(exact=False):
            assert np.array_equal(skimage.segmentation.watershed(relief, markers), scan)
        assert np.array_equal(skimage.segmentation.watershed(relief, markers), exact)


def test_each_report_counts_its_own_time_in_force(capsys):
    with m3.accelerate() as outer:
        with m3.accelerate() as inner:
            pass
        ndi.label(MASK)
    ndi.label(MASK)
    inner.report()
    assert "no accelerated function" in capsys.readouterr().out
    assert report_of(outer).split()[-3] == "1"
