"""Time synthesis, and set its speed and costs beside trasyn's and pygridsynth's.

python benchmarks/synthesis.py --peer-python PYTHON

That interpreter needs `trasyn` and `pygridsynth`. It runs this file too, without layoutc, so
each side imports what it needs inside its own functions.
"""

import argparse
import json
import resource
import subprocess
import sys
import time

import numpy as np

GATE_SETS = ("T", "sqrtT")
UNITARIES_AT = {1e-2: 100, 1e-3: 100, 1e-4: 30, 1e-5: 3, 1e-7: 200, 1e-8: 30, 1e-10: 5, 1e-12: 3}
ROTATIONS_AT = {1e-8: 100, 1e-12: 30}
PEER_UNITARIES = 10
TRASYN_SAMPLES = 1_000


def random_angles(count):
    """The angles of Haar-random u3 gates."""
    uniform = np.random.default_rng(0).random((count, 3))
    return np.column_stack([np.arccos(1 - 2 * uniform[:, 0]), 2 * np.pi * uniform[:, 1:]]).tolist()


def spell(angles):
    return f"{'rz' if len(angles) == 1 else 'u3'}({', '.join(map(repr, angles))})"


def timed(solve, tasks):
    """The results, and the mean seconds of processor time for each."""
    start = time.process_time()
    results = [solve(task) for task in tasks]
    return results, (time.process_time() - start) / len(tasks)


def ours(tasks, epsilon, gate_set):
    """Words and mean seconds of processor time, from a pass that finds its tables built."""
    from layoutc.synthesis import PROVEN_EPSILON, synthesize

    def solve(angles):
        return synthesize(spell(angles), epsilon=epsilon, gate_set=gate_set)

    timed(solve, tasks if epsilon >= PROVEN_EPSILON else [[1.0]])
    return timed(solve, tasks)


def measure(tasks, epsilon):
    for gate_set in GATE_SETS:
        words, seconds = ours(tasks, epsilon, gate_set)
        costs = [word.cost for word in words]
        print(
            f"{gate_set:5} {len(tasks):3} {spell(tasks[0])[:2]} at {epsilon:.0e}: mean cost "
            f"{np.mean(costs):.2f} ± {np.std(costs, ddof=1) / np.sqrt(len(costs)):.2f}, "
            f"{sum(word.optimal for word in words)} proven, "
            f"{sum(word.split for word in words)} split, {seconds * 1e3:.1f} ms each",
            flush=True,
        )


def trasyn_word(angles, epsilon):
    import trasyn

    options = {"error_threshold": epsilon, "num_samples": TRASYN_SAMPLES, "gpu": False, "rng": 0}
    return trasyn.synthesize(angles, 30, **options)[0]


def pygridsynth_word(angles, epsilon):
    import mpmath
    from pygridsynth import gridsynth_gates
    from pygridsynth.unitary_approximation import approximate_one_qubit_unitary
    from trasyn.gates import u

    # Its epsilon is the diamond distance, which is twice ours.
    diamond = mpmath.mpf(2 * epsilon)
    if len(angles) == 1:
        return gridsynth_gates(mpmath.mpf(angles[0]), diamond, up_to_phase=True)
    matrix = mpmath.matrix(u(*angles).tolist())
    return approximate_one_qubit_unitary(matrix, diamond, up_to_phase=True)[0].to_simple_str()


def serve():
    """The peer's side: read a job, and print words in matrix order with the mean seconds."""
    peer, tasks, epsilon = json.load(sys.stdin)
    solve = {"trasyn": trasyn_word, "pygridsynth": pygridsynth_word}[peer]
    solve(tasks[0], epsilon)
    print(json.dumps(timed(lambda angles: solve(angles, epsilon), tasks)))


def compare(python, peer, tasks, epsilon):
    from layoutc.synthesis import distance

    job = json.dumps([peer, tasks, epsilon])
    answer = subprocess.check_output([python, __file__, "--serve"], input=job, text=True)
    texts, peer_seconds = json.loads(answer.splitlines()[-1])
    # W is a global phase.
    texts = [" ".join(text.upper().replace("W", "I")[::-1]) for text in texts]
    within = sum(distance(spell(a), text) <= epsilon for a, text in zip(tasks, texts, strict=True))
    peer_costs = np.array([text.count("T") for text in texts])
    print(
        f"{peer}, {len(tasks)} {spell(tasks[0])[:2]} at {epsilon:.0e}: {within} within epsilon, "
        f"mean cost {peer_costs.mean():.1f}, {peer_seconds * 1e3:.0f} ms each"
    )
    for gate_set in GATE_SETS:
        words, seconds = ours(tasks, epsilon, gate_set)
        costs = np.array([word.cost for word in words])
        print(
            f"  layoutc {gate_set:5}  mean cost {costs.mean():.1f} "
            f"({costs.mean() / peer_costs.mean():.2f} of the peer's, dearer on "
            f"{(costs > peer_costs).sum()}), {peer_seconds / seconds:,.1f} times as fast"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peer-python", help="an interpreter with trasyn and pygridsynth")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        serve()
        return

    command = [sys.executable, "-m", "layoutc", "synth", "u3(1, 2, 3)", "--epsilon", "1e-3"]
    subprocess.check_output(command)
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    print(f"one command at 1e-03, from a cold start: {seconds:.2f} s")
    for epsilon, count in UNITARIES_AT.items():
        measure(random_angles(count), epsilon)
    for epsilon, count in ROTATIONS_AT.items():
        measure([angles[1:2] for angles in random_angles(count)], epsilon)
    if options.peer_python:
        unitaries = random_angles(PEER_UNITARIES)
        compare(options.peer_python, "trasyn", unitaries, 1e-2)
        for tasks in ([angles[1:2] for angles in unitaries], unitaries):
            for epsilon in (1e-3, 1e-4):
                compare(options.peer_python, "pygridsynth", tasks, epsilon)
        for epsilon in ROTATIONS_AT:
            compare(options.peer_python, "pygridsynth", [each[1:2] for each in unitaries], epsilon)
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10:.0f} MB")


if __name__ == "__main__":
    main()
