"""What an order of CNOTs adds to a factory's error, by a count of the likeliest ways to fail.

In the last round before the rotation, a dominant error on a data qubit fires only those of its
checks that are still to come. The decoder may miss it or blame another fault, and a code qubit is
then rotated in the wrong frame. A minority error on a check qubit spreads to the data qubits that
are still to come, which is a hook. Either way some code qubits are read wrongly, and the state is
lost if their labels add up to the output's. docs/cnot-order.md lists the terms.

The search compares these costs, and must choose alike on every machine. So rates are rounded
before use, the arithmetic is IEEE's four operations, and each cost is a whole number.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain, combinations, islice, product
from typing import NamedTuple, Self

import numpy as np

from layoutc.code import OUTPUT_MASK, walsh_hadamard
from layoutc.noise import CHECK, DATA, NoiseModel, Place, Rates, minority_share
from layoutc.scheduling.timing import Movable
from layoutc.specification.gates import Gate

Partners = tuple[int | None, ...]
"""For each layer, the qubit with which a qubit has a CNOT."""
Order = Sequence[Partners]

FLOOR = 10**9
"""The cost of as much error again as no order can avoid."""
_MOST_NEAR_QUBITS = 24
_MOST_TRIPLES = 48
_LEAST_RATE = 1e-30


@dataclass(frozen=True)
class Graph:
    """A distillation block as the search sees it, with its qubits numbered from 0, checks first."""

    supports: tuple[tuple[int, ...], ...]
    labels: tuple[int, ...]
    """Each qubit's label as a mask. It is 0 where a minority error does no harm."""
    rotated: frozenset[int]
    """The code qubits."""
    output: frozenset[int]
    """The data qubits that belong to the output."""
    distance: int
    """The fewest faulty rotations that flip the output unseen."""

    @cached_property
    def neighbours(self) -> list[list[int]]:
        """For each qubit, those with which it has a CNOT."""
        found = [list(support) for support in self.supports]
        found += ([] for _ in self.labels[len(found) :])
        for check, support in enumerate(self.supports):
            for data in support:
                found[data].append(check)
        return found

    def beside(self, data: int) -> set[int]:
        """The other data qubits of a data qubit's checks."""
        return {other for check in self.neighbours[data] for other in self.supports[check]} - {data}

    def outward(self) -> Iterator[int]:
        """The data qubits, from those of the output to the furthest."""
        queue, seen = sorted(self.output), set(self.output)
        for data in queue:
            yield data
            further = self.beside(data) - seen
            queue += sorted(further)
            seen |= further


class Chances(NamedTuple):
    """The probabilities of the faults whose effect depends on the order."""

    after_cnot: float
    """A CNOT leaves a dominant error on its data qubit alone."""
    before_cnot: float
    """It leaves one on both qubits, which is as if the data qubit had it before."""
    waiting: float
    """A data qubit gets one while it waits for a layer."""
    between_rounds: float
    """It gets one while the check qubits are measured and prepared."""
    until_rotation: float
    """It gets one between the last layer and the rotation."""
    misread: float
    """Preparation or measurement flips a check's outcome."""
    cnot_misread: float
    """A CNOT does so."""
    layer_between: float
    """A layer of waiting between two of its CNOTs does so."""
    layer_before: float
    """One before its first CNOT does so, unless it can be prepared later."""
    layer_after: float
    """One after its last CNOT does so, unless it can be measured earlier."""
    late_start: float
    """The rest of a layer during which it is prepared does so."""
    hook: float
    """A minority error on a check qubit between two of its CNOTs."""
    waiting_hook: float
    """What each layer of waiting adds to that."""
    minority: float
    """A minority error on a data qubit in one round."""
    rotation: float
    """A code qubit is read wrongly, by a fault of its rotation or of the readout itself."""
    wrong_frame: float
    """It is read wrongly, given that it was rotated in the wrong frame."""

    @classmethod
    def of(cls, noise: NoiseModel, gate: Gate) -> Self:
        (prepare, cnot, measure), movable = noise.check("Z"), Movable.of(noise, "Z")
        # The data qubit is the CNOT's control in the paper's basis, and its target on a cat.
        data = 0 if noise.dominant == "X" else 1
        flipped: dict[tuple[bool, ...], float] = defaultdict(float)
        hook, flips = 0.0, (noise.dominant, "Y")
        for pauli, probability in cnot.errors.items():
            on_data, on_check = pauli[data], pauli[1 - data]
            flipped[on_data in flips, on_check in flips] += probability
            hook += probability * (on_check not in ("I", noise.dominant))

        def waiting(duration_ns: float, place: Place = DATA) -> float:
            errors = noise.idle_on(duration_ns, place)
            return errors.get(noise.dominant, 0.0) + errors.get("Y", 0.0)

        layer, rest_ns = waiting(cnot.duration_ns, CHECK), cnot.duration_ns - prepare.duration_ns
        readout = minority_share(noise.operation(noise.final_readout).errors, noise)
        exact = cls(
            after_cnot=flipped[True, False],
            before_cnot=flipped[True, True],
            waiting=waiting(cnot.duration_ns),
            between_rounds=waiting(measure.duration_ns) + waiting(prepare.duration_ns),
            until_rotation=waiting(measure.duration_ns) + waiting(noise.decoder_ns),
            misread=sum(each.errors.get(at, 0.0) for each in (prepare, measure) for at in flips),
            cnot_misread=flipped[False, True],
            layer_between=layer,
            layer_before=0.0 if movable.preparation else layer,
            layer_after=0.0 if movable.measurement else layer,
            late_start=waiting(rest_ns, CHECK) if movable.preparation else 0.0,
            hook=hook,
            waiting_hook=minority_share(noise.idle_on(cnot.duration_ns, CHECK), noise),
            minority=Rates.of(noise).minority,
            rotation=minority_share(noise.rotation(gate).errors, noise) + noise.twirl + readout,
            wrong_frame=math.sin(gate.angle) ** 2,
        )
        return cls(*(float(f"{each:.2e}") if each > _LEAST_RATE else 0.0 for each in exact))


Odds = tuple[float, bool]
"""A fault's chance, and whether a decoder would ever blame it."""


class Fault(NamedTuple):
    """A dominant error that the last round before the rotation sees."""

    fired: int
    """The checks that it fires, as a mask."""
    odds: Odds
    data: int | None = None
    """The data qubit that it flips. A misread has none."""


class Harm:
    """The terms of the cost. Each depends on the order at only a few qubits, and is remembered."""

    def __init__(self, graph: Graph, chances: Chances) -> None:
        self.graph, self.chances = graph, chances
        self._ways = _ways_to_complete(graph)
        self._misread = chances.misread + 4 * chances.cnot_misread
        late = chances.until_rotation + 2 * chances.after_cnot + chances.before_cnot
        self._flip = chances.rotation + chances.wrong_frame * late
        self._completed = cache(self._chance_to_complete)
        self.faults = cache(self._faults_of)
        self._of_qubit = cache(self._cost_of_qubit)
        self._of_pair = cache(self._cost_of_pair)
        self._of_frames = cache(self._harm_of_frames)
        self._beside = cache(graph.beside)
        self._mistaken = cache(self._chance_of_mistake)
        # Wrong frames bound a protocol that ends at the rotation, and hooks one that verifies.
        # Each counts by the share that it adds to the least error of its own protocol.
        runs = Counter(map(graph.output.issuperset, graph.supports))
        unverified = self._completed(0, self._flip) + math.fsum(
            count * self._run(self._misread, on_output) for on_output, count in runs.items()
        )
        exposed = (
            label for at, label in enumerate(graph.labels) if label and at not in graph.rotated
        )
        verified = self._completed(0, chances.rotation) + chances.minority * math.fsum(
            self._completed(label, chances.rotation) for label in exposed
        )
        self._per_frame = FLOOR / unverified if unverified else 0.0
        self._per_hook = FLOOR / verified if verified else 0.0

    def around(self, qubits: Iterable[int], order: Order) -> int:
        """The cost of the terms that depend on some qubits, but for that of the failing pairs."""
        cost, counted = 0, set()
        for one in qubits:
            partners = order[one]
            cost += self._of_qubit(one, partners)
            if one >= len(self.graph.supports):
                counted.add(one)
                for other in self._beside(one) - counted:
                    if one < other:
                        cost += self._of_pair(one, partners, other, order[other])
                    else:
                        cost += self._of_pair(other, order[other], one, partners)
        return cost

    def bears_on_failing_pairs(self, qubits: Iterable[int]) -> bool:
        return not self._dangerous[1].isdisjoint(qubits)

    def of_failing_pairs(self, order: Order) -> int:
        """The cost of the pairs of faults that the decoder turns into three wrong frames."""
        chances = (
            self._mistaken(*[fault.odds for fault in faults]) * self._of_frames(*triple)
            for triple, faults in self.blind_spots(order)
        )
        return round(self._per_frame * math.fsum(chances))

    def blind_spots(self, order: Order) -> Iterator[tuple[tuple[int, ...], tuple[Fault, ...]]]:
        """Sets of three or four faults that together fire nothing, and flip a dangerous triple.

        Any two faults of such a set look like the others, so the less likely two are a failing
        pair. Sets in which two faults look alike are left to the term of their two qubits.
        """
        triples, nearby = self._dangerous
        faults = {data: self.faults(data, order[data]) for data in nearby}
        closing: dict[int, list[tuple[Fault, ...]]] = {0: [()]}
        for fault in chain(self._misreads, *faults.values()):
            closing.setdefault(fault.fired, []).append((fault,))
        for triple in triples:
            first, second, third = (faults[data] for data in triple)
            for one, two in product(first, second):
                both = one.fired ^ two.fired
                for three in third if both else ():
                    if both ^ three.fired in closing and one.fired != three.fired != two.fired:
                        for rest in closing[both ^ three.fired]:
                            if not rest or rest[0].data not in triple:
                                yield triple, (one, two, three, *rest)

    @cached_property
    def _dangerous(self) -> tuple[Sequence[tuple[int, ...]], set[int]]:
        """The most harmful triples of code qubits near the output, and the qubits around them."""
        graph = self.graph
        near = islice((at for at in graph.outward() if at in graph.rotated), _MOST_NEAR_QUBITS)
        # Any three wrong frames that take more to complete are no worse than three at random.
        labels, completes = graph.labels, self._ways[max(0, graph.distance - 3)]
        found = (
            (a, b, c)
            for a, b, c in combinations(near, 3)
            if completes[labels[a] ^ labels[b] ^ labels[c] ^ OUTPUT_MASK] and self._join(a, b, c)
        )
        triples = sorted(found, key=lambda triple: -self._of_frames(*triple))[:_MOST_TRIPLES]
        members = {*chain(*triples)}
        return triples, members.union(*map(self._beside, members))

    @cached_property
    def _misreads(self) -> list[Fault]:
        checks = {check for data in self._dangerous[1] for check in self.graph.neighbours[data]}
        return [Fault(1 << check, (self._misread, True)) for check in sorted(checks)]

    def _join(self, *triple: int) -> bool:
        """Whether shared checks connect three data qubits, perhaps by way of a fourth."""
        a, b, c = ({data, *self._beside(data)} for data in triple)
        for one, two, three in ((a, b, c), (b, c, a), (c, a, b)):
            if len(one.intersection(two, triple)) > 1 and (one | two) & three:
                return True
        return bool(a & b & c)

    def _faults_of(self, data: int, partners: Partners) -> tuple[Fault, ...]:
        """The errors of a data qubit that some check still sees, from the latest back."""
        chances, fired = self.chances, 0
        faults: list[Fault] = []
        busy = [(layer, check) for layer, check in enumerate(partners) if check is not None]
        for (layer, check), (earlier, _) in zip(busy[::-1], busy[-2::-1] + busy[-1:], strict=True):
            fired |= 1 << check
            chance = chances.after_cnot + chances.before_cnot
            chance += (layer - earlier - 1) % len(partners) * chances.waiting
            if earlier >= layer:
                chance += chances.between_rounds
            # A decoder blames a lone check on a misread, unless this error is likelier.
            faults.append(Fault(fired, (chance, bool(faults) or chance >= self._misread), data))
        return tuple(faults)

    def _cost_of_qubit(self, qubit: int, partners: Partners) -> int:
        busy = [layer for layer, partner in enumerate(partners) if partner is not None]
        if qubit < len(self.graph.supports):
            run = self._cost_of_run(qubit, busy, len(partners))
            return run + self._cost_of_hooks(partners, busy)
        if qubit not in self.graph.rotated:
            return 0
        # An error after the last CNOT is not seen, and one just before is taken for a misread.
        unseen = (len(partners) - 1 - busy[-1]) * self.chances.waiting
        late = unseen + min(self.faults(qubit, partners)[0].odds[0], self._misread)
        return round(self._per_frame * late * self._of_frames(qubit))

    def _cost_of_pair(self, one: int, its: Partners, other: int, others: Partners) -> int:
        """Errors on two qubits whose checks differ by no more than two misreads."""
        harm, chance, misread = self._of_frames(one, other), 0.0, (self._misread, True)
        if not harm:
            return 0
        rivals = self.faults(other, others)
        for fired, odds, _ in self.faults(one, its):
            for rival, its_odds, _ in rivals:
                if fired & rival and (misreads := (fired ^ rival).bit_count()) < 3:
                    chance += self._mistaken(odds, its_odds, *[misread] * misreads)
        return round(self._per_frame * chance * harm)

    def _cost_of_run(self, check: int, busy: Sequence[int], layers: int) -> int:
        chances = self.chances
        waits = busy[-1] - busy[0] + 1 - len(busy)
        misread = chances.misread + len(busy) * chances.cnot_misread + waits * chances.layer_between
        misread += busy[0] * chances.layer_before + bool(busy[0]) * chances.late_start
        misread += (layers - 1 - busy[-1]) * chances.layer_after
        on_output = self.graph.output.issuperset(self.graph.supports[check])
        return round(self._per_frame * self._run(misread, on_output))

    def _run(self, misread: float, on_output: bool) -> float:
        """Most outcomes of a check are wrong, in as many rounds as suit the block's distance.

        On the output that flips the state, and elsewhere it leaves several wrong frames.
        """
        distance = self.graph.distance
        each = misread if on_output else misread * self.chances.wrong_frame
        return math.comb(2 * distance - 1, distance) * math.prod([each] * distance)

    def _cost_of_hooks(self, partners: Partners, busy: Sequence[int]) -> int:
        """A check's labels add up to 0, so a hook is as good as errors on the qubits before it."""
        chances, label, harm = self.chances, 0, 0.0
        for data in partners[busy[0] : busy[-1]]:
            label ^= 0 if data is None else self.graph.labels[data]
            chance = chances.waiting_hook if data is None else chances.hook
            harm += chance * self._completed(label, chances.rotation) if label else 0.0
        return round(self._per_hook * harm)

    def _chance_of_mistake(self, *faults: Odds) -> float:
        """The chance that at most two of some faults happen, and the decoder blames the others."""
        total = 0.0
        for size in range(1, min(2, len(faults) - 1) + 1):
            for chosen in combinations(range(len(faults)), size):
                true = [faults[at] for at in chosen]
                blamed = [fault for at, fault in enumerate(faults) if at not in chosen]
                if len(blamed) <= size and all(may_be_blamed for _, may_be_blamed in blamed):
                    seeming = math.prod(chance if own else self._misread for chance, own in true)
                    rival = math.prod(chance for chance, _ in blamed)
                    share = 0.5 if rival == seeming else float(rival > seeming)
                    total += share * math.prod(chance for chance, _ in true)
        return total

    def _harm_of_frames(self, *qubits: int) -> float:
        """The chance that the state is lost if each of these qubits is in the wrong frame."""
        label, chance = 0, 1.0
        for data in self.graph.rotated.intersection(qubits):
            label, chance = label ^ self.graph.labels[data], chance * self.chances.wrong_frame
        return chance * self._completed(label, self._flip) if label else 0.0

    def _chance_to_complete(self, label: int, flip: float) -> float:
        """The chance that code qubits which flip at random add up with a label to the output's."""
        total, weight = 0.0, 1.0
        for count, ways in enumerate(self._ways, start=1):
            total += ways[label ^ OUTPUT_MASK] * weight
            weight *= flip / count
        return total


def _ways_to_complete(graph: Graph) -> list[list[int]]:
    """For each number of code qubits up to the distance, how many lists of them have each sum.

    That is a repeated convolution, and so a power of the Walsh–Hadamard transform.
    """
    size = 1 << max(OUTPUT_MASK, *graph.labels).bit_length()
    signs = walsh_hadamard(np.bincount([graph.labels[at] for at in graph.rotated], minlength=size))
    powers = signs ** np.arange(graph.distance + 1)[:, None]
    ways: list[list[int]] = (walsh_hadamard(powers) // size).tolist()
    return ways
