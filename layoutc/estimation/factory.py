"""One run of one factory: its size, how often it accepts, and how often it is then wrong."""

import math
from dataclasses import dataclass
from functools import cached_property

from layoutc.code import UnfoldedCode, boundary_stabilizers
from layoutc.estimation.rates import Rates, minority_share
from layoutc.gate import Gate
from layoutc.ir import Connectivity
from layoutc.noise import NoiseModel

_MOST_FAULTS_FOR_LINEAR_ACCEPTANCE = 0.5
_MOST_FAULTS_FOR_CUBIC_ERROR = 1.0


@dataclass(frozen=True)
class FactoryModel:
    """The paper's formulas for one factory, and the exact forms that take over from them."""

    gate: Gate
    noise: NoiseModel
    connectivity: Connectivity
    output_distance: int
    rounds: int
    """All rounds, before and after the rotation."""

    @cached_property
    def rates(self) -> Rates:
        return Rates.of(self.noise)

    @property
    def code_qubits(self) -> int:
        return (1 << self.gate.m) - 1

    @cached_property
    def data_qubits(self) -> int:
        """The paper's N_data: code qubits, a bare output, and w qubits for each arch."""
        code = UnfoldedCode(self.gate.m)
        lines = (code.columns, code.rows) if self.connectivity == "nearest" else ()
        widths = (stabilizer.width for line in lines for stabilizer in boundary_stabilizers(line))
        return code.columns * code.rows + sum(widths)

    @property
    def bare_qubits(self) -> int:
        """The paper's N_qubits: each data qubit beyond the m + 1 logical ones brings a check."""
        return 2 * self.data_qubits - (self.gate.m + 1)

    @property
    def qubits(self) -> int:
        return self.bare_qubits + 2 * (self.output_distance - 1)

    @property
    def bare_error(self) -> float:
        """The infidelity that one unprotected rotation leaves: the paper's 2q(k)."""
        return minority_share(self.noise.rotation(self.gate).errors, self.noise)

    @property
    def p_minority(self) -> float:
        """The part of p_eff that an infinite bias removes."""
        # The paper has no term for the readout, which is the weakest step on a small cat.
        last_round = max(self.rates.minority, self.rates.readout)
        return (self.rounds - 1) * self.rates.minority + last_round

    @cached_property
    def p_eff(self) -> float:
        """The probability that a code qubit's readout is flipped."""
        turned = self.rates.residual * math.sin(self.gate.angle) ** 2
        return min(turned + self.p_minority + self.bare_error, 0.5)

    @property
    def faults(self) -> float:
        """N_data · p_eff, which the paper's formulas take to be small."""
        return self.data_qubits * self.p_eff

    @property
    def acceptance_is_first_order(self) -> bool:
        return self.faults < _MOST_FAULTS_FOR_LINEAR_ACCEPTANCE

    @property
    def p_dist_is_first_order(self) -> bool:
        return self.faults < _MOST_FAULTS_FOR_CUBIC_ERROR

    @property
    def acceptance(self) -> float:
        return 1 - self.faults if self.acceptance_is_first_order else self.exact_acceptance

    @property
    def exact_acceptance(self) -> float:
        """The probability that the flipped readouts form a Hamming codeword, by MacWilliams."""
        n, contrast = self.code_qubits, 1 - 2 * self.p_eff
        return (1 + n * contrast ** ((n + 1) // 2)) / (n + 1)

    @property
    def p_dist(self) -> float:
        """The probability that an accepted codeword has odd weight, and so flips the output."""
        n, contrast = self.code_qubits, 1 - 2 * self.p_eff
        if self.p_dist_is_first_order:
            return math.comb(n, 2) / 3 * self.p_eff**3
        even_less_odd = (contrast**n + n * contrast ** (n // 2)) / (n + 1)
        return (1 - even_less_odd / self.exact_acceptance) / 2

    @property
    def output_minority_error(self) -> float:
        """Errors that the output's code cannot see. They grow with its length."""
        # The corner has one CNOT to the code, where each further qubit brings two.
        return _odd_number_of(
            self.rates.output_minority, (self.output_distance - 0.5) * self.rounds
        )

    @property
    def output_dominant_error(self) -> float:
        """Errors that outvote the output's code, if it stands alone for as many rounds again."""
        per_round = _outvoted(self.output_distance, self.rates.output_dominant)
        return _odd_number_of(per_round, self.rounds)

    @property
    def output_error(self) -> float:
        return min(self.output_minority_error + self.output_dominant_error, 0.5)

    @property
    def state_error(self) -> float:
        """All errors of an accepted state. At one half it is fully mixed."""
        return min(self.p_dist + self.output_error, 0.5)


def _odd_number_of(probability: float, chances: float) -> float:
    """The probability that flips do not cancel; expm1 keeps one of 1e-20 from rounding to 0."""
    if probability >= 0.5:
        return 0.5
    return abs(math.expm1(chances * math.log1p(-2 * probability))) / 2


def _outvoted(distance: int, flip: float) -> float:
    """The probability that most of a repetition code flips. A tie is lost half of the time."""
    if not 0 < flip < 0.5:
        return min(flip, 0.5)
    total = 0.0
    for flipped in range((distance + 1) // 2, distance + 1):
        kept = distance - flipped
        ways = math.lgamma(distance + 1) - math.lgamma(flipped + 1) - math.lgamma(kept + 1)
        chance = math.exp(ways + flipped * math.log(flip) + kept * math.log1p(-flip))
        total += chance / 2 if flipped == kept else chance
    return total
