"""The thin surface code: a straight strip that is three qubits wide.

Its Z checks work against the dominant error along the strip, as a repetition code's do. Its X
checks notice any one or two minority errors. As an output, it takes the place of the corner qubit
and the corner's plaquette:

     y
     3         Z       Z       Z   Z
     2   o   o   o   o   o   c   c          c code qubit    b bridge qubit    o output qubit
     1     Z   X   Z   X   Z   Z   Z        Z, X check qubits
     0   o   o   o   o   o   b   c          (X) the seam
    −1     X   Z   X   Z  (X)  Z
    −2   o   o   o   o   o   b
    −3     Z       Z       Z
       −10  −8  −6  −4  −2   0   2   x

Each bridge qubit copies a code qubit. The two Z checks at x = −1 then multiply to the corner's
label times the strip's logical Z, which is lattice surgery. The seam does not commute with them,
so it is measured only after the distillation block has been read out.

The logical Z runs across the strip, so a strip can be joined only at its ends. To teleport, the
algorithm qubit therefore lies to the right of all outputs, and a bus of the same width leads from
its end along the edge and up into one output at a time.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, count, permutations, product

from layoutc.blocks.interface import OutputCode, OutputErrors, Receiver, Router, outvoted
from layoutc.blocks.patch import (
    OUTPUT_MASK,
    SYMMETRIES,
    Box,
    CheckSite,
    DataSite,
    Patch,
    Region,
    Route,
    Symmetry,
)
from layoutc.ir import Basis, CheckKind, Role
from layoutc.noise import Rates, odd_number_of
from layoutc.target import Site

_ROWS = (2, 0, -2)
_CORNER, _SEAM = (0, 0), (-1, -1)
_NW, _NE, _SW, _SE = (-1, 1), (1, 1), (-1, -1), (1, -1)
_CNOT_ORDER: dict[Basis, tuple[Site, ...]] = {"Z": (_SE, _SW, _NE, _NW), "X": (_SE, _NE, _SW, _NW)}
"""A fault halfway through a check spreads to its last two qubits. In a strip along x, these orders
lay each such hook across the logical operator of its own kind, where it costs no distance. A fault
between two layers also shifts a detector by one round. Starting on the side of the distillation
block makes those shifts lead away from it, which lengthens the chains that do harm."""
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


@dataclass(frozen=True)
class Surface(OutputCode):
    """A rotated surface code of 3 × `distance` qubits."""

    name = "surface"
    width = 3
    rows_before_start = 1
    column_period = 4
    sector_symmetries = tuple(each for each in SYMMETRIES if each((-1, 0)) == (0, -1))

    @property
    def qubits(self) -> int:
        return 6 * self.distance + 3

    def errors(self, rates: Rates, total_rounds: int) -> OutputErrors:
        """Count the shortest logical operators, and ask that most of one of them flips.

        Those along the strip are counted by a Fibonacci number, and about 4d run across it. A qubit
        has twice the CNOTs of one in a repetition code. Two minority errors escape being discarded
        only in the last round.
        """
        dominant = outvoted(self.distance, 2 * rates.output_dominant)
        if dominant:
            log_paths = (self.distance + 3) * math.log(_GOLDEN_RATIO) - math.log(5) / 2
            dominant = math.exp(min(0.0, log_paths + math.log(dominant)))
        minority = 4 * self.distance * outvoted(self.width, rates.output_minority)
        return OutputErrors(odd_number_of(dominant, total_rounds + 1), min(minority, 0.5))

    def attached_to(self, core: Patch) -> Patch:
        """The strip is rigid, so all of it is attached but for the check that closes its end."""
        beside, diagonal = core.data[2, 0].mask, core.data[2, 2].mask
        bridges = {_CORNER: DataSite("bridge", diagonal), (0, -2): DataSite("bridge", beside)}
        under_seam = dict.fromkeys([(-2, 0), (-2, -2)], DataSite("output", beside))
        strip = _strip(self.distance)
        checks = {
            site: check for site, check in strip.checks.items() if site != _end(self.distance)
        }
        checks[1, 1] = CheckSite("bridge", ((2, 2), _CORNER))
        checks[1, -1] = CheckSite("bridge", ((2, 0), (0, -2)))
        merged = {(0, 2), *bridges, *strip.data}
        checks |= {site: _face(site, "Z", "bridge", merged) for site in ((-1, 1), (-1, -3))}
        return core | Patch(bridges | strip.data | under_seam, checks)

    def leaves_room_for(self, boundary: Patch) -> bool:
        reads_corner = any(_CORNER in check.support for check in boundary.checks.values())
        in_the_way = (x <= 1 and abs(y) <= 3 and min(x, y) < 0 for x, y in boundary.taken)
        return not reads_corner and not any(in_the_way)

    def router(self, region: Region) -> Router:
        return partial(self._route, region)

    def _route(
        self, region: Region, body: Collection[Site], corner: Site, symmetry: Symmetry
    ) -> Route | None:
        """Close the strip, after making it long enough to reach the edge if there is one."""
        length = self.distance
        if region.exits is not None:
            edge = min((y for _, y in region.exits), default=corner[1])
            length = (corner[1] - edge) // 2
            if (corner[0], edge) not in region.exits or length < self.distance:
                return None
        route = _route_of(length).moved(corner, symmetry)
        new = {site: check for site, check in route.patch.checks.items() if site not in body}
        # In a sector the last check lies below the edge, and `exits` has seen that it works.
        if region.exits is not None and not new.pop(_closing_check(corner[0], edge), None):
            return None
        if not all(region.can_measure(site, *check.support) for site, check in new.items()):
            return None
        added = (site for site in (*new, *route.patch.data) if site not in body)
        return replace(route, price=region.price_of(added, Patch(checks=new).couplers()))

    def beside(self, body: Patch, *, to_edge: bool) -> tuple[Patch, Route]:
        symmetry = self.sector_symmetries[0] if to_edge else SYMMETRIES[0]
        route = _route_of(self.distance)
        box = Box.around([symmetry(site) for site in (*body.taken, *route.patch.checks)])
        x = -box.left + box.left % (self.column_period if to_edge else 2)
        y = 2 * self.distance if to_edge else -box.bottom + box.bottom % 2
        return body.moved((x, y), symmetry), route.moved((x, y), symmetry)

    def edge_row(self, *, teleport: bool) -> int:
        return 2 + 2 * self.width * teleport

    def exits(self, region: Region, row: int, *, teleport: bool) -> list[Site]:
        """The sites for the middle of a strip's last row."""
        columns: Sequence[int] = range(region.parity + 2, len(region.blocked) - 3, 2)
        if teleport:
            band = _longest_band(region, row)
            columns = band[1 : max(0, len(band) - 1 - self.distance)]
        closing = ((x, _closing_check(x, row)) for x in columns)
        return [
            (x, row)
            for x, (check_x, check_y) in closing
            if region.can_measure((check_x, check_y), (check_x - 1, row), (check_x + 1, row))
            and (not teleport or _junction_works(region, x, row))
        ]

    def algorithm_qubit(self, region: Region, outputs: Sequence[Route]) -> Receiver:
        ends = [_last_row(output) for output in outputs]
        start, edge = max(end[-1][0] for end in ends) + 2, ends[0][0][1]
        # One chequerboard runs through all outputs, the bus and the algorithm qubit.
        x_face = next(site for site, each in outputs[0].patch.checks.items() if each.basis == "X")
        board = _Chequerboard(sum(x_face) % 4)
        rows = (edge - 2, edge - 4, edge - 6)
        line = range(start, start + 2 * self.distance, 2)
        own = dict.fromkeys(product(line, rows), DataSite("data", 0))
        patch = Patch(own, board.checks_of_strip(own, "data"))
        route = Route(patch, tuple((x, rows[0]) for x in line), tuple((start, y) for y in rows))

        joints = []
        shared: dict[Site, Role] = {}
        for output, end in zip(outputs, ends, strict=True):
            bus = list(product(range(end[0][0], start, 2), rows))
            # The outer corner of the bend would have a Z check to itself, and so does nothing.
            if board.basis((end[0][0] - 1, rows[-1] - 1)) == "Z":
                bus.remove((end[0][0], rows[-1]))
            joint = board.joint_checks(bus, {*bus, *end, *own})
            others = {**output.patch.checks, **patch.checks}
            joints.append(Patch(checks=_ordered_at_the_bend(joint, others, end[-1][0] + 1)))
            shared |= dict.fromkeys(bus, "bus")
            shared |= {site: "check" for site in joint if site not in others}
        return Receiver(route, joints, shared)


@dataclass(frozen=True)
class _Chequerboard:
    """The faces between data qubits, which are X checks and Z checks in turn."""

    x_faces: int = 2
    """The remainder of x + y by 4 on the X faces."""

    def basis(self, face: Site) -> Basis:
        return "X" if sum(face) % 4 == self.x_faces else "Z"

    def checks_of_strip(self, qubits: Collection[Site], kind: CheckKind) -> dict[Site, CheckSite]:
        """A strip along x has half Z checks on its long sides, and half X checks on its ends."""
        box = Box.around(list(qubits))
        checks = {}
        for x, y in _faces_around(qubits):
            basis = self.basis((x, y))
            on_side, on_end = not box.bottom < y < box.top, not box.left < x < box.right
            if not (on_side if basis == "X" else on_end):
                checks[x, y] = _face((x, y), basis, kind, qubits)
        return checks

    def joint_checks(self, bus: Iterable[Site], merged: Collection[Site]) -> dict[Site, CheckSite]:
        """All sides of the bus are like the long sides of a strip, so its X checks are whole."""
        faces = {
            site: _face(site, self.basis(site), "joint", merged) for site in _faces_around(bus)
        }
        return {
            site: check
            for site, check in faces.items()
            if check.basis == "Z" or len(check.support) == 4
        }


def _faces_around(qubits: Iterable[Site]) -> list[Site]:
    return sorted({(x + dx, y + dy) for x, y in qubits for dx, dy in _CNOT_ORDER["Z"]})


def _face(site: Site, basis: Basis, kind: CheckKind, qubits: Collection[Site]) -> CheckSite:
    """The check on those of a face's corners that hold one of the qubits."""
    corners = ((site[0] + dx, site[1] + dy) for dx, dy in _CNOT_ORDER[basis])
    layers, support = zip(
        *((at, qubit) for at, qubit in enumerate(corners) if qubit in qubits), strict=True
    )
    return CheckSite(kind, support, basis, layers)


def _strip(length: int) -> Patch:
    """An output beside a corner at the origin. Its top row holds the logical X."""
    data = {
        (-2 * column, y): DataSite("output", OUTPUT_MASK if y == _ROWS[0] else 0)
        for column in range(1, length + 1)
        for y in _ROWS
    }
    checks = dict(reversed(_Chequerboard().checks_of_strip(data, "output").items()))
    checks[_SEAM] = checks[_SEAM]._replace(kind="seam")
    return Patch(data, checks)


def _end(length: int) -> Site:
    """The site of the X check that closes a strip's far end."""
    return -2 * length - 1, 1 if length % 2 else -1


def _route_of(length: int) -> Route:
    """The first column is left out, because its labels come from the distillation block."""
    strip = _strip(length)
    later = {site: qubit for site, qubit in strip.data.items() if site[0] < -2}
    line = tuple(site for site in strip.data if site[1] == _ROWS[0])
    return Route(Patch(later, strip.checks), line, tuple((-2, y) for y in _ROWS))


def _closing_check(middle: int, edge: int) -> Site:
    """The X check below a strip that ends on the edge, on the chequerboard that all share."""
    faces = ((middle + side, edge - 1) for side in (-1, 1))
    return next(face for face in faces if _Chequerboard().basis(face) == "X")


def _last_row(output: Route) -> list[Site]:
    """The three qubits with which an output stands on the edge, from left to right."""
    edge = output.logical_x[-1][1]
    return sorted((x, edge) for x, _ in output.logical_z)


def _longest_band(region: Region, edge: int) -> list[int]:
    """The columns of the longest stretch below the edge in which a strip finds nothing dead."""
    rows = (edge - 2, edge - 4, edge - 6)
    stretches: list[list[int]] = [[]]
    for x in range(2 - region.parity, len(region.blocked) - 2, 2):
        couplers = (((x + dx, y + dy), (x, y)) for y in rows for dx, dy in _CNOT_ORDER["Z"])
        if all(region.can_measure(check, qubit) for check, qubit in couplers):
            stretches[-1].append(x)
        else:
            stretches.append([])
    return max(stretches, key=len)


def _junction_works(region: Region, middle: int, edge: int) -> bool:
    couplers = product((middle - 2, middle, middle + 2), (-1, 1))
    return all(region.can_measure((x + side, edge - 1), (x, edge)) for x, side in couplers)


def _ordered_at_the_bend(
    joint: Mapping[Site, CheckSite], others: Mapping[Site, CheckSite], last_column: int
) -> dict[Site, CheckSite]:
    """The joint checks, with new layers for those where the bus turns up into an output.

    No order of four layers suits both directions. So each check of the bend takes the earliest
    layers that are free, in an order whose hook is diagonal and shortens neither direction.
    """
    bend = sorted(
        (site for site in joint if site[0] <= last_column), key=lambda at: joint[at].basis
    )
    settled = {site: check for site, check in {**others, **joint}.items() if site not in bend}
    for site in reversed(bend):
        nearby = [check for at, check in settled.items() if math.dist(at, site) < 3]
        settled[site] = next(each for each in _orders(joint[site]) if _fits_among(each, nearby))
    return {site: settled[site] for site in joint}


def _orders(check: CheckSite) -> Iterator[CheckSite]:
    """Every order of a check that has a harmless hook, by its last layer."""
    weight = len(check.support)
    supports = [
        support
        for support in permutations(check.support)
        if weight < 4 or math.dist(support[0], support[1]) > 2
    ]
    for last in count(weight - 1):
        for earlier, support in product(combinations(range(last), weight - 1), supports):
            yield check._replace(support=support, layers=(*earlier, last))


def _fits_among(check: CheckSite, others: Iterable[CheckSite]) -> bool:
    """No qubit may have two CNOTs at once, and checks of two bases must not cross in time."""
    layer_of = dict(zip(check.support, check.layers, strict=True))
    for other in others:
        shared = zip(other.support, other.layers, strict=True)
        gaps = [layer_of[qubit] - layer for qubit, layer in shared if qubit in layer_of]
        if 0 in gaps or (other.basis != check.basis and sum(gap < 0 for gap in gaps) % 2):
            return False
    return True
