"""Bounds on a program, set so that a slip is refused at once."""

from layoutc.errors import InputError

MAX_PROGRAM_BYTES = 2 * 2**20
MAX_INCLUDE_DEPTH = 16
MAX_NESTING = 100
MAX_QUBITS = 100_000
MAX_REGISTER_BITS = MAX_QUBITS
MAX_OPERATIONS = 250_000
"""Statements that are run and gates that they expand to, with every loop unrolled."""

MAX_RETRIES = 1_000
"""The iterations of a `while` loop that are unrolled once a measurement may have ended it."""

MAX_LOWERED_OPERATIONS = 1_000_000
MAX_CONTROLS = 10
"""Without ancillas, n controls take 2^(n+1) − 1 rotations."""

MAX_ANGLE = 2.0**32
"""Beyond this angle or power, a float no longer says where in a turn the gate ends."""

ANGLE_TOLERANCE = 1e-7
"""A decimal angle this near to a multiple of π/2^k, in radians, is taken to be that multiple."""


def too_many_operations(what: str) -> InputError:
    return InputError(
        f"{what} expands to more than {MAX_OPERATIONS:,} operations, the limit. "
        "Plan one repetition with its share of the error, and multiply the cost."
    )
