"""The peers' faults by default, corrections on request, and `verify`."""

import io
import warnings

import numpy as np
import pytest
import skimage
import skimage.morphology as sk
from scipy import ndimage as ndi
from skimage import feature, segmentation

import morphology3d as m3
from morphology3d._dropin import peers, same_answers

pytestmark = pytest.mark.usefixtures("nothing_too_small")

CUBE = np.pad(np.ones((4, 4, 4), bool), 1)
POINT = np.pad([[[True]]], 4)
TWO_LABELS = {"labels": np.int32([1, 1, 1, 2, 2, 2, 3, 3]), "exclude_border": 0, "num_peaks": 2}


def report_of(acceleration):
    acceleration.report(text := io.StringIO())
    return text.getvalue()


def test_every_function_of_the_table_has_an_answer():
    paths = {
        f"{module}.{name}"
        for module, names in (peers.NATIVE | peers.OPTIONAL).items()
        for name in names
    }
    assert set(same_answers.ANSWERS) == paths


@pytest.mark.filterwarnings("ignore:Failed to get convex hull")
@pytest.mark.parametrize(
    "call",
    [
        lambda: sk.skeletonize(CUBE),
        lambda: sk.medial_axis(np.pad(m3.disk(5), 1), rng=0),
        lambda: sk.isotropic_dilation(POINT, 0.3, spacing=0.1),
        lambda: sk.isotropic_opening(POINT, 2),
        lambda: sk.convex_hull_image(CUBE[2:3]),
        lambda: sk.white_tophat(np.int16([-32768, 3000, -32768])),
        lambda: sk.area_closing(np.random.default_rng(0).random((9, 9)) * 1e-9, 4),
        lambda: feature.peak_local_max(np.array([0, 0, 9, 8, 0, 0, 0, 1.0]), 2, **TWO_LABELS),
    ],
)
def test_ordinary_faults_are_computed_and_corrected_on_request(call):
    expected = call()
    with m3.accelerate() as acceleration:
        assert np.array_equal(call(), expected)
        with m3.accelerate(corrections=True):
            assert not np.array_equal(call(), expected)
        assert np.array_equal(call(), expected)
    assert "handed back" not in report_of(acceleration)


def test_outer_boundaries_of_int64_are_computed():
    expected = segmentation.find_boundaries(CUBE.astype(np.int64), mode="outer")
    with m3.accelerate() as acceleration:
        found = segmentation.find_boundaries(CUBE.astype(np.int64), mode="outer")
    assert np.array_equal(found, expected)
    assert "handed back" not in report_of(acceleration)


@pytest.mark.skipif(not hasattr(sk, "binary_erosion"), reason="this release has removed it")
def test_a_deprecated_function_warns_at_the_callers_line():
    with m3.accelerate(), warnings.catch_warnings(record=True, action="always") as caught:
        sk.binary_erosion(CUBE)
    assert [w.filename for w in caught] == [__file__] * (skimage.__version__ >= "0.26")


def test_a_deprecated_argument_means_and_warns_what_the_peer_says():
    def outcome():
        with warnings.catch_warnings(record=True, action="always") as caught:
            kept = sk.remove_small_objects(np.array([0, 1, 1, 1, 0], bool), min_size=3)
        return kept.sum(), [(str(w.message), w.filename, w.lineno) for w in caught]

    expected = outcome()
    with m3.accelerate() as acceleration:
        assert outcome() == expected
    assert "handed back" not in report_of(acceleration)
    with m3.accelerate(corrections=True):
        assert outcome() == (3, [])


@pytest.mark.parametrize("corrections", [False, True])
def test_defaults_are_those_of_the_installed_signature(monkeypatch, corrections):
    monkeypatch.setattr(sk, "remove_small_objects", lambda ar, *, max_size=63: "the peer's")
    with m3.accelerate(corrections=corrections):
        assert sk.remove_small_objects(CUBE).sum() == 64


def test_a_changed_default_does_not_clash_with_the_deprecated_argument(monkeypatch):
    unset = object()
    monkeypatch.setattr(sk, "remove_small_objects", lambda ar, min_size=unset, *, max_size=63: None)
    with m3.accelerate(corrections=True):
        assert sk.remove_small_objects(CUBE, min_size=64).sum() == 64


def test_a_fault_of_ours_is_not_hidden_as_a_slow_call(monkeypatch):
    def broken(*args, **kwargs):
        raise ValueError("the kernel requires: more")

    monkeypatch.setattr("morphology3d._engine.connected.labelling.label_mask", broken)
    with m3.accelerate(), pytest.raises(ValueError, match="kernel requires"):
        ndi.label(CUBE)
    with m3.accelerate(verify=True) as acceleration:
        assert ndi.label(CUBE)[1] == 1
    assert "kernel requires" in acceleration.differences["scipy.ndimage.label"][0]


def test_what_the_peer_does_as_quickly_goes_to_it(monkeypatch):
    monkeypatch.setattr(same_answers.quicker, "ENABLED", True)
    noise = np.random.default_rng(0).integers(0, 99, (200, 200))
    with m3.accelerate() as acceleration:
        ndi.distance_transform_cdt(CUBE), sk.label(noise), sk.label(noise // 90)
    reasons = [row.rpartition("  ")[2] for row in report_of(acceleration).splitlines()]
    assert {reason for reason in reasons if "." in reason} == {
        "skimage.measure.label",
        "skimage.measure.label: the peer is as quick on noise",
        "scipy.ndimage.distance_transform_cdt: the peer is as quick on so small an image",
    }


def test_errors_name_the_function():
    with m3.accelerate(), pytest.raises(TypeError, match=r"^label\(\)"):
        ndi.label(CUBE, indices=False)


def test_our_own_keywords_do_not_reach_the_peer():
    with m3.accelerate():
        assert ndi.maximum_filter([1.0, np.nan], 1, workers=1)[0] == 1


def test_decompositions():
    expected = sk.ball(5, decomposition="sequence")
    with m3.accelerate():
        for ball in (sk.ball, m3.ball):
            np.testing.assert_equal(ball(5, decomposition="sequence"), expected)


class TestVerify:
    def test_returns_the_peers_result_and_reports(self, caplog):
        with m3.accelerate(verify=True, corrections=True) as acceleration:
            for _ in range(2):
                assert not sk.skeletonize(CUBE).any()
            ndi.binary_erosion(CUBE)
        line = "1 of 216 values differ"
        assert acceleration.differences == {"skimage.morphology.skeletonize": [line] * 2}
        rows = {row.split()[4]: row.split()[:2] for row in report_of(acceleration).splitlines()[1:]}
        assert rows == {
            "skimage.morphology.skeletonize:": ["2", "2"],
            "scipy.ndimage.binary_erosion": ["1", "0"],
        }
        assert caplog.text.count(line) == 1

    def test_what_is_written_is_written_once(self):
        line, image = np.arange(6), np.eye(4)
        with m3.accelerate(verify=True) as acceleration:
            assert ndi.maximum_filter(line, 3, output=line) is line
            sk.flood_fill(image, (0, 0), 0, in_place=True)
        assert line.tolist() == [1, 2, 3, 4, 5, 5]
        assert not image.any()
        assert not acceleration.differences

    def test_a_difference_in_an_output_counts(self):
        distances = np.zeros(2)
        with m3.accelerate(verify=True, corrections=True) as acceleration:
            ndi.distance_transform_edt([1, 1], distances=distances)
        assert np.isfinite(distances).all()
        assert list(acceleration.differences) == ["scipy.ndimage.distance_transform_edt"]

    def test_both_draw_the_same_random_numbers(self):
        with m3.accelerate(verify=True) as acceleration:
            sk.medial_axis(np.random.default_rng(0).random((40, 40)) < 0.8)
        assert not acceleration.differences

    def test_what_could_crash_the_peer_is_not_tried(self):
        with m3.accelerate(verify=True) as acceleration:
            assert sk.h_maxima(np.array([0, np.inf, 0]), 1).tolist() == [0, 1, 0]
        assert "could crash" in report_of(acceleration)
