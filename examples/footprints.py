"""The paper's claim that a Z_k patch holds 2^(k−j) factories of Z_j, beside real chips.

python examples/footprints.py [LARGEST_K]
"""

import sys

import layoutc


def qubits(gates, **options):
    return len(layoutc.compile(gates, **options).qubits)


def main(largest_k):
    print("| Patch | Or | Claimed | Apart | One chip | Apart, d = 9 | One chip, d = 9 |")
    print("|---|---|---|---|---|---|---|")
    for k in range(3, largest_k + 1):
        claimed = qubits(f"Z_{k}", connectivity="long-range", output_distance=1)
        for j in range(k - 1, 1, -1):
            count, figures = 2 ** (k - j), []
            for distance in (1, 9):
                large, small = (qubits(f"Z_{at}", output_distance=distance) for at in (k, j))
                chip = qubits(f"Z_{k} or {count}xZ_{j}", output_distance=distance)
                figures += [f"{large}, {count * small}", chip]
            print("|", " | ".join(map(str, [f"Z_{k}", f"{count} Z_{j}", claimed, *figures])), "|")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 6)
