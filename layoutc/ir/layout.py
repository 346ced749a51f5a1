"""The layout: one chip, with the factories that run on it."""

from collections import Counter
from collections.abc import Iterator
from typing import Final, Literal, Self

from pydantic import Field, model_validator

from layoutc.errors import InputError
from layoutc.ir.parts import Arch, Check, Coupler, Factory, Qubit, Role
from layoutc.limits import MAX_FACTORIES, MAX_ROUNDS, require_within
from layoutc.model import Model
from layoutc.target import Target

FORMAT_VERSION: Final = 1

Connectivity = Literal["nearest", "long-range"]


class Layout(Model):
    """Qubits, couplers, checks, arches and factories on a target.

    The model guarantees only that every index refers to something. Whether the layout is
    any good is for the rules to say.
    """

    format_version: Literal[1] = FORMAT_VERSION
    connectivity: Connectivity
    rounds: int = Field(ge=1, le=MAX_ROUNDS)
    """Syndrome rounds before the rotation."""
    post_rounds: int = Field(ge=0, le=MAX_ROUNDS)
    """Syndrome rounds after the rotation."""
    target: Target
    factories: tuple[Factory, ...] = Field(min_length=1, max_length=MAX_FACTORIES)
    arches: tuple[Arch, ...]
    qubits: tuple[Qubit, ...]
    checks: tuple[Check, ...]
    couplers: tuple[Coupler, ...]

    @model_validator(mode="after")
    def _indices_refer_to_something(self) -> Self:
        for position, qubit in enumerate(self.qubits):
            if qubit.index != position:
                raise ValueError(
                    f"qubits[{position}] has index {qubit.index}; qubits count up from 0"
                )
        for field, position, qubits, factory in self._references():
            if qubits and max(qubits) >= len(self.qubits):
                raise ValueError(f"{field}[{position}] names qubit {max(qubits)}, which is missing")
            if factory is not None and factory >= len(self.factories):
                raise ValueError(f"{field}[{position}] names factory {factory}, which is missing")
        modes = {factory.mode for factory in self.factories}
        if modes != set(range(len(modes))):
            raise ValueError(f"the factories' modes are {sorted(modes)}; modes count up from 0")
        return self

    def _references(self) -> Iterator[tuple[str, int, tuple[int, ...], int | None]]:
        for position, qubit in enumerate(self.qubits):
            for duty in qubit.duties:
                yield "qubits", position, (), duty.factory
        for position, coupler in enumerate(self.couplers):
            yield "couplers", position, coupler.qubits, None
        for position, check in enumerate(self.checks):
            yield "checks", position, (check.qubit, *check.support), check.factory
        for position, arch in enumerate(self.arches):
            yield "arches", position, arch.qubits + arch.checks, arch.factory
        for position, factory in enumerate(self.factories):
            yield "factories", position, factory.output, None

    @property
    def name(self) -> str:
        """The gates that it makes, such as `Z_4 + 2xT`; modes are set apart by `or`."""
        modes = (
            Counter(factory.gate.name for factory in self.factories if factory.mode == mode)
            for mode in range(self.mode_count)
        )
        return " or ".join(
            " + ".join(name if count == 1 else f"{count}x{name}" for name, count in mode.items())
            for mode in modes
        )

    @property
    def mode_count(self) -> int:
        return 1 + max(factory.mode for factory in self.factories)

    @property
    def modes(self) -> tuple["Layout", ...]:
        """The chip as each mode uses it.

        Qubits keep their indices and are idle where the mode has no use for them;
        the mode's factories are numbered from 0.
        """
        return tuple(map(self.in_mode, range(self.mode_count)))

    @property
    def round_checks(self) -> tuple[Check, ...]:
        """The checks that a syndrome round measures: all but the joint ones."""
        if self.mode_count > 1:
            raise InputError(
                f"this chip has {self.mode_count} modes, and each has its own rounds. "
                "Pass one of layout.modes."
            )
        return tuple(check for check in self.checks if check.kind != "joint")

    def qubits_with(self, *roles: Role, factory: int | None = None) -> tuple[Qubit, ...]:
        """The qubits in the given roles, of one factory or of the whole chip."""
        return tuple(
            qubit
            for qubit in self.qubits
            if qubit.role in roles and factory in (None, qubit.factory)
        )

    def logical_x(self, index: int, *, factory: int = 0) -> tuple[int, ...]:
        """The qubits under a logical X: those whose label holds the index."""
        return tuple(
            qubit.index
            for qubit in self.qubits
            for duty in qubit.duties
            if duty.factory == factory and index in duty.label
        )

    def volume_stabilizers(self, *, factory: int = 0) -> tuple[tuple[int, ...], ...]:
        """The m X stabilizers that are read after the rotation, arch qubits included."""
        m = self.factories[factory].gate.m
        return tuple(self.logical_x(index, factory=factory) for index in range(1, m + 1))

    def _repr_svg_(self) -> str:
        """Draw the first mode in a notebook."""
        # The one import against the order of stages, made only when a notebook asks.
        from layoutc.picture import layout_svg

        return layout_svg(self)

    def __repr__(self) -> str:
        return f"<Layout {self.name} on {self.target.name}: {len(self.qubits):,} qubits>"

    __str__ = __repr__

    def in_mode(self, mode: int) -> "Layout":
        """One of `modes`, without the work of making the others."""
        require_within("the mode", mode, 0, self.mode_count - 1)
        if self.mode_count == 1:
            return self
        kept = [index for index, factory in enumerate(self.factories) if factory.mode == mode]
        renumbered: dict[int | None, int | None] = {old: new for new, old in enumerate(kept)}
        renumbered[None] = None

        def on_duty(qubit: Qubit) -> Qubit:
            for duty in qubit.duties:
                if duty.factory in renumbered:
                    return Qubit(
                        index=qubit.index,
                        site=qubit.site,
                        role=duty.role,
                        label=duty.label,
                        factory=renumbered[duty.factory],
                    )
            return Qubit(index=qubit.index, site=qubit.site, role="idle")

        parts = {
            field: tuple(
                part.model_copy(update={"factory": renumbered[part.factory]})
                for part in getattr(self, field)
                if part.factory in renumbered
            )
            for field in ("checks", "arches")
        }
        factories = tuple(self.factories[index].model_copy(update={"mode": 0}) for index in kept)
        qubits = tuple(map(on_duty, self.qubits))
        return self.model_copy(update={"qubits": qubits, "factories": factories, **parts})
