import itertools
import math

import blobs
import invariants
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import ndimage as ndi

from morphology3d import prune, skeletonize


def drawn(*rows):
    return np.array([[mark == "#" for mark in row] for row in rows])


def end_branches(skeleton, spacing):
    """Yield the voxels, the fork and the length of each, from a graph without shortcuts."""
    points = {*map(tuple, np.argwhere(skeleton).tolist())}

    def links(p):
        near = points.intersection(itertools.product(*[(at - 1, at, at + 1) for at in p])) - {p}
        return [
            q
            for q in near
            if not any(max(math.dist(p, r), math.dist(r, q)) < math.dist(p, q) for r in near)
        ]

    for tip in points:
        path, ahead = [tip], links(tip)
        while len(ahead) == 1:
            path.append(ahead[0])
            ahead = [q for q in links(path[-1]) if q != path[-2]]
        if len(path) > 1 and ahead:
            steps = np.diff(path, axis=0) * spacing
            yield path[:-1], path[-1], np.sqrt((steps**2).sum(axis=1)).sum()


@given(blobs.masks(ndims=(2, 3), side=14), st.sampled_from([None, "lee", "isthmus"]), st.data())
def test_short_end_branches_go_and_nothing_else(image, method, data):
    skeleton = skeletonize(image, method=method)
    spacing = [data.draw(st.sampled_from([0.5, 1, 3])) for _ in image.shape]
    length = data.draw(st.sampled_from([1.1, 2.3, 4.7, np.inf]))
    pruned = prune(skeleton, length, spacing=spacing)
    assert not (pruned & ~skeleton).any()
    assert all(found >= length for *_, found in end_branches(pruned, spacing))
    for voxels, _, found in end_branches(skeleton, spacing):
        assert found < length or pruned[tuple(np.transpose(voxels))].all()
    assert invariants.topology(pruned) == invariants.topology(skeleton)


@given(blobs.masks(ndims=(2, 3)))
def test_any_object_keeps_its_topology(image):
    assert invariants.topology(prune(image, 5)) == invariants.topology(image)
    assert_array_equal(prune(image, 0), image != 0, strict=True)


def test_spurs_go_without_a_stump():
    tree = drawn(
        "...............#......",
        "..........#....#......",
        ".....#.....#...#......",
        "######################",
    )
    expected = tree.copy()
    expected[:3, :15] = False
    assert_array_equal(prune(tree, 3), expected)


@pytest.mark.parametrize("spurs", [[19], [9], [12, 26], [9, 12, 29]])
def test_a_fibre_keeps_its_main_axis(spurs):
    fibre = np.zeros((5, 12, 40), bool)
    fibre[2, 4, 5:34] = True
    spurred = fibre.copy()
    spurred[2, 5:8, spurs] = True
    assert_array_equal(prune(spurred, 15), fibre)


def test_a_fork_of_three_voxels_leaves_no_bump():
    tree = np.zeros((9, 9, 9), bool)
    tree[4:6, 4, 4] = tree[3, 5:, 4] = tree[3, 4, 5:] = True
    assert_array_equal(prune(tree, 2), tree & (np.arange(9) == 3)[:, None, None])


@pytest.mark.parametrize("spacing", [0.1, np.float32(0.7), np.float32(0.8)])
def test_a_branch_of_just_the_length_stays(spacing):
    tree = np.zeros((9, 41), bool)
    tree[0] = tree[:, 20] = True
    length = round(8 * float(spacing), 3)
    assert_array_equal(prune(tree, length, spacing=spacing), tree)
    assert prune(tree, 1.001 * length, spacing=spacing).sum() == 41


def test_curves_without_a_fork_stay():
    curves = drawn("##..#...#.", ".......#.#", ".###....#.")
    assert_array_equal(prune(curves, np.inf), curves)


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_skan_sees_the_same_branches_in_berea(volumes):
    skan = pytest.importorskip("skan")
    mask = np.load(volumes / "berea_100_to_300.npz")["im"][:100, :100, :100]
    mask = ndi.binary_fill_holes(mask)  # skan would find branches in the sheet round a cavity
    skeleton, spacing = skeletonize(mask, method="isthmus", persistence=0), (2.0, 1.0, 1.0)
    table = skan.summarize(skan.Skeleton(skeleton, spacing=spacing), separator="_")
    ends = table[table.branch_type == 1]
    pruned = prune(skeleton, 8, spacing=spacing)
    first, last = (ends.filter(like=f"image_coord_{end}").to_numpy().T for end in ("src", "dst"))
    whole = pruned[tuple(first.astype(int))] & pruned[tuple(last.astype(int))]
    assert 0.1 < whole.mean() < 0.9
    assert whole[ends.branch_distance >= 8].all()
    assert skan.Skeleton(pruned).n_paths < len(table)


@pytest.mark.parametrize(
    ("shape", "length", "spacing", "match"),
    [((3,), 1, None, "skeleton"), ((3, 3), -1, None, "min_length"), ((3, 3), 1, [1], "spacing")],
)
def test_bad_arguments(shape, length, spacing, match):
    with pytest.raises(ValueError, match=match):
        prune(np.ones(shape), length, spacing=spacing)
