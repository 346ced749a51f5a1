"""What the report's views of the whole chip show: the die, and the calibration as a heat map."""

import math
from collections import defaultdict

import gdstk
import numpy as np
import shapely

from layoutc.floorplan import Floorplan
from layoutc.floorplan.elements import Placement
from layoutc.ir import Layout

# Outlines are kept to within this many µm, which is a tenth of a usual line's width.
_TOLERANCE_UM = 1.0
# A browser has to hold every copy of every cell. So a large die loses what is inside its qubits,
# and a larger one shows only where they are.
_MOST_QUBITS_WITH_ARTWORK = 1_000
_MOST_QUBITS_IN_FULL = 5_000
_OF_A_LARGE_DIE = ("die", "qubit_die", "footprint")
# A designer's cell may have any number of points, and is left as an outline beyond this one.
_MOST_POINTS_OF_ARTWORK = 20_000


def die_facts(layout: Layout, floorplan: Floorplan) -> dict[str, object]:
    """Each cell once, as an SVG path for each of its layers, and where its copies stand."""
    layers = {layer: name for name, layer in layout.target.drawn_layers.items()}
    is_large = len(floorplan.centres) > _MOST_QUBITS_IN_FULL
    has_artwork = len(floorplan.centres) <= _MOST_QUBITS_WITH_ARTWORK
    qubit_at = {centre: index for index, centre in enumerate(floorplan.centres)}

    def cell(placement: Placement) -> dict[str, object]:
        outlines: dict[str, list[gdstk.Polygon]] = defaultdict(list)
        for polygon in _polygons(placement.cell) if has_artwork else placement.cell.polygons:
            name = layers.get((polygon.layer, polygon.datatype), "own")
            # The sites of a fixed lattice would only repeat the footprints.
            if name != "spare" and (name in _OF_A_LARGE_DIE or not is_large):
                outlines[name].append(polygon)
        # Most copies stand on a qubit, whose index is shorter than its place.
        origins = [qubit_at.get(at, (round(at.real), round(at.imag))) for at in placement.origins]
        return {"paths": {name: _path(each) for name, each in outlines.items()}, "at": origins}

    return {
        "box": floorplan.die,
        "pitch": layout.target.die.pitch_um,
        "cells": [each for each in map(cell, floorplan.placements) if each["paths"]],
        "inFull": not is_large,
    }


def _polygons(cell: gdstk.Cell) -> list[gdstk.Polygon]:
    polygons = cell.get_polygons()
    is_light = sum(polygon.size for polygon in polygons) <= _MOST_POINTS_OF_ARTWORK
    return polygons if is_light else cell.polygons


def _path(polygons: list[gdstk.Polygon]) -> str:
    """Path data in whole µm. Each point is a step from the one before, which takes fewer digits."""
    parts = []
    for polygon in polygons:
        outline = shapely.simplify(shapely.linestrings(polygon.points), _TOLERANCE_UM)
        points = shapely.get_coordinates(outline).round().astype(int)
        steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist()))
        parts.append(f"M{points[0, 0]} {points[0, 1]}l{steps}z")
    return "".join(parts)


def calibration_facts(layout: Layout) -> dict[str, object]:
    """What is dead, and each measured value. JSON has no infinity, so that is a word."""
    lattice, calibration = layout.target.measured_lattice, layout.target.calibration
    rows = [row for row in calibration.rows if row.values] if calibration else []
    return {
        "dead": [*([site] for site in lattice.dead_qubits), *lattice.dead_couplers],
        "measured": [
            (
                sorted(row.sites),
                {key: "Infinity" if math.isinf(at) else at for key, at in row.values.items()},
            )
            for row in rows
        ],
    }
