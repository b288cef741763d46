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


class Objects:
    params = ["morphology3d", "peer"]
    param_names = ["library"]

    def setup(self, library):
        self.sk, _ = peer(library)
        ours = library == "morphology3d"
        self.segmentation = m3.segmentation if ours else common.optional("skimage.segmentation")
        self.pores = common.porous((32 if common.SMALL else 128,) * 3)
        self.labels = ndi.label(self.pores)[0]
        self.seed = tuple(np.argwhere(m3.keep_largest(self.pores))[0])
        self.noise = np.random.default_rng(0).integers(0, 16, self.pores.shape, np.uint8)
        self.specks = ndi.label(common.porous(self.pores.shape, 0.02, 1))[0]

    def time_clear_border(self, library):
        self.segmentation.clear_border(self.labels)

    def time_remove_small_labels(self, library):
        self.sk.remove_small_objects(self.labels, max_size=64)

    def time_flood(self, library):
        self.sk.flood(self.pores, self.seed)

    def time_flood_a_small_region(self, library):
        self.sk.flood(self.noise, (16, 16, 16))

    def time_flood_fill(self, library):
        self.sk.flood_fill(self.labels, self.seed, 0)

    def time_remove_objects_by_distance(self, library):
        self.sk.remove_objects_by_distance(self.specks, 5)


class Recipes:
    """Operators that the peers lack, against the few lines that their users write."""

    params = ["morphology3d", "peer"]
    param_names = ["library"]

    def setup(self, library):
        self.sk, _ = peer(library)
        self.ours = library == "morphology3d"
        self.image = common.gray((32 if common.SMALL else 96,) * 3)
        self.pores = common.porous(self.image.shape)
        self.shells = ndi.label(self.pores)[0] * ~m3.erosion(self.pores, mode="min")
        self.ball = m3.ellipsoid(3)

    def time_keep_largest(self, library):
        if self.ours:
            return m3.keep_largest(self.pores)
        labels = self.sk.label(self.pores)
        return labels == 1 + np.bincount(labels.ravel())[1:].argmax()

    def time_opening_by_reconstruction(self, library):
        if self.ours:
            return m3.opening_by_reconstruction(self.image, self.ball)
        return self.sk.reconstruction(self.sk.erosion(self.image, self.ball), self.image)

    def time_closing_by_reconstruction(self, library):
        if self.ours:
            return m3.closing_by_reconstruction(self.image, self.ball)
        return self.sk.reconstruction(
            self.sk.dilation(self.image, self.ball), self.image, "erosion"
        )

    def time_fill_holes(self, library):
        if self.ours:
            return m3.fill_holes(self.image)
        seed = self.image.copy()
        seed[1:-1, 1:-1, 1:-1] = self.image.max()
        return self.sk.reconstruction(seed, self.image, "erosion", m3.ellipsoid(1))

    def time_label_fill_holes(self, library):
        if self.ours:
            return m3.label_fill_holes(self.shells)
        filled = self.shells.copy()
        for label, box in enumerate(scipy_ndi.find_objects(filled), 1):
            filled[box][scipy_ndi.binary_fill_holes(self.shells[box] == label)] = label
        return filled


class SmallCalls:
    """One object of a loop over many."""

    params = ["morphology3d", "peer"]
    param_names = ["library"]

    def setup(self, library):
        self.sk, self.ndi = peer(library)
        self.image = common.gray((9,) * 3)
        self.mask, self.levels = self.image > 128, self.image // 64

    def time_label(self, library):
        self.ndi.label(self.mask)

    def time_label_values(self, library):
        self.sk.label(self.levels)

    def time_fill_holes(self, library):
        self.ndi.binary_fill_holes(self.mask)

    def time_remove_small_objects(self, library):
        self.sk.remove_small_objects(self.mask, max_size=8)

    def time_reconstruction(self, library):
        self.sk.reconstruction(self.levels, self.image)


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
