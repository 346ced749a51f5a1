"""The paper's own simulation: Stim samples distill.stim, and sinter decodes it with BP+OSD."""

import numpy as np
import sinter
from ldpc.sinter_decoders.sinter_bposd_decoder import SinterBpOsdDecoder

from layoutc.circuits.distill import distill_circuit
from layoutc.simulation.arrays import sparse_rows
from layoutc.simulation.controller import Controller
from layoutc.simulation.decoding import Lookalikes
from layoutc.simulation.faults import find_faults, mechanisms
from layoutc.simulation.parity_code import ParityCode
from layoutc.simulation.settings import MAX_SEED, Settings
from layoutc.simulation.tally import SOURCES, Tally, weighted_terms

_ONE_SOURCE = np.eye(1, len(SOURCES))
"""A count of wrong shots cannot tell their causes apart."""


class StandIn:
    """Plain sampling, in which one decoder mends everything in software at the end.

    The decoder predicts the volume stabilizers from the checks, and a shot that it gets
    wrong is discarded.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.circuit = distill_circuit(settings.layout).to_stim()
        coordinates = self.circuit.get_detector_coordinates()
        # The columns are the detectors and then the one observable.
        self._is_check = np.array([not coordinates[at][3] for at in sorted(coordinates)] + [False])
        model = self.circuit.detector_error_model(approximate_disjoint_errors=True)
        found = mechanisms(model)
        effects = sparse_rows(list(found), len(self._is_check))
        groups = Lookalikes(effects[:, self._is_check], np.array(list(found.values())))
        self._model = groups.error_model(effects[groups.likeliest][:, ~self._is_check])
        self._decoder = SinterBpOsdDecoder(**groups.bposd_options())  # type: ignore[no-untyped-call]
        faults = find_faults(settings.layout)
        self._controller = Controller(settings, faults, ParityCode(settings.layout))

    def survey(self, rng: np.random.Generator) -> Tally:
        """Nothing is listed, and any one shot may be wholly wrong."""
        return Tally(1, unlisted=1.0, heaviest=1.0)

    def sample(self, rng: np.random.Generator) -> Tally:
        size = self.settings.batch_size
        sampler = self.circuit.compile_detector_sampler(seed=int(rng.integers(MAX_SEED)))
        shots = sampler.sample(size, append_observables=True)
        checks, logical = shots[:, self._is_check], shots[:, ~self._is_check]
        kept = np.arange(size)
        if self.settings.protocol not in ("direct", "correct"):
            kept = self._controller.decide(checks).kept
        # Most shots share a few syndromes.
        distinct, which = np.unique(checks[kept], axis=0, return_inverse=True)
        missed = logical[kept]
        if distinct.any():
            missed ^= sinter.predict_observables(
                dem=self._model,
                dets=distinct,
                decoder="bposd",
                custom_decoders={"bposd": self._decoder},
            )[which]
        accepted, wrong = np.zeros(size), np.zeros(size)
        accepted[kept] = ~missed[:, :-1].any(axis=1)
        wrong[kept] = missed[:, -1] * accepted[kept]
        return Tally.of_samples(
            weighted_terms(np.ones(size), accepted, wrong[:, None] * _ONE_SOURCE)
        )
