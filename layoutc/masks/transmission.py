"""The impedance and the delay of the control lines, from their cross-section.

A conformal map turns each half of a coplanar waveguide's cross-section into a parallel-plate
capacitor, and the halves are added. The metal is taken as thin and without kinetic inductance, and
the ground on both sides as wide.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from layoutc.floorplan import Floorplan
from layoutc.floorplan.elements import Line
from layoutc.floorplan.shapes import line_string
from layoutc.masks.stamps import Copies, Shapes, as_points, flattened
from layoutc.target import Target

_LIGHT_UM_PER_PS = 299.792458
_VACUUM_OHM = 376.730313


class CrossSection(NamedTuple):
    impedance_ohm: float
    permittivity: float
    """The effective permittivity, which is the square of how much slower than light a signal is."""

    def delay_ps(self, length_um: float) -> float:
        return length_um * math.sqrt(self.permittivity) / _LIGHT_UM_PER_PS


class Timing(NamedTuple):
    """How long a signal takes along a control line."""

    line: Line
    covered_um: float
    """The length that lies beneath the qubit die."""
    delay_ps: float
    skew_ps: float
    """The longest delay among the lines of its qubit, less the shortest."""


def coplanar_waveguide(
    width_um: float,
    gap_um: float,
    *,
    permittivity: float,
    substrate_um: float,
    cover_um: float | None = None,
) -> CrossSection:
    """A waveguide on a substrate, in the open or with a ground plane `cover_um` above it.

    >>> line = coplanar_waveguide(10, 6, permittivity=11.45, substrate_um=525)
    >>> round(line.impedance_ohm, 1), round(line.permittivity, 2)
    (50.9, 6.22)
    """
    inner, outer = width_um / 2, width_um / 2 + gap_um

    def half_space(log_map: Callable[[float], float], height: float) -> float:
        scale = math.pi / (2 * height)
        return _capacitance(log_map(scale * inner) - log_map(scale * outer))

    below = _capacitance(math.log(inner / outer))
    above = below if cover_um is None else half_space(_log_tanh, cover_um)
    in_vacuum = above + below
    loaded = in_vacuum + (permittivity - 1) * half_space(_log_sinh, substrate_um)
    return CrossSection(_VACUUM_OHM / math.sqrt(in_vacuum * loaded), loaded / in_vacuum)


def _capacitance(log_modulus: float) -> float:
    """2K(k)/K(k′), the capacitance of a mapped half-space per length, over that of the vacuum.

    The modulus k comes as its logarithm, since under a close cover it differs from 1 by less than
    a float can hold.
    """
    modulus, complement = math.exp(log_modulus), math.sqrt(-math.expm1(2 * log_modulus))
    return 2 * _mean(modulus) / _mean(complement)


def _mean(value: float) -> float:
    """The arithmetic-geometric mean of 1 and a value, which is π/2 over K of its complement."""
    high, low = 1.0, max(value, 1e-300)
    while high - low > 1e-15 * high:
        high, low = (high + low) / 2, math.sqrt(high * low)
    return high


def _log_tanh(x: float) -> float:
    return math.log1p(-math.exp(-2 * x)) - math.log1p(math.exp(-2 * x))


def _log_sinh(x: float) -> float:
    return x + math.log(-math.expm1(-2 * x) / 2)


def cross_section(target: Target, width_um: float, gap_um: float, *, covered: bool) -> CrossSection:
    """A waveguide on the wiring die. Where it is `covered`, it faces the qubit die's ground."""
    process = target.masks
    return coplanar_waveguide(
        width_um,
        gap_um,
        permittivity=process.permittivity,
        substrate_um=process.substrate_um,
        cover_um=process.die_gap_um if covered else None,
    )


def line_routes(floorplan: Floorplan) -> Shapes:
    """The centre line of each of the floorplan's control lines."""
    routes = flattened(
        [
            Copies(line_string(spine), as_points(placement.origins))
            for placement in floorplan.placements
            for spine in placement.spines
        ]
    )
    bumps = shapely.points([(line.bump.real, line.bump.imag) for line in floorplan.lines])
    return routes[shapely.STRtree(shapely.get_point(routes, 0)).nearest(bumps)]


def timings(
    floorplan: Floorplan, routes: Shapes, covered: CrossSection, in_the_open: CrossSection
) -> list[Timing]:
    beyond = shapely.length(shapely.difference(routes, shapely.box(*floorplan.qubit_die)))
    lengths = np.array([line.length_um for line in floorplan.lines])
    beneath = (lengths - beyond).tolist()
    delays = (covered.delay_ps(1) * (lengths - beyond) + in_the_open.delay_ps(1) * beyond).tolist()
    of_qubit = defaultdict(list)
    for line, delay in zip(floorplan.lines, delays, strict=True):
        of_qubit[line.qubit].append(delay)
    return [
        Timing(line, length, delay, max(of_qubit[line.qubit]) - min(of_qubit[line.qubit]))
        for line, length, delay in zip(floorplan.lines, beneath, delays, strict=True)
    ]
