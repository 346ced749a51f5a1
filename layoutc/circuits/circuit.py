"""A circuit as a sequence of ticks.

Stim's own class holds no non-Clifford rotation and prints six digits, so passes work on
these plain values, and Stim reads their text.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

from layoutc.specification.gates import Gate
from layoutc.target import Site

if TYPE_CHECKING:
    import stim


@dataclass(frozen=True)
class Instruction:
    """One line of Stim. A negative target −n stands for the measurement record rec[-n]."""

    name: str
    targets: tuple[int, ...] = ()
    args: tuple[float, ...] = ()
    rotation: Gate | None = None
    """The rotation that this is or stands in for, and whose noise it gets."""

    def __str__(self) -> str:
        head = f"{self.name}({', '.join(map(_number, self.args))})" if self.args else self.name
        return " ".join([head, *map(_target, self.targets)])


# These recur so often that remembering their text saves most of the time of writing a circuit.
@lru_cache(maxsize=2**6)
def _operation_text(operation: Instruction) -> str:
    return str(operation)


@lru_cache(maxsize=2**10)
def _number(value: float) -> str:
    return repr(value).removesuffix(".0")


@lru_cache(maxsize=2**17)
def _target(target: int) -> str:
    return str(target) if target >= 0 else f"rec[{target}]"


@dataclass(frozen=True)
class Tick:
    """Operations that run at the same time, and the detectors that they complete."""

    operations: tuple[Instruction, ...]
    annotations: tuple[Instruction, ...] = ()
    ideal: bool = False
    """True for what is no physical step, such as a frame update: it gets no noise."""
    least_ns: float = 0.0
    """It lasts at least this long, so a tick without operations is a wait."""


@dataclass(frozen=True)
class Repeat:
    count: int
    ticks: tuple[Tick, ...]


Steps = tuple[Tick | Repeat, ...]


@dataclass(frozen=True)
class Circuit:
    """A circuit on qubits that stand at lattice sites. `str` gives its text at full precision.

    It is a sequence of ticks, each of which holds the operations that run at the same time.
    """

    sites: Mapping[int, Site]
    steps: Steps
    comment: str = ""

    def map_ticks(self, change: Callable[[Tick], Tick]) -> "Circuit":
        steps = tuple(
            Repeat(step.count, tuple(map(change, step.ticks)))
            if isinstance(step, Repeat)
            else change(step)
            for step in self.steps
        )
        return replace(self, steps=steps)

    def to_stim(self) -> "stim.Circuit":
        """The circuit as Stim's own object. Stim cannot read one that has the real rotation."""
        import stim

        return stim.Circuit(str(self))

    def error_model(self) -> "stim.DetectorErrorModel":
        """The error model for decoders, as `compile` writes it into a `.dem` file.

        Errors that have the same detectors are merged into one, which has the observables of
        the likeliest, and errors without detectors are left out. So sample the circuit, and not
        this model.

        >>> import layoutc
        >>> layoutc.distill_circuit(layoutc.compile("T")).error_model().num_detectors
        127
        """
        import stim

        from layoutc.circuits.error_model import error_model_text

        return stim.DetectorErrorModel(error_model_text(self))

    def __str__(self) -> str:
        lines = [f"# {line}".rstrip() for line in self.comment.splitlines()]
        lines += (f"QUBIT_COORDS({x}, {y}) {qubit}" for qubit, (x, y) in self.sites.items())
        for step in self.steps:
            if isinstance(step, Tick):
                lines += _lines(step)
            elif step.count:
                body = (f"    {line}" for tick in step.ticks for line in _lines(tick))
                lines += (f"REPEAT {step.count} {{", *body, "}")
        return "\n".join(lines) + "\n"


def _lines(tick: Tick) -> Iterator[str]:
    yield from map(_operation_text, tick.operations)
    yield from map(str, tick.annotations)
    yield "TICK"
