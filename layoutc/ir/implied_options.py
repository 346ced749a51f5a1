"""The options that earlier releases did not store, worked out from the layout itself."""

from layoutc.ir.direction_order import layers_by_direction
from layoutc.ir.layout import Layout, style_of
from layoutc.ir.parts import Check
from layoutc.specification.options import CnotOrder


def with_implied_options(layout: Layout) -> Layout:
    """The layout as it was read, with the options that its file left out."""
    implied: dict[str, object] = {}
    if "arch_style" not in layout.model_fields_set:
        implied["arch_style"] = style_of(layout.arches) or layout.arch_style
    if "cnot_order" not in layout.model_fields_set:
        implied["cnot_order"] = _cnot_order(layout)
    return layout.model_copy(update=implied)


def _cnot_order(layout: Layout) -> CnotOrder:
    """It is "direction" if no check is timed, and that order gives the first mode's layers."""
    if any(check.prepare_tick or check.measure_tick for check in layout.checks):
        return "searched"
    owners = {None, *(at for at, factory in enumerate(layout.factories) if factory.mode == 0)}
    checks = [each for each in layout.checks if each.factory in owners and each.kind != "joint"]
    is_wide = any(check.basis == "X" for check in checks)

    def before_ordering(check: Check) -> Check:
        is_fixed = is_wide and check.kind in ("bridge", "output", "seam", "data")
        return check if is_fixed else check.model_copy(update={"layers": ()})

    by_direction = layers_by_direction(layout, list(map(before_ordering, checks)))
    return "direction" if layers_by_direction(layout, checks) == by_direction else "searched"
