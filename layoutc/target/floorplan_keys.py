"""The tables of a target that describe the drawn chip and its frequencies."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator

from layoutc.base.forms import NUMBER, Written, by_names, form_of, shown
from layoutc.base.reading import fold
from layoutc.target.section import Section

COUPLER_PORTS = {"ne": 1 + 1j, "nw": -1 + 1j, "sw": -1 - 1j, "se": 1 - 1j}
"""A qubit's coupler ports, each with the step x + iy to the neighbour that it faces."""


def _layer_pair(layer: Any) -> Any:
    """Read a layer as KLayout spells it, where 51 alone means 51/0."""
    if isinstance(layer, int) or (isinstance(layer, str) and layer.strip().isdecimal()):
        return [layer, 0]
    if isinstance(layer, str) and layer.count("/") == 1:
        return layer.split("/")
    return by_names("layer", "datatype")(layer)


Length = Annotated[float, Field(ge=0.1, le=10_000)]
Clearance = Annotated[float, Field(ge=0, le=10_000)]
Extent = Annotated[float, Field(gt=0, le=2e6)]
LayerNumber = Annotated[int, Field(ge=0, le=32_767)]
Layer = Annotated[
    tuple[LayerNumber, LayerNumber],
    Written("a GDS layer and datatype", _layer_pair),
    Field(examples=[[51, 0]]),
]
"""A GDS layer and datatype."""
LineName = Annotated[
    str,
    StringConstraints(pattern=r"^[a-z][a-z0-9_]{0,15}$"),
    Written(
        "a name of up to 16 letters a to z, digits and underscores that starts with a letter",
        lambda name: fold(name) if isinstance(name, str) else name,
    ),
]


class _FrozenTable(dict[str, Any]):
    """A table whose keys the user chooses. It has a hash, as every part of a target has."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def _entries(read: Callable[[Any, Any], tuple[str, Any]]) -> BeforeValidator:
    """Read each entry of a table. The value none removes an entry, or empties the table."""

    def read_all(table: Any) -> Any:
        if not isinstance(table, dict):
            return {} if table is None else table
        return dict(read(key, value) for key, value in table.items() if value is not None)

    return BeforeValidator(read_all)


def _port_entry(ours: Any, theirs: Any) -> tuple[str, Any]:
    match theirs:
        case bool():
            pass
        case str() | int() if 0 < len(str(theirs).strip()) <= 200:
            return fold(str(ours)), str(theirs)
        case [_, _] | [_, _, _] if all(
            type(at) in (int, float) and abs(at) <= 2e6 for at in theirs
        ):
            return fold(str(ours)), theirs
    raise ValueError(
        f"{ours} is {shown(theirs)}; give the name of the cell's port in quotes, "
        "or a place [x, y] in µm, to which you may add its direction in degrees"
    )


def _layer_entry(old: Any, new: Any) -> tuple[str, Any]:
    # A key of --set may have kept the quotes that a file needs.
    match form_of(tuple[Layer, Layer]).respelt([old.strip('"') if type(old) is str else old, new]):
        case [[int(a), int(b)], [int(c), int(d)]] if all(0 <= n <= 32_767 for n in (a, b, c, d)):
            return f"{a}/{b}", (c, d)
    raise ValueError(
        f'cannot move {shown(old)} to {shown(new)}; write "2/0" = "102/0", with numbers up to 32767'
    )


PortMap = Annotated[
    dict[str, str | tuple[float, float] | tuple[float, float, float]],
    _entries(_port_entry),
    AfterValidator(_FrozenTable),
]
LayerMap = Annotated[dict[str, Layer], _entries(_layer_entry), AfterValidator(_FrozenTable)]
_Coordinate = Annotated[float, Field(ge=-2e6, le=2e6)]
_Places = Annotated[
    tuple[
        Annotated[
            tuple[_Coordinate, _Coordinate],
            Written("a place [x, y] in µm, in a list such as [[0, -90]]"),
        ],
        ...,
    ],
    Field(max_length=1_000),
]


def _require_distinct(lines: tuple[str, ...]) -> None:
    ports = [*COUPLER_PORTS, *lines]
    if len(set(ports)) < len(ports):
        raise ValueError(
            f"the names in lines must differ from one another and from the coupler ports "
            f"{', '.join(COUPLER_PORTS)}"
        )


def _as_cell_name(text: str) -> str:
    """The name of a GDS cell holds few characters, and underscores stand in for the rest."""
    return re.sub(r"\W", "_", text, flags=re.ASCII)


class Die(Section):
    """The lattice's scale and the die around it. Without limits, the die grows to fit."""

    pitch_um: Length
    """One lattice step in x or y. Coupled cats stand √2 pitches apart."""
    margin_um: Length
    """The rim of a die, which holds the dicing lane, the title and the alignment marks."""
    max_width_um: Extent | None = None
    """The widest die that the package takes."""
    max_height_um: Extent | None = None
    """The tallest die that the package takes."""
    cell_prefix: Annotated[str, Field(max_length=16), AfterValidator(_as_cell_name)] = ""
    """Starts every cell's name in the floorplan, so that two floorplans can share one file."""


class CellKeys(Section):
    """The keys that say how a qubit is drawn: as a placeholder, or as a cell from a file."""

    size_um: Length
    """The placeholder's width and height. Your own cell brings its size with it."""
    file: str | None = Field(default=None, min_length=1, max_length=4_096)
    """Your GDS or OASIS file. A relative path starts at the file that names it."""
    name: str | None = Field(default=None, min_length=1, max_length=200)
    """The qubit's cell in that file; needed where the file has several top cells."""
    ports: PortMap = Field(default_factory=_FrozenTable)
    """Your cell's name for each port, as in ne = "top_arm", or [x, y] or [x, y, degrees]."""
    layers: LayerMap = Field(default_factory=_FrozenTable)
    """New numbers for layers of your cell, as in "2/0" = "102/0"."""
    face_up: bool = True
    """Whether your cell is drawn as its die looks face up, and not as seen through its back."""
    grounds: _Places = ()
    """Places [x, y] in µm where your cell's metal is ground, or is to be shorted to the ground."""
    islands: _Places = ()
    """Places [x, y] in µm where your cell's metal is meant to float."""

    @model_validator(mode="after")
    def _has_a_file_to_apply_to(self) -> Self:
        for key in ("name", "ports", "layers", "grounds", "islands"):
            if getattr(self, key) and not self.file:
                raise ValueError(f"{key} applies to a cell in a GDS or OASIS file; give file too")
        return self


class Cell(CellKeys):
    """The cat: a placeholder drawn by layoutc, or a cell from your own GDS or OASIS file."""


class Waveguides(Section):
    """The coplanar waveguides of couplers and control lines, drawn as their centre conductor."""

    width_um: Length
    """Width of the centre conductor."""
    bend_radius_um: Length
    """Radius of a bend; tighter only where two bends follow closer than that allows."""
    line_pitch_um: Length
    """The least distance between control lines that run side by side."""
    max_line_pitch_um: Length = 50.0
    """Lines spread up to this distance where a channel has room, to leave more ground between."""
    coupler_pitch_um: Length
    """Distance between long-range couplers that run side by side."""
    crossover_span_um: Length
    """The gap in a coupler that a crossover bridges."""


class Wiring(Section):
    """How control lines get from each qubit's bumps to the outside."""

    style: Literal["auto", "edge", "vertical"]
    """edge: to pads on the perimeter. vertical: down through vias. auto: edge where it fits."""
    lines: tuple[LineName, ...] = Field(min_length=1, max_length=8, examples=[["drive", "flux_a"]])
    """The control lines of one cat. Your own cell needs a port of each name."""
    bump_um: Length
    """Diameter of a bump."""
    bump_land_um: Length
    """Diameter of the metal under a bump."""
    bump_pitch_um: Length
    """The least distance between the centres of two bumps."""
    via_um: Length
    """Diameter of a via."""
    via_pitch_um: Length
    """Distance between the centres of a qubit's vias."""
    pad_um: Length
    """Width of a pad. It is twice as long, and tapers to its line."""
    pad_pitch_um: Length
    """Pads stand on a grid of this pitch, and skip places of it if their launchers need that."""
    launcher_ohm: Annotated[float, Field(ge=20, le=100)] | None = 50.0
    """The impedance of a pad with its gaps. With none, a pad stands on every place of the grid."""
    bond_ground_um: Length = 80.0
    """The width of ground between two such pads that a wire bond needs."""
    max_fan_out_um: Extent
    """How far a line may run sideways between the lattice and its pad."""

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        _require_distinct(self.lines)
        return self


class DesignRules(Section):
    """The limits that the drawn geometry has to keep."""

    min_width_um: Clearance
    """The narrowest metal."""
    min_spacing_um: Clearance
    """The least distance between two conductors on one die."""
    keep_out_um: Clearance
    """The least distance from a qubit's footprint to anything that is not its own."""
    die_edge_um: Clearance
    """The dicing lane, where nothing may stand."""


class Layers(Section):
    """GDS layers as [layer, datatype]. Those of your own cell are moved in cell.layers."""

    footprint: Layer
    """The outline of each qubit."""
    memory: Layer
    """The placeholder cat's memory resonator."""
    buffer: Layer
    """The placeholder cat's buffer resonator."""
    nonlinear: Layer
    """A placeholder's junctions."""
    lead: Layer = (22, 1)
    """The metal that leads from a placeholder's ports and bumps to its circuit."""
    coupler: Layer
    """Couplers, on the qubit die."""
    crossover: Layer
    """The bridge that carries one coupler over another."""
    crossover_foot: Layer
    """Where a bridge stands on its coupler."""
    wire: Layer
    """Control lines, on the wiring die."""
    bump: Layer
    """Bumps between the two dies."""
    via: Layer
    """Vias through the wiring die."""
    pad: Layer
    """Pads on the wiring die's perimeter."""
    die: Layer
    """The outline of the wiring die, which is the larger one."""
    qubit_die: Layer
    """The outline of the qubit die."""
    mark: Layer
    """The title and the alignment marks."""
    spare: Layer
    """The sites of a fixed lattice, with a cross on each dead one."""
    text: Layer
    """The names of qubits and pads."""
    frequency: Layer
    """Each qubit's frequencies, as text."""
    port: Layer
    """The names of ports, as text at their place."""

    @model_validator(mode="after")
    def _layers_differ(self) -> Self:
        used_by: dict[Layer, str] = {}
        for name, layer in self:
            if (other := used_by.setdefault(layer, name)) != name:
                raise ValueError(f"{other} and {name} are both {list(layer)}; give each its own")
        return self


def _rises(band: tuple[float, float]) -> tuple[float, float]:
    # Frequencies are planned in whole MHz, and a band must hold at least one.
    if round(band[1] - band[0], 9) < 1e-3:
        raise ValueError("a band is [lowest, highest], at least 0.001 GHz apart")
    return band


def _ends(band: Any) -> Any:
    """The ends of a band that is written as a range.

    >>> _ends("4.5-5.5 GHz"), _ends("4500 MHz to 5.5 GHz")
    (['4.5GHz', '5.5GHz'], ['4500MHz', '5.5GHz'])
    """
    end = rf"\s*({NUMBER})\s*([kmg]?hz)?\s*"
    if isinstance(band, str) and (found := re.fullmatch(rf"(?i){end}(?:-|–|to){end}", band)):
        low, low_unit, high, high_unit = found.groups("")
        return [low + (low_unit or high_unit), high + high_unit]
    return band


Frequency = Annotated[float, Field(gt=0, le=200)]
Band = Annotated[
    tuple[Frequency, Frequency],
    AfterValidator(_rises),
    Written("a band [lowest, highest] in GHz", _ends),
    Field(examples=[[4.5, 5.5]]),
]
Detuning = Annotated[float, Field(ge=0, le=100_000)]


class Frequencies(Section):
    """Where a cat's memory f_a, buffer f_b and pump |2f_a − f_b| may lie."""

    memory_ghz: Band
    """The lowest and highest memory frequency."""
    buffer_ghz: Band
    """The lowest and highest buffer frequency."""
    pump_ghz: Band
    """The lowest and highest pump frequency."""
    coupled_mhz: Detuning
    """The least detuning between the memories of coupled cats."""
    shared_neighbour_mhz: Detuning
    """The least detuning between the memories of cats that share a neighbour."""
    buffer_mhz: Detuning
    """The least detuning of a buffer from its cat's memory and its neighbours' modes."""
    pump_mhz: Detuning
    """The least detuning of a pump from its cat's modes, its neighbours' modes and their pumps."""
    mixing_mhz: Detuning
    """The least |2f_i − f_j − f_k| for any three memories among a cat and its neighbours."""


class CheckQubits(CellKeys):
    """The transmons that measure the checks on a hybrid chip. Without it, they are cats too."""

    sublattice: Literal["even", "odd"] = "odd"
    """On a fixed lattice, whether transmons stand where x and y are both even or both odd."""
    lines: tuple[LineName, ...] = Field(min_length=1, max_length=8, examples=[["drive", "flux"]])
    """The control lines of one transmon. Your own cell needs a port of each name."""
    qubit_layer: Layer = (23, 0)
    """The GDS layer of the placeholder transmon's capacitor."""
    readout_layer: Layer = (24, 0)
    """The GDS layer of the placeholder transmon's readout resonator."""
    qubit_ghz: Band
    """The lowest and highest frequency of a transmon's 0–1 transition."""
    readout_ghz: Band
    """The lowest and highest frequency of its readout resonator."""
    anharmonicity_mhz: Annotated[float, Field(gt=0, le=2_000)]
    """How far the 1–2 transition lies below the 0–1 transition."""
    coupled_mhz: Detuning
    """The least detuning of either transition from a coupled cat's memory, buffer and pump."""
    shared_neighbour_mhz: Detuning
    """The least detuning between the transitions of two transmons that share a cat."""
    readout_mhz: Detuning
    """The least detuning of a resonator from its qubit, coupled cats and nearby resonators."""

    @model_validator(mode="after")
    def _names_can_be_used(self) -> Self:
        _require_distinct(self.lines)
        return self

    @property
    def parity(self) -> int:
        """The parity of x and y at a fixed lattice's transmons."""
        return int(self.sublattice == "odd")
