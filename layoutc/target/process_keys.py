"""The table of a target that describes the fabrication process, which only the masks need."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from layoutc.target.floorplan_keys import Clearance, Extent, Layer, Length, LineName
from layoutc.target.section import Section

_Layers = Annotated[tuple[Layer, ...], Field(max_length=64, examples=[[[1, 0]]])]


class Process(Section):
    """How the floorplan becomes a mask for each die."""

    gap_um: Length = 6.0
    """The etched gap between a waveguide's centre conductor and the ground on each side."""
    min_gap_um: Clearance = 2.0
    """The narrowest gap that can be etched. The narrowest metal is design_rules.min_width_um."""
    die_gap_um: Length = 8.0
    """The distance between the faces of the two dies, once they are bonded."""
    substrate_um: Length = 525.0
    """The thickness of the wiring die."""
    permittivity: float = Field(default=11.45, ge=1, le=1_000)
    """The relative permittivity of the wiring die."""
    max_skew_ps: float | None = Field(default=None, ge=0)
    """The most that the delays of one qubit's control lines may differ."""
    bridge_pitch_um: float = Field(default=600.0, ge=100, le=100_000)
    """The distance between the bridges that tie the ground across a waveguide."""
    bridge_um: Length = 12.0
    """The width of such a bridge, and the length of its feet where the ground has room."""
    min_foot_um: Length = 10.0
    """The shortest foot of a bridge that can be made."""
    ground_bump_pitch_um: Length = 300.0
    """Ground bumps stand on a grid of about this pitch, wherever both dies have ground."""
    holes: bool = False
    """Whether the ground planes get holes that trap magnetic flux."""
    hole_um: Length = 6.0
    """The side of a flux-trap hole, which is square."""
    hole_pitch_um: Length = 30.0
    """Flux-trap holes stand on a grid of about this pitch."""
    mirror: bool = False
    """Whether the qubit die's mask is mirrored left to right, to show the die face up."""
    reticle_width_um: Extent = 26_000.0
    """The width of the field that one exposure covers."""
    reticle_height_um: Extent = 33_000.0
    """The height of that field."""
    wafer_um: Extent = 300_000.0
    """The diameter of the wafer."""
    etch_layer: Layer = (100, 0)
    """The GDS layer of what is etched out of the metal."""
    ground_bump_layer: Layer = (32, 0)
    """The GDS layer of the ground bumps."""
    cell_metal_layers: _Layers = ()
    """The layers on which your own cell draws metal; by default, those under its ports."""
    cell_etch_layers: _Layers = ()
    """The layers on which your own cell draws its gaps, if it does."""
    cell_resonator_layers: _Layers = ()
    """The layers of your own cell that control lines are to stay out from under."""
    cell_junction_layers: _Layers = ()
    """The layers of your own cell's junctions; by default, all that no other key names."""
    cell_wiring_metal_layers: _Layers = ()
    """The layers on which your own cell draws metal for the wiring die."""
    cell_wiring_etch_layers: _Layers = ()
    """The layers on which your own cell draws gaps for the wiring die."""
    cell_wiring_other_layers: _Layers = ()
    """The layers of your own cell that go into the wiring die's mask as they are."""
    cell_bump_layers: _Layers = ()
    """The layers of your own cell's bumps, which join its parts on the two dies."""
    shorted_lines: tuple[LineName, ...] | None = Field(default=None, examples=[["flux"]])
    """The lines that end in the ground in your own cell; by default, those named for a flux."""

    @property
    def cell_wiring_layers(self) -> tuple[Layer, ...]:
        """All layers of the designer's cell that belong to the wiring die alone."""
        return (
            *self.cell_wiring_metal_layers,
            *self.cell_wiring_etch_layers,
            *self.cell_wiring_other_layers,
        )

    def is_shorted(self, line: str) -> bool | None:
        """Whether a line has to end in the ground, or None if neither key nor name says.

        >>> [Process().is_shorted(line) for line in ("flux_a", "drive", "readout")]
        [True, False, None]
        """
        if self.shorted_lines is not None:
            return line in self.shorted_lines
        return True if "flux" in line else False if "drive" in line else None

    @model_validator(mode="after")
    def _holes_leave_ground(self) -> Self:
        if self.hole_pitch_um < 2 * self.hole_um:
            raise ValueError("hole_pitch_um must be at least twice hole_um")
        return self

    @model_validator(mode="after")
    def _each_layer_of_a_cell_has_one_use(self) -> Self:
        # The qubit die's two keys may share a layer, which is then metal.
        used_by = dict.fromkeys(self.cell_etch_layers, "cell_etch_layers")
        used_by |= dict.fromkeys(self.cell_metal_layers, "cell_metal_layers")
        for use in ("junction", "wiring_metal", "wiring_etch", "wiring_other", "bump"):
            for layer in getattr(self, key := f"cell_{use}_layers"):
                if (other := used_by.setdefault(layer, key)) != key:
                    raise ValueError(f"{other} and {key} both name {list(layer)}; keep it in one")
        return self
