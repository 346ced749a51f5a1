"""Print the manual's table of machines, and draw its plot of qubits against time.

Usage: python examples/machines.py [FOLDER]. With a folder, the plot is written there.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import layoutc
from layoutc.planning.planner import MACHINE_SHARE

HERE = Path(__file__).parent
BUDGET = 1e-3

TROTTER = """
include "stdgates.inc";
const int n = 20;
qubit[n] q;
for int step in [1:20] {
    for int i in [0:2:n - 2] { cx q[i], q[i + 1]; rz(0.2) q[i + 1]; cx q[i], q[i + 1]; }
    for int i in [1:2:n - 2] { cx q[i], q[i + 1]; rz(0.2) q[i + 1]; cx q[i], q[i + 1]; }
    rx(0.14) q;
}
"""
ADDER = """
include "stdgates.inc";
gate majority c, b, a { cx a, b; cx a, c; ccx c, b, a; }
gate unmajority c, b, a { ccx c, b, a; cx a, c; cx c, b; }
const int n = 32;
qubit carry;
qubit[n] a;
qubit[n] b;
majority carry, b[0], a[0];
for int i in [1:n - 1] { majority a[i - 1], b[i], a[i]; }
for int i in [n - 1:-1:1] { unmajority a[i - 1], b[i], a[i]; }
unmajority carry, b[0], a[0];
"""


def resized(name, before, after):
    return (HERE / name).read_text().replace(f"n = {before};", f"n = {after};")


PROGRAMS = {
    **{f"QFT, {n} qubits": resized("qft.qasm", 5, n) for n in (5, 8, 18, 63)},
    "Phase estimation, 10 bits": resized("phase_estimation.qasm", 4, 10),
    "Ising chain, 20 spins, 20 Trotter steps": TROTTER,
    "Ripple-carry adder, 32 bits": ADDER,
}


def machine_for(counts):
    return layoutc.estimate_machine(
        counts.workload, error=BUDGET, synthesis_error=counts.synthesis_error
    )


def volume(machine):
    return machine.qubits * machine.seconds


def machines(text):
    """All factories and T alone without ancillas or mixing, and then each at its best."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "program.qasm")
        path.write_text(text)
        found = layoutc.plan(path, error=BUDGET, share=MACHINE_SHARE)
    ours, t_alone = machine_for(found.plain.ours), machine_for(found.plain.t_alone)
    best_t = min(t_alone, machine_for(found.best.t_alone), key=volume)
    return ours, t_alone, min(ours, machine_for(found.best.ours), key=volume), best_t


def row(name, four):
    cells = [f"{each.qubits:,}; {each.seconds:.3g} s" for each in four]
    plain, best = (f"{volume(four[at]) / volume(four[at + 1]):.2f}" for at in (0, 2))
    return f"| {' | '.join([name, *cells[:2], plain, *cells[2:], best])} |"


def main(folder=None):
    print("| Program | Plain: all | Plain: T | Ratio | Best: all | Best: T | Ratio |")
    print("|---|---|---|---|---|---|---|")
    for name, text in PROGRAMS.items():
        four = machines(text)
        print(row(name, four), flush=True)
        if folder and name == "QFT, 63 qubits":
            four[0].plot(Path(folder, "machine-trade-off.png"))


if __name__ == "__main__":
    main(*sys.argv[1:2])
