"""The delay of each control line, beneath the qubit die and beyond it."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from layoutc.floorplan import Floorplan
from layoutc.floorplan.coplanar import CrossSection
from layoutc.floorplan.elements import Line
from layoutc.floorplan.geometry import Shapes
from layoutc.floorplan.shapes import line_string
from layoutc.masks.stamps import Copies, as_points, flattened


class Timing(NamedTuple):
    """How long a signal takes along a control line."""

    line: Line
    covered_um: float
    """The length that lies beneath the qubit die."""
    delay_ps: float
    skew_ps: float
    """The longest delay among the lines of its qubit, less the shortest."""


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
