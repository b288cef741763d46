"""Regional maxima. A minimum is a maximum in reverse order."""

from morphology3d._engine.base import neighbours, ordering
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import reconstruction
from morphology3d._engine.footprints.footprint import from_neighbours
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import DILATE, Step


def regional(
    image: Array, offsets: Array, workers: int | None, *, minima: bool, allow_borders: bool
) -> Array:
    """Return the mask of the plateaus with no higher neighbour, in an image that is not empty.

    The lowest level holds no maximum, and NaN stands above all else without being one.
    """
    keys = ordering.image_keys(image, reverse=minima)
    top = [Step.constant(from_neighbours(offsets), DILATE, 0)]
    candidates: Array = flat.result(keys, top, "auto", workers) == keys
    if image.dtype.kind == "f":
        candidates &= image == image
    if not allow_borders:
        candidates &= ~reconstruction.rim(image, neighbours.adjacent(image.ndim, 1))
    if not offsets.size:
        return candidates
    candidates &= keys > keys.min()

    # A plateau is a maximum if all its voxels are candidates.
    others = keys * ~candidates
    if neighbours.is_adjacency(offsets):
        # Neighbouring candidates are level, so a binary flood finds the spoilt plateaus.
        spoilt = candidates & (flat.result(others, top, "auto", workers) == keys)
        candidates ^= reconstruction.propagate(spoilt, candidates, offsets, workers)
    else:
        candidates &= (
            reconstruction.reconstruct(others, keys, offsets, workers, dtype=keys.dtype) < keys
        )
    return candidates
