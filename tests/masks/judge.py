"""KLayout, which shares no code with layoutc, reads the written masks and extracts their nets."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import shapely
import yaml
from klayout import db

from layoutc.files.mask_files import mask_files
from layoutc.files.writing import physical_files
from layoutc.masks.stamps import Stamp

ETCH, OUTLINE, GROUND_BUMP, FOOT, SPAN, BUMP = (100, 0), (70, 0), (32, 0), (13, 0), (12, 0), (30, 0)


def point(at):
    return db.DPoint(at.real, at.imag).to_itype(0.001)


def first(region):
    """KLayout 0.29 gives a reference into the region, which dangles once the region is gone."""
    return region[0].dup()


def etched(mask, shape):
    return replace(mask, stamps=[*mask.stamps, Stamp("fault", {ETCH: [shape]})])


def square(at, half):
    return shapely.box(at.real - half, at.imag - half, at.real + half, at.imag + half)


class Die:
    def __init__(self, gds):
        self.file = db.Layout()
        self.file.read_bytes(gds)
        (self.top,) = self.file.top_cells()

    def region(self, layer):
        region = db.Region()
        region.insert(self.top.begin_shapes_rec(self.file.layer(*layer)))
        return region

    @cached_property
    def metal(self):
        return self.region(OUTLINE) - self.region(ETCH)

    @cached_property
    def _extractor(self):
        extractor = db.LayoutToNetlist("die", self.file.dbu)
        # KLayout probes small polygons much faster than one with thousands of holes.
        self._pieces = self.metal.dup().break_(64, 0)
        chain = [self._pieces, self.region(FOOT), self.region(SPAN)]
        for number, region in enumerate(chain):
            extractor.register(region, f"layer{number}")
            extractor.connect(region)
        extractor.connect(*chain[:2])
        extractor.connect(*chain[1:])
        extractor.extract_netlist()
        return extractor

    def net(self, at):
        net = self._extractor.probe_net(self._pieces, at)
        return net and net.cluster_id

    def nets(self):
        (circuit,) = self._extractor.netlist().each_circuit()
        return {
            net.cluster_id: self._extractor.shapes_of_net(net, self._pieces, True)
            for net in circuit.each_net()
        }

    @cached_property
    def ground(self):
        """The nets on which ground bumps stand."""
        return {self.net(bump.bbox().center()) for bump in self.region(GROUND_BUMP).each()}


class Chip:
    def __init__(self, design, masks=None):
        self.design, self.target = design, design.layout.target
        self.floorplan, self.masks = design.floorplan, masks or design.masks
        self.files = dict(physical_files(design.layout, self.floorplan, design.frequencies, ()))
        self.files |= mask_files(self.floorplan, self.masks, self.target)
        self.qubit, self.wiring, self.plan = (
            Die(self.files[f"{name}.gds"]) for name in ("mask.qubit", "mask.wiring", "floorplan")
        )

    def ends(self):
        """For each line and coupler of netlist.yml, its die and the two points that it joins."""
        netlist = yaml.load(
            self.files["netlist.yml"], getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        )
        ends = defaultdict(list)
        for net in netlist["nets"]:
            guide, device = sorted(net.values(), key=lambda end: end[-3:] not in (",e1", ",e2"))
            name, port = device.split(",")
            at = complex(*(netlist["placements"][name][axis] for axis in "xy"))
            if port != "in":
                at += self.floorplan.cell_of(self.floorplan.centres.index(at)).ports[port]
            is_line = netlist["instances"][guide[:-3]]["component"] == "cat_line"
            points = ends[self.wiring if is_line else self.qubit, guide[:-3]]
            points.insert(len(points) * (port == "in"), point(at))
        assert len(ends) == len(self.floorplan.lines) + len(self.floorplan.links)
        return ends

    def faults(self):
        """How the nets that KLayout finds on each die alone differ from those of netlist.yml."""
        faults, used = set(), set()
        for (die, _), points in self.ends().items():
            nets = {(die, die.net(at)) for at in points}
            if nets & used or any(net in die.ground for _, net in nets):
                faults.add("mask-short")
            elif len(nets) > 1 or (die, None) in nets:
                faults.add("mask-open")
            used |= nets
        footprints = self.plan.region(self.target.layers.footprint)
        for die in (self.qubit, self.wiring):
            for net, metal in die.nets().items():
                is_a_qubits = die is self.qubit and (metal - footprints).is_empty()
                if (die, net) not in used and net not in die.ground and not is_a_qubits:
                    faults.add("floating")
        return faults


class Bonded:
    """Both masks in one layout, with their nets joined through every bump."""

    def __init__(self, chip):
        self.chip, self.file = chip, db.Layout()
        for die in ("qubit", "wiring"):
            self.file.read_bytes(chip.files[f"mask.{die}.gds"])
        self.extractor = db.LayoutToNetlist("chip", self.file.dbu)
        layers = BUMP, GROUND_BUMP, *chip.target.masks.cell_bump_layers
        bumps = self._conductor(sum((self.region("qubit", at) for at in layers), db.Region()))
        self.metal = {}
        for die in ("qubit", "wiring"):
            metal = (self.region(die, OUTLINE) - self.region(die, ETCH)).break_(64, 0)
            feet, spans = (self._conductor(self.region(die, at)) for at in (FOOT, SPAN))
            self.metal[die] = self._conductor(metal)
            for pair in ((metal, feet), (feet, spans), (metal, bumps)):
                self.extractor.connect(*pair)
        self.extractor.extract_netlist()
        self.ground = self.net("wiring", first(self.region("wiring", GROUND_BUMP)).bbox().center())

    def region(self, die, layer):
        region = db.Region()
        region.insert(self.file.cell(f"mask_{die}").begin_shapes_rec(self.file.layer(*layer)))
        return region

    def _conductor(self, region):
        self.extractor.register(region, f"layer{id(region)}")
        self.extractor.connect(region)
        return region

    def net(self, die, at):
        net = self.extractor.probe_net(self.metal[die], at)
        return net and net.cluster_id

    @cached_property
    def nets(self):
        """The net of each line, from its pad to its qubit, and of each coupler; None if cut."""
        nets = {}
        for (die, name), (start, end) in self.chip.ends().items():
            far = "wiring" if die is self.chip.wiring else "qubit"
            one, other = self.net("qubit", start), self.net(far, end)
            nets[name] = one if one == other else None
        return nets

    def islands(self):
        """The metal of every other net, on the qubit die and on the wiring die."""
        (circuit,) = self.extractor.netlist().each_circuit()
        return [
            [self.extractor.shapes_of_net(net, metal, True) for metal in self.metal.values()]
            for net in circuit.each_net()
            if net.cluster_id not in {self.ground, *self.nets.values()}
        ]

    def has_our_netlist(self, shorted):
        """Whether the lines of these ports end in the ground, and all else is a net of its own."""
        grounded = {line.name for line in self.chip.floorplan.lines if line.port in shorted}
        others = [net for name, net in self.nets.items() if name not in grounded]
        return all(self.nets[name] == self.ground for name in grounded) and len(
            set(others) - {None, self.ground}
        ) == len(others)
