"""Which figures of a chip must improve, and by how much, for some factory to reach an error.

Each cause of error rests on one of three error rates: that of the rotation, the minority errors
and the dominant errors. The search first finds how far the rates must fall, by counting the faults
on a few better chips. For each rate it then names the fewest keys that bring it down so far.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from layoutc.base.limits import T_K
from layoutc.compiler.candidates import OVERTIME, Candidates
from layoutc.compiler.forecast import Trial, misread_chance
from layoutc.errors import InputError
from layoutc.estimation.factory import FactoryModel
from layoutc.noise import minority_share, noise_model
from layoutc.specification.gates import Gate
from layoutc.target import Target, load_target
from layoutc.target.noise_keys import StatedOperation

Rate = Callable[[FactoryModel], float]

_MOST_STEPS = 6
_AIM = 0.75
"""Each step aims lower by this factor, so that the steps come to an end."""
_FACTORS = [1.05**step for step in range(1, 800)]
"""The factors by which a key may improve."""
_MOST_GAIN, _MOST_PHOTONS = 1e8, 100.0
_AS_MUCH = 0.97
_KEYS = (
    *("rotation_error", "over_rotation", "readout", "bias", "photons"),
    *("p", "idle", "kappa_1_per_s", "decoder_ns", "kappa_2_per_s"),
)
"""The keys that can improve. Of two that do as much for a rate, the first is the more direct."""


@dataclass(frozen=True)
class Improvement:
    """A change to one figure of the chip."""

    key: str
    """A key of the target. In a table of noise, it may be that of a whole operation."""
    now: float
    needed: float
    """For an operation, this and `now` are the sums of its errors."""
    overrides: Mapping[str, float]
    """The change, as `--set` takes it."""

    def __str__(self) -> str:
        verb = "rise" if abs(self.needed) > abs(self.now) else "fall"
        what = self.key if self.key in self.overrides else f"the errors of {self.key}"
        return f"{what} must {verb} from {self.now:.3g} to {self.needed:.3g}"


def improvements(
    candidates: Candidates, best: Trial, error: float, *, work: int
) -> tuple[tuple[Improvement, ...], Trial]:
    """Changes to the chip, and the best factory with them, which may still fall short."""
    finest = max(candidates.gates, key=lambda gate: gate.k)
    model, start = FactoryModel(finest, candidates.target, best.options), candidates.work
    # The first step takes each error to fall as steeply as it can, so that it is not too long.
    distance, width = best.options.code_distance, best.options.output_width
    powers: dict[Rate, float] = {_rotation: distance, _minority: (width + 1) / 2, _dominant: 5.0}
    factors = dict.fromkeys(powers, 1.0)
    found: list[tuple[tuple[Improvement, ...], Trial]] = [((), best)]
    for number in range(_MOST_STEPS):
        is_solved = any(trial.bound <= error for _, trial in found)
        if candidates.work - start >= work * (1 if is_solved else OVERTIME):
            break
        aim = error * _AIM ** max(number, 1)
        # What a longer output or more rounds would mend is no fault of the chip.
        before, (changes, last) = _by_rate(candidates.least_causes()), found[-1]
        if (least := sum(before.values())) < aim / 2 and changes:
            excesses = {rate: least / aim for rate in factors if factors[rate] > 1}
        elif last.bound <= error:
            break
        else:
            excesses = _excesses(before, aim)
        steps = {rate: excess ** (1 / powers[rate]) for rate, excess in excesses.items()}
        factors |= {
            rate: min(max(factors[rate] * step, 1.0), _MOST_GAIN) for rate, step in steps.items()
        }
        changes = _changes(model, factors)
        candidates.set_chip(_changed(model, changes).target)
        trial = candidates.least_error(work=0, enough=aim)
        if not trial or (changes, trial) in found:
            break
        found.append((changes, trial))
        for rate, after in _by_rate(candidates.least_causes()).items():
            if after and steps.get(rate, 1) != 1 and before[rate]:
                power = math.log(before[rate] / after) / math.log(steps[rate])
                powers[rate] = max(power, 1.0)
    if not (enough := [each for each in found if each[1].bound <= error]):
        return min(found, key=lambda each: each[1].bound)
    # The steps aim below the error, so the slightest of several changes may not be needed.
    changes, trial = enough[-1]
    if len(changes) > 1:
        slightest = min(changes, key=_gain)
        fewer = tuple(each for each in changes if each is not slightest)
        candidates.set_chip(_changed(model, fewer).target)
        if (other := candidates.least_error(work=0, enough=error)) and other.bound <= error:
            return fewer, other
    return changes, trial


def _gain(change: Improvement) -> float:
    """The logarithm of the factor by which a change makes its errors rarer."""
    if change.key == "noise.photons":
        return change.needed - change.now
    return abs(math.log(change.needed / change.now))


def two_digits(value: float, to_whole: Callable[[float], int]) -> float:
    """A value with two significant digits, rounded in the given way.

    >>> two_digits(1.234e-9, math.ceil)
    1.3e-09
    """
    exponent = math.floor(math.log10(abs(value) or 1)) - 1
    return float(f"{to_whole(round(value / 10**exponent, 9))}e{exponent}")


def _rotation(model: FactoryModel) -> float:
    """An over-rotation is coherent, and so counts for more than its twirl."""
    return model.bare_error + math.sqrt(model.code_qubits) * model.noise.twirl


def _minority(model: FactoryModel) -> float:
    rate = model.p_minority + model.noise.readout
    if model.options.output_width > 1:
        # The seam is measured once, so its misread is one more in the final readout.
        prepare, cnot, measure = (step.errors for step in model.noise.check("X"))
        misread = sum(minority_share(errors, model.noise) for errors in (prepare, measure))
        misread += sum(p for at, p in cnot.items() if set(at) - {"I", model.noise.dominant})
        rate += misread / model.code_qubits
    return rate


def _dominant(model: FactoryModel) -> float:
    return misread_chance(model.noise) + model.rates_before_rotation.output_dominant


def _by_rate(causes: Mapping[str, float]) -> dict[Rate, float]:
    behind = {"rotation": _rotation, "code_minority": _minority, "output_minority": _minority}
    errors: dict[Rate, float] = dict.fromkeys((_rotation, _minority, _dominant), 0.0)
    for cause, error in causes.items():
        errors[behind.get(cause, _dominant)] += error
    return errors


def _excesses(errors: Mapping[Rate, float], allowed: float) -> dict[Rate, float]:
    """How many times too large the largest errors are, if they share what the others leave."""
    rates = sorted(errors, key=errors.__getitem__)
    while len(rates) > 1 and errors[rates[0]] < allowed / 2:
        allowed -= errors[rates.pop(0)]
    # The others often depend on the rate behind the largest too, so that one goes first.
    rates = [rate for rate in rates if errors[rate] > errors[rates[-1]] / 3]
    return {rate: max(errors[rate] * len(rates) / allowed, 1.0) for rate in rates}


def _changes(model: FactoryModel, factors: Mapping[Rate, float]) -> tuple[Improvement, ...]:
    """Changes that make each rate so many times smaller."""
    by_key: dict[str, float] = {}

    def changes(further: Mapping[str, float]) -> tuple[Improvement, ...]:
        both = by_key | {key: max(factor, by_key.get(key, 1)) for key, factor in further.items()}
        return tuple(_improved(model.target, key, factor) for key, factor in both.items())

    def rate_with(rate: Rate, keys: Iterable[str], factor: float) -> float:
        try:
            return float(f"{rate(_changed(model, changes(dict.fromkeys(keys, factor)))):.2e}")
        except InputError:
            return math.inf

    for rate, factor in factors.items():
        goal, keys = rate(model) / factor, list[str]()
        if factor == 1 or rate_with(rate, (), 1) <= goal:
            continue
        # A second key is taken if the first would have to improve far more than the rate.
        generous = (2 * factor) ** 2
        while (now := rate_with(rate, keys, generous)) > goal:
            left = {key: rate_with(rate, [*keys, key], generous) for key in _keys(model.target)}
            if (gain := now - min(left.values(), default=now)) <= 0:
                break
            keys.append(next(key for key in left if now - left[key] >= _AS_MUCH * gain))
        least = bisect_left(_FACTORS, generous)
        at = bisect_left(_FACTORS, -goal, hi=least, key=lambda by: -rate_with(rate, keys, by))
        by_key |= {key: max(_FACTORS[at], by_key.get(key, 1)) for key in keys}
    return changes({})


def _changed(model: FactoryModel, changes: Iterable[Improvement]) -> FactoryModel:
    overrides = {key: value for change in changes for key, value in change.overrides.items()}
    return replace(model, target=load_target(model.target, overrides))


def _keys(target: Target) -> Iterator[str]:
    """The keys of the target's own noise model that have room to improve."""
    for name in _KEYS:
        key = f"noise.{name}"
        if hasattr(target.noise, name) and 0 < abs(_value(target, key)) < math.inf:
            yield key
    for table in ("data", "check", "cnot"):
        for name, operation in getattr(target.noise, table, ()):
            if name != "rotation" and operation.errors:
                yield f"noise.{table}.{name}"


def _stated(target: Target, key: str) -> Any:
    return reduce(getattr, key.split("."), target)


def _value(target: Target, key: str) -> float:
    stated = _stated(target, key)
    if isinstance(stated, StatedOperation):
        return math.fsum(stated.errors.values())
    if stated is None:
        # The rotation's error then follows p, or the table.
        return math.fsum(noise_model(target).rotation(Gate(k=T_K)).errors.values())
    return float(stated)


def _improved(target: Target, key: str, factor: float) -> Improvement:
    """The change that makes a key's errors about so many times rarer."""
    now = _value(target, key)
    if key == "noise.photons":
        needed = min(math.ceil(10 * (now + math.log(factor))) / 10, _MOST_PHOTONS)
    elif key in ("noise.bias", "noise.kappa_2_per_s"):
        needed = two_digits(now * factor, math.ceil)
    else:
        needed = two_digits(now / factor, math.trunc)
    overrides = {key: needed}
    if isinstance(stated := _stated(target, key), StatedOperation):
        errors = stated.errors.items()
        overrides = {f"{key}.{at.lower()}": two_digits(p * needed / now, round) for at, p in errors}
    return Improvement(key, now, needed, overrides)
