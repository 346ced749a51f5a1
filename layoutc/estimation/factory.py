"""One run of one factory: its size, how often it accepts, and how often it is then wrong."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from layoutc.blocks import Body, body_of
from layoutc.blocks.interface import OutputErrors
from layoutc.estimation.delivery import Delivery, delivery_of, qubits_of
from layoutc.ir import Layout
from layoutc.noise import NoiseModel, Rates, followed_by, minority_share, noise_model
from layoutc.specification.gates import Gate
from layoutc.specification.options import FactoryOptions
from layoutc.target import Site, Target

_MOST_FAULTS_FOR_LINEAR_ACCEPTANCE = 0.5
_MOST_FAULTS_FOR_CUBIC_ERROR = 1.0


@dataclass(frozen=True)
class FactoryModel:
    """The paper's formulas for one factory, and the exact forms that take over from them."""

    gate: Gate
    target: Target
    options: FactoryOptions
    cnots: tuple[tuple[Site, Site], ...] = ()
    """On a calibrated chip, the formulas take the mean noise of the CNOTs between these sites."""

    @classmethod
    def of(cls, layout: Layout, factory: int) -> Self:
        cnots = () if noise_model(layout.target).is_uniform else tuple(layout.cnot_sites())
        return cls(layout.factories[factory].gate, layout.target, layout.options(factory), cnots)

    @property
    def delivery(self) -> Delivery:
        """The error and acceptance under the factory's own protocol. They are worked out once."""
        return delivery_of(self.gate, self.target, self.options)

    @cached_property
    def noise(self) -> NoiseModel:
        return noise_model(self.target, self.cnots)

    @cached_property
    def body(self) -> Body:
        return body_of(self.gate, self.options)

    @cached_property
    def rates(self) -> Rates:
        return Rates.of(self.noise)

    @cached_property
    def rates_before_rotation(self) -> Rates:
        """The rates of the one round that ends in the wait for the decoder."""
        return Rates.of(self.noise, wait_ns=self.noise.decoder_ns)

    @property
    def code_qubits(self) -> int:
        return self.body.distillation.code_qubits

    @property
    def data_qubits(self) -> int:
        """The paper's N_data: the code qubits, a bare output, and the qubits of the arches."""
        return self.body.distillation.data_qubits

    @property
    def bare_qubits(self) -> int:
        """The paper's N_qubits, which counts the output as one qubit."""
        return self.qubits - self.body.output.qubits

    @property
    def qubits(self) -> int:
        return qubits_of(self.gate, self.options)

    @property
    def bare_error(self) -> float:
        """The infidelity that one unprotected rotation leaves: the paper's 2q(k)."""
        noise = self.noise
        errors = followed_by(noise.rotation(self.gate).errors, noise.axis, noise.twirl)
        return minority_share(errors, noise)

    @property
    def p_minority(self) -> float:
        """The part of p_eff that an infinite bias removes."""
        # The paper has no term for the readout, which is the weakest step on a small cat.
        last_round = max(self.rates.minority, self.rates.readout - self.noise.readout)
        waiting = self.rates_before_rotation.minority - self.rates.minority
        return (self.options.total_rounds - 1) * self.rates.minority + last_round + waiting

    @cached_property
    def p_eff(self) -> float:
        """The probability that a code qubit's readout is flipped."""
        turned = self.rates_before_rotation.residual * math.sin(self.gate.angle) ** 2
        return min(turned + self.p_minority + self.bare_error + self.noise.readout, 0.5)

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
        return self.body.distillation.acceptance(self.p_eff)

    @property
    def p_dist(self) -> float:
        """The probability that flipped readouts pass unseen and leave a wrong state."""
        code = self.body.distillation
        error = code.leading_error if self.p_dist_is_first_order else code.exact_error
        return error(self.p_eff)

    @cached_property
    def output_errors(self) -> OutputErrors:
        errors = self.body.output.errors
        run = errors(self.rates, self.options.total_rounds)
        long, usual = errors(self.rates_before_rotation, 1), errors(self.rates, 1)
        return OutputErrors(
            dominant=run.dominant + (long.dominant - usual.dominant),
            minority=run.minority + (long.minority - usual.minority),
        )

    @property
    def output_error(self) -> float:
        return min(self.output_errors.minority + self.output_errors.dominant, 0.5)

    @property
    def state_error(self) -> float:
        """All errors of an accepted state. At one half it is fully mixed."""
        return min(self.p_dist + self.output_error, 0.5)
