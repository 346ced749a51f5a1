"""The planner's CPU time and memory on large programs, and its costs on standard ones.

python benchmarks/planning.py [--gates 1000000] [--only WORD]

Each program is planned by the command line in a process of its own, so the start-up is included.
"""

import argparse
import json
import math
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

QUIET = ("--target", "paper", "--set", "noise.p=1e-5")


def fourier(qubits):
    """As QASMBench and Qiskit write it, with each controlled phase in CNOTs and rotations."""
    for target in range(qubits):
        for control in range(target):
            a, b, half = f"q[{target}]", f"q[{control}]", math.pi / 2 ** (target - control + 1)
            yield f"u1({half}) {a};\ncx {a},{b};\nu1({-half}) {b};\ncx {a},{b};\nu1({half}) {b};"
        yield f"h q[{target}];"


def adder(bits):
    """Cuccaro's ripple-carry adder."""
    threes = [(f"q[{at}]", f"q[{at + 1}]", f"q[{at + 2}]") for at in range(0, 2 * bits, 2)]
    yield from (f"cx {a},{b};\ncx {a},{c};\nccx {c},{b},{a};" for c, b, a in threes)
    yield f"cx q[{2 * bits}],q[{2 * bits + 1}];"
    yield from (f"ccx {c},{b},{a};\ncx {a},{c};\ncx {c},{b};" for c, b, a in reversed(threes))


def ising(qubits, steps):
    for _ in range(steps):
        yield from (f"rzz(0.1) q[{at}],q[{at + 1}];" for at in range(qubits - 1))
        yield from (f"rx(0.07) q[{at}];" for at in range(qubits))


def distinct_angles(count):
    chance = random.Random(0)
    for _ in range(count):
        yield f"rz({chance.uniform(0, math.tau)}) q[0];\ncx q[0],q[1];\nh q[0];"


def flat(count, qubits, weights):
    """Random gates. Every rz has an angle of its own."""
    chance = random.Random(0)
    for _ in range(count):
        (name,) = chance.choices([*weights], weights.values())
        operands = chance.sample(range(qubits), {"cx": 2, "ccx": 3}.get(name, 1))
        angle = f"({chance.uniform(0, math.tau)})" if name == "rz" else ""
        yield f"{name}{angle} {','.join(f'q[{at}]' for at in operands)};"


def programs(gates):
    clifford_t = {"h": 2, "s": 1, "t": 3, "cx": 4}
    with_angles = {"h": 2, "t": 2, "rz": 2, "cx": 4}
    with_toffolis = {"h": 2, "t": 2, "rz": 1, "cx": 4, "ccx": 1}
    return {
        **{f"QFT, {n} qubits": (n, fourier(n), ()) for n in (8, 18, 63)},
        "adder, 32 bits": (66, adder(32), ()),
        "Ising chain, 32 qubits, 20 steps": (32, ising(32, 20), ()),
        "3,000 distinct angles": (2, distinct_angles(3000), QUIET),
        "flat, Clifford and T": (100, flat(gates, 100, clifford_t), QUIET),
        "flat, 20% distinct angles": (100, flat(gates, 100, with_angles), QUIET),
        "flat, 10% distinct angles, 10% Toffolis": (100, flat(gates, 100, with_toffolis), QUIET),
        "Ising chain, flat": (100, ising(100, gates // 199), QUIET),
        "refusal of 3,000 distinct angles": (2, distinct_angles(3000), ("--error", "1e-9")),
    }


def measured(path, options):
    command = [sys.executable, "-m", "layoutc", "plan", path, "--json", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        found = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    return found, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**10


def costs(found):
    if "cost" not in found:
        return found["error"]
    sides = (found[means][side] for means in ("plain", "best") for side in ("ours", "t_alone"))
    return ", ".join(f"{one['cost']:,.0f} ({one['ancillas']})" if one else "-" for one in sides)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gates", type=int, default=10**6, help="the length of the flat files")
    parser.add_argument("--only", default="", help="run the programs with this in their names")
    options = parser.parse_args()
    print("The costs, with their ancillas: ours and T alone, first plain and then at their best.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "program.qasm"
        for name, (qubits, lines, flags) in programs(options.gates).items():
            if options.only not in name:
                continue
            with path.open("w", encoding="utf-8") as file:
                file.write(f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[{qubits}];\n')
                file.writelines(f"{line}\n" for line in lines)
            found, seconds, megabytes = measured(path, flags)
            print(f"{name:40} {seconds:6.1f} s {megabytes:5.0f} MiB  {costs(found)}", flush=True)


if __name__ == "__main__":
    main()
