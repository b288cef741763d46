import sys

import cases
import definition
import euclid
import numpy as np
import pytest
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage as ndi

import morphology3d as m3
from morphology3d._engine.distance import distance_map, metric
from morphology3d._engine.sizes import local_thickness


@given(euclid.masks(ndims=(1, 2, 3), dtypes=("?", "?", "i2", "f4")))
def test_thickness_follows_the_definition(case):
    image, spacing = case
    own = euclid.squares_to(image == 0, spacing)[0].min(axis=1)
    holds = euclid.pair_squares(image.shape, spacing)[0] < own
    diameters = 2 * euclid.distance_to(image == 0, spacing).ravel()
    result = m3.local_thickness(image, spacing=spacing)
    assert result.dtype == np.float32
    np.testing.assert_allclose(result.ravel(), np.where(holds, diameters, 0).max(1), rtol=1e-7)


@pytest.mark.parametrize("spacing", [None, (2, 1, 1), (0.97656, 1.41421, 0.7)])
@pytest.mark.parametrize(("shape", "grain"), [((20, 24, 37), 4), ((1, 80, 100), 12)])
def test_thickness_equals_painting_every_ball(eager_threads, shape, grain, spacing):
    image = ndi.gaussian_filter(np.random.default_rng(0).normal(size=shape), grain) > 0
    depth, expected = ndi.distance_transform_edt(image, spacing), np.zeros(shape)
    sizes = np.broadcast_to(spacing or 1, 3)
    for centre in np.argwhere(image):
        radius = depth[tuple(centre)]
        low, high = np.maximum(centre - radius // sizes, 0), centre + radius // sizes + 1
        box = tuple(map(slice, low.astype(int), np.minimum(high, shape).astype(int)))
        squares = sum(
            ((a - c) * s) ** 2 for a, c, s in zip(np.ogrid[box], centre, sizes, strict=True)
        )
        np.maximum(expected[box], 2 * radius * (squares < radius**2 - 1e-9), out=expected[box])
    result = m3.local_thickness(image, spacing=spacing, workers=1)
    np.testing.assert_allclose(result, expected, rtol=1e-7)
    assert_same(m3.local_thickness(np.asfortranarray(image), spacing=spacing, workers=3), result)


@pytest.mark.parametrize("spacing", [(1.0, 1.0, 1.0), (0.97656, 1.41421, 0.7)])
def test_the_ridge_of_a_slab_is_its_middle(spacing):
    slab = np.pad(np.ones((11, 30, 30), bool), [(1, 1), (0, 0), (0, 0)])
    grid = metric.of(spacing)
    squares = distance_map.squares_to(False, slab, grid, None)
    centres = np.flatnonzero(local_thickness.Ridge(squares, grid, 1).marks(0, np.inf))
    assert centres.tolist() == list(range(6 * 900, 7 * 900))


def spheres(radii, closed):
    """One sphere of each radius in a row, and each voxel's radius."""
    side = 2 * max(radii) + 3
    squares = ((np.indices((side,) * 3) - side // 2) ** 2).sum(axis=0)
    return np.concatenate([radius * (squares < radius**2 + closed) for radius in radii])


def test_spheres_and_slabs_have_their_known_thickness():
    radii = spheres([3, 20, 8], closed=False)
    assert_same(m3.local_thickness(radii), 2 * radii.astype(np.float32))
    profile = np.repeat([0, 4, 0, 10, 0], [1, 4, 2, 10, 1])
    slabs = np.broadcast_to(profile[:, None], (7, 18, 9))
    assert_same(m3.local_thickness(slabs, spacing=(9, 0.5, 9)), slabs.astype(np.float32) / 2)


def test_thickness_of_nothing_and_of_everything():
    assert not m3.local_thickness(np.zeros((3, 4))).any()
    assert np.isposinf(m3.local_thickness(np.ones((3, 4)))).all()
    assert m3.local_thickness(np.ones((3, 0))).shape == (3, 0)
    with pytest.raises(ValueError, match="3-D"):
        m3.local_thickness(np.ones((2,) * 4))


@given(euclid.masks(), st.lists(euclid.radii, max_size=4))
def test_binary_volumes_are_those_of_the_openings(case, radii):
    image, spacing = case
    result = m3.granulometry(image, radii, spacing=spacing)
    opened = [m3.isotropic_opening(image, radius, spacing=spacing) for radius in radii]
    assert_same(result.volumes, np.array([np.count_nonzero(x) for x in opened], np.int64))
    assert result.radii.tolist() == radii
    assert result.total == np.count_nonzero(image)
    if radii:
        assert result.spectrum.sum() == result.total - result.volumes[np.argmax(radii)]


@given(cases.images(dtypes=cases.DTYPES[1:], ndims=(1, 2, 3)), st.sampled_from([1, 1.5]))
def test_gray_volumes_are_the_sums_of_the_openings(image, spacing):
    radii = [0, 1.5, 2.3]
    balls = [m3.ellipsoid(radius, spacing=spacing, ndim=image.ndim) for radius in radii]
    sums = [sum(definition.opening(image, ball, "ignore").ravel().tolist()) for ball in balls]
    volumes = m3.granulometry(image, radii, spacing=spacing).volumes.tolist()
    assert volumes == (pytest.approx(sums, abs=1e-6) if image.dtype.kind == "f" else sums)


def test_sums_of_large_images_are_exact():
    image = np.full((1100, 1000), 2**64 - 1, np.uint64)
    assert m3.granulometry(image, []).total == image.size * (2**64 - 1)


def test_the_spectrum_of_spheres_peaks_just_beyond_their_radii():
    radii = spheres([4, 9], closed=True)
    result = m3.granulometry(radii > 0, [10, 4, 9, 5])
    small, large = (radii == 4).sum(), (radii == 9).sum()
    assert result.volumes[[0, 2]].tolist() == [0, large]
    assert result.spectrum[0] == large
    assert result.spectrum[3] == pytest.approx(small, abs=0.05 * large)
    assert np.argsort(result.spectrum)[-2:].tolist() == [3, 0]


def test_table_and_plot(monkeypatch):
    result = m3.granulometry(np.array([0, 1, 0, 1, 1, 1, 0], bool), iter([2, 1]))
    assert result.to_table().dtype.names == ("radius", "volume", "spectrum")
    assert result.to_table().tolist() == [(2, 0, 3), (1, 3, 1)]
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    axes = result.plot()
    assert [bar.get_height() for bar in axes.patches] == [1, 3]
    assert axes.lines[0].get_ydata().tolist() == [3, 0]
    pyplot.close(axes.figure)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        result.plot()


@pytest.mark.parametrize("image", [np.eye(9, dtype=bool), np.eye(9), np.ones((0, 2))])
def test_progress_bars_reach_the_end(capsys, image):
    pytest.importorskip("tqdm")
    for call in (m3.local_thickness, lambda x, **more: m3.granulometry(x, [1, 2, 3], **more)):
        call(image)
        assert not capsys.readouterr().err
        call(image, progress=True)
        assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("radii", "arguments", "name"),
    [
        (3, {}, "radii"),
        ([1, -1], {}, "radii"),
        ([[1, 2]], {}, "radii"),
        ([1], {"footprint": "cube"}, "footprint"),
        ([1], {"footprint": "zonohedron", "spacing": (1, 1, 2)}, "spacing"),
    ],
)
def test_granulometry_refuses(radii, arguments, name):
    with pytest.raises((TypeError, ValueError), match=name):
        m3.granulometry(np.ones((3, 3, 3)), radii, **arguments)


def test_sandstone(volumes):
    pores = np.load(volumes / "berea_100_to_300.npz")["im"][:80]
    diameters = m3.local_thickness(pores)
    assert_same(diameters > 0, pores)
    assert diameters.max() == 2 * m3.euclidean_distance(pores).max()
    for radius, volume in enumerate(m3.granulometry(pores, range(4)).volumes):
        opened = m3.isotropic_opening(pores, radius)
        assert opened.sum() == volume
        assert (diameters[opened] > 2 * radius).all()


def test_gray_granulometry_by_zonohedra():
    image = np.random.default_rng(0).integers(0, 256, (14, 15, 16), np.uint8)
    sums = [definition.opening(image, m3.zonohedron(r), "ignore").sum() for r in (0, 2, 5)]
    result = m3.granulometry(image, [0, 1, 2.5], spacing=0.5, footprint="zonohedron")
    assert result.volumes.tolist() == sums


def test_chunks_share_one_progress_bar(capsys):
    pytest.importorskip("tqdm")
    image = np.random.default_rng(0).random((30, 30)) < 0.9
    chunks = pytest.importorskip("dask.array").from_array(image, 10)
    result = m3.granulometry(chunks, [1, 2], progress=True)
    assert_same(result.volumes, m3.granulometry(image, [1, 2]).volumes)
    drawn = capsys.readouterr().err
    assert drawn.count("\n") == 1
    assert "100%" in drawn


@pytest.mark.parametrize("spacing", [None, (1, 0.7, 1.3)])
def test_a_distance_map_drops_only_the_balls_that_paint_nothing(spacing, monkeypatch):
    solid = np.pad(m3.ball(5), 12) == 0
    expected = m3.local_thickness(solid, spacing=spacing)
    for name, value in [
        ("RADII_PER_VOXEL", 0),
        ("SECONDS_PER_VOXEL_MAPPED", 0),
        ("BALLS_PER_BATCH", 64),
    ]:
        monkeypatch.setattr(f"morphology3d._engine.sizes.local_thickness._{name}", value)
    assert np.array_equal(m3.local_thickness(solid, spacing=spacing), expected)
