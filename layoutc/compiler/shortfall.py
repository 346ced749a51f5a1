"""Which figures of a chip must improve, and by how much, for some factory to reach an error."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from layoutc.compiler.candidates import Candidates
from layoutc.compiler.forecast import MARGINS, Trial, misread_chance
from layoutc.errors import InputError
from layoutc.estimation.factory import FactoryModel
from layoutc.base.limits import T_K
from layoutc.specification.gates import Gate
from layoutc.noise import minority_share, noise_model
from layoutc.target import Target, load_target
from layoutc.target.noise_keys import StatedOperation

_MOST_STEPS = 6
_AIM = 0.85
"""Each step aims this far below the wanted error, so that the steps come to an end."""
_MOST_PHOTONS = 100.0
_KEYS = (
    "rotation_error",
    "over_rotation",
    "readout",
    "bias",
    "photons",
    "p",
    "idle",
    "kappa_1_per_s",
    "decoder_ns",
    "kappa_2_per_s",
)
"""The keys that can improve. Of two that do as much for a cause, the first is the more direct."""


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
        return f"{what} must {verb} from {self.now:.3g} to {self.needed:.2g}"


def improvements(
    candidates: Candidates, best: Trial, error: float, *, work: int
) -> tuple[tuple[Improvement, ...], Trial]:
    """Changes to the chip, and the best factory with them. It may still fall short of the error.

    Each step assigns the largest causes to the keys that they depend on most, and improves those
    keys as far as the power law of the last step suggests. Then the faults are counted again.
    """
    chip, start = candidates.target, candidates.work
    factors: dict[str, float] = defaultdict(lambda: 1.0)
    powers: dict[str, float] = {}
    changes: tuple[Improvement, ...] = ()
    for _ in range(_MOST_STEPS):
        if best.bound <= error or candidates.work - start >= work:
            break
        model = FactoryModel(max(candidates.gates, key=lambda g: g.k), candidates.target, best.options)
        key_of = {cause: _key_for(cause, model) for cause in MARGINS}
        before = _by_key(best, key_of)
        steps = {
            key: excess ** (1 / powers.setdefault(key, _usual_power(key, best)))
            for key, excess in _excesses(before, _AIM * error)
        }
        for key, step in steps.items():
            factors[key] = min(factors[key] * step, 1e30)
        changes = tuple(_improved(chip, key, factor) for key, factor in factors.items())
        candidates.set_chip(load_target(chip, {k: v for c in changes for k, v in c.overrides.items()}))
        best = candidates.least_error(work=0, enough=_AIM * error) or best
        for key, after in _by_key(best, key_of).items():
            if key in steps and 0 < after < before[key]:
                powers[key] = max(math.log(before[key] / after) / math.log(steps[key]), 0.5)
    return changes, best


def _by_key(trial: Trial, key_of: Mapping[str, str]) -> dict[str, float]:
    errors: dict[str, float] = defaultdict(float)
    for cause, error in trial.worst.causes.items():
        errors[key_of[cause]] += MARGINS[cause] * error
    return errors


def _excesses(errors: Mapping[str, float], allowed: float) -> Iterator[tuple[str, float]]:
    """How many times too large the errors of the fewest keys are, if they share what is left."""
    keys = sorted(errors, key=errors.__getitem__)
    while len(keys) > 1 and errors[keys[0]] < allowed / 2:
        allowed -= errors[keys.pop(0)]
    # The largest may hide the others, which often depend on it too.
    keys = [key for key in keys if errors[key] > errors[keys[-1]] / 10]
    return ((key, excess) for key in keys if (excess := errors[key] * len(keys) / allowed) > 1)


def _usual_power(key: str, trial: Trial) -> float:
    """The steepest that the error is likely to fall, so that the first step is not too long."""
    distance, name = trial.options.code_distance, key.removeprefix("noise.")
    if name in ("bias", "photons"):
        return 1 if trial.options.output_width == 1 and name == "bias" else 2
    return 2 * distance if name == "over_rotation" else distance


def _key_for(cause: str, model: FactoryModel) -> str:
    """The key whose improvement does most for the error rate behind a cause."""
    rate = _RATES.get(cause, _dominant_rate)

    def rate_if_better(key: str) -> float:
        try:
            better = load_target(model.target, _improved(model.target, key, 4).overrides)
            return float(f"{rate(replace(model, target=better)):.1e}")
        except InputError:
            return math.inf

    return min(_keys(model.target), key=rate_if_better)


def _dominant_rate(model: FactoryModel) -> float:
    return misread_chance(model.noise) + model.rates_before_rotation.output_dominant


def _minority_rate(model: FactoryModel) -> float:
    rate = model.p_minority + model.noise.readout
    if model.options.output_width > 1:
        # The seam is measured once, and its misread counts as one in the final readout.
        steps = model.noise.check("X")
        rate += minority_share(steps.prepare.errors, model.noise) / model.code_qubits
        rate += minority_share(steps.measure.errors, model.noise) / model.code_qubits
    return rate


_RATES: dict[str, Callable[[FactoryModel], float]] = {
    "rotation": lambda model: model.bare_error + model.code_qubits * model.noise.twirl,
    "code_minority": _minority_rate,
    "output_minority": lambda model: model.rates_before_rotation.output_minority,
}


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


def _value(target: Target, key: str) -> float:
    stated = _stated(target, key)
    if isinstance(stated, StatedOperation):
        return math.fsum(stated.errors.values())
    if stated is None:
        # The rotation's error follows p, or the table.
        return math.fsum(noise_model(target).rotation(Gate(k=T_K)).errors.values())
    return float(stated)


def _stated(target: Target, key: str) -> Any:
    return reduce(getattr, key.split("."), target)


def _improved(target: Target, key: str, factor: float) -> Improvement:
    """The change that makes a key's errors so many times rarer, rounded onward to two digits."""
    now = _value(target, key)
    if key == "noise.photons":
        needed = min(two_digits(now + math.log(factor) / 2, math.ceil), _MOST_PHOTONS)
    elif key in ("noise.bias", "noise.kappa_2_per_s"):
        needed = two_digits(now * factor, math.ceil)
    else:
        needed = two_digits(now / factor, math.trunc)
    overrides = {key: needed}
    if isinstance(stated := _stated(target, key), StatedOperation):
        errors = stated.errors.items()
        overrides = {f"{key}.{at.lower()}": two_digits(p * needed / now, round) for at, p in errors}
    return Improvement(key, now, needed, overrides)


def two_digits(value: float, to_whole: Callable[[float], int]) -> float:
    """A value with two significant digits, rounded in the given way."""
    exponent = math.floor(math.log10(abs(value))) - 1
    return float(f"{to_whole(round(value / 10**exponent, 9))}e{exponent}")
