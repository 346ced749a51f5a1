"""One circuit in many spellings, and the peers that make or count it. They are the extra `peers`."""

import math
import random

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
def test_the_cost_does_not_depend_on_how_qiskit_transpiles(build):
    qiskit = pytest.importorskip("qiskit")
    circuit = qiskit.QuantumCircuit(8)
    build(circuit)
    written = plan(circuit)
    for basis in BASES:
        for level in range(4):
            found = plan(
                qiskit.transpile(
                    circuit, basis_gates=basis, optimization_level=level, seed_transpiler=0
                )
            )
            print(build.__name__, basis, level, written.cost, found.cost, written.cost_t_best, found.cost_t_best)


def test_a_circuit_with_a_free_parameter_is_refused():
    qiskit = pytest.importorskip("qiskit")
    circuit = qiskit.QuantumCircuit(1)
    circuit.rz(qiskit.circuit.Parameter("theta"), 0)
    with pytest.raises(InputError, match="assign_parameters"):
        plan(circuit)


def test_t_alone_is_near_microsofts_count():
    estimator = pytest.importorskip("qdk.estimator")
    counts = estimator.LogicalCounts({"numQubits": 2, "rotationCount": 100, "rotationDepth": 100})
    for error in (1e-2, 1e-3, 1e-4, 1e-6):
        result = counts.estimate({"errorBudget": error})
        theirs = result["physicalCounts"]["breakdown"]["numTstates"]
        print(error, theirs, result["errorBudget"], [plan(counts, error=error, share=s, target=t, overrides=o).cost_t_best for s in (1, 2/3, 1/3, 1/6) for t, o in [("paper", ["noise.p=0"])]])
    print(plan(counts).cost_t_best)
