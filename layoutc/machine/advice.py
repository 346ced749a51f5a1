"""Which figures of a chip must improve, and by how much, for a machine to meet its budget."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from layoutc.compiler.choosing import OutOfReachError
from layoutc.compiler.shortfall import Improvement, two_digits
from layoutc.machine.bill import Machine
from layoutc.machine.sourcing import Catalogue, Sources, nearest, sources_of
from layoutc.machine.workload import S_GATE
from layoutc.specification.options import FactoryOptions
from layoutc.target import Target, load_target

_STATES_SHARE = 1 / 3
"""The share of the budget that the states are to take on the better chip. The rest is for
synthesis and the data, and for a later search that finds a somewhat worse factory."""
_KIND = ("code_distance", "output_width", "arches", "protocol")
"""The options that are held while the size of a factory is fitted to a better chip."""
_MOST_ROUNDS = 3
"""The advice for one factory stops after a fixed amount of work, so it may have to go on."""

_EVERY_ERROR = "noise"
"""The key of a change to a whole table of noise."""
_LOWEST_ORDER = 2
"""Every factory is made to catch one fault, so its error falls about as the square of the noise."""
_MOST_FLAGS = 8
"""More than these do not fit on two lines."""

_DATA_STEPS: dict[str, dict[str, Callable[[float], float]]] = {
    "minority": {"bias": lambda now: 2 * now, "photons": lambda now: now + 0.5},
    "dominant": {"p": lambda now: now / 2, "kappa_1_per_s": lambda now: now / 2},
}
"""For each error of the data, the key of each noise model that about halves it."""
_MOST_STEPS = 16
"""A chip that must be 2^16 times better is another chip."""


def for_states(sources: Sources, budget: float, catalogue: Catalogue) -> list[Improvement]:
    """Changes with which the states keep within a budget. It is empty if none were found."""
    chip, goal = catalogue.chip, _STATES_SHARE * budget
    if not goal:
        return []
    if chip.noise.model != "table":
        return _gate_by_gate(sources, goal, catalogue)
    # Any other cause rests on many operations of a table, so there all errors have to fall.
    cause = sources.factories[max(sources.states, key=sources.error_of)].delivery.main_cause
    few = _gate_by_gate(sources, goal, catalogue) if cause == "rotation" else []
    return few or _for_whole_table(chip, goal, lambda better: sources.on(better).error)


def _gate_by_gate(sources: Sources, goal: float, catalogue: Catalogue) -> list[Improvement]:
    """Each gate is judged on the chip that those before it asked for."""
    chip, known = catalogue.chip, catalogue.options
    changes: dict[str, Improvement] = {}
    # The noisiest goes first, but S goes last, since what is enough for T is mostly enough for S.
    turns = sorted(sources.states, key=lambda at: (at != S_GATE, sources.error_of(at)))
    for waiting, factory in reversed([*enumerate(turns)]):
        count, (gate, own, _) = sources.states[factory], sources.factories[factory]
        wish = goal / (2 if waiting else 1) / count
        best = min(sources_of(gate, chip, [own, *known]), key=lambda each: each.error)
        error, options = best.error, best.options
        held: dict[str, Any] = {name: getattr(options, name) for name in _KIND} | catalogue.keywords
        for _ in range(_MOST_ROUNDS):
            if error <= wish:
                break
            choice = None if changes else catalogue.best_possible.get(gate)
            choice = choice or nearest(gate, wish, chip, **held)[0]
            error, options = choice.error_bound, choice.options
            if error > wish:
                shortfall = OutOfReachError(wish, choice)
                improved: Any = shortfall.as_json()["improved"]
                error, options = improved["error_bound"], FactoryOptions(**improved["options"])
                chip = _changed(chip, shortfall.improvements, changes)
            held, known = {"options": options}, [options]
        if error > wish:
            return []
        goal -= count * error
    return [*changes.values()]


def for_data(chip: Target, nearest_on: Callable[[Target], Machine]) -> list[Improvement]:
    """Changes with which some code keeps the data. It is empty if none were found."""
    if chip.noise.model == "table":
        now = nearest_on(chip)
        left = now.budget - now.errors.synthesis - now.errors.states
        return _for_whole_table(chip, left, lambda better: nearest_on(better).errors.data)
    changes: dict[str, Improvement] = {}
    for _ in range(_MOST_STEPS):
        machine = nearest_on(chip)
        if machine.error <= machine.budget:
            return [*changes.values()]
        steps = _DATA_STEPS[machine.errors.main_data_error]
        name = next(each for each in steps if hasattr(chip.noise, each))
        key, value = f"noise.{name}", getattr(chip.noise, name)
        needed = float(f"{steps[name](value):.3g}")
        chip = _changed(chip, [Improvement(key, value, needed, {key: needed})], changes)
    return []


def _for_whole_table(
    chip: Target, goal: float, error_on: Callable[[Target], float]
) -> list[Improvement]:
    """One factor by which every error in a table of noise falls."""
    errors, factor = dict(_errors_in_table(chip)), 1.0
    error = error_on(chip)
    for _ in range(_MOST_STEPS if goal > 0 else 0):
        # Half of the step that the lowest order asks for, since higher orders fall faster.
        step = max((error / goal) ** (0.5 / _LOWEST_ORDER), 1.5)
        factor = two_digits(factor * step, math.ceil)
        overrides = {key: two_digits(each / factor, math.floor) for key, each in errors.items()}
        if (error := error_on(load_target(chip, overrides))) <= goal:
            total = math.fsum(errors.values())
            return [Improvement(_EVERY_ERROR, total, total / factor, overrides)]
    return []


def _errors_in_table(chip: Target) -> Iterator[tuple[str, float]]:
    for name in ("rotation_error", "over_rotation", "readout"):
        if value := getattr(chip.noise, name):
            yield f"noise.{name}", abs(value)
    for table in ("data", "check", "cnot"):
        for name, operation in getattr(chip.noise, table) or ():
            for pauli, chance in operation.errors.items() if operation else ():
                yield f"noise.{table}.{name}.{pauli.lower()}", chance


def in_words(changes: Sequence[Improvement], mends: list[str], wanted: str = "less noise") -> str:
    """The changes with the flags that try them, and then the other mends.

    >>> in_words([Improvement("noise.p", 0.1, 0.05, {"noise.p": 0.05})], [])
    ' To meet the budget, noise.p must fall from 0.1 to 0.05 (--set noise.p=0.05).'
    """
    if not changes:
        mend = ", or ".join([*mends, f"give a target with {wanted}"])
        return f" {mend[0].upper()}{mend[1:]}."
    flags = [f"--set {key}={to:g}" for each in changes for key, to in each.overrides.items()]
    trial = " ".join(flags) if len(flags) <= _MOST_FLAGS else "--json lists the values for --set"
    others = f" Or {', or '.join(mends)}." * bool(mends)
    return f" To meet the budget, {', and '.join(map(_said, changes))} ({trial}).{others}"


def _said(change: Improvement) -> str:
    if change.key != _EVERY_ERROR:
        return str(change)
    return f"every error in the table of noise must be {change.now / change.needed:.3g} times rarer"


def _changed(
    chip: Target, further: Iterable[Improvement], so_far: dict[str, Improvement]
) -> Target:
    """The chip with further changes, which join those so far."""
    for change in further:
        chip = load_target(chip, change.overrides)
        so_far[change.key] = replace(change, now=so_far.get(change.key, change).now)
    return chip
