import itertools

import forced
import numpy as np
from scipy import ndimage as ndi

from morphology3d._engine.footprints import footprint
from morphology3d._engine.local.surface import propagation

CUBE = np.ones((3, 3, 3), bool)


def encode(image):
    grid = propagation.Grid.with_margins(image.shape, [1] * image.ndim)
    return propagation.encode(forced.problem(image, CUBE, True, "constant"), grid, None)


def voxels_of(stamps, grid):
    words = np.zeros(np.prod(grid.shape) // 64 + 1, "<u8")
    words[stamps.places] = stamps.patterns
    bits = np.unpackbits(words.view(np.uint8), count=np.prod(grid.shape), bitorder="little")
    return bits.view(bool).reshape(grid.shape)


def test_each_surface_voxel_is_listed_once_and_linked_from_another():
    image = ndi.gaussian_filter(np.random.default_rng(0).normal(size=(20, 21, 22)), 2) > 0
    grid, interior, lists = encode(image)
    lists, steps = dict(lists), propagation._links(grid.shape)[0]
    padded = np.pad(image, 1)
    inside = ndi.binary_erosion(padded, CUBE)
    np.testing.assert_array_equal(voxels_of(interior, grid), inside)
    surface = np.flatnonzero(padded & ~inside)
    np.testing.assert_array_equal(np.sort(np.concatenate(list(lists.values()))), surface)
    assert all(np.isin(points - steps[link], surface).all() for link, points in lists.items())
    assert len(lists[0]) == ndi.label(padded & ~inside, CUBE)[1]


def test_a_hollow_cube_has_two_surfaces():
    image = np.ones((9, 9, 9), bool)
    image[4, 4, 4] = False
    assert len(dict(encode(image).surface)[0]) == 2


def test_the_26_faces_of_a_cube():
    grid = propagation.Grid((0, 0, 0), (7, 8, 9))
    faces, steps = propagation._Faces(CUBE, grid), propagation._links(grid.shape)[0].tolist()
    assert len(steps) == 27
    for move in filter(any, itertools.product((-1, 0, 1), repeat=3)):
        face = voxels_of(faces[steps.index(np.dot(move, grid.strides))], grid)
        assert face.sum() == {1: 9, 2: 15, 3: 19}[np.count_nonzero(move)]
        assert face[tuple(np.add(move, 1))]


def test_each_component_of_a_footprint_gets_an_anchor():
    mask = np.array([[1, 0, 0, 1, 1], [0, 1, 0, 0, 0], [0, 0, 0, 0, 1]], bool)
    anchors = propagation.anchors(footprint.from_array(mask, (0, 0)))
    assert anchors.tolist() == [[0, 0], [0, 3], [2, 4]]
