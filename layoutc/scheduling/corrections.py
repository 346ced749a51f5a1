"""The chain of corrections that makes a teleported rotation deterministic."""

from collections import Counter
from dataclasses import dataclass

from layoutc.ir import Layout
from layoutc.specification.gates import Gate


@dataclass(frozen=True)
class Step:
    """One teleportation. An even joint parity ends the chain; an odd one calls for the next."""

    gate: str
    """The state to teleport. The last is S or Sdg, whose odd outcome leaves only a Pauli Z."""
    factory: int | None
    """The factory that supplies it, or None if the chip has none."""
    probability: float
    """How often the chain gets this far."""


def correction_chains(layout: Layout) -> tuple[tuple[Step, ...], ...]:
    """A chain for each factory of the first mode.

    No cat has a bias-preserving S, so that is teleported too. If the chip has a factory for S or
    Sdg, the chain ends on it, since the two states differ only by a Pauli. Otherwise its last and
    smallest factory makes the state, by rotating its code qubits a quarter turn.

    >>> import layoutc
    >>> (chain,) = correction_chains(layoutc.compile("sqrtT", deterministic=True))
    >>> [(step.gate, step.factory, step.probability) for step in chain]
    [('sqrtT', 0, 1.0), ('T', 1, 0.5), ('S', 1, 0.25)]
    """
    uses: Counter[int] = Counter()

    def supplier(*gates: Gate) -> int | None:
        """The least used factory of those gates, from a later mode where there is one."""
        able = [at for at, factory in enumerate(layout.factories) if factory.gate in gates]
        chosen = min(able, key=lambda at: (uses[at], -layout.factories[at].mode), default=None)
        uses.update([] if chosen is None else [chosen])
        return chosen

    def chain(number: int) -> tuple[Step, ...]:
        first, smallest = layout.factories[number].gate, number
        steps = [Step(first.name, number, 1.0)]
        for gate in first.corrections:
            source = supplier(gate)
            smallest = smallest if source is None else source
            steps.append(Step(gate.name, source, steps[-1].probability / 2))
        if first.k == 1:
            return tuple(steps)
        clifford = Gate(k=1, multiple=1 if first.multiple % 4 == 1 else -1)
        own = supplier(Gate(k=1), Gate(k=1, multiple=-1))
        source = smallest if own is None else own
        return (*steps, Step(clifford.name, source, steps[-1].probability / 2))

    return tuple(chain(at) for at, factory in enumerate(layout.factories) if factory.mode == 0)
