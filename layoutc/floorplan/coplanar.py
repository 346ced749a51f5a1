"""The impedance of a coplanar waveguide from its cross-section, and the launcher that has 50 Ω.

A conformal map turns each half of the cross-section into a parallel-plate capacitor, and the halves
are added. The metal is taken as thin and without kinetic inductance, and the ground on both sides
as wide.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

from layoutc.target import Target

FOOT_SETBACK_UM = 2.0
"""A bridge's foot stands this far back from the edge of the ground, if that is wide enough."""
# A step of this size in a launcher's gap changes its impedance by less than 0.1 Ω.
_GAP_STEP_UM = 0.1
_LIGHT_UM_PER_PS = 299.792458
_VACUUM_OHM = 376.730313


class CrossSection(NamedTuple):
    impedance_ohm: float
    permittivity: float
    """The effective permittivity, which is the square of how much slower than light a signal is."""

    def delay_ps(self, length_um: float) -> float:
        return length_um * math.sqrt(self.permittivity) / _LIGHT_UM_PER_PS


class Launcher(NamedTuple):
    """The room around each pad, and around the line that leads to it."""

    gap_um: float
    pitch_um: float
    """The least distance between the centres of two pads."""
    line_pitch_um: float
    """The least distance between the lines that fan out to them."""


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


def matched_launcher(target: Target) -> Launcher:
    """Gaps of `wiring.launcher_ohm`, and as many places of the pads' grid as leave ground to bond.

    >>> from layoutc import load_target
    >>> matched_launcher(load_target("cat"))
    Launcher(gap_um=55.9, pitch_um=300.0, line_pitch_um=37.0)
    """
    wiring = target.wiring
    if wiring.launcher_ohm is None:
        return tight_launcher(target)

    def impedance_ohm(steps: int) -> float:
        gap_um = steps * _GAP_STEP_UM
        return cross_section(target, wiring.pad_um, gap_um, covered=False).impedance_ohm

    # No gap is wider than the die's rim. The masks warn if that one is not enough.
    most = math.ceil(target.die.margin_um / _GAP_STEP_UM)
    steps = bisect_left(range(most), wiring.launcher_ohm, lo=1, key=impedance_ohm)
    gap_um = round(steps * _GAP_STEP_UM, 3)
    places = math.ceil((wiring.pad_um + 2 * gap_um + wiring.bond_ground_um) / wiring.pad_pitch_um)
    # Lines fan out a long way to such pads, so the ground between them has to hold a bridge's feet.
    guides, keys = target.waveguides, target.masks
    bridged = (
        math.floor(guides.width_um + 2 * (keys.gap_um + FOOT_SETBACK_UM) + keys.min_foot_um) + 1
    )
    line_pitch_um = max(guides.line_pitch_um, min(float(bridged), guides.max_line_pitch_um))
    return Launcher(gap_um, places * wiring.pad_pitch_um, line_pitch_um)


def tight_launcher(target: Target) -> Launcher:
    """A pad on every place of the grid.

    Its gap grows with the conductor, which keeps the impedance, as far as the pitch allows: the
    ground between two pads stays as wide as a line.
    """
    wiring, width, gap = target.wiring, target.waveguides.width_um, target.masks.gap_um
    room = (wiring.pad_pitch_um - wiring.pad_um - width) / 2
    gap_um = max(gap, min(gap * wiring.pad_um / width, room))
    return Launcher(gap_um, wiring.pad_pitch_um, target.waveguides.line_pitch_um)
