"""Circuits from Qiskit, and counts from Microsoft's estimator. They are the extra `peers`."""

import math

import pytest

from layoutc import InputError
from layoutc.planning import plan

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::DeprecationWarning")]

BASES = (["cx", "u"], ["cx", "rz", "sx", "x"], ["cz", "rx", "rz"], ["ecr", "rz", "sx", "x"])


def fourier(circuit):
    for target in range(6):
        circuit.h(target)
        for control in range(target + 1, 6):
            circuit.cp(math.pi / 2 ** (control - target), control, target)


def adder(circuit):
    for at in (0, 2, 4):
        circuit.cx(at + 2, [at + 1, at])
        circuit.ccx(at, at + 1, at + 2)
    circuit.cx(6, 7)
    for at in (4, 2, 0):
        circuit.ccx(at, at + 1, at + 2)
        circuit.cx([at + 2, at], [at, at + 1])


def ising(circuit):
    for _ in range(3):
        circuit.rzz(0.3, range(7), range(1, 8))
        circuit.rx(0.2, range(8))


def controlled_phases(circuit):
    for at in range(7):
        circuit.cp(0.3 + 0.2 * at, at, at + 1)
        circuit.h([at, at + 1])


@pytest.mark.parametrize("build", [fourier, adder, ising, controlled_phases])
def test_the_cost_hardly_depends_on_how_qiskit_transpiles(build):
    qiskit = pytest.importorskip("qiskit")
    circuit = qiskit.QuantumCircuit(8)
    build(circuit)
    written = plan(circuit)
    for basis in BASES:
        for level in (0, 1, 3):
            options = {"basis_gates": basis, "optimization_level": level, "seed_transpiler": 0}
            found = plan(qiskit.transpile(circuit, **options))
            # Level 3 resynthesises pairs of qubits, which gives the Ising chain other rotations.
            is_resynthesised = (build, basis[0], level) == (ising, "cz", 3)
            # Layers are gathered greedily, so those of the Fourier transform follow its order.
            spread = 0.3 if is_resynthesised else 0.16 if build is fourier else 1e-6
            assert found.cost == pytest.approx(written.cost, rel=0.3 if is_resynthesised else 1e-6)
            assert found.cost_t_best == pytest.approx(written.cost_t_best, rel=spread), options


def test_a_circuit_with_a_free_parameter_is_refused():
    qiskit = pytest.importorskip("qiskit")
    circuit = qiskit.QuantumCircuit(1)
    circuit.rz(qiskit.circuit.Parameter("theta"), 0)
    with pytest.raises(InputError, match="assign_parameters"):
        plan(circuit)


@pytest.mark.parametrize("error", [1e-2, 1e-3, 1e-6])
def test_t_alone_at_its_best_needs_no_more_than_microsofts_count(error):
    estimator = pytest.importorskip("qdk.estimator")
    counts = estimator.LogicalCounts({"numQubits": 2, "rotationCount": 100, "rotationDepth": 100})
    theirs = counts.estimate({"errorBudget": error})["physicalCounts"]["breakdown"]["numTstates"]
    # They give a third of the budget to the diamond distance, which is twice our ε.
    ours = plan(counts, error=error, share=1 / 6, target="paper", overrides=["noise.p=0"])
    assert ours.cost_t_best <= 1.1 * theirs
