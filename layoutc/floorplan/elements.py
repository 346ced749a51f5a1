"""The elements of a floorplan: what is drawn, and what each piece is meant to join.

A point is the complex number x + iy in µm, and the site (x, y) lies at (x + iy) times the pitch.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

import gdstk
import shapely

from layoutc.floorplan.coplanar import Launcher
from layoutc.ir.editions import UNSTATED_EDITION

Side = Literal["bottom", "right", "top", "left"]
WiringStyle = Literal["edge", "vertical"]


class Box(NamedTuple):
    """A rectangle, in µm."""

    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def around(cls, points: Iterable[complex]) -> Self:
        points = list(points)
        xs, ys = [point.real for point in points], [point.imag for point in points]
        return cls(min(xs), min(ys), max(xs), max(ys))

    @classmethod
    def of(cls, corners: tuple[tuple[float, float], tuple[float, float]]) -> Self:
        """The box for a pair of corners, which is how gdstk gives a bounding box."""
        return cls(*corners[0], *corners[1])

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @property
    def corners(self) -> tuple[complex, complex]:
        return complex(self.left, self.bottom), complex(self.right, self.top)

    def grown(self, by: float) -> "Box":
        return Box(self.left - by, self.bottom - by, self.right + by, self.top + by)

    def reach(self, direction: complex) -> float:
        """How far the box extends from the origin in one of the four directions."""
        return max((corner / direction).real for corner in self.corners)


@dataclass(frozen=True)
class Placement:
    """Upright copies of one cell.

    The design rules judge the cell's own polygons. They treat its subcells as artwork, and do not
    look inside them.
    """

    cell: gdstk.Cell
    origins: Sequence[complex] = (0j,)
    names: Sequence[str] = ()
    """The name of each copy. It is empty unless the netlist names the copies."""
    spines: Sequence[Sequence[complex]] = ()
    """The centre line of each waveguide in the cell. A control line's starts at its bump."""


class CellFile(NamedTuple):
    """The file that holds a designer's cell, as it was read."""

    content: bytes
    suffix: Literal[".gds", ".oas"]


class Artwork(NamedTuple):
    """The drawing of a qubit, before it is centred on a site."""

    cell: gdstk.Cell
    footprint: gdstk.Polygon
    ports: dict[str, complex]
    headings: Mapping[str, complex] = {}
    """The way out of each port for which the designer's tool has stated one."""
    file: CellFile | None = None


@dataclass(frozen=True, eq=False)
class QubitCell:
    """The cell of a cat or of a transmon, with its footprint centred on its origin."""

    cell: gdstk.Cell
    footprint: Box
    ports: Mapping[str, complex]
    headings: Mapping[str, complex]
    """The unit step by which a coupler leaves each coupler port."""
    name_at: complex
    """A point inside the footprint, for the qubit's name."""
    insets: Mapping[str, float] = field(default_factory=dict)
    """How far a coupler runs inside the footprint, for each port that lies within it."""
    file: CellFile | None = None
    """Where the artwork comes from, unless it is a placeholder."""
    resonators: shapely.MultiPolygon = field(default_factory=shapely.MultiPolygon)
    """What control lines go around: resonators, capacitors, junctions, parts on the wiring die."""
    detour_um: float = 0
    """How far beyond the footprint a line may run, to get around those."""

    @property
    def lines(self) -> list[str]:
        """The names of its control lines."""
        return [name for name in self.ports if name not in self.headings]


class Link(NamedTuple):
    """A drawn coupler."""

    name: str
    cell: str
    origin: complex
    qubits: tuple[int, int]
    ports: tuple[str, str]
    length_um: float
    crossovers: int


class Line(NamedTuple):
    """A control line, which runs from a bump in a qubit's cell to a pad or a via."""

    name: str
    qubit: int
    port: str
    bump: complex
    end: complex
    terminal: str
    """The name of its pad or via."""
    side: Side | None
    """The edge that holds its pad, or None if it ends in a via."""
    length_um: float


class Wires(NamedTuple):
    """All control lines, and the wiring die that they need."""

    style: WiringStyle
    placements: list[Placement]
    lines: list[Line]
    die: Box
    launcher: Launcher | None = None


@dataclass(frozen=True)
class Floorplan:
    """A flip-chip pair seen from above: the qubit die over the wiring die."""

    die: Box
    qubit_die: Box
    wiring_style: WiringStyle
    cat: QubitCell
    centres: Sequence[complex]
    """Where each qubit's cell stands, by index."""
    links: Sequence[Link]
    lines: Sequence[Line]
    placements: Sequence[Placement]
    """Everything that is drawn."""
    transmons: Mapping[int, QubitCell] = field(default_factory=dict)
    """The cell of each qubit that is a transmon, by index."""
    launcher: Launcher | None = None
    """The room around each pad, or None if the lines end in vias."""
    edition: int = UNSTATED_EDITION

    def cell_of(self, qubit: int) -> QubitCell:
        return self.transmons.get(qubit, self.cat)

    @property
    def width_um(self) -> float:
        return self.die.width

    @property
    def height_um(self) -> float:
        return self.die.height

    @property
    def line_count(self) -> int:
        return len(self.lines)

    @property
    def crossover_count(self) -> int:
        return sum(link.crossovers for link in self.links)
