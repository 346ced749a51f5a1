"""What a code must say about itself for the rest of the compiler to build factories from it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from layoutc.blocks.patch import SYMMETRIES, Patch, Region, Route, Symmetry
from layoutc.ir import Role
from layoutc.noise import Rates
from layoutc.specification.options import Arches, Connectivity
from layoutc.target import Site

Router = Callable[[Collection[Site], Site, Symmetry], Route | None]
"""Finds an output for a body, given the sites that the body takes, its corner and its symmetry."""


@dataclass(frozen=True)
class DistillationCode(ABC):
    """A code with a transversal Z_k, laid flat with the output's corner at the origin.

    The corner is the one qubit that is not rotated. It holds logical bit 0.
    """

    name: ClassVar[str]
    minority_distance: ClassVar[int]
    """The fewest faulty rotations that flip the output unseen."""
    largest_k: ClassVar[int]

    k: int
    connectivity: Connectivity
    arches: Arches = "paper"
    frees_corner: bool = False
    """Whether the output needs its qubit at a true corner, with the block where x and y are
    positive and nothing in the way toward −x."""

    @property
    @abstractmethod
    def label_bits(self) -> int:
        """The number of logical bits: the output, and one for each volume stabilizer."""

    @property
    @abstractmethod
    def code_qubits(self) -> int:
        """The number of qubits that are rotated."""

    @property
    @abstractmethod
    def data_qubits(self) -> int:
        """The number of data qubits, which includes the corner and the arches."""

    @property
    @abstractmethod
    def dominant_distance(self) -> int:
        """The fewest code qubits under a logical X of the output."""

    @property
    @abstractmethod
    def logical_z_masks(self) -> tuple[int, ...]:
        """The labels of some code qubits that add up to the output's."""

    @abstractmethod
    def core(self) -> Patch:
        """The part of the block that has only one form."""

    @abstractmethod
    def boundaries(self, *, thorough: bool) -> Sequence[Iterator[Patch]]:
        """The other parts, each as all the forms that it may take, with the usual form first.

        Unless the search is `thorough`, a few forms of each part are enough.
        """

    @abstractmethod
    def acceptance(self, flip: float) -> float:
        """The chance that no volume stabilizer fires, if each code qubit flips independently."""

    @abstractmethod
    def leading_error(self, flip: float) -> float:
        """The error of an accepted state, to the lowest order in the chance of a flip."""

    @abstractmethod
    def exact_error(self, flip: float) -> float:
        """The error of an accepted state to all orders. It loses its digits at small errors."""


class OutputErrors(NamedTuple):
    """Estimates of the chances that an output suffers a logical error of each kind."""

    dominant: float
    minority: float


def outvoted(distance: int, flip: float) -> float:
    """The probability that most qubits of a line flip. A tie is lost half of the time."""
    if not 0 < flip < 0.5:
        return min(flip, 0.5)
    total = 0.0
    for flipped in range((distance + 1) // 2, distance + 1):
        kept = distance - flipped
        ways = math.lgamma(distance + 1) - math.lgamma(flipped + 1) - math.lgamma(kept + 1)
        chance = math.exp(ways + flipped * math.log(flip) + kept * math.log1p(-flip))
        total += chance / 2 if flipped == kept else chance
    return total


@dataclass(frozen=True)
class OutputCode(ABC):
    """A code that holds the magic state, and also the algorithm qubit that receives it."""

    name: ClassVar[str]
    width: ClassVar[int]
    """Its distance against the minority error, by which `--output-width` chooses it."""
    rows_before_start: ClassVar[int] = 0
    """The rows of data qubits that lie between the corner and the start of a straight output."""
    column_period: ClassVar[int] = 2
    """Factories that stand side by side must be a multiple of this many lattice steps apart."""
    sector_symmetries: ClassVar[tuple[Symmetry, ...]] = SYMMETRIES
    """The symmetries of a body from which the output can reach the bottom edge."""

    distance: int
    """Its least distance against the dominant error."""

    @property
    @abstractmethod
    def qubits(self) -> int:
        """The number of qubits, check qubits included, that it adds to a bare corner."""

    @abstractmethod
    def errors(self, rates: Rates, total_rounds: int) -> OutputErrors:
        """An analytic estimate of its own errors during one run of the factory."""

    def attached_to(self, core: Patch) -> Patch:
        """The core of a distillation block, with any part of the output that cannot bend."""
        return core

    def leaves_room_for(self, boundary: Patch) -> bool:
        """Whether one form of a distillation block's boundary goes together with this output."""
        return True

    @abstractmethod
    def router(self, region: Region) -> Router:
        """A function that lays this output out in the region, as far as one of its exits."""

    @abstractmethod
    def beside(self, body: Patch, *, to_edge: bool) -> tuple[Patch, Route]:
        """A body with its output on an empty lattice, at small coordinates that are not negative.

        With `to_edge`, the output ends on the lowest row of data qubits, which is row 0.
        """

    @abstractmethod
    def edge_row(self, *, teleport: bool) -> int:
        """The even row on which a sector's outputs end, leaving room for what lies below them."""

    @abstractmethod
    def exits(self, region: Region, row: int, *, teleport: bool) -> list[Site]:
        """The sites of the edge row at which an output may end."""

    @abstractmethod
    def algorithm_qubit(self, region: Region, outputs: Sequence[Route]) -> "Receiver | None":
        """The algorithm qubit below the outputs, or None if the region has no room for it."""


class Receiver(NamedTuple):
    """The algorithm qubit, with what joins it to the outputs."""

    route: Route
    joints: Sequence[Patch]
    """For each output, the checks that run only while its state is teleported."""
    shared: Mapping[Site, Role]
    """The role of each further qubit that those checks use. They belong to no factory."""


@dataclass(frozen=True)
class Body:
    """The rigid part of a factory: its distillation block, made ready for its output."""

    distillation: DistillationCode
    output: OutputCode

    def core(self) -> Patch:
        return self.output.attached_to(self.distillation.core())

    def boundaries(self, *, thorough: bool) -> list[Iterator[Patch]]:
        """Each part of the boundary, as the forms that leave room for the output."""
        parts = self.distillation.boundaries(thorough=thorough)
        return [filter(self.output.leaves_room_for, forms) for forms in parts]

    def usual_form(self) -> Patch:
        patch = self.core()
        for forms in self.boundaries(thorough=True):
            patch |= next(forms)
        return patch
