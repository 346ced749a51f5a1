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

    No cat has a bias-preserving S, so that is teleported too. Every factory can distil it,
    by rotating its code qubits a quarter turn; the chain's last and smallest one does.

    >>> import layoutc
    >>> (chain,) = correction_chains(layoutc.compile("sqrtT", deterministic=True))
    >>> [(step.gate, step.factory, step.probability) for step in chain]
    [('sqrtT', 0, 1.0), ('T', 1, 0.5), ('S', 1, 0.25)]
    """
    uses: Counter[int] = Counter()

    def supplier(gate: Gate) -> int | None:
        """The least used factory of that gate, from a later mode where there is one."""
        able = [at for at, factory in enumerate(layout.factories) if factory.gate == gate]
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
        clifford = "S" if first.multiple % 4 == 1 else "Sdg"
        return (*steps, Step(clifford, smallest, steps[-1].probability / 2))

    return tuple(chain(at) for at, factory in enumerate(layout.factories) if factory.mode == 0)
