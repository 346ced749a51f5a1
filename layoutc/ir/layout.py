"""The layout: one chip, with the factories that run on it."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Final, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

import layoutc
from layoutc.base.limits import MAX_FACTORIES, MAX_ROUNDS, require_within
from layoutc.base.model import Model
from layoutc.errors import InputError
from layoutc.ir.editions import FORMAT_1_EDITION, LATEST_EDITION, UNSTATED_EDITION
from layoutc.ir.migration import format_1_blocks
from layoutc.ir.parts import Arch, Block, Check, Coupler, Factory, Purpose, Qubit, Role
from layoutc.specification.options import Arches, CnotOrder, Connectivity, FactoryOptions, Protocol
from layoutc.target import Site, Target

FORMAT_VERSION: Final = 2


def _upgraded(version: object) -> object:
    return FORMAT_VERSION if version == 1 else version


def _implied_blocks(fields: dict[str, Any]) -> tuple[Block, ...]:
    return tuple(format_1_blocks(fields.get("factories", ()), fields.get("qubits", ())))


def style_of(arches: Iterable[Arch]) -> Arches | None:
    """The value of the option `arches` that gives these arches, or None if there are none."""
    kinds = {arch.kind for arch in arches}
    return "paper" if "centre-blocking" in kinds else "side-blocking" if kinds else None


class Layout(Model):
    """Qubits, couplers, checks, arches, code blocks and factories on a target.

    The model guarantees only that every index refers to something. Whether the layout is
    any good is for the rules to say.
    """

    format_version: Annotated[Literal[2], BeforeValidator(_upgraded)] = FORMAT_VERSION
    edition: int = Field(default=UNSTATED_EDITION, ge=FORMAT_1_EDITION, le=LATEST_EDITION)
    """The edition of the drawing, which decides the pads, the bumps and the frequencies."""
    connectivity: Connectivity
    arch_style: Arches = "paper"
    """The option `arches` that it was compiled with."""
    cnot_order: CnotOrder = "searched"
    """How the order of its CNOTs was found. The order itself stands in the checks."""
    rounds: int = Field(ge=1, le=MAX_ROUNDS)
    """Syndrome rounds before the rotation."""
    post_rounds: int = Field(ge=0, le=MAX_ROUNDS)
    """Syndrome rounds after the rotation."""
    protocol: Protocol | None = None
    """The rule by which the controller discards states, or None for the usual one."""
    target: Target
    factories: tuple[Factory, ...] = Field(min_length=1, max_length=MAX_FACTORIES)
    arches: tuple[Arch, ...]
    qubits: tuple[Qubit, ...]
    checks: tuple[Check, ...]
    couplers: tuple[Coupler, ...]
    blocks: tuple[Block, ...] = Field(default_factory=_implied_blocks)

    @model_validator(mode="before")
    @classmethod
    def _remembers_format_1(cls, stored: Any) -> Any:
        is_of_format_1 = isinstance(stored, dict) and stored.get("format_version") == 1
        return {"edition": FORMAT_1_EDITION, **stored} if is_of_format_1 else stored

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

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy with some fields changed. Blocks that the old qubits implied follow the new."""
        copy = super().model_copy(update=update, deep=deep)
        changed = set(update or ())
        reshaped = changed & {"qubits", "factories"} and "blocks" not in changed
        if reshaped and self.blocks == _implied_blocks(vars(self)):
            return copy.model_copy(update={"blocks": _implied_blocks(vars(copy))})
        return copy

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
        for position, block in enumerate(self.blocks):
            qubits = block.qubits + block.logical_x + block.logical_z
            yield "blocks", position, qubits, block.factory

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
        """The checks that every syndrome round measures, which leaves out seams and joint ones.

        Those that are measured in an earlier tick come first.
        """
        if self.mode_count > 1:
            raise InputError(
                f"this chip has {self.mode_count} modes, and each has its own rounds. "
                "Pass one of layout.modes."
            )
        checks = (check for check in self.checks if check.kind not in ("joint", "seam"))
        return tuple(sorted(checks, key=lambda check: check.measure_tick or math.inf))

    def teleport_checks(self, factory: int) -> tuple[Check, ...]:
        """The checks that run while a factory's output is merged with the algorithm qubit.

        The joint checks come last. Each takes the place of any other check on its check qubit.
        """
        joint = {
            check.qubit: check
            for check in self.checks
            if check.kind == "joint" and check.factory == factory
        }
        wanted = (("output", factory), ("seam", factory), ("data", None))
        kept = (check for check in self.checks if (check.kind, check.factory) in wanted)
        return (*(check for check in kept if check.qubit not in joint), *joint.values())

    def block(self, purpose: Purpose, factory: int = 0) -> Block:
        """A factory's distillation or output block, or the block of the algorithm qubit."""
        owner = None if purpose == "algorithm" else factory
        for block in self.blocks:
            if (block.purpose, block.factory) == (purpose, owner):
                return block
        if purpose == "algorithm":
            raise InputError("this layout has no algorithm qubit. Compile it with --teleport.")
        raise InputError(f"factory {factory} has no {purpose} block. Run `layoutc check` on it.")

    def checks_within(self, block: Block) -> tuple[Check, ...]:
        """The checks of an output or algorithm block on its own, which includes any seam."""
        kinds = ("output", "seam", "data")
        return tuple(c for c in self.checks if c.factory == block.factory and c.kind in kinds)

    @property
    def teleports(self) -> bool:
        """Whether the chip has an algorithm qubit that states are teleported into."""
        return any(block.purpose == "algorithm" for block in self.blocks)

    @property
    def transmons(self) -> frozenset[int]:
        """The qubits that are transmons. Those are the check qubits, if the target is hybrid."""
        if self.target.check_qubits is None:
            return frozenset()
        checks = self.qubits_with("check")
        # A single mode does not say what its idle qubits are, but their sublattice does.
        parities = {qubit.site[0] % 2 for qubit in checks}
        idle = (qubit for qubit in self.qubits_with("idle") if qubit.site[0] % 2 in parities)
        return frozenset(qubit.index for qubit in (*checks, *idle))

    def cnot_sites(self) -> Iterator[tuple[Site, Site]]:
        """The sites of the check qubit and the data qubit of every CNOT."""
        for check in self.checks:
            yield from (
                (self.qubits[check.qubit].site, self.qubits[at].site) for at in check.support
            )

    def options(self, factory: int = 0) -> FactoryOptions:
        """The options that describe one of the factories as it stands here."""
        output = self.block("output", factory)
        arches = (arch for arch in self.arches if arch.factory == factory)
        return FactoryOptions(
            connectivity=self.connectivity,
            arches=style_of(arches) or self.arch_style,
            code_distance=self.block("distillation", factory).minority_distance,
            output_distance=output.dominant_distance,
            output_width=output.minority_distance,
            cnot_order=self.cnot_order,
            rounds=self.rounds,
            post_rounds=self.post_rounds,
            protocol=self.protocol,
        )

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

    def label_bits(self, *, factory: int = 0) -> int:
        """The number of logical bits in a factory's labels, which is m + 1 for RM(1, m)."""
        labels = (d.label for qubit in self.qubits for d in qubit.duties if d.factory == factory)
        return 1 + max(map(max, filter(None, labels)), default=-1)

    def volume_stabilizers(self, *, factory: int = 0) -> tuple[tuple[int, ...], ...]:
        """The X stabilizers that are read after the rotation: the logical X of every bit but 0."""
        bits = range(1, self.label_bits(factory=factory))
        return tuple(self.logical_x(index, factory=factory) for index in bits)

    def _repr_svg_(self) -> str:
        """Draw the first mode in a notebook, through the public API as its user would."""
        return layoutc.layout_svg(self)

    def __repr__(self) -> str:
        return f"<Layout {self.name} on {self.target.name}: {len(self.qubits):,} qubits>"

    __str__ = __repr__

    def in_mode(self, mode: int) -> "Layout":
        """The chip as one mode uses it. This saves the work of making all of `modes`."""
        require_within("the mode", mode, 0, self.mode_count - 1)
        if self.mode_count == 1:
            return self
        kept = [index for index, factory in enumerate(self.factories) if factory.mode == mode]
        renumbered: dict[int | None, int | None] = {old: new for new, old in enumerate(kept)}
        renumbered[None] = None

        def in_this_mode(qubit: Qubit) -> Qubit:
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
            for field in ("checks", "arches", "blocks")
        }
        factories = tuple(self.factories[index].model_copy(update={"mode": 0}) for index in kept)
        qubits = tuple(map(in_this_mode, self.qubits))
        return self.model_copy(update={"qubits": qubits, "factories": factories, **parts})
