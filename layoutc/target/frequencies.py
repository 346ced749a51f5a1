"""A target's `[frequencies]` table: bands and collision rules."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from layoutc.forms import NUMBER, Written
from layoutc.target.section import Section


def _rises(band: tuple[float, float]) -> tuple[float, float]:
    # Frequencies are planned in whole MHz, and a band must hold at least one.
    if round(band[1] - band[0], 9) < 1e-3:
        raise ValueError("a band is [lowest, highest], at least 0.001 GHz apart")
    return band


def _ends(band: Any) -> Any:
    """The ends of a band that is written as a range.

    >>> _ends("4.5-5.5 GHz"), _ends("4500 MHz to 5.5 GHz")
    (['4.5GHz', '5.5GHz'], ['4500MHz', '5.5GHz'])
    """
    end = rf"\s*({NUMBER})\s*([kmg]?hz)?\s*"
    if isinstance(band, str) and (found := re.fullmatch(rf"(?i){end}(?:-|–|to){end}", band)):
        low, low_unit, high, high_unit = found.groups("")
        return [low + (low_unit or high_unit), high + high_unit]
    return band


Frequency = Annotated[float, Field(gt=0, le=200)]
Band = Annotated[
    tuple[Frequency, Frequency],
    AfterValidator(_rises),
    Written("a band [lowest, highest] in GHz", _ends),
    Field(examples=[[4.5, 5.5]]),
]
Detuning = Annotated[float, Field(ge=0, le=100_000)]


class Frequencies(Section):
    """Where a cat's memory f_a, buffer f_b and pump |2f_a − f_b| may lie."""

    memory_ghz: Band
    """The lowest and highest memory frequency."""
    buffer_ghz: Band
    """The lowest and highest buffer frequency."""
    pump_ghz: Band
    """The lowest and highest pump frequency."""
    coupled_mhz: Detuning
    """The least detuning between the memories of coupled cats."""
    shared_neighbour_mhz: Detuning
    """The least detuning between the memories of cats that share a neighbour."""
    buffer_mhz: Detuning
    """The least detuning of a buffer from its cat's memory and its neighbours' modes."""
    pump_mhz: Detuning
    """The least detuning of a pump from its cat's modes, its neighbours' modes and their pumps."""
    mixing_mhz: Detuning
    """The least |2f_i − f_j − f_k| for any three memories among a cat and its neighbours."""
