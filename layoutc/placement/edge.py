"""The edge that faces the data sector, and the data qubit's repetition code along it.

    y = edge       ends of the outputs
    y = edge − 1   joint checks
    y = edge − 2   the data qubit's code
    y = edge − 3   its checks

Any qubit of a repetition code carries the logical Z, so one line serves every output.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from layoutc.placement.ground import Ground
from layoutc.placement.patch import CheckSite, DataSite, Patch
from layoutc.placement.placed import Modes, PlacedFactory
from layoutc.target import Site

DATA_ROWS = 4
"""How far up the edge moves to make room for the data qubit."""


def with_edge(ground: Ground, *, teleport: bool, distance: int) -> Ground:
    """The ground with exits on its lowest row of data sites, and nothing below them."""
    columns, rows = ground.blocked.shape
    edge = DATA_ROWS - ground.parity if teleport else ground.parity
    exits = [(x, edge) for x in range(ground.parity, columns - 1, 2) if edge < rows - 1]
    if teleport and exits:
        line = _longest_line(ground)
        exits = [
            (x, edge)
            for x, y in line
            if len(line) >= distance and _works(ground, _below_right((x, edge)), (x, edge), (x, y))
        ]
    blocked, claimed = ground.blocked.copy(), ground.claimed.copy()
    blocked[:, :edge] = claimed[:, :edge] = True
    return replace(ground, blocked=blocked, claimed=claimed, exits=frozenset(exits))


def attach_data_qubit(ground: Ground, modes: Modes, distance: int) -> tuple[Modes, Patch]:
    """Give each output its joint check, and lay a data code of at least that distance under all.

    `ground` is the one that `with_edge` was given.
    """
    line = _longest_line(ground)
    ends = [factory.output[-1][0] for mode in modes for factory in mode]
    columns = [x for x, _ in line]
    start, stop = columns.index(min(ends)), columns.index(max(ends)) + 1
    start = max(0, min(start, stop - distance))
    stop = max(stop, start + distance)
    code = Patch(
        dict.fromkeys(line[start:stop], DataSite("data", 0)),
        {_below_right(pair[0]): CheckSite("data", pair) for pair in pairwise(line[start:stop])},
    )
    return [[_with_joint_check(factory) for factory in mode] for mode in modes], code


def _with_joint_check(factory: PlacedFactory) -> PlacedFactory:
    x, y = end = factory.output[-1]
    joint = Patch(checks={_below_right(end): CheckSite("joint", (end, (x, y - 2)))})
    return replace(factory, patch=factory.patch | joint)


def _below_right(site: Site) -> Site:
    return site[0] + 1, site[1] - 1


def _works(ground: Ground, check: Site, *support: Site) -> bool:
    return ground.is_free(check) and all(
        ground.is_free(data) and ground.can_couple(check, data) for data in support
    )


def _longest_line(ground: Ground) -> Sequence[Site]:
    """The longest stretch of the data row that dead qubits and couplers leave whole."""
    y = DATA_ROWS - ground.parity - 2
    stretches: list[list[Site]] = [[]]
    for x in range(ground.parity, len(ground.blocked) - 1, 2):
        last = stretches[-1]
        if last and _works(ground, _below_right(last[-1]), last[-1], (x, y)):
            last.append((x, y))
        else:
            stretches.append([(x, y)] if ground.is_free((x, y)) else [])
    return max(stretches, key=len)
