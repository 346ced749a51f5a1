"""A circuit's detector error model for decoders, in which no two errors have the same detectors.

Stim keeps errors apart that differ only in their observables. A decoder cannot, and the one in
`ldpc` takes the observables of the last such error, however unlikely it is.

A small circuit's model is Stim's own, merged. A large one counts the X part and the Z part of a
fault as independent errors. That halves the model and lets its rounds repeat, because a Y fault
ties its round to the volume stabilizers at the very end.
"""

import math
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

from layoutc.circuits.circuit import Circuit, Instruction, Repeat, Steps, Tick
from layoutc.errors import InputError

MOST_DETECTORS_WITH_Y_FAULTS = 2_000
# A fault fires checks in two rounds at most, so the middle one of three is like all the others.
_ROUNDS_KEPT = 3
_ERROR_LINE = re.compile(r"\n(error[^)]*)\) (.*)")


@dataclass(frozen=True)
class _Fold:
    """A round that Stim sees once, and that the model repeats."""

    detectors: range
    """Its detectors, as they are numbered in the shortened circuit."""
    further_rounds: int

    @property
    def reach(self) -> int:
        """The first detector after the next round. One from here on stays put as rounds repeat."""
        return self.detectors.stop + len(self.detectors)


def error_model_text(circuit: Circuit) -> str:
    """The model in Stim's `.dem` format."""
    lines = ["# For decoders: errors with the same detectors are one, with the likeliest's effect."]
    steps = circuit.steps
    folds: list[_Fold] = []
    if _count_detectors(steps) > MOST_DETECTORS_WITH_Y_FAULTS:
        lines.append("# The X part and the Z part of a fault count as independent errors.")
        steps, folds = _shortened(circuit.map_ticks(_with_x_and_z_apart).steps)
    try:
        analysed = Circuit({}, steps).to_stim()
        model = analysed.detector_error_model(flatten_loops=True, approximate_disjoint_errors=True)
    except ValueError as error:
        raise InputError(
            f"Stim finds no error model for this circuit: {str(error).splitlines()[0]} "
            "Use a layout that passes `layoutc check`, and leave out `exact`."
        ) from None
    errors = _merged(_ERROR_LINE.findall(f"\n{model}"), folds)
    lines += _in_blocks(errors, _declarations(steps), folds)
    lines += (f"logical_observable L{index}" for index in range(analysed.num_observables))
    return "\n".join(lines) + "\n"


def _merged(errors: Iterable[tuple[str, str]], folds: Sequence[_Fold]) -> dict[str, str]:
    """Merge the errors that fire the same detectors, and give each the start of its line.

    This reads Stim's text, because going through its Python objects is far slower.
    """
    # An error is known by its targets, such as "D0 D1 L0", and a group by its detectors, "D0 D1".
    chances: dict[str, float] = {}
    for head, targets in errors:
        chance, fold = _read_head(head)
        # What fires none of the nearby checks is the same error in every round.
        if fold is not None and not 0 <= _first_detector(targets) < folds[fold].reach:
            chance = _odd_in(1 + folds[fold].further_rounds, chance)
        chances[targets] = _odd(chances[targets], chance) if targets in chances else chance

    groups: dict[str, tuple[float, str]] = {}
    for targets, chance in chances.items():
        fired = targets.partition("L")[0].rstrip() if "L" in targets else targets
        if fired in groups:
            total, likeliest = groups[fired]
            groups[fired] = _odd(total, chance), max(likeliest, targets, key=chances.__getitem__)
        else:
            groups[fired] = chance, targets
    # No decoder can act on an error that fires nothing, and Tesseract prints a warning for one.
    groups.pop("", None)
    return {targets: _write_head(chance) for chance, targets in groups.values()}


def _in_blocks(
    errors: dict[str, str], declarations: Sequence[str], folds: Sequence[_Fold]
) -> Iterator[str]:
    """The model's lines. Each error goes in the repeated block that holds its first detector."""
    if not folds:
        yield from (head + targets for targets, head in errors.items())
        yield from declarations
        return
    starts = [0, *(fold.detectors.start for fold in folds)]
    parts = defaultdict(list)
    for targets in errors:
        parts[bisect_right(starts, _first_detector(targets)) - 1].append(targets)
    for part, (start, stop) in enumerate(zip(starts, [*starts[1:], None], strict=True)):
        if part:
            fold = folds[part - 1]
            steady = [each for each in parts[part] if _first_detector(each) in fold.detectors]
            yield from _repeated(steady, errors, declarations, folds[part - 1 :])
        ahead = folds[part:]
        yield from (errors[targets] + _across(ahead, targets) for targets in parts[part])
        yield from declarations[start:stop]


def _repeated(
    steady: Iterable[str],
    heads: dict[str, str],
    declarations: Sequence[str],
    folds: Sequence[_Fold],
) -> Iterator[str]:
    """The rounds that the first of the folds has cut out, given the errors of one of them.

    A `repeat` block moves every detector on from round to round. So an error that also fires one
    at the end, as a minority error beside a wide output does, is written out for each round.
    """
    fold, in_block = folds[0], []
    width, reach = len(fold.detectors), fold.reach
    for targets in steady:
        if _last_detector(targets) < reach:
            in_block.append(heads[targets] + targets)
            continue
        words = targets.split()
        near = [int(at[1:]) for at in words if at[0] == "D" and int(at[1:]) < reach]
        far = _across(folds, " ".join(words[len(near) :]))
        for shift in range(0, fold.further_rounds * width, width):
            yield heads[targets] + "".join(f"D{at + shift} " for at in near) + far
    yield f"repeat {fold.further_rounds} {{"
    yield from in_block
    yield from declarations[fold.detectors.start : fold.detectors.stop]
    yield f"shift_detectors {width}\n}}"


def _across(folds: Sequence[_Fold], targets: str) -> str:
    """Renumber the detectors that lie beyond rounds that are still to be repeated."""
    if not folds or _last_detector(targets) < folds[0].detectors.stop:
        return targets

    def moved(detector: int) -> int:
        passed = (fold for fold in folds if detector >= fold.detectors.stop)
        return detector + sum(fold.further_rounds * len(fold.detectors) for fold in passed)

    return " ".join(f"D{moved(int(at[1:]))}" if at[0] == "D" else at for at in targets.split())


def _declarations(steps: Steps) -> list[str]:
    """Each detector's line, after any shift of the coordinates since the detector before."""
    lines: list[str] = []
    shifts = ""
    for tick in _unrolled(steps):
        for note in tick.annotations:
            coordinates = ", ".join(map(str, note.args))
            if note.name == "DETECTOR":
                lines.append(f"{shifts}detector({coordinates}) D{len(lines)}")
                shifts = ""
            elif note.name == "SHIFT_COORDS":
                shifts += f"shift_detectors({coordinates}) 0\n"
    return lines


def _shortened(steps: Steps) -> tuple[Steps, list[_Fold]]:
    """Cut every long repeat down to three rounds, and tag the middle one's noise with its fold."""
    ticks: list[Tick] = []
    folds: list[_Fold] = []
    cuts: list[tuple[int, int]] = []
    for step in steps:
        if isinstance(step, Repeat) and step.count > _ROUNDS_KEPT:
            width, further = _count_detectors(step.ticks), step.count - _ROUNDS_KEPT
            start = _count_detectors(ticks) + width
            cuts.append((_count_records(ticks), further * _count_records(step.ticks)))
            ticks += (*step.ticks, *(_tagged(tick, len(folds)) for tick in step.ticks), *step.ticks)
            folds.append(_Fold(range(start, start + width), further))
        else:
            for tick in _unrolled([step]):
                ticks.append(_looking_past(cuts, _count_records([*ticks, tick]), tick))
    return tuple(ticks), folds


def _looking_past(cuts: Sequence[tuple[int, int]], records: int, tick: Tick) -> Tick:
    """Correct the annotations that refer to measurements from before rounds that were cut out.

    Each cut is given by its position in the record and the number of measurements that it dropped.
    """

    def moved(record: int) -> int:
        for position, dropped in reversed(cuts):
            if records + record + dropped < position:
                record += dropped
        return record

    if not cuts:
        return tick
    notes = (replace(note, targets=tuple(map(moved, note.targets))) for note in tick.annotations)
    return replace(tick, annotations=tuple(notes))


def _tagged(tick: Tick, tag: int) -> Tick:
    operations = (
        replace(each, name=f"{each.name}[{tag}]") if each.name.endswith("_ERROR") else each
        for each in tick.operations
    )
    return replace(tick, operations=tuple(operations))


def _with_x_and_z_apart(tick: Tick) -> Tick:
    parts = (part for operation in tick.operations for part in _x_and_z_parts(operation))
    return replace(tick, operations=tuple(parts))


def _x_and_z_parts(channel: Instruction) -> Iterator[Instruction]:
    """The same noise as plain flips, which Stim also analyses several times faster."""
    qubits = channel.targets
    if channel.name == "Y_ERROR":
        channel = Instruction("PAULI_CHANNEL_1", qubits, (0.0, *channel.args, 0.0))
    if not channel.name.startswith("PAULI_CHANNEL"):
        yield channel
        return
    size = int(channel.name[-1])
    paulis = list(product("IXYZ", repeat=size))[1:]

    def flips(part: str, on: tuple[bool, ...], targets: tuple[int, ...]) -> Iterator[Instruction]:
        terms = zip(paulis, channel.args, strict=True)
        chance = sum(p for pauli, p in terms if tuple(at in (part, "Y") for at in pauli) == on)
        if chance:
            yield Instruction(f"{part}_ERROR", targets, (chance,))

    for part, position in product("XZ", range(size)):
        yield from flips(part, tuple(at == position for at in range(size)), qubits[position::size])
    if size == 2:
        # Between two CNOTs, a flip of one qubit is a flip of both.
        both = (*flips("X", (True, True), qubits[::2]), *flips("Z", (True, True), qubits[1::2]))
        yield from (Instruction("CX", qubits), *both, Instruction("CX", qubits))


def _unrolled(steps: Iterable[Tick | Repeat]) -> Iterator[Tick]:
    for step in steps:
        yield from step.ticks * step.count if isinstance(step, Repeat) else (step,)


def _count_detectors(steps: Iterable[Tick | Repeat]) -> int:
    return sum(
        step.count * _count_detectors(step.ticks)
        if isinstance(step, Repeat)
        else sum(note.name == "DETECTOR" for note in step.annotations)
        for step in steps
    )


def _count_records(ticks: Iterable[Tick]) -> int:
    operations = (operation for tick in ticks for operation in tick.operations)
    return sum(len(each.targets) for each in operations if each.name in ("M", "MX"))


def _first_detector(targets: str) -> int:
    """The first detector's number, or −1 if there is none."""
    return int(targets.partition(" ")[0][1:]) if targets[0] == "D" else -1


def _last_detector(targets: str) -> int:
    """The last detector's number, for an error that has one."""
    return int(targets.rpartition("D")[2].partition(" ")[0])


# A model has few distinct probabilities.
@lru_cache(maxsize=2**12)
def _read_head(head: str) -> tuple[float, int | None]:
    """The probability and the tag in `error[0](0.001`."""
    name, _, chance = head.partition("(")
    return float(chance), int(name[len("error[") : -1]) if name != "error" else None


@lru_cache(maxsize=2**12)
def _write_head(chance: float) -> str:
    return f"error({chance:.12g}) "


def _odd(first: float, second: float) -> float:
    """The chance that just one of two independent errors happens."""
    return first + second * (1 - 2 * first)


def _odd_in(rounds: int, chance: float) -> float:
    """The chance that an error happens an odd number of times."""
    if chance < 0.5:
        return -math.expm1(rounds * math.log1p(-2 * chance)) / 2
    return (1 - (1 - 2 * chance) ** rounds) / 2
