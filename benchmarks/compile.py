"""Time whole `layoutc` processes, beside gdsfactory placing and writing as many cells.

python benchmarks/compile.py --peer-python PYTHON

That interpreter needs gdsfactory. Figures are medians of the wall-clock time, of the processor time
of all of a command's processes, and of the peak memory of its largest process.
Install layoutc without -e, so that its bytecode is compiled as the peer's is.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

Z_8_QUBITS = 2_445
REPEATS = 5
BESIDE_PEER = ("compile Z_8", "compile sqrtT", "compile Z_4 sqrtT T T", "compile 32xT", "--help")
BESIDE_Z_8 = ("compile Z_8 --output-width 3", *(f"compile Z_{k}" for k in range(9, 13)))

PEER = f"""
import gdsfactory as gf

gf.gpdk.PDK.activate()
cell = gf.components.rectangle(size=(600, 600), layer=(10, 0))
chip = gf.Component()
for index in range({Z_8_QUBITS}):
    chip.add_ref(cell).move((1200 * (index % 50), 1200 * (index // 50)))
chip.write_gds("peer.gds")
"""


def measure(command):
    """A command's seconds, processor seconds and peak megabytes, when run in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command} exited with {process.returncode}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return seconds, usage.ru_utime + usage.ru_stime, megabytes


def show(name, figures, base, base_name):
    seconds, processor_seconds, megabytes = figures
    ratios = ", ".join(f"{own / other:5.2f}" for own, other in zip(figures, base, strict=True))
    print(
        f"{name:28} {seconds:6.2f} s, {processor_seconds:6.2f} s of processor, {megabytes:4.0f} MB"
        f"   {ratios} × {base_name}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", type=Path, required=True)
    commands = {"gdsfactory": [parser.parse_args().peer_python.absolute(), "-c", PEER]}
    for arguments in (*BESIDE_PEER, *BESIDE_Z_8):
        commands[arguments] = [sys.executable, "-m", "layoutc", *arguments.split()]
    # Commands take turns, so that a drift in the machine's speed falls on all alike.
    turns = [{name: measure(each) for name, each in commands.items()} for _ in range(REPEATS)]
    medians = {
        name: [statistics.median(turn[name][figure] for turn in turns) for figure in range(3)]
        for name in commands
    }
    for name, figures in medians.items():
        base = "compile Z_8" if name in BESIDE_Z_8 else "gdsfactory"
        show(name, figures, medians[base], base)


if __name__ == "__main__":
    main()
