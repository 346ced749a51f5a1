"""The gdsfactory cells that `netlist.yml` names, and the chip that gdsfactory builds from them.

gdsfactory is no dependency of layoutc, so it is imported only when these functions are called.

The shape of a line or a coupler depends on the whole chip, and that of a qubit may come from the
designer's file. A set of cells therefore belongs to one folder, and is cut from the floorplan of
the layout there. gdsfactory keeps all cells of a process under one set of names, so each name
ends in a digest of that floorplan.
"""

import cmath
import hashlib
import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import ValidationError

from layoutc.base.limits import MAX_LAYOUT_BYTES
from layoutc.base.model import key_path
from layoutc.base.reading import read_text
from layoutc.errors import InputError
from layoutc.files.gds import floorplan_library, gds_bytes
from layoutc.floorplan import draw_floorplan
from layoutc.floorplan.elements import QubitCell
from layoutc.floorplan.shapes import GRID_UM
from layoutc.frequencies import plan_frequencies
from layoutc.ir import load
from layoutc.target.floorplan_keys import Layer

if TYPE_CHECKING:
    from gdsfactory import Component

_OUTWARD: dict[str | None, complex] = {"bottom": -1j, "right": 1, "top": 1j, "left": -1, None: 1}
"""The way off the chip from a pad on each side, and from a via, which its line enters along x."""
_MARKINGS = ("die", "qubit_die", "mark", "spare", "text", "frequency")

Device = TypeVar("Device")
Ports = Mapping[str, tuple[complex, complex, Layer]]
"""The place, the heading and the layer of each port."""


def netlist_cells(folder: str | Path) -> dict[str, Callable[..., "Component"]]:
    """The cells that a folder's `netlist.yml` names, to register with a gdsfactory design kit."""
    return _Kit(Path(folder)).cells


def read_netlist(folder: str | Path) -> "Component":
    """The chip that gdsfactory builds from a folder's `netlist.yml`, with its outlines and marks.

    It has a port at each pad or via, which faces away from the chip. The active design kit is
    left as it was. If there is none, gdsfactory's generic kit is activated.
    """
    gf, kit = _gdsfactory(), _Kit(Path(folder))
    netlist = _parsed(Path(folder, "netlist.yml"))
    try:
        pdk = gf.get_active_pdk()
    except ValueError:
        (pdk := gf.gpdk.PDK).activate()
    own_cells, pdk.cells = pdk.cells, pdk.cells | kit.cells
    try:
        chip = gf.read.from_yaml(netlist)
    except ValidationError as error:
        # gdsfactory would repeat the cause for each of thousands of instances.
        problem = error.errors()[0]
        cause = problem["msg"].removeprefix("Value error, ")
        raise InputError(f"gdsfactory refuses {key_path(problem['loc'])}: {cause}") from None
    finally:
        pdk.cells = own_cells
    chip.add_ref(kit.markings(), name="markings")
    return chip


def _parsed(path: Path) -> Any:
    """gdsfactory's own reader of YAML is written in Python, and would take most of the time."""
    import yaml  # It comes with gdsfactory.

    text = read_text(path, what="netlist", max_bytes=MAX_LAYOUT_BYTES)
    try:
        netlist = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {error}") from None
    if not isinstance(netlist, dict):
        raise InputError(f"{path} holds no netlist. Write it again with `layoutc check --out`.")
    return netlist


def _gdsfactory() -> Any:
    try:
        import gdsfactory
    except ImportError:
        raise InputError("these cells need gdsfactory. Run: pip install gdsfactory") from None
    return gdsfactory


class _Kit:
    """One layout's devices. Settings that do not choose a shape only describe the device."""

    def __init__(self, folder: Path) -> None:
        self._gf, self._folder = _gdsfactory(), folder
        layout = load(folder)
        self._target, self._layers = layout.target, layout.target.layers
        self._floorplan = floorplan = draw_floorplan(layout)
        stream = gds_bytes(floorplan_library(layout, floorplan, plan_frequencies(layout)))
        self._digest = hashlib.sha256(stream).hexdigest()[:8]
        self._gds = self._gf.kdb.Layout()
        self._gds.read_bytes(stream)
        self._links = {link.cell: link for link in floorplan.links}
        self._lines = {line.name: line for line in floorplan.lines}
        self._ends: dict[str | None, complex] = {line.side: line.end for line in floorplan.lines}

    @property
    def cells(self) -> dict[str, Callable[..., "Component"]]:
        return {
            name: getattr(self, name)
            for name in ("cat", "cat_transmon", "cat_coupler", "cat_line", "cat_pad", "cat_via")
        }

    def cat(self, **_: object) -> "Component":
        return self._qubit(self._floorplan.cat)

    def cat_transmon(self, **_: object) -> "Component":
        transmons = {cell.cell.name: cell for cell in self._floorplan.transmons.values()}
        return self._qubit(self._known(transmons, "transmon"))

    def cat_coupler(self, cell: str = "", **_: object) -> "Component":
        link = self._known(self._links, cell)
        ports = {}
        for end, qubit, port in zip(("e1", "e2"), link.qubits, link.ports, strict=True):
            own = self._floorplan.cell_of(qubit)
            at = self._floorplan.centres[qubit] + own.ports[port] - link.origin
            ports[end] = at, -own.headings[port], self._layers.coupler

        def shapes() -> dict[Layer, Any]:
            found = self._shapes_of(cell)
            if link.crossovers:
                # A bridge belongs to the coupler that its feet stand on.
                metal = self._gf.kdb.Region(found[self._layers.coupler])
                metal.move(self._point(link.origin).to_v())
                for layer in (self._layers.crossover_foot, self._layers.crossover):
                    metal = self._near(layer, metal.bbox()).interacting(metal)
                    found[layer] = metal.moved(-self._point(link.origin).to_v())
            return found

        return self._component(cell, shapes, ports)

    def cat_line(self, line: str = "", **_: object) -> "Component":
        known, layers = self._known(self._lines, line), self._layers
        ports = {
            "e1": (
                0j,
                -_bump_heading(self._floorplan.cell_of(known.qubit), known.port),
                layers.bump,
            ),
            "e2": (known.end - known.bump, _OUTWARD[known.side], layers.wire),
        }
        return self._component(line, lambda: self._at(known.bump, layers.wire, layers.bump), ports)

    def cat_pad(self, side: str = "", **_: object) -> "Component":
        return self._terminal(f"pad_{side}", side, self._layers.pad)

    def cat_via(self, **_: object) -> "Component":
        return self._terminal("via", None, self._layers.via)

    def markings(self) -> "Component":
        """What the netlist does not list, because it carries no signal."""

        def shapes() -> dict[Layer, Any]:
            layers = (getattr(self._layers, name) for name in _MARKINGS)
            top = self._gds.top_cell()
            found = {layer: top.begin_shapes_rec(self._gds.layer(*layer)) for layer in layers}
            for each in found.values():
                for device in ("cat", "transmon"):
                    each.unselect_cells(self._target.die.cell_prefix + device)
            return found

        return self._component("markings", shapes, {})

    def _qubit(self, cell: QubitCell) -> "Component":
        ports = {
            name: (at, cell.headings[name], self._layers.coupler)
            if name in cell.headings
            else (at, _bump_heading(cell, name), self._layers.bump)
            for name, at in cell.ports.items()
        }
        return self._component(cell.cell.name, lambda: self._shapes_of(cell.cell.name), ports)

    def _terminal(self, name: str, side: str | None, layer: Layer) -> "Component":
        end, outward = self._known(self._ends, side), _OUTWARD[side]
        ports = {"in": (0j, -outward, self._layers.wire), "out": (0j, outward, layer)}
        return self._component(name, lambda: self._at(end, layer), ports)

    def _component(
        self, name: str, shapes: Callable[[], Mapping[Layer, Any]], ports: Ports
    ) -> "Component":
        """The cell of that name, which is drawn the first time that it is asked for."""
        gf, name = self._gf, f"{name}_{self._digest}"
        if (drawn := gf.kcl.layout.cell(name)) is not None:
            return gf.Component(base=gf.kcl[drawn.cell_index()].base)
        component = gf.Component(name)
        to_their_grid = gf.kdb.ICplxTrans(GRID_UM / gf.kcl.dbu)
        for layer, on_layer in shapes().items():
            component.shapes(gf.kcl.layer(*layer)).insert(on_layer, to_their_grid)
        for port, (at, heading, layer) in ports.items():
            component.add_port(
                port,
                center=(at.real, at.imag),
                orientation=round(math.degrees(cmath.phase(heading)), 6) % 360,
                # gdsfactory wants a port's width to be an even number of steps of the grid.
                width=2 * round(self._target.waveguides.width_um / 2, 3),
                layer=gf.kcl.layer(*layer),
                port_type="electrical",
            )
        return component

    def _shapes_of(self, name: str) -> dict[Layer, Any]:
        cell = self._gds.cell(self._target.die.cell_prefix + name)
        return {
            (info.layer, info.datatype): cell.begin_shapes_rec(self._gds.layer(info))
            for info in self._gds.layer_infos()
        }

    def _at(self, origin: complex, *layers: Layer) -> dict[Layer, Any]:
        """The shapes that cover a point of the floorplan, with that point as their origin."""
        kdb, point = self._gf.kdb, self._point(origin)
        spot = kdb.Box(point, point).enlarged(1)
        return {
            layer: self._near(layer, spot).interacting(kdb.Region(spot)).moved(-point.to_v())
            for layer in layers
        }

    def _near(self, layer: Layer, box: Any) -> Any:
        shapes = self._gds.top_cell().begin_shapes_rec_touching(self._gds.layer(*layer), box)
        region = self._gf.kdb.Region()
        region.insert(shapes)
        region.merged_semantics = False
        return region

    def _point(self, at: complex) -> Any:
        return self._gf.kdb.DPoint(at.real, at.imag).to_itype(GRID_UM)

    def _known(self, devices: Mapping[Any, Device], key: str | None) -> Device:
        if key not in devices:
            raise InputError(
                f"the netlist asks for a device ({key or 'unnamed'}) that the layout in "
                f"{self._folder} does not have. Write the netlist again with "
                f"`layoutc check {self._folder} --out {self._folder}`."
            )
        return devices[key]


def _bump_heading(cell: QubitCell, port: str) -> complex:
    """A bump leads down to the other die. In the plane, its port faces the cell's nearest side."""
    directions: Iterable[complex] = (1, 1j, -1, -1j)
    return min(
        directions, key=lambda way: cell.footprint.reach(way) - (cell.ports[port] / way).real
    )
