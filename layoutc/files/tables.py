"""`pads.csv` and `frequencies.csv`. No field can hold a comma or start a formula."""

from layoutc.floorplan import Floorplan
from layoutc.frequencies import FrequencyPlan
from layoutc.ir import Layout


def pad_map(floorplan: Floorplan) -> str:
    """One row for each control line: its pad or via, and the bump that it feeds."""
    rows = (
        f"{terminal},{side or 'back'},{end.real:.3f},{end.imag:.3f},{qubit},{port},"
        f"{bump.real:.3f},{bump.imag:.3f},{length_um}\n"
        for qubit, port, bump, end, terminal, side, length_um in floorplan.lines
    )
    return "pad,side,x_um,y_um,qubit,line,bump_x_um,bump_y_um,length_um\n" + "".join(rows)


def frequency_table(layout: Layout, frequencies: FrequencyPlan) -> str:
    rows = (
        f"{qubit.index},{qubit.site[0]},{qubit.site[1]},{qubit.role},"
        f"{cat.memory_ghz:.3f},{cat.buffer_ghz:.3f},{cat.pump_ghz:.3f}\n"
        for qubit, cat in zip(layout.qubits, frequencies.cats, strict=True)
    )
    return "qubit,x,y,role,memory_ghz,buffer_ghz,pump_ghz\n" + "".join(rows)
