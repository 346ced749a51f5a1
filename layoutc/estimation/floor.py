"""What Z errors alone do to a code that is too large for its frames to be counted.

The code of distance 5 for √T has bridges and hooks that the one for T lacks, so its floor cannot
be scaled from that one. Its own circuit gives the Z errors, and their spectra multiply.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from layoutc.base.limits import T_K
from layoutc.circuits.effects import find_effects
from layoutc.code import OUTPUT_MASK, label_mask, walsh_hadamard
from layoutc.estimation.counting import IN_CODE, Count
from layoutc.estimation.label_sums import Floats
from layoutc.ir import Layout
from layoutc.noise import flip_rate, noise_model
from layoutc.specification.gates import Gate
from layoutc.specification.options import FactoryOptions
from layoutc.target import Target

_MOST_FLIP = 0.499
"""This keeps the rate of a fully random flip finite."""


class OwnFloor(NamedTuple):
    """The figures that cannot be scaled from a smaller code."""

    causes: dict[str, float]
    """What each cause in the code adds to the error of those before it."""
    even: float
    """The chance that the volume stabilizers are even."""
    completions: float
    """How much likelier than in the smaller code a rare frame is completed to a harmful pattern."""


class _Floor(NamedTuple):
    """The error of an accepted state, and the chance that the volume stabilizers are even."""

    error: float
    even: float


def has_own_floor(gate: Gate, options: FactoryOptions) -> bool:
    """Whether a code that is too large to count gets its Z errors from its own circuit."""
    return options.code_distance != 3 and gate.k > T_K


def own_floor(
    layout: Layout,
    options: FactoryOptions,
    small: Count,
    *,
    size: float,
    noisier: float,
    turn: float,
) -> OwnFloor:
    """The floor of a layout's code, with the flips that were counted in a smaller one.

    The code has `size` times the qubits of that one, its rotation has `noisier` times the error,
    and a wrong frame flips a qubit `turn` times as often.
    """
    rotation_flip = (small.flips["rotation"] + small.corrections * (size - 1)) * noisier
    found = _floors(layout, options, rotation_flip, small.flips["wrong_frame"] * turn)
    errors = [0.0, *(each.error for each in found)]
    added = (within - without for without, within in pairwise(errors))
    # The rest of a harmful pattern is as much likelier as the whole of one.
    small_floor = math.fsum(small.causes[cause] for cause in IN_CODE)
    completions = max(size, errors[-1] / small_floor) if small_floor else size
    return OwnFloor(dict(zip(IN_CODE, added, strict=True)), found[-1].even, completions)


def _floors(
    layout: Layout, options: FactoryOptions, rotation_flip: float, frame_flip: float
) -> list[_Floor]:
    """The floor from the rotation, then with the minority errors too, and then with the frames.

    The two flips are the chances that each code qubit gets a Z error from that cause.
    """
    on_code, coherent = _code_spectra(layout)
    # A Z error that comes with a dominant one is discarded in the rounds that are verified.
    verified = options.post_rounds * (options.protocol in ("verify", "local", "silent"))
    rounds = {False: options.total_rounds, True: options.total_rounds - verified}
    # Every round adds the same errors, so two short circuits give those of any.
    in_two, in_three = (_minority_rates(layout, before) for before in (1, 2))
    rates = [
        max(rate + (rounds[is_seen] - 3) * (rate - in_two[label, is_seen]), 0.0)
        for (label, is_seen), rate in in_three.items()
    ]
    minority = _logarithm(layout, [label for label, _ in in_three], rates)
    rotation, frame = (flip_rate(at, _MOST_FLIP) * on_code for at in (rotation_flip, frame_flip))
    found = []
    for logarithm in np.cumsum([rotation, minority, frame], axis=0):
        # As a difference from 1, the spectrum keeps errors below 1e-16.
        change = coherent * np.expm1(logarithm)
        even = float((coherent + change)[0::2].mean())
        wrong = math.fsum((each[0::2] - each[1::2]).mean() / 2 for each in (coherent, change))
        found.append(_Floor(max(wrong, 0.0) / even, even))
    return found


@lru_cache(maxsize=1)
def _code_spectra(layout: Layout) -> tuple[Floats, Floats]:
    """The logarithm of the spectrum for a unit rate on each code qubit, and an over-rotation's."""
    labels = [label_mask(qubit.label) for qubit in layout.qubits_with("code")]
    on_code = _logarithm(layout, labels, [1.0] * len(labels))
    if not (excess := noise_model(layout.target, layout.cnot_sites()).over_rotation):
        return on_code, np.ones(len(on_code))
    amplitudes = walsh_hadamard(np.exp(-0.5j * excess * on_code)) / len(on_code)
    return on_code, walsh_hadamard(np.abs(amplitudes) ** 2)


@lru_cache(maxsize=2**3)
def _minority_rates(layout: Layout, rounds: int) -> dict[tuple[int, bool], float]:
    """The Z errors that no X check sees, by their label and whether a dominant error comes too."""
    run = {"rounds": rounds, "post_rounds": 1}
    quiet = _with_perfect_rotation(layout.target)
    found = find_effects(layout.model_copy(update=run | {"target": quiet}))
    x_checks = set(range(found.columns.all_minority.start, found.columns.all_minority.stop))
    rates: dict[tuple[int, bool], float] = defaultdict(float)
    for flipped, z_errors in found.faults.items():
        for label, chance in z_errors.items():
            if label > OUTPUT_MASK and x_checks.isdisjoint(flipped):
                rates[label, bool(flipped)] += flip_rate(chance, _MOST_FLIP)
    return rates


def _with_perfect_rotation(target: Target) -> Target:
    """The rotation's errors are counted apart. A calibration's rows would bring them back."""
    perfect = {"rotation_error": 0.0, "over_rotation": 0.0}
    noise, calibration = target.noise.model_copy(update=perfect), target.calibration
    if calibration:
        rows = []
        for row in calibration.rows:
            values = {key: value for key, value in row.values.items() if key not in perfect}
            rows.append(row.model_copy(update={"values": values}))
        calibration = calibration.model_copy(update={"rows": tuple(rows)})
    return target.model_copy(update={"noise": noise, "calibration": calibration})


def _logarithm(layout: Layout, labels: Sequence[int], rates: Sequence[float]) -> Floats:
    signed = walsh_hadamard(np.bincount(np.array(labels, int), rates, 1 << layout.label_bits()))
    logarithm: Floats = (signed - signed[0]).astype(float)
    return logarithm
