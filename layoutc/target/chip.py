"""The chip that a layout is compiled for."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from layoutc.base.forms import Written
from layoutc.base.limits import MAX_LATTICE_SIDE
from layoutc.base.reading import fold
from layoutc.target.calibration import Calibration, require_possible
from layoutc.target.floorplan_keys import (
    Cell,
    CheckQubits,
    DesignRules,
    Die,
    Frequencies,
    Layer,
    Layers,
    Waveguides,
    Wiring,
)
from layoutc.target.lab_names import LabNames
from layoutc.target.noise_keys import CatNoise, PaperNoise, TableNoise
from layoutc.target.process_keys import Process
from layoutc.target.section import Section
from layoutc.target.sites import Site, are_neighbours

Operation = Literal["R", "RX", "M", "MX", "CX", "ROTATION"]
"""What a chip can do, by Stim's names; ROTATION is the one non-Clifford gate."""


def _stim_name(name: Any) -> Any:
    """Accept Stim's other names, except RZ: that is a reset, but people would mean a rotation."""
    return {"cnot": "CX", "mz": "M"}.get(fold(name), name) if isinstance(name, str) else name


_Operations = Annotated[
    tuple[Annotated[Operation, Written(read=_stim_name)], ...], Field(examples=[["RX", "CX"]])
]
_Coupler = Annotated[tuple[Site, Site], Written("a pair of sites")]


class Lattice(Section):
    """Where qubits may stand. Without columns and rows, the lattice grows to fit."""

    columns: int | None = Field(default=None, ge=1, le=MAX_LATTICE_SIDE)
    """Sites have x from 0 to columns − 1."""
    rows: int | None = Field(default=None, ge=1, le=MAX_LATTICE_SIDE)
    """Sites have y from 0 to rows − 1. Row 0 faces the data sector."""
    max_qubits: int | None = Field(default=None, ge=1)
    """The most qubits that the chip can run."""
    dead_qubits: tuple[Site, ...] = Field(default=(), examples=[[[4, 6], [8, 8]]])
    """Sites [x, y] whose qubit does not work."""
    dead_couplers: tuple[_Coupler, ...] = Field(default=(), examples=[[[[8, 8], [9, 9]]]])
    """Pairs of neighbouring sites whose coupler does not work."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if (self.columns is None) != (self.rows is None):
            raise ValueError("give both columns and rows, or neither")
        dead_sites = [*self.dead_qubits, *(end for ends in self.dead_couplers for end in ends)]
        if dead_sites and not self.is_fixed:
            raise ValueError("dead qubits and couplers need a fixed lattice; give columns and rows")
        for x, y in dead_sites:
            if not self.has_site((x, y)):
                raise ValueError(f"[{x}, {y}] is not a site: {self.site_rule}")
        for (x, y), (other_x, other_y) in self.dead_couplers:
            if not are_neighbours((x, y), (other_x, other_y)):
                raise ValueError(
                    f"no coupler joins [{x}, {y}] and [{other_x}, {other_y}]: "
                    "neighbours differ by 1 in both x and y"
                )
        return self

    @property
    def is_fixed(self) -> bool:
        return self.columns is not None

    @property
    def live_sites(self) -> int | None:
        """How many qubits work, or None on a lattice that grows."""
        return self.site_count - len(set(self.dead_qubits)) if self.is_fixed else None

    @property
    def site_count(self) -> int:
        """How many qubits a fixed lattice has, dead or alive."""
        return ((self.columns or 0) * (self.rows or 0) + 1) // 2

    @property
    def sites(self) -> list[Site]:
        """The sites of a fixed lattice, row by row."""
        return [(x, y) for y in range(self.rows or 0) for x in range(y % 2, self.columns or 0, 2)]

    @property
    def site_rule(self) -> str:
        """Which places are sites, in words."""
        bounds = f", with x below {self.columns}, y below {self.rows} and neither negative"
        return "x + y must be even" + bounds * self.is_fixed

    def has_site(self, site: Site) -> bool:
        """Whether the lattice has a place there, dead or alive."""
        x, y = site
        if self.columns is None or self.rows is None:
            return (x + y) % 2 == 0
        return (x + y) % 2 == 0 and 0 <= x < self.columns and 0 <= y < self.rows


class Couplers(Section):
    """Which pairs of qubits the chip can join."""

    max_reach: int | None = Field(default=None, ge=1)
    """The most that a coupler's ends may differ in x or y; 1 is nearest neighbours only."""
    max_degree: int = Field(ge=1)
    """The most couplers on one qubit."""
    crossings: bool
    """Whether one coupler may cross another."""


class Gates(Section):
    """What the chip can do, in its own basis."""

    dominant_error: Literal["X", "Z"]
    """The Pauli error that dominates: X in the paper's basis, Z on a cat."""
    native: _Operations
    """Operations that the chip has."""
    bias_preserving: _Operations
    """Operations that never turn the dominant error into another."""
    min_bias: float = Field(ge=0)
    """The least bias at which a repetition code is protection enough."""
    min_bias_wide: float = Field(default=30.0, ge=0)
    """The same for an output of width 3 or more, which never needs more than min_bias."""

    def least_bias(self, output_width: int) -> float:
        return self.min_bias if output_width == 1 else min(self.min_bias, self.min_bias_wide)


class Target(Section):
    """The description of a chip, with the keys that it inherits and any overrides filled in."""

    name: str = Field(min_length=1, max_length=200)
    """What messages and files call the chip."""
    description: str = Field(default="", max_length=2_000)
    """What the chip is, in a sentence."""
    lattice: Lattice = Lattice()
    couplers: Couplers
    gates: Gates
    noise: PaperNoise | CatNoise | TableNoise = Field(discriminator="model")
    frequencies: Frequencies
    die: Die
    cell: Cell
    waveguides: Waveguides
    wiring: Wiring
    design_rules: DesignRules
    layers: Layers
    check_qubits: CheckQubits | None = None
    masks: Process = Process()
    lab: LabNames | None = Field(default=None, exclude_if=lambda names: names is None)
    """The lab's own names for qubits, couplers and columns, by which a calibration is read."""
    calibration: Calibration | None = Field(default=None, exclude_if=lambda rows: rows is None)
    """What was measured on single qubits and couplers. A target file names the table's file."""

    @property
    def measured_lattice(self) -> Lattice:
        """The lattice with all that is dead, whether the target or its calibration says so."""
        dead = [row for row in self.calibration.rows if row.dead] if self.calibration else []
        if not dead:
            return self.lattice
        qubits = [*self.lattice.dead_qubits, *(row.site for row in dead if not row.to)]
        couplers = [*self.lattice.dead_couplers, *((row.site, row.to) for row in dead if row.to)]
        return self.lattice.model_copy(
            update={
                "dead_qubits": tuple(dict.fromkeys(qubits)),
                "dead_couplers": tuple({frozenset(ends): ends for ends in couplers}.values()),
            }
        )

    @property
    def drawn_layers(self) -> dict[str, Layer]:
        """Every GDS layer that layoutc draws on, by name."""
        layers = dict(self.layers)
        if transmon := self.check_qubits:
            layers |= {"transmon": transmon.qubit_layer, "readout": transmon.readout_layer}
        return layers

    @model_validator(mode="after")
    def _transmons_have_their_own_layers(self) -> Self:
        used_by = {layer: f"layers.{name}" for name, layer in self.layers}
        for name in ("qubit_layer", "readout_layer") if self.check_qubits else ():
            key, layer = f"check_qubits.{name}", getattr(self.check_qubits, name)
            if (other := used_by.setdefault(layer, key)) != key:
                raise ValueError(f"{other} and {key} are both {list(layer)}; give each its own")
        return self

    @model_validator(mode="after")
    def _calibration_is_of_this_chip(self) -> Self:
        for row in self.calibration.rows if self.calibration else ():
            try:
                require_possible(row, self)
            except ValueError as error:
                raise ValueError(f"in the calibration of {row}, {error}") from None
        return self

    @model_validator(mode="after")
    def _cats_flip_phases(self) -> Self:
        if isinstance(self.noise, CatNoise) and self.gates.dominant_error != "Z":
            raise ValueError('the cat noise model needs gates.dominant_error = "Z"')
        return self

    @model_validator(mode="after")
    def _parts_fit_the_pitch(self) -> Self:
        """Catch a slip of units, after which every shape would collide with thousands of others."""
        for key, size in (
            ("wiring.bump_land_um", self.wiring.bump_land_um),
            ("wiring.via_um", self.wiring.via_um),
            ("wiring.pad_um", self.wiring.pad_um),
            ("design_rules.min_spacing_um", self.design_rules.min_spacing_um),
        ):
            if size >= self.die.pitch_um:
                raise ValueError(
                    f"{key} is {size:g}, and must be below die.pitch_um, {self.die.pitch_um:g}"
                )
        return self
