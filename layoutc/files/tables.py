"""`pads.csv` and `frequencies.csv`. No field can hold a comma or start a formula."""

from functools import lru_cache

from layoutc.floorplan import Floorplan
from layoutc.frequencies import FrequencyPlan
from layoutc.ir import Layout


@lru_cache(maxsize=2**14)
def decimal(value: float) -> str:
    """To three places. Values repeat along the lattice, and formatting them is most of the work.

    >>> decimal(0.1 + 0.2), decimal(-0.0)
    ('0.3', '0.0')
    """
    return str(round(value, 3) + 0.0)


def pad_map(floorplan: Floorplan) -> str:
    """One row for each control line: its pad or via, and the bump that it feeds."""
    rows = (
        f"{terminal},{side or 'back'},{decimal(end.real)},{decimal(end.imag)},{qubit},{port},"
        f"{decimal(bump.real)},{decimal(bump.imag)},{decimal(length_um)}\n"
        for _, qubit, port, bump, end, terminal, side, length_um in floorplan.lines
    )
    return "pad,side,x_um,y_um,qubit,line,bump_x_um,bump_y_um,length_um\n" + "".join(rows)


def frequency_table(layout: Layout, frequencies: FrequencyPlan) -> str:
    rows = (
        f"{qubit.index},{qubit.site[0]},{qubit.site[1]},{qubit.role},"
        f"{decimal(cat.memory_ghz)},{decimal(cat.buffer_ghz)},{decimal(cat.pump_ghz)}\n"
        for qubit, cat in zip(layout.qubits, frequencies.cats, strict=True)
    )
    return "qubit,x,y,role,memory_ghz,buffer_ghz,pump_ghz\n" + "".join(rows)
