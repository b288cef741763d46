import inspect

import cases
import definition
import nibabel
import numpy as np
import pytest
import skimage.morphology as sk
import tifffile
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st
from peers import needs_recent_skimage

import morphology3d as m3

FILTERS = ("erosion", "dilation", "opening", "closing")
ALL = (*FILTERS, "white_tophat", "black_tophat")
# scikit-image goes through doubles, and has no float16.
PEER_DTYPES = ("?", "u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8")


@st.composite
def peer_images(draw):
    """Large enough for the footprint: scikit-image reads out of bounds on smaller ones."""
    shape = tuple(n + 3 for n in draw(cases.shapes(side=6)))
    values = cases.random_values(draw(cases.generators), shape, draw(st.sampled_from(PEER_DTYPES)))
    values = values != 0 if values.dtype == bool else values
    return cases.lay_out(values, draw(st.sampled_from(["C", "F", "strided"])))


@pytest.mark.parametrize("name", ALL)
@given(data=st.data(), image=peer_images(), mode=cases.modes, cval=st.sampled_from([0, 1, 100.0]))
def test_equals_scikit_image(name, data, image, mode, cval):
    single = cases.footprints(image.ndim)
    sequence = st.lists(st.tuples(single, st.integers(0, 2)), min_size=1, max_size=3)
    footprint = data.draw(single | sequence | st.none())
    cval = min(cval, 1) if image.dtype == bool else cval
    with np.errstate(invalid="ignore"):
        expected = getattr(sk, name)(image, footprint, mode=mode, cval=cval)
    if "tophat" in name and image.dtype.kind == "i":  # the peer wraps around
        wide = np.empty(image.shape)
        exact = getattr(sk, name)(image, footprint, out=wide, mode=mode, cval=cval)
        expected = definition.saturated(exact, image.dtype)
    assert_same(getattr(m3, name)(image, footprint, mode=mode, cval=cval), expected)


@pytest.mark.usefixtures("eager_threads")
@pytest.mark.parametrize("name", FILTERS)
@given(data=st.data(), image=cases.images(), mode=cases.modes, workers=st.integers(1, 3))
def test_equals_the_definition(name, data, image, mode, workers):
    footprint = data.draw(cases.footprints(image.ndim))
    actual = getattr(m3, name)(image, footprint, mode=mode, cval=1, workers=workers)
    assert_same(actual, getattr(definition, name)(image, footprint, mode, 1))


@given(data=st.data(), image=cases.images(dtypes=("u1", "i2", "f4")))
def test_opening_is_below_the_image_and_idempotent(data, image):
    footprint = data.draw(cases.footprints(image.ndim))
    opened = m3.opening(image, footprint, mode="ignore")
    assert (opened <= image).all()
    assert_same(m3.opening(opened, footprint, mode="ignore"), opened)


@needs_recent_skimage
@pytest.mark.parametrize("name", ALL)
def test_signature_starts_as_in_scikit_image(name):
    ours, theirs = (list(inspect.signature(getattr(m, name)).parameters.values()) for m in (m3, sk))
    assert [(p.name, p.kind, p.default) for p in ours[: len(theirs)]] == [
        (p.name, p.kind, p.default) for p in theirs
    ]


@pytest.mark.parametrize("mode", definition.MODES)
@pytest.mark.parametrize(
    "sequence",
    [
        sk.footprint_rectangle((5, 3, 7), decomposition="sequence"),
        sk.footprint_rectangle((5, 4, 7), decomposition="separable"),
        sk.ball(3, decomposition="sequence"),
        sk.octahedron(3, decomposition="sequence"),
        sk.octagon(3, 2, decomposition="sequence"),
        sk.diamond(4, decomposition="sequence"),
        sk.disk(5, decomposition="crosses"),
    ],
)
def test_scikit_image_sequences(sequence, mode):
    image = cases.random_values(np.random.default_rng(0), (14, 11, 17)[: sequence[0][0].ndim], "u1")
    expected = sk.opening(image, sequence, mode=mode, cval=99)
    assert_same(m3.opening(image, sequence, mode=mode, cval=99), expected)


@given(
    mask=cases.images(dtypes="?", ndims=(2, 3), layouts="C"),
    dtype=st.sampled_from(cases.DTYPES[1:]),
    values=st.tuples(*[st.sampled_from([0, 1, 1, 127, -1])] * 3),
    mode=cases.modes,
    data=st.data(),
)
def test_masks_stored_as_numbers(mask, dtype, values, mode, data):
    value, stray, cval = np.array(values).astype(dtype)
    image = mask.astype(dtype) * value
    image.flat[-1] = stray
    image = cases.lay_out(image, data.draw(st.sampled_from(cases.LAYOUTS)))
    rounded = st.just(sk.ball(3) if mask.ndim == 3 else sk.disk(6))
    footprint = data.draw(rounded | cases.footprints(mask.ndim, side=14 // (mask.ndim - 1)))
    actual = m3.closing(image, footprint, mode=mode, cval=cval)
    assert_same(actual, definition.closing(image, footprint, mode, cval))


def test_masks_stored_as_numbers_are_planned_as_bool():
    image = np.zeros((60, 60, 60), np.uint8)
    image[-1, -1, -1] = 255
    assert "a mask stored as uint8" in repr(m3.explain(image, sk.ball(12)))
    image[-1, -1, -2] = 254
    assert "a mask stored as" not in repr(m3.explain(image, sk.ball(12)))


class TestWhereThePeerIsWrong:
    def test_large_ball(self):
        image = cases.random_values(np.random.default_rng(0), (40, 40, 40), "u2")
        assert_same(m3.erosion(image, sk.ball(18)), definition.erosion(image, sk.ball(18)))

    @pytest.mark.parametrize("dtype", ["i8", "u8"])
    def test_ignored_border_of_64_bit_integers(self, dtype):
        image = np.full((3, 3, 3), 5, dtype)
        assert_same(m3.erosion(image, mode="ignore"), image)

    def test_integers_above_2_to_the_53(self):
        image = np.array([2**64 - 3, 2**64 - 2, 2**53 + 1], np.uint64)
        assert m3.dilation(image).tolist() == [2**64 - 2] * 3
        assert m3.erosion(image, mode="constant", cval=2**53 + 3).tolist() == [
            2**53 + 3,
            2**53 + 1,
            2**53 + 1,
        ]

    @pytest.mark.parametrize("method", ["chords", "lines"])
    @pytest.mark.parametrize("dtype", ["f2", "f4", "f8", ">f4"])
    @pytest.mark.parametrize("nan", [np.nan, -np.nan])
    def test_nan_spreads(self, method, dtype, nan):
        image = np.array([1, 2, nan, 4, 3, 0], dtype)
        expected = np.array([2, nan, nan, nan, 4, 3], dtype)
        assert_same(m3.dilation(image, np.ones(3), method=method), expected)
        expected = np.array([1, nan, nan, nan, 0, 0], dtype)
        assert_same(m3.erosion(image, np.ones(3), method=method), expected)

    @given(st.data(), cases.images(dtypes=("f2", "f4", "f8")), cases.modes, cases.generators)
    def test_special_floats(self, data, image, mode, rng):
        special = rng.choice([np.nan, np.inf, -np.inf, -0.0, 1e-7], image.shape)
        image = np.where(rng.random(image.shape) < 0.05, special, image).astype(image.dtype)
        footprint = data.draw(cases.footprints(image.ndim))
        actual = m3.opening(image, footprint, mode=mode, cval=np.nan)
        assert_same(actual, definition.opening(image, footprint, mode, np.nan))

    @pytest.mark.parametrize("mode", definition.MODES)
    def test_footprint_many_times_wider_than_the_image(self, mode):
        rng = np.random.default_rng(0)
        image, footprint = rng.integers(1, 99, (2, 3, 4)), rng.random((15, 22, 41)) < 0.0004
        assert_same(
            m3.erosion(image, footprint, mode=mode), definition.erosion(image, footprint, mode)
        )

    @pytest.mark.parametrize("name", ALL)
    @pytest.mark.parametrize("shift", [0, 1])
    def test_out_that_shares_memory_with_the_image(self, name, shift):
        memory = cases.random_values(np.random.default_rng(0), (9, 8, 40), "u1")
        image, out = memory[:8], memory[shift : shift + 8]
        expected = getattr(sk, name)(image.copy())
        assert getattr(m3, name)(image, out=out) is out
        assert_same(out, expected)


class TestInput:
    @pytest.mark.parametrize("name", ALL)
    @pytest.mark.parametrize("dtype", ["i2", ">i2", "i4", "f4", "f8"])
    @pytest.mark.parametrize("order", ["C", "F"])
    def test_out_of_any_type_and_order(self, name, dtype, order):
        image = cases.random_values(np.random.default_rng(0), (5, 6, 7), "i2")
        expected = getattr(sk, name)(image, out=np.empty(image.shape, np.dtype(dtype).name))
        if np.dtype(dtype).itemsize == 2:
            expected = definition.saturated(getattr(sk, name)(image.astype(int)), dtype)
        out = np.empty(image.shape, dtype, order)
        assert getattr(m3, name)(image, out=out) is out
        np.testing.assert_array_equal(out, expected)

    def test_tophat_into_a_float_does_not_wrap_around(self):
        image, out = np.array([10, 20, 30, 5], "u4"), np.zeros(4, "f4")
        assert m3.black_tophat(image, np.ones(3), out, mode="constant").tolist() == [-10, 0, 0, -5]

    def test_repeats_may_be_small_integers(self):
        sequence = [(np.ones(3), np.uint8(200)), (np.ones(3), np.uint8(100))]
        assert m3.erosion(np.arange(302), sequence)[-2:].tolist() == [0, 1]

    def test_result_keeps_fortran_order(self):
        assert m3.opening(np.zeros((4, 5, 6), order="F")).flags.f_contiguous

    @pytest.mark.parametrize("name", ALL)
    def test_empty(self, name):
        assert_same(getattr(m3, name)(np.zeros((3, 0, 2), "i2")), np.zeros((3, 0, 2), "i2"))

    def test_lists(self):
        assert m3.dilation([[0, 0], [0, 7]], [[1, 1], [0, 0]]).tolist() == [[0, 0], [7, 7]]

    def test_broadcast_and_memory_mapped(self, tmp_path):
        image = np.broadcast_to(np.arange(50, dtype="u2")[:, None] % 7, (4, 50, 60))
        np.save(tmp_path / "image.npy", image)
        for array in (image, np.load(tmp_path / "image.npy", mmap_mode="r")):
            assert_same(m3.closing(array, sk.ball(2)), sk.closing(image, sk.ball(2)))

    @pytest.mark.parametrize("shape", [(300_000,), (100_000, 2), (2, 70_000, 1), (70_000, 2, 2)])
    @pytest.mark.parametrize("method", ["chords", "lines"])
    @pytest.mark.parametrize("dtype", ["?", "u2"])
    def test_one_long_axis(self, shape, method, dtype):
        image = cases.random_values(np.random.default_rng(0), shape, dtype)
        footprint = np.ones([4 if side > 2 else 2 for side in shape])
        assert_same(
            m3.erosion(image, footprint, method=method), definition.erosion(image, footprint)
        )

    @pytest.mark.parametrize(("cval", "expected"), [(2.9, 2), (-1, 0), (300, 255), (np.inf, 255)])
    def test_cval_is_cut_and_saturated(self, cval, expected):
        assert m3.dilation(np.zeros(1, "u1"), mode="constant", cval=cval) == [expected]

    @pytest.mark.parametrize("name", ALL)
    @pytest.mark.parametrize(
        ("arguments", "error", "message"),
        [
            ({"image": np.zeros((3, 3), complex)}, TypeError, "image has dtype complex128"),
            ({"image": np.zeros((3, 3), object)}, TypeError, "image has dtype object"),
            ({"image": [[1, 2], [3]]}, ValueError, "image must be a rectangular array"),
            ({"image": 3}, ValueError, "image must have at least one dimension"),
            ({"footprint": np.ones(3)}, ValueError, "pass a 2-D footprint"),
            ({"footprint": np.zeros((3, 3))}, ValueError, "footprint is empty or all zero"),
            ({"footprint": np.ones((0, 3))}, ValueError, "footprint is empty or all zero"),
            ({"footprint": "disk"}, TypeError, "footprint has dtype"),
            ({"footprint": [(np.ones((3, 3)), 1.5)]}, ValueError, "whole number of repeats"),
            ({"footprint": [(np.ones((3, 3)), 10**12)]}, ValueError, "footprint sequence"),
            ({"out": np.zeros((3, 4))}, ValueError, r"out has shape \(3, 4\)"),
            ({"out": np.broadcast_to(0, (3, 3))}, ValueError, "out is read-only"),
            ({"out": [[0] * 3] * 3}, TypeError, "out must be a NumPy array"),
            ({"mode": "edge"}, ValueError, "mode must be one of"),
            ({"mode": "constant", "cval": np.nan}, ValueError, "cval is NaN"),
            ({"mode": "constant", "cval": "0"}, TypeError, "cval must be a real number"),
            ({"method": "fast"}, ValueError, "method must be one of"),
            ({"method": "lines"}, ValueError, "method='lines' cannot serve"),
            ({"workers": 0}, ValueError, "workers must be from 1"),
            ({"workers": 1.5}, TypeError, "workers must be an integer"),
        ],
    )
    def test_bad_input_is_refused_before_any_write(self, name, arguments, error, message):
        out = np.full((3, 3), 7)
        with pytest.raises(error, match=message):
            getattr(m3, name)(**{"image": np.eye(3, dtype=int), "out": out, **arguments})
        assert (out == 7).all()

    def test_method_that_cannot_serve_a_later_step_leaves_out_alone(self):
        out = np.full((5, 5), 7)
        sequence = [(np.ones((1, 2)), 2), (sk.disk(2), 1)]
        with pytest.raises(ValueError, match="cannot serve"):
            m3.erosion(np.eye(5, dtype=int), sequence, out, method="lines")
        assert (out == 7).all()


def test_real_scans(volumes):
    cement = tifffile.imread(volumes / "cement_128x128x128.tif")
    ct = np.asarray(nibabel.load(volumes / "example_ct_sm.nii.gz").dataobj)
    for scan in (cement, ct):
        assert_same(m3.white_tophat(scan, sk.ball(2)), sk.white_tophat(scan, sk.ball(2)))
