"""Compare the data sector with that of Alice & Bob's `anb-estimator`, which must be installed.

Both get the same counts, budget and cats. They choose their photon number, and we are given it.
"""

from anb_estimator import LogicalCounts, estimate_logical_counts

import layoutc
from layoutc.machine.workload import CNOT_STEPS

# Logical qubits, CNOTs, Toffolis, and the budget.
CASES = [
    (20, 100, 100, 1e-3),
    (40, 1_000, 1_000, 1e-3),
    (100, 10**5, 10**5, 1e-2),
    (500, 10**7, 10**7, 1e-2),
    (2_326, 420 * 10**6, 320 * 10**6, 0.333),
]
THEIR_CATS = {"noise.kappa_1_per_s": 100, "noise.kappa_2_per_s": 1e7, "noise.cnot_ns": "1/kappa_2"}
THEIR_TOFFOLI_STEPS = 10.1
THEIR_BUS_QUBITS_PER_FACTORY = 30


def with_their_toffolis(qubits, cnots, toffolis, budget, overrides):
    """Our data sector for their number of steps. They leave half of the budget to the states."""
    steps = CNOT_STEPS * cnots + THEIR_TOFFOLI_STEPS * toffolis
    work = layoutc.Workload(qubits=qubits, cnots=steps / CNOT_STEPS)
    return layoutc.estimate_machine(work, error=budget / 2, overrides=overrides)


def with_our_factories(qubits, cnots, toffolis, budget, overrides):
    """A Toffoli is an AND that is copied to its target and undone."""
    work = layoutc.Workload(
        qubits=qubits + 1,
        rotations={2: 4 * toffolis},
        cnots=cnots + 4 * toffolis,
        h_gates=toffolis,
        s_gates=toffolis,
        czs=toffolis / 2,
        measurements=toffolis,
    )
    return layoutc.estimate_machine(work, error=budget, overrides=overrides)


def main():
    for *counts, budget in CASES:
        theirs = estimate_logical_counts(LogicalCounts(*counts), False, budget).estimates
        data = round(theirs.physical_qubits * (1 - theirs.factory_fraction))
        data -= THEIR_BUS_QUBITS_PER_FACTORY * theirs.factories
        print(f"{counts} within {budget}, at {theirs.code_alpha2:g} photons")
        print(
            f"  anb-estimator: d = {theirs.code_distance}, {data:,} of {theirs.physical_qubits:,} "
            f"qubits, {theirs.runtime_seconds:.3g} s, {theirs.factories} factories"
        )
        runs = [(with_their_toffolis, 0), (with_our_factories, 0), (with_our_factories, 2)]
        for estimate, more in runs:
            overrides = THEIR_CATS | {"noise.photons": theirs.code_alpha2 + more}
            name = f"{estimate.__name__}, {more} more photons"
            try:
                ours = estimate(*counts, budget, overrides)
            except layoutc.NoMachineError as cause:
                print(f"  {name}: {cause}", flush=True)
                continue
            print(
                f"  {name}: {ours.code}, {ours.data_qubits:,} ({ours.data_qubits / data - 1:+.0%}) "
                f"of {ours.qubits:,} qubits, {ours.seconds:.3g} s, {ours.copies}",
                flush=True,
            )


if __name__ == "__main__":
    main()
