"""What a factory delivers under its own protocol, which is what `simulate` should find."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from layoutc.base.limits import T_K
from layoutc.blocks import DistillationCode, body_of
from layoutc.circuits.distill import output_checks
from layoutc.estimation.counting import CAUSES, IN_CODE, Count, count_faults
from layoutc.estimation.floor import has_own_floor, own_floor
from layoutc.estimation.label_sums import MOST_CODE_QUBITS
from layoutc.ir import Layout, Qubit
from layoutc.noise import noise_model
from layoutc.placement import PlacementRequest, place_on_fixed, place_on_growing
from layoutc.scheduling import ordered, schedule, schedule_of
from layoutc.specification.gates import Gate
from layoutc.specification.options import MOST_ADDED_ROUNDS, FactoryOptions, Protocol
from layoutc.target import Lattice, Target

MOST_ROUNDS, MOST_POST_ROUNDS = 10, 6
LONGEST_OUTPUT = {1: 21, 3: 15}
"""These bound the circuits that are counted, by the output's width. Others are extrapolated."""

_FINEST_FROM_SQRT_T = 6
"""Finer gates are scaled from T, which is quicker. Their error is nearly all the code's own."""
_FULLY_MIXED = 0.5
_LEAST_EXACT_ERROR = 1e-9
_LEAST_ACCEPTANCE = 1e-100
"""This keeps the cost of a hopeless factory finite."""
_DIGITS = 4
"""Figures are rounded to this many digits, so that the last bits of a machine do not show."""


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """The estimated error and cost of one factory's states."""

    protocol: Protocol
    error: float
    """The infidelity of an accepted state."""
    acceptance: float
    causes: Mapping[str, float]
    """The error by cause."""
    qubits: int
    rounds: float
    """The mean number of rounds in an attempt, with a closing one and any that `preselect` adds."""
    duration_ns: float
    """The mean time of an attempt, from the first round until the state is ready."""
    is_extrapolated: bool
    """Whether the figures are scaled from the faults of a smaller factory."""
    unscaled_causes: tuple[str, ...] = ()
    """The causes that come from the factory's own circuit, even if it is extrapolated."""
    if_clusters_fail: float = 1.0
    """How many times larger the errors from chains would be, if the sets of faults that lie on no
    path failed as readily as those that do."""
    crowding: float = 0.0
    """The mean number of other faults that share a detector with one in an accepted shot."""

    @property
    def qubit_rounds(self) -> float:
        """Per accepted state, with every attempt run to its end."""
        return self.qubits * self.rounds / self.acceptance

    @property
    def main_cause(self) -> str:
        return max(self.causes, key=self.causes.__getitem__)

    def about_main_cause(self) -> str:
        """What dominates the error, in words."""
        if not self.error:
            return "no fault leaves a wrong state"
        return f"{self.causes[self.main_cause] / self.error:.0%} from {CAUSES[self.main_cause]}"


@lru_cache(maxsize=2**12)
def delivery_of(gate: Gate, target: Target, options: FactoryOptions) -> Delivery:
    """What a factory would deliver if it stood alone on the chip.

    >>> from layoutc import load_target
    >>> found = delivery_of(Gate.parse("T"), load_target("paper"), FactoryOptions())
    >>> found.protocol, found.main_cause, f"{found.causes['rotation']:.1e}"
    ('verify', 'rotation', '1.3e-09')
    """
    options = as_run(options)
    smaller, counted = _to_count(gate, options)
    layout = _with_rounds(_laid_out(smaller, target, shape_of(counted)), counted)
    return _delivery(layout, gate, options, qubits_of(gate, options))


def delivery(layout: Layout, factory: int = 0, *, protocol: Protocol | None = None) -> Delivery:
    """What one factory of a sound layout delivers, under the layout's protocol or another."""
    gate, options = layout.factories[factory].gate, layout.options(factory)
    options = as_run(replace(options, protocol=protocol or options.protocol))
    smaller, counted = _to_count(gate, options)
    if (smaller.k, counted) != (gate.k, options):
        return delivery_of(gate, layout.target, options)
    own = _with_rounds(_by_itself(layout, factory), options)
    return _delivery(own, gate, options, len(own.qubits) - len(own.qubits_with("idle")))


def distinct_factories(layout: Layout) -> list[int]:
    """The first factory of each gate, with its shortest output and with its longest.

    Those with an output in between deliver an error that lies between theirs, or below both. On a
    calibrated chip, every factory is different.
    """
    if not noise_model(layout.target).is_uniform:
        return list(range(len(layout.factories)))
    by_gate: dict[Gate, dict[int, int]] = defaultdict(dict)
    for number, factory in enumerate(layout.factories):
        by_gate[factory.gate].setdefault(factory.output_distance, number)
    return sorted({each[end(each)] for each in by_gate.values() for end in (min, max)})


def as_run(options: FactoryOptions) -> FactoryOptions:
    """The options with a protocol, and with only those rounds after the rotation that it reads."""
    protocol = options.usual_protocol
    if protocol in ("direct", "preselect"):
        return replace(options, protocol=protocol, post_rounds=0)
    is_possible = options.post_rounds or protocol == "silent"
    return replace(options, protocol=protocol if is_possible else "direct")


def qubits_of(gate: Gate, options: FactoryOptions) -> int:
    """The size of a lone factory. Each data qubit beyond the logical ones brings a check qubit."""
    body = body_of(gate, options)
    return 2 * body.distillation.data_qubits - body.distillation.label_bits + body.output.qubits


def counted_size(gate: Gate, options: FactoryOptions) -> int:
    """The work to count a factory, in qubit-rounds. A wide output has more faults in each."""
    smaller, counted = _to_count(gate, as_run(options))
    size = qubits_of(smaller, counted) * counted.total_rounds
    return size if options.output_width == 1 else size * 3 // 2


def _to_count(gate: Gate, options: FactoryOptions) -> tuple[Gate, FactoryOptions]:
    """The factory itself if its circuit is small enough, and else a smaller one like it."""
    smaller = Gate(k=gate.k, multiple=abs(gate.multiple))
    if body_of(gate, options).distillation.code_qubits > MOST_CODE_QUBITS:
        smaller = _coarser(gate, options)
    return smaller, replace(
        options,
        rounds=min(options.rounds, MOST_ROUNDS),
        post_rounds=min(options.post_rounds, MOST_POST_ROUNDS),
        output_distance=min(options.output_distance, LONGEST_OUTPUT[options.output_width]),
    )


def _coarser(gate: Gate, options: FactoryOptions) -> Gate:
    """The gate whose factory is counted in place of one that is too large."""
    if options.code_distance != 3:
        return Gate(k=T_K)
    if abs(gate.multiple) > 1:
        # Nearly a quarter turn does the most harm in a wrong frame, so it stands for any multiple.
        return Gate(k=4, multiple=7)
    return Gate(k=3 if gate.k <= _FINEST_FROM_SQRT_T else T_K)


def alone(gate: Gate, target: Target, options: FactoryOptions) -> Layout:
    """A lone factory without an order of CNOTs. Only a calibration makes its place matter."""
    request = PlacementRequest(((gate,),), target, options, teleport=False)
    if noise_model(target).is_uniform:
        request = replace(request, target=target.model_copy(update={"lattice": Lattice()}))
    placed = place_on_fixed(request) if request.target.lattice.is_fixed else None
    return placed or place_on_growing(request)


@lru_cache(maxsize=2**6)
def _laid_out(gate: Gate, target: Target, options: FactoryOptions) -> Layout:
    return ordered(alone(gate, target, options), options.cnot_order)


def shape_of(options: FactoryOptions) -> FactoryOptions:
    """The options that decide where the qubits stand."""
    return replace(options, rounds=1, post_rounds=0, protocol=None)


def _by_itself(layout: Layout, factory: int) -> Layout:
    """One factory of a sector, with all other qubits idle."""
    if len(layout.factories) == 1 and not layout.teleports:
        return layout
    # The factory becomes the first mode, and the second takes all the others.
    modes = [
        each.model_copy(update={"mode": int(at != factory)})
        for at, each in enumerate(layout.factories)
    ]
    own = layout.model_copy(update={"factories": tuple(modes)}).in_mode(0)
    checks = tuple(each for each in own.checks if each.factory == 0 and each.kind != "joint")
    blocks = tuple(each for each in own.blocks if each.factory == 0)
    used = {at for each in blocks for at in each.qubits} | {each.qubit for each in checks}
    qubits = tuple(
        each if each.index in used else Qubit(index=each.index, site=each.site, role="idle")
        for each in own.qubits
    )
    return own.model_copy(update={"qubits": qubits, "checks": checks, "blocks": blocks})


def _with_rounds(layout: Layout, options: FactoryOptions) -> Layout:
    rounds = {"rounds": options.rounds, "post_rounds": options.post_rounds}
    return layout.model_copy(update=rounds | {"protocol": None})


def _delivery(counted: Layout, gate: Gate, options: FactoryOptions, qubits: int) -> Delivery:
    """The figures of a factory from the circuit of that factory, or of a smaller one."""
    protocol, small = options.usual_protocol, counted.options()
    count = count_faults(counted, protocol)
    is_extrapolated = counted.factories[0].gate.k != gate.k or (
        (small.total_rounds, small.output_distance)
        != (options.total_rounds, options.output_distance)
    )
    if is_extrapolated:
        count = _scaled(count, counted, gate, options)
    # Terms that were added at first order can exceed a probability on a hopeless chip.
    within = _FULLY_MIXED / max(math.fsum(count.causes.values()), _FULLY_MIXED)
    causes = {cause: _rounded(within * error) for cause, error in count.causes.items()}
    in_time, added_rounds = _waiting(*count.waits)
    acceptance = in_time * count.even * math.exp(-math.fsum(count.discards.values()))
    noise = noise_model(counted.target, counted.cnot_sites())
    rounds = options.total_rounds + added_rounds
    duration_ns = (
        rounds * schedule(counted).round_ns
        + noise.decoder_ns
        + noise.rotation(gate).duration_ns
        + noise.operation(noise.final_readout).duration_ns
    )
    if options.closing_rounds:
        duration_ns += schedule_of(counted, output_checks(counted)).round_ns
    # The errors that pass a wide output's X checks are still scaled.
    unscaled = IN_CODE[: 2 if options.output_width == 1 else 1] * has_own_floor(gate, options)
    return Delivery(
        protocol=protocol,
        error=_rounded(math.fsum(causes.values())),
        acceptance=_rounded(max(acceptance, _LEAST_ACCEPTANCE)),
        causes=causes,
        qubits=qubits,
        rounds=round(rounds + options.closing_rounds, 2),
        duration_ns=_rounded(duration_ns),
        is_extrapolated=is_extrapolated,
        unscaled_causes=unscaled,
        crowding=_rounded(count.crowding),
        if_clusters_fail=_rounded(count.if_clusters_fail),
    )


def _scaled(count: Count, counted: Layout, gate: Gate, options: FactoryOptions) -> Count:
    """A count for a finer gate, more rounds or a longer output than the circuit had.

    Each part grows with the number of places where it can happen. Chains are not taken to become
    any rarer, so beyond the counted rounds and length the error is an upper estimate.
    """
    small_gate, small, noise = (
        counted.factories[0].gate,
        counted.options(),
        noise_model(counted.target, counted.cnot_sites()),
    )
    code, small_code = (body_of(each, options).distillation for each in (gate, small_gate))
    size = code.code_qubits / small_code.code_qubits
    time = options.total_rounds / small.total_rounds
    length = options.output_distance / small.output_distance
    turn = (math.sin(gate.angle) / math.sin(small_gate.angle)) ** 2
    rotation, small_rotation = (
        sum(noise.rotation(at).errors.values()) for at in (gate, small_gate)
    )
    noisier = rotation / small_rotation if small_rotation else 1.0

    causes, flip, small_flip, so_far = dict(count.causes), noise.twirl, noise.twirl, 0.0
    # Every further check that can be misread makes each qubit's correction likelier.
    flip += count.corrections * noisier * (size - 1)
    for cause, factor in zip(IN_CODE, (noisier, time, turn), strict=True):
        flip, small_flip = (
            min(flip + factor * count.flips[cause], 0.5),
            small_flip + count.flips[cause],
        )
        floor = code_error(code, flip, noise.twirl)
        completed = flip / small_flip if small_flip else 1.0
        causes[cause] = max(floor - so_far, 0) + count.spread[cause] * size * factor * completed
        so_far = floor
    even, completions, busier = code.acceptance(flip), size, size
    if has_own_floor(gate, options):
        shortest = replace(shape_of(options), output_distance=options.output_width)
        layout = _laid_out(gate, counted.target, shortest)
        own = own_floor(layout, options, count, size=size, noisier=noisier, turn=turn)
        causes |= {cause: max(causes[cause], error) for cause, error in own.causes.items()}
        even, completions = own.even, own.completions
        # Faults on its many bridge qubits are discarded too.
        busier = _cnots_in_block(layout) / _cnots_in_block(counted)
    causes["code_minority"] += count.past_x_checks * size * max(noisier, 1) * time
    causes["wrong_frame"] += count.rare_frames * completions * turn
    # A larger Reed–Muller code has more checks, but a run on one of them is nearly always rejected.
    causes["misread_runs"] *= max(turn, 1 if options.code_distance == 3 else size)
    causes["output_flip"] *= turn * time
    causes["output_minority"] *= length * (time if options.output_width == 1 else 1)

    watched = time if options.protocol == "silent" else 1.0
    if options.protocol in ("verify", "local"):
        watched = options.post_rounds / small.post_rounds
    factors = {
        "kicks": size * noisier,
        "block": busier * watched,
        "output": watched * (1 if options.protocol == "local" else length),
        "x_checks": length * time,
    }
    discards = {kind: rate * factors[kind] for kind, rate in count.discards.items()}
    waits = busier * count.waits[0], busier * count.waits[1]
    return replace(count, causes=causes, even=even, discards=discards, waits=waits)


def _cnots_in_block(layout: Layout) -> int:
    """The CNOTs of one round, without those of the output."""
    return sum(len(check.support) for check in layout.checks if check.kind != "output")


def _waiting(once: float, twice: float) -> tuple[float, float]:
    """The chance that `preselect` gets a silent round in time, and the mean number that it adds.

    It takes the rates of the faults that spoil one round, and of those that spoil the next too.
    """
    next_is_clear = math.exp(-twice)
    waiting, waiting_and_clear, added = 1.0, next_is_clear, -1.0
    for _ in range(1 + MOST_ADDED_ROUNDS):
        added += waiting
        ended = waiting_and_clear * math.exp(-once) * next_is_clear
        waiting, waiting_and_clear = waiting - ended, waiting * next_is_clear - ended
    return 1 - waiting, added


def code_error(code: DistillationCode, flip: float, coherent: float) -> float:
    """The error if each readout flips by chance, and a part of that chance is an over-rotation.

    The amplitudes of that part add up over the lightest harmful sets, and not its probabilities.
    """
    leading = code.leading_error(flip)
    error = leading if leading < _LEAST_EXACT_ERROR else code.exact_error(flip)
    if coherent:
        one_by_chance = code.minority_distance**2 * (flip - coherent) / coherent / code.code_qubits
        error += code.leading_error(1.0) * code.leading_error(coherent) * (1 + one_by_chance)
    return min(error, _FULLY_MIXED)


def in_figures(count: float) -> str:
    """A count for a person to read.

    >>> in_figures(1234.4), in_figures(3.21e91)
    ('1,234', '3.2e+91')
    """
    return f"{count:,.0f}" if count < 1e9 else f"{count:.2g}"


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
