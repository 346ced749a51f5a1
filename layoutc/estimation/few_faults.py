"""What a protocol makes of one or two faults, with a table in place of a decoder.

Every set of detectors, checks or qubits is an integer mask. Names follow the paper's basis.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, cached_property, reduce
from itertools import combinations
from operator import or_, xor
from typing import NamedTuple, TypeVar

from layoutc.circuits.effects import (
    ZErrors,
    depths_in_output,
    find_effects,
    odd_probability,
)
from layoutc.code import OUTPUT_MASK, frame_program, label_mask
from layoutc.estimation.label_sums import Frames, LabelSums, likeliest_sets
from layoutc.ir import Layout
from layoutc.specification.options import LOCAL_REACH, Protocol

Item = TypeVar("Item")


class Effect(NamedTuple):
    """What some dominant errors do. The effects of several add by exclusive or."""

    detectors: int = 0
    frame: int = 0
    """The qubits whose frame is wrong unless a decoder notices, in reduced form."""
    kicked: int = 0
    """The code qubits that the rotation itself flips."""

    def __xor__(self, other: "Effect") -> "Effect":
        return Effect(self[0] ^ other[0], self[1] ^ other[1], self[2] ^ other[2])


class Fault(NamedTuple):
    effect: Effect
    x_detectors: int
    z_errors: ZErrors
    """Its probability, split by the Z error that comes with it."""


class TableDecoder:
    """Finds the likeliest one or two faults behind the detectors in its window."""

    def __init__(self, chances: dict[Effect, float], window: int) -> None:
        self.window = window
        groups = defaultdict(list)
        for effect in chances:
            groups[effect.detectors & window].append(effect)
        groups.pop(0, None)
        self.chances = {
            fired: odd_probability(map(chances.__getitem__, each)) for fired, each in groups.items()
        }
        """For each set of detectors, the probability of all the faults that fire just those."""
        self.blamed = {
            fired: _likeliest(each, chances) if len(each) > 1 else each[0]
            for fired, each in groups.items()
        }
        """The likeliest of those faults, with every qubit that any of them kicks."""
        self._best_pair = max(self.chances.values(), default=0.0) ** 2

    @cached_property
    def _on_detector(self) -> dict[int, list[int]]:
        return _by_detector((fired, fired) for fired in self.chances)

    def explain(self, detectors: int) -> Effect:
        if not (seen := detectors & self.window):
            return Effect()
        chances = self.chances
        best, first = chances.get(seen, 0.0), seen
        for fired in self._on_detector[seen & -seen] if best < self._best_pair else ():
            if (chance := chances[fired] * chances.get(seen ^ fired, 0.0)) > best:
                best, first = chance, fired
        return self.blamed.get(first, Effect()) ^ self.blamed.get(seen ^ first, Effect())


class FaultTable:
    """The faults of one factory's circuit, whichever protocol runs on it."""

    def __init__(self, layout: Layout) -> None:
        self.found = found = find_effects(layout)
        columns, code = found.columns, layout.qubits_with("code")
        self.gate = layout.factories[0].gate
        self.frames = Frames([label_mask(qubit.label) for qubit in code], self.gate.angle)
        self.before, self.after, self.late = (_mask(each) for each in columns[:3])

        behind = frame_program(check.support for check in found.checks).checks_behind()
        supports = [*([qubit.index] for qubit in code), layout.block("output").logical_z]
        rows = [reduce(xor, (behind.get(at, 0) for at in support)) for support in supports]
        self.frame_of_check = {
            check.qubit: self.frames.reduced(
                sum((row >> number & 1) << at for at, row in enumerate(rows))
            )
            for number, check in enumerate(found.checks)
        }
        """The frame that is wrong if the controller has one check's value wrong."""
        frame_of = dict(enumerate(self.frame_of_check.values(), columns.stale.start))
        frame_of[columns.output_flip] = self.frames.reduced(self.frames.output)

        dominant, minority, kicked = map(
            _mask, (columns.dominant, columns.all_minority, columns.kicked)
        )
        self.faults: list[Fault] = []
        self.chances: dict[Effect, float] = defaultdict(float)
        for flipped, z_errors in found.faults.items():
            bits = frame = 0
            for column in flipped:
                bits |= 1 << column
                frame ^= frame_of.get(column, 0)
            effect = Effect(bits & dominant, frame, bits & kicked)
            self.faults.append(Fault(effect, (bits & minority) >> columns.minority.start, z_errors))
            self.chances[effect] += odd_probability(z_errors.values())
        self.at_rotation, self.at_readout, self.at_end = (
            TableDecoder(self.chances, window)
            for window in (self.before, self.before | self.after, dominant)
        )

    def round(self, number: int) -> int:
        """The detectors that compare a round with the one before. The first such round is 0."""
        width = len(self.found.checks)
        return (1 << width) - 1 << number * width if number >= 0 else 0

    @property
    def first_after(self) -> int:
        """The number of the round that follows the rotation."""
        return int(self.found.columns.after.start) // len(self.found.checks)

    def is_at_start(self, effect: Effect) -> bool:
        """Whether a fault looks like a misread in the first round, whose outcomes are random."""
        fired = effect.detectors & self.at_readout.window
        is_only_round = not self.at_readout.window
        return is_only_round or (fired.bit_count() == 1 and bool(fired & self.round(0)))

    @cached_property
    def short_chains(self) -> dict[int, set[frozenset[Effect]]]:
        """By their frames, the sets of up to four faults that fire nothing before the readout.

        Two faults do harm together only if they and those that are blamed for them form such a set.
        """
        early, seen = self.at_readout.window, [each for each in self.chances if each.detectors]
        on_detector = _by_detector((each.detectors, each) for each in seen)
        closing = defaultdict(list)
        for each in seen:
            closing[each.detectors & early or each.detectors].append(each)
        found = defaultdict(set)

        def close(chain: tuple[Effect, ...], fired: int, frame: int) -> None:
            for last in closing.get(fired & early or fired, ()):
                if last.frame != frame and last not in chain:
                    found[frame ^ last.frame].add(frozenset((*chain, last)))

        done: set[Effect] = set()
        for root in (each for each in seen if each.frame):
            done.add(root)
            close((root,), root.detectors, root.frame)
            for second in on_detector[root.detectors & -root.detectors]:
                if second not in done and (fired := root.detectors ^ second.detectors):
                    close((root, second), fired, frame := root.frame ^ second.frame)
                    for third in on_detector[fired & -fired]:
                        rest = fired ^ third.detectors
                        if (rest & early or rest) in closing and third not in done:
                            close((root, second, third), rest, frame ^ third.frame)
        return found


class Verdicts:
    """One protocol's decisions on a table of faults."""

    def __init__(self, table: FaultTable, protocol: Protocol) -> None:
        self.table, self.protocol = table, protocol
        self.verifies = protocol in ("verify", "local")
        found = table.found
        reach = {"local": LOCAL_REACH, "preselect": 0}.get(protocol, len(found.checks))
        depths = zip(found.checks, depths_in_output(found.checks), strict=True)
        near = {check.qubit for check, depth in depths if depth <= reach}
        self.near = sum(1 << at for at, check in enumerate(found.detected) if check.qubit in near)
        """The detectors of the checks on which a protocol may discard or wait."""
        self.watched = self.near & {
            "verify": table.after,
            "local": table.after,
            "preselect": table.round(table.first_after - 1),
            "silent": table.at_end.window,
        }.get(protocol, 0)
        """The detectors that must be silent, or else foreseen by the decoder at the rotation."""
        self._never = self.watched & ~(table.round(table.first_after) if self.verifies else 0)
        self.wrong_frame = cache(self._wrong_frame)
        self._lit = cache(self._outcomes_of_x_checks)

    def _wrong_frame(self, truth: Effect) -> int | None:
        """The frame that stays wrong after all that the controller does, or None if it discards."""
        table, frames, seen = self.table, self.table.frames, truth.detectors
        if seen & self._never:
            return None
        belief = assumed = table.at_rotation.explain(seen)
        if self.verifies and (assumed.detectors ^ seen) & self.watched:
            return None
        if self.protocol in ("correct", "flag"):
            belief = table.at_readout.explain(seen)
            corrected = frames.on_code(belief.frame ^ assumed.frame)
            if self.protocol == "flag" and (corrected or belief.kicked):
                return None
        last = belief if belief.detectors == seen else table.at_end.explain(seen)
        # What only the last decoder learns can mend the output's frame, and a quarter turn.
        too_late = frames.on_code(last.frame ^ belief.frame) if table.gate.k > 1 else 0
        return truth.frame ^ last.frame ^ too_late

    def corrected(self, truth: Effect) -> int:
        """The code qubits that get a corrective rotation. That of a quarter turn is software."""
        table = self.table
        if self.protocol != "correct" or table.gate.k == 1:
            return 0
        then, now = (
            each.explain(truth.detectors) for each in (table.at_rotation, table.at_readout)
        )
        return table.frames.lightest(then.frame ^ now.frame) & ~table.frames.output

    def passes(self, fault: Fault) -> bool:
        return self._forgives(fault.x_detectors) and self.wrong_frame(fault.effect) is not None

    def failing_pairs(self, sums: LabelSums) -> Iterator[tuple[list[Effect], int, float]]:
        """The pairs of faults that leave another frame than the two do alone.

        Each comes as the likeliest chain that holds it, its frame and its probability.
        """
        table, chances = self.table, self.table.chances
        harmful = [
            chain
            for frame, chains in table.short_chains.items()
            if sums.harm(table.frames.z_errors(frame)) > sums.error
            for chain in map(sorted, chains)
        ]
        harmful.sort(key=lambda chain: (math.prod(map(chances.__getitem__, chain)), chain))
        pairs = {pair: chain for chain in harmful for pair in combinations(chain, 2)}
        for (one, other), chain in pairs.items():
            if wrong := self.wrong_frame(one ^ other):
                first, second = self.wrong_frame(one), self.wrong_frame(other)
                if first is None or second is None or first ^ second != wrong:
                    yield chain, wrong, chances[one] * chances[other]

    def errors_past_x_checks(self, sums: LabelSums) -> Iterator[tuple[bool, float]]:
        """The errors from one or two faults that fire X checks and are forgiven.

        A decoder mends the output's sign by the X detectors alone. So of the two signs that go
        with the same detectors, it loses that whose likeliest explanation is the less likely, even
        if that sign has more of them. Each error comes with whether it lies on the output alone.
        """
        if not self.table.found.minority_check_count:
            return
        unseen: ZErrors = defaultdict(float)
        for _, fired, z_errors in self.table.faults:
            for label, chance in () if fired else z_errors.items():
                unseen[label] += chance
        likeliest = likeliest_sets(unseen, len(sums.chances))

        def order_of_loss(z_errors: ZErrors) -> tuple[float, float]:
            best = max(p * likeliest.item(label ^ OUTPUT_MASK) for label, p in z_errors.items())
            # A tie may fall either way, so the worse is taken.
            return float(f"{best:.6e}"), -sums.harm(z_errors)

        chances: dict[tuple[int, int], float] = defaultdict(float)
        for effect, fired, z_errors in self.table.faults:
            if fired and self.wrong_frame(effect) is not None:
                for label, chance in z_errors.items():
                    chances[fired, label] += chance
        # Two faults are forgiven only if they cancel in the last noisy round.
        by_last_round = defaultdict(list, {0: [(0, 0, 0, 1.0)]})
        for (fired, label), chance in chances.items():
            lit, last = self._lit(fired)
            by_last_round[last].append((fired, lit, label, chance))
        width, together = self.table.found.minority_check_count, defaultdict[int, ZErrors](dict)
        for alike in by_last_round.values():
            for one, other in combinations(alike, 2):
                if not (lit := one[1] ^ other[1]) & lit >> width:
                    z_errors, label = together[one[0] ^ other[0]], one[2] ^ other[2]
                    z_errors[label] = z_errors.get(label, 0.0) + one[3] * other[3]
        for fired, z_errors in together.items():
            if not fired:
                lost = {label: p for label, p in z_errors.items() if label}
            elif any(z_errors) and self.protocol != "silent":
                flipped = {label ^ OUTPUT_MASK: p for label, p in z_errors.items()}
                lost = min(z_errors, flipped, key=order_of_loss)
            else:
                continue
            for label, chance in lost.items():
                yield label <= OUTPUT_MASK, sums.harm({label: chance})

    def _forgives(self, x_detectors: int) -> bool:
        """An X check that reads 1 is forgiven only if it reads 0 again in the next round."""
        if not x_detectors or self.protocol == "silent":
            return not x_detectors
        lit, last = self._lit(x_detectors)
        return not (last or lit & lit >> self.table.found.minority_check_count)

    def _outcomes_of_x_checks(self, x_detectors: int) -> tuple[int, int]:
        """The X checks that read 1 in all noisy rounds, and in the last of those."""
        width, noisy = self.table.found.minority_check_count, self.table.found.columns.minority
        lit = now = 0
        for start in range(0, noisy.stop - noisy.start, width):
            now ^= x_detectors >> start & (1 << width) - 1
            lit |= now << start
        return lit, now


def _likeliest(alike: list[Effect], chances: dict[Effect, float]) -> Effect:
    detectors, frame, _ = max(alike, key=chances.__getitem__)
    return Effect(detectors, frame, reduce(or_, [each.kicked for each in alike]))


def _mask(columns: slice) -> int:
    return int((1 << columns.stop) - (1 << columns.start))


def _by_detector(items: Iterable[tuple[int, Item]]) -> dict[int, list[Item]]:
    """For the mask of each single detector, the items that fire it."""
    found = defaultdict(list)
    for fired, item in items:
        for detector in single_bits(fired):
            found[detector].append(item)
    return found


def single_bits(mask: int) -> Iterator[int]:
    """The bits of a mask, each as a mask of its own.

    >>> list(single_bits(0b1010))
    [2, 8]
    """
    while mask:
        yield mask & -mask
        mask &= mask - 1
