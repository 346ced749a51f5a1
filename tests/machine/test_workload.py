import math

import pytest
import stim

from layoutc import InputError, Workload, plan


def by_name(work):
    return {gate.name: count for gate, count in work.states.items()}


def test_h_and_cz_are_three_s_gates():
    def tableau(text):
        return stim.Tableau.from_circuit(stim.Circuit(text))

    assert tableau("S 0\nSQRT_X 0\nS 0") == tableau("H 0")
    assert tableau("S 0 1\nCX 0 1\nS_DAG 1\nCX 0 1") == tableau("CZ 0 1")
    work = Workload(qubits=2, h_gates=10, czs=100, s_gates=1)
    assert by_name(work) == {"S": 331}
    assert work.steps == pytest.approx(331 * 2.4 + 200 * 2.2)


@pytest.mark.parametrize(("coupling", "gate"), [("CX 0 1\nM 1", "S"), ("CX 1 0\nMX 1", "SQRT_X")])
def test_one_s_state_and_one_cnot_give_s_about_either_axis(coupling, gate):
    teleport, wanted = stim.Circuit(f"RY 1\n{coupling}"), stim.Tableau.from_named_gate(gate)
    for pauli in map(stim.PauliString, "XZ"):
        flow = stim.Flow(input=pauli, output=wanted(pauli))
        assert teleport.solve_flow_measurements([flow]) != [None]


def test_corrections_run_down_to_s_as_the_planner_counts_them(tmp_path):
    path = tmp_path / "fine.qasm"
    path.write_text("qubit[8] q; rz(pi/16) q;")
    counts = plan(path, error=1e-5).chosen.ours
    assert by_name(counts.workload) == {"Z_4": 8, "sqrtT": 4, "T": 2, "S": 1}
    assert by_name(counts.workload) == counts.states | {"S": 1}


def test_an_and_pays_for_no_h_on_its_ancillas_first_and_last_steps():
    counts = plan({"qubits": 4, "toffoli": 100}, ancillas=1).chosen.ours
    assert counts.undone_ands == 100
    assert counts.workload.h_gates == counts.h_gates - 200
    assert counts.workload.parallelism == 1


@pytest.mark.parametrize(
    "counts", [{"cnots": -1}, {"h_gates": math.nan}, {"rotations": {1: 3}}, {"rotations": {2: -1}}]
)
def test_counts_that_make_no_sense_are_refused(counts):
    with pytest.raises(InputError):
        Workload(qubits=1, **counts)
