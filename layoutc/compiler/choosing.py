"""From a chip and a wanted error to the factory that reaches it most cheaply."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, Unpack

from layoutc.compiler.candidates import Candidates
from layoutc.compiler.forecast import Trial
from layoutc.compiler.passes import laid_out, placement_request
from layoutc.compiler.shortfall import Improvement, improvements, two_digits
from layoutc.errors import InputError, LayoutcError
from layoutc.estimation.delivery import Delivery, in_figures
from layoutc.ir import Layout
from layoutc.placement import PlacementRequest
from layoutc.rules.checking import misfit_findings
from layoutc.rules.reporting import RuleError
from layoutc.specification.gates import Gate
from layoutc.specification.options import (
    DEFAULT_TARGET,
    FactoryKeywords,
    FactoryOptions,
    lists_factory_options,
)
from layoutc.target import CalibrationLike, Overrides, TargetLike, load_target

# The work that each question may take, in qubit-rounds of circuits whose faults are counted.
_WORK_TO_CHOOSE = 10_000
_WORK_FOR_NEXT = 3_000
_WORK_FOR_BEST = 4_000
_WORK_FOR_ADVICE = 8_000


@dataclass(frozen=True, kw_only=True)
class FactoryChoice:
    """A factory that has been chosen, and its figures. In a sector they are the worst factory's."""

    options: FactoryOptions
    layout: Layout
    """What `compile` makes of those options."""
    delivery: Delivery
    """The estimate in full, with the causes of the error."""
    error_bound: float
    """The estimated error with the margin for its uncertainty. This is what meets the wish."""
    qubit_rounds: float
    """The cost of one accepted state, or of one from each factory of a sector."""
    _trial: Trial = field(repr=False, compare=False)
    _candidates: Candidates = field(repr=False, compare=False)

    @property
    def qubits(self) -> int:
        """The size of the whole layout."""
        return len(self.layout.qubits)

    @property
    def delivered_error(self) -> float:
        return self.delivery.error

    @property
    def delivered_acceptance(self) -> float:
        return self.delivery.acceptance

    @property
    def duration_ns(self) -> float:
        """The mean time of one attempt."""
        return self.delivery.duration_ns

    @cached_property
    def next_better(self) -> "FactoryChoice | None":
        """The cheapest factory with at most half of the error. It is sought on first use."""
        found = self._candidates.better_than(self._trial, work=_WORK_FOR_NEXT)
        return _chosen(found, self._candidates) if found else None

    def __str__(self) -> str:
        options = self.options
        arches = f", {options.arches} arches" * bool(self.layout.arches)
        return (
            f"{options.protocol} in {options.rounds} + {options.post_rounds} rounds, code distance "
            f"{options.code_distance}, output {options.output_width} × {options.output_distance}"
            f"{arches}"
        )

    def about_figures(self) -> str:
        """The error and the cost, in words."""
        source = " (extrapolated)" * self.delivery.is_extrapolated
        return (
            f"{self.delivered_error:.2g}{source} for {in_figures(self.qubit_rounds)} "
            f"qubit-rounds, with {100 * self.delivered_acceptance:.3g}% accepted"
        )

    def rows(self) -> list[tuple[str, str]]:
        """The choice in words, each line with its heading."""
        better = self.next_better
        worst = " in the worst factory" * (len(self.layout.factories) > 1)
        return [
            ("chosen", str(self)),
            ("delivers", self.about_figures()),
            ("error", f"{self.delivery.about_main_cause()}{worst}"),
            ("with its margin", f"{self.error_bound:.2g}"),
            (
                "next better",
                better.about_figures() if better else "none was found with half of the error",
            ),
            *([("", str(better))] if better else []),
        ]

    def as_json(self, *, with_next: bool = True) -> dict[str, object]:
        figures = ("qubits", "delivered_error", "error_bound", "delivered_acceptance")
        found = {
            "options": vars(self.options),
            **{name: getattr(self, name) for name in (*figures, "qubit_rounds", "duration_ns")},
            "main_cause": self.delivery.main_cause,
            "causes": dict(self.delivery.causes),
            "is_extrapolated": self.delivery.is_extrapolated,
        }
        if with_next:
            found["next_better"] = self.next_better and self.next_better.as_json(with_next=False)
        return found


class OutOfReachError(LayoutcError):
    """No factory on the chip reaches the wanted error.

    `best` is the factory with the least error. `improvements` says how the chip must change, and
    is worked out on first use.
    """

    def __init__(self, wanted: float, best: FactoryChoice, given: tuple[str, ...] = ()) -> None:
        super().__init__(wanted, best, given)
        self.wanted, self.best, self._given = wanted, best, given

    @property
    def improvements(self) -> tuple[Improvement, ...]:
        return self._advice[0]

    @cached_property
    def _advice(self) -> tuple[tuple[Improvement, ...], FactoryChoice]:
        best = self.best
        candidates = best._candidates.only(best.options)
        changes, reached = improvements(candidates, best._trial, self.wanted, work=_WORK_FOR_ADVICE)
        return changes, _chosen(reached, candidates)

    def __str__(self) -> str:
        best, (changes, improved) = self.best, self._advice
        kept = f" with the given {', '.join(self._given).replace('_', ' ')}" * bool(self._given)
        lines = [
            f"no factory for {best.layout.name} on {best.layout.target.name}{kept} is sure to "
            f"reach {self.wanted:.3g}.",
            f"The best gives {best.about_figures()}: {best}.",
            f"With its margin that is {_rounded_up(best.error_bound)}, and "
            f"{best.delivery.about_main_cause().replace(' from ', ' comes from ', 1)}.",
        ]
        if best._candidates.is_cramped:
            lines.append("Larger factories do not fit the chip.")
        if best._candidates.untrusted:
            lines.append("In longer runs the faults crowd too closely to trust an estimate.")
        mend = ", and ".join(map(str, changes))
        if improved.error_bound <= self.wanted and not changes:
            lines.append(f"A longer search does reach it, with {improved}. Give those options.")
        elif improved.error_bound <= self.wanted:
            lines.append(f"To reach {self.wanted:.3g}, {mend}.")
        elif changes:
            lines.append(f"Even to reach {_rounded_up(improved.error_bound)}, {mend}.")
        elif best.layout.target.calibration:
            lines.append("The calibration's own values set that error, so those must improve.")
        return "\n".join(lines)

    def as_json(self) -> dict[str, object]:
        return super().as_json() | {
            "wanted": self.wanted,
            "best": self.best.as_json(with_next=False),
            "improvements": [vars(each) for each in self.improvements],
            "improved": self._advice[1].as_json(with_next=False),
        }


@lists_factory_options
def choose_factory(
    *gates: str | Gate,
    error: float,
    target: TargetLike = DEFAULT_TARGET,
    overrides: Overrides = (),
    calibration: CalibrationLike = None,
    teleport: bool = False,
    deterministic: bool = False,
    **keywords: Unpack[FactoryKeywords],
) -> FactoryChoice:
    """Choose the factory that reaches an error at the fewest qubit-rounds per accepted state.

    It chooses the code distance, the arches, the output's width and length, the protocol and the
    rounds, among the factories that the chip can carry. Nothing is written.

    Args:
        *gates: The gates, as `compile` takes them. All their factories share one choice.
        error: The infidelity that an accepted state may have.
        **keywords: The options that are not to be chosen. A whole `options` fixes all of them,
            but for a protocol that it leaves open.

    The other arguments are those of `compile`.

    Raises:
        InputError: If the error is not between 0 and 1, or other input is bad.
        OutOfReachError: If no factory reaches the error. It holds the best one.
        RuleError: If the chip can carry no factory at all.

    >>> choice = choose_factory("S", error=1e-4, target="paper", protocol="direct")
    >>> choice.options.code_distance, choice.delivered_error < 1e-4
    (3, True)
    """
    chip = load_target(target, overrides, calibration)
    request = placement_request(gates, chip, teleport, deterministic, keywords)
    return choice_for(request, error, keywords)


def choice_for(request: PlacementRequest, error: float, keywords: FactoryKeywords) -> FactoryChoice:
    if isinstance(error, bool) or not isinstance(error, Real) or not 0 < error < 1:
        raise InputError(
            f"the error is {error!r}. Give a probability above 0 and below 1, like 1e-9."
        )
    given = _given(request.options, keywords)
    candidates = Candidates(request, given)
    if found := candidates.cheapest(error, work=_WORK_TO_CHOOSE):
        # A search that ran out of work may have missed a factory that is better and cheaper too.
        while candidates.work >= _WORK_TO_CHOOSE:
            better = candidates.better_than(found, work=_WORK_FOR_NEXT)
            if not better or better.cost > found.cost:
                break
            found = better
        return _chosen(found, candidates)
    if best := candidates.least_error(work=_WORK_FOR_BEST, enough=error):
        # The work may have gone to factories that could not be trusted.
        if best.bound > error and candidates.untrusted:
            best = candidates.least_error(work=_WORK_TO_CHOOSE, enough=error) or best
        if best.bound <= error:
            return _chosen(best, candidates)
        raise OutOfReachError(error, _chosen(best, candidates), tuple(given))
    if candidates.untrusted:
        raise InputError(
            f"on {request.target.name}, faults crowd so closely that no estimate of such a factory "
            "can be trusted. Leave --protocol and --rounds open, or leave out --error and measure "
            "the factory with `layoutc simulate`."
        )
    # The smallest factory has the fewest reasons not to fit.
    smallest = candidates.forecasts[0].options(0)
    raise RuleError(misfit_findings(laid_out(replace(request, options=smallest))))


def _given(options: FactoryOptions, keywords: FactoryKeywords) -> Mapping[str, Any]:
    is_whole = bool(keywords.get("options"))
    stated = ((name, value) for name, value in vars(options).items() if value is not None)
    return {name: value for name, value in stated if is_whole or name in keywords}


def _chosen(trial: Trial, candidates: Candidates) -> FactoryChoice:
    assert trial.layout
    return FactoryChoice(
        options=trial.options,
        layout=trial.layout,
        delivery=trial.worst,
        error_bound=trial.bound,
        qubit_rounds=trial.cost,
        _trial=trial,
        _candidates=candidates,
    )


def _rounded_up(error: float) -> str:
    """Two digits that can be asked for in turn."""
    return f"{two_digits(error, math.ceil):.2g}"
