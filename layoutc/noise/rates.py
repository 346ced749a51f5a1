"""A target's noise, reduced to the few rates that analytic estimates need."""

import math
from dataclasses import dataclass
from typing import Self

from layoutc.noise.processes import NoiseModel, PauliErrors


@dataclass(frozen=True)
class Rates:
    """Error probabilities of one data qubit.

    A dominant error is one that the checks see. A minority error flips the final readout
    instead, and no repetition code sees it.
    """

    residual: float
    """A dominant error that comes too late for the last round to see."""
    minority: float
    """A minority error in one round. The paper counts those of one CNOT: p/η."""
    readout: float
    """A wrong final measurement."""
    output_dominant: float
    """A dominant error on a qubit of the output's code, in one round."""
    output_minority: float
    """A logical minority error that each qubit of the output's code adds in one round."""

    @classmethod
    def of(cls, noise: NoiseModel, *, wait_ns: float = 0.0) -> Self:
        """The rates of a round, after which all qubits may wait for a while."""
        # The data qubit is the CNOT's control in the paper's basis, and its target on a cat.
        data = 0 if noise.dominant == "X" else 1
        prepare, cnot, measure = noise.check("Z")
        prepare_ns, measure_ns = prepare.duration_ns, measure.duration_ns + wait_ns
        bulk_wait = noise.idle(prepare_ns + measure_ns)
        # A qubit of a repetition code takes part in two of the four CNOT layers.
        output_wait = noise.idle(prepare_ns + measure_ns + 2 * cnot.duration_ns)

        cnot_dominant = on_either = on_one = on_data = 0.0
        for pauli, probability in cnot.errors.items():
            minority = [letter not in ("I", noise.dominant) for letter in pauli]
            cnot_dominant += probability * (pauli[data] != "I" and not any(minority))
            on_either += probability * any(minority)
            on_one += probability * (sum(minority) == 1)
            on_data += probability * minority[data]
        return cls(
            residual=cnot_dominant + noise.idle(measure_ns).get(noise.dominant, 0.0),
            minority=on_either + minority_share(bulk_wait, noise),
            readout=minority_share(noise.operation(noise.final_readout).errors, noise),
            output_dominant=2 * cnot_dominant + output_wait.get(noise.dominant, 0.0),
            # After a check's first CNOT, an error on the check qubit spreads to the second data
            # qubit, and one on both qubits becomes the check itself.
            output_minority=on_one + on_data + minority_share(output_wait, noise),
        )


def minority_share(errors: PauliErrors, noise: NoiseModel) -> float:
    """The probability of a one-qubit error that flips the final readout."""
    return sum(probability for pauli, probability in errors.items() if pauli != noise.dominant)


def flip_rate(chance: float, most: float) -> float:
    """The mean number of random flips that leave an odd number with this chance. Rates add up.

    The chance is held to `most`, below a half, so that a fully random flip has a finite rate.

    >>> round(odd_number_of(1e-9, flip_rate(0.25, 0.499) / 1e-9), 6)
    0.25
    """
    return -math.log1p(-2 * min(chance, most)) / 2


def odd_number_of(probability: float, chances: float) -> float:
    """The probability that flips do not cancel; expm1 keeps one of 1e-20 from rounding to 0."""
    if probability >= 0.5:
        return 0.5
    return abs(math.expm1(chances * math.log1p(-2 * probability))) / 2
