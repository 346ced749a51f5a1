"""Whether a mask can be made: the width of its metal and of its gaps, measured on the etch."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from layoutc.floorplan import Floorplan
from layoutc.floorplan.geometry import Points
from layoutc.ir import Finding
from layoutc.masks.narrows import Narrow, narrows
from layoutc.masks.stamps import as_points
from layoutc.masks.tiling import groups
from layoutc.rules.drawn import ROUNDING_UM
from layoutc.rules.extraction import Sheet
from layoutc.rules.reporting import first_of
from layoutc.target import Target

SHARP_DEG = 80
"""A corner below this angle is sharp. A right angle beside an arc of 32 sides a turn has 84°."""
# Narrow places that are nearer each other than this many limits are one fault.
_APART = 5


class _Fault(NamedTuple):
    narrow: Narrow
    places: Points
    """Where it occurs, since each fault of a cell recurs in every copy."""


def metal_and_gaps_are_wide_enough(
    sheet: Sheet, floorplan: Floorplan, target: Target
) -> Iterator[Finding]:
    """A sharp corner is only a warning, because the process rounds it and breaks nothing."""
    limits = {True: target.design_rules.min_width_um, False: target.masks.min_gap_um}
    centres = as_points(floorplan.centres)

    def describe(fault: _Fault) -> Finding:
        narrow, at = fault.narrow, fault.places[0]
        what, limit = "metal" if narrow.is_metal else "a gap", limits[narrow.is_metal]
        where = f"at ({at.real:.1f}, {at.imag:.1f}) on the {sheet.mask.name} die"
        where += f", and in {len(fault.places) - 1:,} more places" * (len(fault.places) > 1)
        qubit = int(np.abs(centres - at).argmin())
        is_within = shapely.intersects_xy(
            shapely.box(*floorplan.cell_of(qubit).footprint), *_xy(at - centres[qubit])
        )
        place = {"qubits": (qubit,) * bool(is_within), "location_um": _xy(at)}
        if narrow.is_corner:
            message = f"{what} ends in a corner of less than {SHARP_DEG}° {where}. Blunt it."
            return Finding(rule="mask-corner", severity="warning", message=message, **place)
        key = "design_rules.min_width_um" if narrow.is_metal else "masks.min_gap_um"
        return Finding(
            rule="mask-width" if narrow.is_metal else "mask-spacing",
            message=f"{what} is {narrow.width_um:.3g} µm wide {where}; {key} asks for {limit:g}",
            value=round(narrow.width_um, 3),
            limit=limit,
            **place,
        )

    # If every waveguide's gap is too narrow, `sizes_can_be_made` says so once.
    gap_um = limits[False] * (limits[False] <= target.masks.gap_um)
    return first_of(_faults(sheet, limits[True], gap_um), describe)


def _xy(at: complex) -> tuple[float, float]:
    return round(float(at.real), 3), round(float(at.imag), 3)


def _faults(sheet: Sheet, metal_um: float, gap_um: float) -> list[_Fault]:
    """The narrowest pair of edges in each place, with errors before corners."""
    reach, tile = max(metal_um, gap_um), shapely.box(*sheet.tile)
    worst: dict[tuple[bool, complex], Narrow] = {}
    places: dict[tuple[bool, complex], list[Points]] = defaultdict(list)
    for kind, tiles in groups(sheet.tiling.kind.ravel()):
        found = narrows(
            sheet.etch[kind],
            metal_um - ROUNDING_UM,
            gap_um - ROUNDING_UM,
            sharper_than_deg=SHARP_DEG,
            cut_by=sheet.window,
        )
        seen: dict[bool, list[complex]] = defaultdict(list)
        for narrow in sorted(found, key=lambda each: (each.is_corner, each.width_um)):
            between = narrow.between(reach) & tile
            if between.is_empty:
                continue
            at = complex(*between.centroid.coords[0])
            if all(abs(at - other) > _APART * reach for other in seen[narrow.is_metal]):
                seen[narrow.is_metal].append(at)
                key = narrow.is_metal, complex(round(at.real), round(at.imag))
                worst.setdefault(key, narrow)
                places[key].append(sheet.tiling.centres.ravel()[tiles] + at)
    faults = [_Fault(narrow, np.concatenate(places[key])) for key, narrow in worst.items()]
    return sorted(faults, key=lambda fault: (fault.narrow.is_corner, fault.narrow.width_um))


def sizes_can_be_made(target: Target) -> Iterator[Finding]:
    """The sizes that recur all over a die. Holes keep their own width from everything else."""
    keys = target.masks
    sizes = [("mask-spacing", "masks.gap_um", keys.gap_um)]
    if keys.holes:
        between = keys.hole_pitch_um - keys.hole_um
        sizes += [
            ("mask-spacing", "masks.hole_um", keys.hole_um),
            ("mask-width", "masks.hole_pitch_um less masks.hole_um", between),
        ]
    limits = {
        "mask-spacing": ("masks.min_gap_um", keys.min_gap_um),
        "mask-width": ("design_rules.min_width_um", target.design_rules.min_width_um),
    }
    for rule, what, size in sizes:
        key, limit = limits[rule]
        if size < limit:
            message = f"{what} is {size:g}, and {key} asks for {limit:g}. Change one of them."
            yield Finding(rule=rule, message=message, value=size, limit=limit)
