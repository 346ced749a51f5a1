"""Bounds on input, set above what users bring so that a slip is refused at once."""

from layoutc.errors import InputError

MIN_K = 2
MAX_K = 12
MAX_OUTPUT_DISTANCE = 2_049
MAX_ROUNDS = 1_000
MAX_FACTORIES = 64
MAX_MODES = 12
MAX_SECTOR_QUBITS = 40_000
MAX_LATTICE_SIDE = 1_000
MAX_COORDINATE = 10_000
MAX_EXTENDS_DEPTH = 16
MAX_TARGET_BYTES = 4 * 2**20
MAX_LAYOUT_BYTES = 64 * 2**20


def require_within(what: str, value: int, lowest: int, highest: int) -> None:
    """Refuse a count that is not a whole number in its range."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or not lowest <= value <= highest:
        raise InputError(f"{what} is {value!r}. Give a whole number from {lowest} to {highest:,}.")


def require_factory_options(output_distance: int, rounds: int, post_rounds: int) -> None:
    require_within("the output distance", output_distance, 1, MAX_OUTPUT_DISTANCE)
    require_within("the number of rounds", rounds, 1, MAX_ROUNDS)
    require_within("the number of rounds after the rotation", post_rounds, 0, MAX_ROUNDS)
