"""The 2-D thinnings of scikit-image: the rule by which each removes a pixel, and in what order.

A rule sees a pixel's eight neighbours, clockwise from the one above, and says in which of two
alternating passes the pixel goes.
"""

import functools
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from morphology3d._engine.base import ordering, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import distance_map, metric
from morphology3d._engine.shape.packed import PackedVolume
from morphology3d._kernels.shape import thinning_2d

Ring: TypeAlias = Sequence[int]
Rule: TypeAlias = Callable[[Ring], tuple[bool, bool]]

_SECONDS_PER_PIXEL_AND_PASS = 2e-10
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")

# Where scikit-image departs from Zhang and Suen's rule: the set neighbours, by the passes in which
# the pixel goes. Found by fitting the rule to its results on small images; the tests compare them.
_DEPARTURES = {
    (False, False): "SE S, W NW",
    (True, True): "E S, N W, S W",
    (
        True,
        False,
    ): "N NE, N E, NE E, N NW, N NE E, N NE W, N SW W, N E NW, N W NW, S W NW, N NE SW W",
    (False, True): "E SE, S SW, SW W, N E SE, E SE S, E S SW, SE S W, S SW W, NE E S SW",
}


def zhang_suen(ring: Ring) -> tuple[bool, bool]:
    """Take a pixel with one arc of 2 to 6 neighbours: from the south-east, then the north-west."""
    names = " ".join(name for name, is_set in zip(_COMPASS, ring, strict=True) if is_set)
    for passes, cases in _DEPARTURES.items():
        if names in cases.split(", "):
            return passes
    north, east, south, west = ring[::2]
    arcs = sum(ring[k] > ring[k - 1] for k in range(8))
    spare = arcs == 1 and 2 <= sum(ring) <= 6
    return (
        spare and not (east and south and (north or west)),
        spare and not (north and west and (east or south)),
    )


def guo_hall(ring: Ring) -> tuple[bool, bool]:
    """Take a simple pixel that is neither a tip nor in a dent: from the east, then the west."""
    north, north_east, east, south_east, south, south_west, west, north_west = ring
    filled_pairs = min(sum(ring[k] | ring[k + turn] for k in (0, 2, 4, 6)) for turn in (-1, 1))
    spare = _is_simple(ring) and 2 <= filled_pairs <= 3
    return (
        spare and not (east and (north or north_east or not south_east)),
        spare and not (west and (south or south_west or not north_west)),
    )


def _simple_but_no_tip(ring: Ring) -> tuple[bool, bool]:
    return _is_simple(ring) and sum(ring) > 1, False


def _no_link_or_tip(ring: Ring) -> tuple[bool, bool]:
    return _simple_but_no_tip(ring)[0] or all(ring[::2]), False


def _is_simple(ring: Ring) -> bool:
    return sum(not ring[k] and (ring[k - 1] or ring[k - 2]) for k in (0, 2, 4, 6)) == 1


@functools.cache
def _table(rule: Rule) -> bytes:
    deleted = (rule([pattern >> k & 1 for k in range(8)]) for pattern in range(256))
    return bytes(first + 2 * second for first, second in deleted)


def thinned(mask: Array, rule: Rule, most_rounds: float, workers: int | None) -> Array:
    """Apply the two passes of a rule in turn, until nothing changes or for `most_rounds`."""
    count = threads.threads_for(workers, mask.size * _SECONDS_PER_PIXEL_AND_PASS)
    if not mask.size:
        return np.zeros(mask.shape, bool)
    image = PackedVolume(mask, 3)
    thinning_2d.thin_in_turns(image, _table(rule), most_rounds, count)
    return image.mask()


def medial_axis(
    mask: Array, rng: "np.random.Generator", workers: int | None, *, lax: bool = False
) -> Array:
    """Visit each pixel once, the shallowest first, and remove it if it is simple and no tip.

    With `lax` one may also go whose four sides are set, which makes a hole, as in scikit-image.
    """
    if not mask.size:
        return np.zeros(mask.shape, bool)
    keys = _turns(mask, workers)[mask]
    # Equal keys go by the rank that a random permutation gives each pixel.
    shuffled = np.empty(len(keys), np.intp)
    shuffled[rng.permutation(len(keys))] = np.arange(len(keys))
    order = np.flatnonzero(mask)[shuffled[ordering.stable_order(keys[shuffled])]]
    image = PackedVolume(mask, 1)
    order += order // mask.shape[1] * (8 * image.row - mask.shape[1])
    thinning_2d.thin_in_order(image, _table(_no_link_or_tip if lax else _simple_but_no_tip), order)
    return image.mask()


def _turns(mask: Array, workers: int | None) -> Array:
    """Rank pixels by depth, and at equal depth put the corners last, so that they grow branches."""
    if mask.all():  # scikit-image then measures from a point above the first pixel
        y, x = np.ogrid[: mask.shape[0], : mask.shape[1]]
        squares = (y + 1) ** 2 + x**2
    else:
        squares = distance_map.squares_to(False, mask, metric.of((1.0, 1.0)), workers)
    unset = np.ones((mask.shape[0] + 2, mask.shape[1] + 2), np.uint8)
    unset[1:-1, 1:-1] = ~mask
    unset = unset[:-2] + unset[1:-1] + unset[2:]
    turns: Array = squares.astype(np.min_scalar_type(9 * int(squares.max()) + 9))
    turns *= 9
    turns += unset[:, :-2] + unset[:, 1:-1] + unset[:, 2:]
    return turns
