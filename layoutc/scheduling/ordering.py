"""The pass that orders the CNOTs of every check by their direction on the lattice."""

from collections.abc import Sequence

from layoutc.ir import Check, Layout
from layoutc.ir.direction_order import layers_by_direction

__all__ = ["layers_by_direction", "with_cnot_order"]


def with_cnot_order(layout: Layout) -> Layout:
    """The layout with a layer for every CNOT that has none yet.

    >>> import layoutc
    >>> plaquette = layoutc.compile("T").checks[0]
    >>> sorted(plaquette.layers)
    [0, 1, 2, 3]
    """
    orders: dict[tuple[int, int | None, bool], tuple[int, ...]] = {}

    def key(check: Check) -> tuple[int, int | None, bool]:
        return check.qubit, check.factory, check.kind == "joint"

    def order(checks: Sequence[Check]) -> None:
        known = [_with_layers(check, orders.get(key(check), check.layers)) for check in checks]
        for check, layers in zip(checks, layers_by_direction(layout, known), strict=True):
            orders.setdefault(key(check), layers)

    for mode in range(layout.mode_count):
        owners = {None, *(at for at, each in enumerate(layout.factories) if each.mode == mode)}
        order([each for each in layout.checks if each.factory in owners and each.kind != "joint"])
    for factory in range(len(layout.factories)) if layout.teleports else ():
        order(layout.teleport_checks(factory))
    checks = tuple(_with_layers(check, orders[key(check)]) for check in layout.checks)
    return layout.model_copy(update={"checks": checks})


def _with_layers(check: Check, layers: tuple[int, ...]) -> Check:
    return check if layers == check.layers else check.model_copy(update={"layers": layers})
