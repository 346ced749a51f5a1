"""Bounds on input, set above what users bring so that a slip is refused at once."""

from layoutc.errors import InputError

MIN_K = 1
T_K = 2
"""The k of T, which is the coarsest gate that is no Clifford gate."""
MAX_K = 12
MAX_OUTPUT_DISTANCE = 2_049
MAX_ROUNDS = 1_000
MAX_CNOT_LAYERS = 32
MAX_LABEL_BITS = 256
MAX_FACTORIES = 64
MAX_MODES = 12
MAX_SECTOR_QUBITS = 40_000
MAX_LATTICE_SIDE = 1_000
MAX_WIRED_SITES = 40_000
"""On a larger fixed lattice, only the qubits in use are drawn."""
MAX_COORDINATE = 10_000
MAX_EXTENDS_DEPTH = 16
MAX_TARGET_BYTES = 4 * 2**20
MAX_LAYOUT_BYTES = 64 * 2**20
MAX_CALIBRATION_ROWS = 50_000
MAX_TABLE_BYTES = 16 * 2**20
MAX_WORKBOOK_BYTES = 64 * 2**20
MAX_SHEET_CELLS = 2_000_000
LONGEST_SEARCHED_OUTPUT = 32
"""Longer outputs are laid out by a fixed pattern, because a search would take too long."""


def require_within(what: str, value: int, lowest: int, highest: int) -> None:
    """Refuse a count that is not a whole number in its range."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or not lowest <= value <= highest:
        raise InputError(f"{what} is {value!r}. Give a whole number from {lowest} to {highest:,}.")
