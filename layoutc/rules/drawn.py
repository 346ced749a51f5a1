"""The floorplan's polygons as the design rules see them: which are near, touch or conduct.

A shape is an outline from some cell, together with the origin of one copy of that cell. Every copy
is looked at. But two outlines at a given offset are measured only once, however often the lattice
repeats them.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from layoutc.floorplan import Floorplan
from layoutc.floorplan.geometry import Indices, Shapes, joined, moved, overlaps
from layoutc.ir import Layout

Flags = NDArray[np.bool_]

LAYERS = ("wire", "coupler", "footprint", "crossover", "crossover_foot", "pad", "via", "bump")
"""Long outlines come first, because the second of a pair is the one that gets moved."""
QUBIT_DIE = frozenset({"footprint", "coupler", "crossover", "crossover_foot"})
WIRING_DIE = frozenset({"wire", "bump", "via", "pad"})
_CONDUCT_ON_CONTACT = (WIRING_DIE, {"coupler", "crossover_foot"}, {"crossover_foot", "crossover"})

ROUNDING_UM = 2e-3
"""Rounding two outlines to the 1 nm grid can change their distance by this much."""


class Pairs(NamedTuple):
    """Pairs of shapes and the gap between them. The first of a pair is on the earlier layer."""

    one: Indices
    other: Indices
    gap_um: NDArray[np.float64]

    def where(self, chosen: Flags) -> "Pairs":
        return Pairs(*(column[chosen] for column in self))  # type: ignore[arg-type]


class Drawn:
    """The shapes on some layers, numbered in the order of `LAYERS`."""

    def __init__(self, layout: Layout, floorplan: Floorplan, layers: frozenset[str]) -> None:
        self._layout = layout
        number = {getattr(layout.target.layers, name): LAYERS.index(name) for name in layers}
        found = [
            (number[polygon.layer, polygon.datatype], polygon.points, origins)
            for placement in floorplan.placements
            for origins in [np.array(placement.origins, dtype=np.complex128)]
            for polygon in placement.cell.polygons
            if (polygon.layer, polygon.datatype) in number
        ]
        layer, points, origins = zip(*sorted(found, key=lambda each: each[0]), strict=True)
        rings = shapely.linearrings(np.concatenate(points), indices=_run_numbers(points))
        self.outlines: Shapes = np.asarray(shapely.polygons(rings))
        self.outline = _run_numbers(origins)
        """Which of the outlines each shape has."""
        self.origin = np.concatenate(origins)
        self.layer: Indices = np.array(layer)[self.outline]
        shift = np.column_stack([self.origin.real, self.origin.imag] * 2)
        self.bounds = shapely.bounds(self.outlines)[self.outline] + shift

    def on(self, *layers: str) -> Flags:
        return np.array([name in layers for name in LAYERS])[self.layer]

    def name(self, shape: int) -> str:
        return LAYERS[self.layer[shape]].replace("_", " ")

    def polygon(self, shape: int) -> shapely.Polygon:
        return moved(self.outlines[self.outline[[shape]]], self.origin[[shape]])[0]  # type: ignore[no-any-return]

    def place(self, shape: int, near: int | None = None) -> tuple[float, float]:
        """A point on a shape, or the point where it comes nearest to another."""
        polygon = self.polygon(shape)
        if near is None:
            point = polygon.point_on_surface()
        else:
            point = shapely.shortest_line(polygon, self.polygon(near)).centroid
        return round(point.x, 3), round(point.y, 3)

    @cached_property
    def near(self) -> Pairs:
        """Conductors that could short, and shapes beside a footprint, within the rules' reach."""
        rules = self._layout.target.design_rules
        reach = max(rules.min_spacing_um, rules.keep_out_um) + ROUNDING_UM
        one, other = overlaps(self.bounds + reach / 2 * np.array([-1, -1, 1, 1]))
        related = np.array([[_are_related(a, b) for a in LAYERS] for b in LAYERS])
        wanted, count = related[self.layer[one], self.layer[other]], len(self.layer)
        one, other = np.divmod(np.sort(one[wanted] * count + other[wanted]), count)
        pairs = Pairs(one, other, self._gaps(one, other, reach))
        return pairs.where(pairs.gap_um <= reach)

    @cached_property
    def conductors(self) -> Pairs:
        """The near pairs that conduct if they touch."""
        footprint = self.on("footprint")
        return self.near.where(~footprint[self.near.one] & ~footprint[self.near.other])

    @cached_property
    def beside_qubits(self) -> Pairs:
        """The near pairs that hold a footprint, with the footprint first."""
        footprint = self.on("footprint")
        one, other, gap_um = self.near.where(footprint[self.near.one] | footprint[self.near.other])
        first = footprint[one]
        return Pairs(np.where(first, one, other), np.where(first, other, one), gap_um)

    @cached_property
    def terminals(self) -> Pairs:
        """Where a coupler or a bump touches a footprint, and so joins its qubit."""
        pairs = self.beside_qubits
        return pairs.where((pairs.gap_um == 0) & self.on("coupler", "bump")[pairs.other])

    @cached_property
    def net(self) -> Indices:
        """The net of each shape, which is the lowest number among the shapes it conducts to."""
        one, other, _ = self.conductors.where(self.conductors.gap_um == 0)
        return joined(len(self.layer), [(one, other)])

    @cached_property
    def qubit(self) -> Indices:
        """The qubit at whose site each footprint stands. Any other shape has −1."""
        at_site = {complex(*qubit.site): qubit.index for qubit in self._layout.qubits}
        footprints = self.on("footprint")
        sites = np.round(self.origin[footprints] / self._layout.target.die.pitch_um)
        qubit = np.full(len(self.layer), -1)
        qubit[footprints] = [at_site.get(site, -1) for site in sites.tolist()]
        return qubit

    def qubits_of(self, *shapes: int) -> tuple[int, ...]:
        """The qubits that some shapes belong to or conduct to."""
        joined = np.isin(self.net[self.terminals.other], self.net[list(shapes)])
        qubits = self.qubit[[*shapes, *self.terminals.one[joined]]]
        return tuple(sorted(set(qubits.tolist()) - {-1}))

    def _gaps(self, one: Indices, other: Indices, reach: float) -> NDArray[np.float64]:
        """The distance between each pair of shapes, or infinity if it is beyond the reach."""
        offsets, offset = np.unique(self.origin[other] - self.origin[one], return_inverse=True)
        outlines = self.outline[one] * len(self.outlines) + self.outline[other]
        keys = outlines * len(offsets) + offset
        _, sample, alike = np.unique(keys, return_index=True, return_inverse=True)
        shapely.prepare(self.outlines)
        fixed = self.outlines[self.outline[one[sample]]]
        shifted = moved(self.outlines[self.outline[other[sample]]], offsets[offset[sample]])
        gaps = np.full(len(sample), np.inf)
        close = shapely.dwithin(fixed, shifted, reach)
        gaps[close] = shapely.distance(fixed[close], shifted[close])
        return gaps[alike]


def _are_related(one: str, other: str) -> bool:
    """Whether any rule cares about the distance between shapes on these two layers."""
    return "footprint" in (one, other) or any(
        {one, other} <= group for group in _CONDUCT_ON_CONTACT
    )


def _run_numbers(runs: tuple[NDArray[np.generic], ...]) -> Indices:
    """For each entry of the joined runs, the number of its run."""
    return np.repeat(np.arange(len(runs)), [len(run) for run in runs])
