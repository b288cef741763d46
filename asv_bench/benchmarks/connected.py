"""Labelling and reconstruction, on natural volumes and on those that wind."""

import numpy as np
from scipy import ndimage as scipy_ndi

import morphology3d as m3
from morphology3d import ndimage as ndi

from . import common


def spiral(side):
    """One path that winds from the corner to the centre."""
    y, x = np.ogrid[:side, :side]
    ring = np.minimum(np.minimum(y, side - 1 - y), np.minimum(x, side - 1 - x))
    path = ring % 2 == 0
    turns = np.arange(0, side // 2 - 2, 2)
    path[turns + 1, turns] = False
    path[turns + 2, turns + 1] = True
    return path


def maze(side):
    """A tree of corridors: the minimum spanning tree of a grid with random weights."""
    from scipy.sparse import coo_array, csgraph

    cells = np.arange((side // 2) ** 2, dtype=np.int32).reshape(side // 2, -1)
    starts = np.concatenate([cells[:-1].ravel(), cells[:, :-1].ravel()])
    ends = np.concatenate([cells[1:].ravel(), cells[:, 1:].ravel()])
    weights = 1 + np.random.default_rng(0).random(starts.size)
    graph = coo_array((weights, (starts, ends)), (cells.size,) * 2)
    doors = np.sum(np.unravel_index(csgraph.minimum_spanning_tree(graph).nonzero(), cells.shape), 1)
    path = np.zeros((side, side), bool)
    path[::2, ::2] = path[tuple(doors)] = True
    return path


def checkerboard(side):
    """As many runs, and components, as there can be."""
    return np.add.outer(np.arange(side), np.arange(side)) % 2 == 0


def peer(library):
    """The modules in the roles of `skimage.morphology` and `scipy.ndimage`."""
    return (
        (m3, ndi)
        if library == "morphology3d"
        else (common.optional("skimage.morphology"), scipy_ndi)
    )


class Components:
    params = ["morphology3d", "peer"]
    param_names = ["library"]

    def setup(self, library):
        self.sk, self.ndi = peer(library)
        self.pores = common.porous((128,) * 3)
        self.grains = ~self.pores
        self.phases = self.pores + np.uint8(2) * np.flip(self.pores)

    def time_label(self, library):
        self.ndi.label(self.pores)

    def peakmem_label(self, library):
        self.ndi.label(self.pores)

    def time_label_values(self, library):
        self.sk.label(self.phases)

    def time_fill_holes(self, library):
        self.ndi.binary_fill_holes(self.grains)

    def time_remove_small_objects(self, library):
        self.sk.remove_small_objects(self.pores, max_size=64)

    def time_remove_small_holes(self, library):
        self.sk.remove_small_holes(self.grains, max_size=64)


class Reconstruction:
    params = (["morphology3d", "peer"], ["uint8", "float32"])
    param_names = ["library", "dtype"]

    def setup(self, library, dtype):
        self.sk, _ = peer(library)
        self.image = common.gray((80,) * 3, dtype)
        self.seed = np.maximum(self.image, 30) - self.image.dtype.type(30)

    def time_reconstruction(self, library, dtype):
        self.sk.reconstruction(self.seed, self.image)

    def peakmem_reconstruction(self, library, dtype):
        self.sk.reconstruction(self.seed, self.image)

    def time_h_maxima(self, library, dtype):
        self.sk.h_maxima(self.image, 30)

    def time_local_maxima(self, library, dtype):
        self.sk.local_maxima(self.image)


class Winding:
    """Twice the side is four times the voxels, and should be about four times the time."""

    params = (["spiral", "maze", "checkerboard"], [512, 1024])
    param_names = ["pattern", "side"]

    def setup(self, pattern, side):
        self.path = globals()[pattern](side)
        self.start = np.zeros_like(self.path)
        self.start[0, 0] = True
        noise = np.random.default_rng(0).random(self.path.shape, np.float32)
        self.mask = (1 + noise) * self.path
        self.seed = self.mask * self.start

    def time_label(self, pattern, side):
        ndi.label(self.path)

    def time_propagation(self, pattern, side):
        ndi.binary_propagation(self.start, np.ones((3, 3)), self.path)

    def time_reconstruction(self, pattern, side):
        m3.reconstruction(self.seed, self.mask)
