"""Routes of long-range couplers, through the free sites beside the qubits that they join.

A route is a U. It rises from a port between two columns of cats, runs along a track, and comes
down between two other columns. Tracks run in x or in y.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from layoutc.target import Target

Pair = tuple[int, int]


@dataclass(frozen=True)
class LongRoute:
    qubits: Pair
    steps: tuple[complex, complex]
    """The port at each end, as the step to the site that it faces."""
    along: complex
    """The direction of its track: 1 or 1j."""
    feet: tuple[complex, complex]
    """Where each riser starts, halfway to that site."""
    corners: tuple[complex, complex]
    """Where each riser meets the track."""


def long_routes(
    pairs: Sequence[Pair], sites: Sequence[complex], taken: set[tuple[int, complex]], target: Target
) -> list[LongRoute]:
    """Route the couplers that have a free port at both ends; `taken` holds the ports in use.

    Shorter ones go first and take the inner port and track, so that nested routes never cross.
    """
    occupied = set(sites)
    tracks = _Tracks(target)
    routes = []
    for pair in sorted(pairs, key=lambda pair: abs(sites[pair[0]] - sites[pair[1]])):
        start, end = sites[pair[0]], sites[pair[1]]
        along = 1 if abs((end - start).real) >= abs((end - start).imag) else 1j
        forward = along * math.copysign(1, ((end - start) / along).real)
        sides = sorted(
            (1j * along, -1j * along), key=lambda out: _in_way(start, end, out, occupied)
        )
        for out in sides:
            first = _free_port(pair[0], out, forward, taken)
            last = _free_port(pair[1], out, -forward, taken)
            if first and last:
                taken |= {(pair[0], first), (pair[1], last)}
                pitch = target.die.pitch_um
                feet = (start + first / 2) * pitch, (end + last / 2) * pitch
                corners = tracks.claim(feet, along, out)
                routes.append(LongRoute(pair, (first, last), along, feet, corners))
                break
    return routes


def crossings(routes: Sequence[LongRoute]) -> Iterator[list[complex]]:
    """For each route, where others' risers cross its track, in order from its first qubit."""
    risers = {
        along: np.array([(*each.feet, *each.corners) for each in routes if each.along == along])
        / along
        for along in {route.along for route in routes}
    }
    for route in routes:
        feet, corners = np.hsplit(risers[route.along], 2)
        start, end = (corner / route.along for corner in route.corners)
        between = (feet.real - start.real) * (feet.real - end.real) < 0
        through = (feet.imag - start.imag) * (corners.imag - start.imag) < 0
        places = sorted(feet.real[between & through].tolist(), reverse=end.real < start.real)
        yield [complex(place, start.imag) * route.along for place in places]


def _free_port(
    qubit: int, out: complex, forward: complex, taken: set[tuple[int, complex]]
) -> complex | None:
    steps = (out + forward, out - forward)
    return next((step for step in steps if (qubit, step) not in taken), None)


def _in_way(start: complex, end: complex, out: complex, occupied: set[complex]) -> int:
    """How many qubits stand in the two rows where the track would lie."""
    start, end = start / out, end / out
    base = max(start.real, end.real)
    low, high = sorted((int(start.imag), int(end.imag)))
    return sum(
        complex(base + row, at) * out in occupied for row in (1, 2) for at in range(low, high + 1)
    )


class _Tracks:
    """Tracks lie on one grid over the whole chip, so routes from opposite sides share it."""

    def __init__(self, target: Target) -> None:
        self._waveguides = target.waveguides
        self._spans: dict[tuple[complex, complex], list[tuple[float, float]]] = defaultdict(list)

    def claim(
        self, feet: tuple[complex, complex], along: complex, out: complex
    ) -> tuple[complex, complex]:
        """The ends of the nearest free stretch of track."""
        pitch = self._waveguides.coupler_pitch_um
        first, last = ((foot / along).real for foot in feet)
        low, high = sorted((first, last))
        nearest = max((foot / out).real for foot in feet) + 2 * self._waveguides.bend_radius_um
        track = math.ceil(nearest / pitch)
        while any(start <= high and low <= end for start, end in self._spans[along, track * out]):
            track += 1
        self._spans[along, track * out].append((low, high))
        return first * along + track * pitch * out, last * along + track * pitch * out
