"""Choosing the lattice search that suits a target, for distances that the tables cannot reach.

A target near a rotation about x, y or z goes to the diagonal search, and any other to the general
one. If that runs out of work, the target is split into three rotations, which always succeeds.
"""

import math

import numpy as np

from layoutc.base import Progress
from layoutc.synthesis.diagonal import Window, cheapest_in
from layoutc.synthesis.general import LatticeSearch
from layoutc.synthesis.normal_form import Counts, Prices
from layoutc.synthesis.precise import Quaternion, mp, product
from layoutc.synthesis.quaternion_order import Found
from layoutc.synthesis.words import (
    CLIFFORD_WORDS,
    ROUNDING,
    SANDWICHES,
    Floats,
    Gates,
    count,
    invert,
)

_NEAR_AN_AXIS = 300
"""Within this many ε of an axis, a word that suits the diagonal often suits the rest as well."""
_LARGEST_TILT = 0.1
_T_COUNT_SPREAD = 12
"""Hardly any target is reached by this many T gates fewer than 3·log₂(1/ε)."""
_ANGLE_ROUNDING = 1e-13


def cheapest(
    target: Quaternion, epsilon: float, prices: Prices, progress: Progress | None = None
) -> Found:
    """The cheapest word that is found within epsilon of the target."""
    if is_near_an_axis(target, epsilon):
        after, upright, before = _framed(target, int(_tilts(target).argmin()))
        turn = cheapest_in(Window.around(upright, epsilon), prices)
        return turn._replace(gates=before + turn.gates + after)
    search = LatticeSearch(target, epsilon, prices)
    short = search.among_short_words()
    if short and short.optimal:
        return short
    found = search.run(progress=progress)
    if found is None:
        return by_three_rotations(target, epsilon, prices)
    if prices.sqrt_t is None or found.cost < -3 * math.log2(epsilon) - _T_COUNT_SPREAD:
        return found
    # Words without √T are too rare among the others to turn up, and they win if √T is dear.
    plain = LatticeSearch(target, epsilon, Prices(None)).run(found.cost, progress)
    return plain._replace(optimal=False) if plain else found


def exact(target: Quaternion, prices: Prices) -> Found | None:
    """The word that equals the target to within rounding, unless it is very long."""
    # A T gate takes half as many levels without √T, so that search reaches longer words.
    searches = (LatticeSearch(target, ROUNDING, each) for each in (prices, Prices(None)))
    return next(filter(None, (search.among_short_words() for search in searches)), None)


def is_near_an_axis(target: Quaternion, epsilon: float) -> bool:
    """Whether the target is nearly a rotation about z, up to a Clifford on either side."""
    return bool(_tilts(target).min() <= min(_NEAR_AN_AXIS * epsilon, max(epsilon, _LARGEST_TILT)))


def by_three_rotations(target: Quaternion, epsilon: float, prices: Prices) -> Found:
    """A word made of rotations about z, x and z, which share epsilon between them.

    The axes are chosen so that as many angles as possible are exact.
    """
    a, b, c, d = (SANDWICHES @ target.floats()).reshape(-1, 4).T
    total, spread = np.arctan2(d, a), np.arctan2(c, b)
    angles = [total - spread, 2 * np.arctan2(np.hypot(b, c), np.hypot(a, d)), total + spread]
    finest = np.pi / (4 if prices.sqrt_t is None else 8)
    is_inexact = np.abs((np.array(angles) + finest / 2) % finest - finest / 2) > _ANGLE_ROUNDING
    frame = int(is_inexact.sum(axis=0).argmin())

    after, (a, b, c, d), before = _framed(target, frame)
    total, spread = mp.atan2(d, a), mp.atan2(c, b)
    angles = [total - spread, 2 * mp.atan2(mp.hypot(b, c), mp.hypot(a, d)), total + spread]
    words: list[Gates] = []
    for index, angle in enumerate(angles):
        rotation, share = Quaternion.rz(angle), epsilon / max(1, is_inexact[index:, frame].sum())
        words.append(cheapest_in(Window.around(rotation, share), prices).gates)
        epsilon -= product(words[-1]).distance(rotation)
    gates = (*before, *words[0], "H", *words[1], "H", *words[2], *after)
    cost = prices.cost(Counts(count(gates, "T"), count(gates, "sqrtT")))
    return Found(gates, cost, optimal=False, split=True)


def _tilts(target: Quaternion) -> Floats:
    """The size of the off-diagonal entries, for each pair of Cliffords around the target."""
    images = (SANDWICHES @ target.floats()).reshape(-1, 4)
    # Rounded, so that the first of the equal ones is chosen on every machine.
    return np.asarray(np.hypot(images[:, 1], images[:, 2]).round(14))


def _framed(target: Quaternion, frame: int) -> tuple[Gates, Quaternion, Gates]:
    """The target between a pair of Cliffords, and the Cliffords that restore it."""
    after, before = (CLIFFORD_WORDS[each] for each in divmod(frame, len(CLIFFORD_WORDS)))
    return invert(after), product(after) @ target @ product(before), invert(before)
