"""Time whole `layoutc` processes, beside gdsfactory placing and writing as many cells.

python benchmarks/compile.py --peer-python PYTHON

That interpreter needs gdsfactory. Times are medians of wall-clock time; memory is the peak.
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

PEER = f"""
import gdsfactory as gf

gf.gpdk.PDK.activate()
cell = gf.components.rectangle(size=(600, 600), layer=(10, 0))
chip = gf.Component()
for index in range({Z_8_QUBITS}):
    chip.add_ref(cell).move((1200 * (index % 50), 1200 * (index // 50)))
chip.write_gds("peer.gds")
"""


def measure(command, repeats):
    """Seconds and peak megabytes of a command, run in an empty folder."""
    seconds, megabytes = [], []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            seconds.append(time.perf_counter() - start)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"{command} exited with {process.returncode}")
        megabytes.append(usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
    return statistics.median(seconds), max(megabytes)


def ours(arguments, repeats):
    return measure([sys.executable, "-m", "layoutc", *arguments.split()], repeats)


def show(name, figures, base, base_name):
    (seconds, megabytes), (base_seconds, base_megabytes) = figures, base
    print(
        f"{name:32} {seconds:6.2f} s {megabytes:5.0f} MB   {seconds / base_seconds:5.2f} × time, "
        f"{megabytes / base_megabytes:4.2f} × memory of {base_name}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", type=Path, required=True)
    peer = measure([parser.parse_args().peer_python.absolute(), "-c", PEER], 7)
    z_8 = ours("compile Z_8", 7)
    show("gdsfactory, placement alone", peer, peer, "gdsfactory")
    show("compile Z_8", z_8, peer, "gdsfactory")
    for arguments in ("--help", "compile sqrtT", "compile 32xT", "compile Z_4 sqrtT T T"):
        show(arguments, ours(arguments, 5), peer, "gdsfactory")
    for k in range(9, 13):
        show(f"compile Z_{k}", ours(f"compile Z_{k}", 3), z_8, "Z_8")


if __name__ == "__main__":
    main()
