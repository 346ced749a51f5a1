"""What labs measure, by which names and in which units, and how it becomes a target's keys."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

from layoutc.base.forms import one_of
from layoutc.target.calibration import Measured, all_columns, is_transmon
from layoutc.target.chip import Target
from layoutc.target.noise_keys import TableNoise

Units = Mapping[str, Decimal]
"""The size of each unit. One without a name is there only if a bare number has one meaning."""


def _powers(powers: Mapping[str, int]) -> dict[str, Decimal]:
    return {unit: Decimal(10) ** power for unit, power in powers.items()}


_TWO_PI = Decimal(math.tau)
PLAIN = _powers({"": 0})
_FRACTION = _powers({"": 0, "%": -2, "ppm": -6})
_ANGLE = _powers({"": 0, "rad": 0, "mrad": -3}) | {"deg": _TWO_PI / 360}
_NANOSECONDS = _powers({"ns": 0, "µs": 3, "ms": 6, "s": 9, "ps": -3})
# No mode lies at millihertz, so there mHz is a slip for MHz. A loss rate may well be so small.
_GIGAHERTZ = _powers({"GHz": 0, "MHz": -3, "kHz": -6, "Hz": -9, "mHz": -3})
_HERTZ = _powers({"Hz": 0, "kHz": 3, "MHz": 6, "GHz": 9, "mHz": -3})
_PER_SECOND = _powers({"1/s": 0, "1/ms": 3, "1/µs": 6, "1/ns": 9})
_RATE = _PER_SECOND | _powers({"rad/s": 0, "rad/ms": 3, "rad/µs": 6, "krad/s": 3, "Mrad/s": 6})

_TYPED = (
    # A legacy code page leaves µ undecoded, and no other such letter makes a unit of s.
    (r"([μ\ufffd]+|\\mu[ $]*)(?=s(ec)?\b)", " u"),
    (r"(?<![a-z])(?:([mn])(?:illi|ano)|([mnpu]?))sec(?:ond)?s?\b", r"\1\2s"),
    (r"microsec(ond)?s?\b", "us"),
    (r"(?<=\d)(?=[a-z]{2})|(?<=[a-z])(?=[kmg]hz\b)", " "),
    (r"(?<![a-z])([mun]?s) *\^? *[({]?[-−]1\b", r" per \1"),
    (r"((?<![a-z\d])(?<!\bt_)1 *|^|(?<=[(\[])|(?<=rad))/ *(?=[mun]?s\b)", " per "),
    (r"κ|(?<![a-z])kappa(?![a-z])", " kappa "),
    (r"(?<=[a-z]{2})\?$|\(y(es)?/no?\)", ""),
    (r"(over[ _]*)?2[ *·×\\]*(π|pi)( *[*·×x](?= *[kmg]?hz))?", " 2pi "),
    (r"%|percent\b", " % "),
    (r"°|(?<![a-z])degrees?\b", " deg "),
    (r"(?<![a-z])radians?\b", " rad "),
)
"""The ways to typeset a name or a unit, each with its plain spelling."""


@lru_cache(maxsize=2**12)
def words_of(text: str) -> tuple[str, ...]:
    """A name or a unit in plain words.

    >>> words_of("κ₂/(2π) [kHz]"), words_of("T1_µs"), words_of("s⁻¹")
    (('kappa', '2', '2pi', 'khz'), ('t1', 'us'), ('per', 's'))
    """
    text = unicodedata.normalize("NFKC", text).replace("mHz", "millihz").lower()
    for pattern, plain in _TYPED:
        text = re.sub(pattern, plain, text)
    return tuple(re.findall(r"""[^\s_\-./()\[\]{}#"$\\,:|^]+""", text))


UNITS = {
    words_of(unit): unit
    for unit in {**_FRACTION, **_ANGLE, **_NANOSECONDS, **_HERTZ, **_RATE}
    if unit
}
"""Every unit, by its words."""

CNOT_ERROR, READOUT_ERROR = "the CNOT's error", "the readout's error"
"""The keys that these become depend on the noise model and on the part."""


class Quantity(NamedTuple):
    """Something that a column may hold."""

    name: str
    key: str
    units: Units
    formula: str = ""
    convert: Callable[[Decimal], Decimal] = Decimal

    def value(self, number: Decimal, unit: str) -> float:
        return float(self.convert(number * self.units[unit]))

    def conversions(self, unit: str) -> tuple[str, ...]:
        """What is done to a number in that unit, in words."""
        steps = (self.formula,) if self.formula else ()
        return (f"from {unit}", *steps) if unit and (steps or self.units[unit] != 1) else steps

    def unit_advice(self, wrong: str = "") -> str:
        """How to state the unit. It never picks one, since that could change the numbers' size."""
        if self.units is _RATE and wrong in _HERTZ:
            rate = next((at for at, size in _PER_SECOND.items() if size == _HERTZ[wrong]), None)
            return (
                f"In {wrong} it may be the rate or the rate over 2π. For the second, write "
                f"'{self.name}/2pi ({wrong})'."
                + (f" For the first, write '{self.name} ({rate})'." if rate else "")
            )
        # The rarer units come last in each table.
        units = [unit for unit in self.units if unit][:4]
        if not units:
            return "It is a plain number, without a unit."
        if self.units is _GIGAHERTZ and not wrong:
            keys = one_of(f"'{self.name}_{unit.lower()}'" for unit in units)
            return f"Did you mean {keys}? Take the unit that the numbers are in."
        advice = f"State the unit that the numbers are in: {one_of(units)}."
        if self.units is _RATE:
            advice += f" If they are over 2π, call the column {self.name}/2pi and give that unit."
        return advice


_OPERATIONS = {
    READOUT_ERROR: ("readout", "readout assignment", "assignment", "measurement", "ro"),
    "rotation_error": ("rotation", "t gate"),
    CNOT_ERROR: ("cnot", "cx", "cnot gate", "cx gate", "2q", "2q gate", "two qubit gate"),
}
_MODES = {
    "memory": ("memory", "storage"),
    "buffer": ("buffer",),
    "pump": ("pump",),
    "qubit": ("qubit", "transmon"),
    "readout": ("readout", "resonator", "readout resonator"),
}
_OTHER_NAMES = {
    "photons": ("photon number", "nbar", "n̄", "α2", "alpha2"),
    "kappa_1": ("k1", "kappa 1 rate", "single photon loss rate"),
    "kappa_2": ("k2", "kappa 2 rate", "two photon loss rate", "two photon dissipation rate"),
    "qubit": ("f01",),
    "T1": ("t1 time", "memory t1", "t1 memory", "storage t1", "t1 storage", "relaxation time"),
}


@cache
def quantities(*, times_readout: bool) -> Mapping[str, list[Quantity]]:
    """The quantities of each name, of which a heading's unit picks one.

    A readout's duration is known only to a noise model that `times_readout`.
    """
    named = defaultdict(list)
    for quantity, names in _named_quantities():
        if quantity.key == "measure_ns" and not times_readout:
            names = []
        for name in dict.fromkeys([quantity.name, *names, *_OTHER_NAMES.get(quantity.name, ())]):
            named[name].append(quantity)
    return dict(named)


def _named_quantities() -> Iterator[tuple[Quantity, list[str]]]:
    def either_way(things: tuple[str, ...], *kinds: str) -> list[str]:
        return [" ".join(each) for at in product(things, kinds) for each in (at, at[::-1])]

    timed = {"cnot": CNOT_ERROR, "measure": READOUT_ERROR, "rotation": "rotation_error"}
    for key, form in all_columns().items():
        stem = key.rpartition("_")[0]
        if form.unit == "ghz":
            yield (
                Quantity(stem, key, _GIGAHERTZ),
                either_way(_MODES[stem], "frequency", "freq", "f"),
            )
        elif form.unit == "ns":
            operations = _OPERATIONS[timed[stem]] if stem in timed else ()
            names = either_way(operations, "time", "duration", "length")
            yield Quantity(stem, key, _NANOSECONDS), names
        elif key.endswith("_per_s"):
            name = key.removesuffix("_per_s")
            yield Quantity(name, key, _RATE), []
            formula = "κ = 2π × (κ/2π)"
            cycles = Quantity(f"{name}/2pi", key, _HERTZ | _PER_SECOND, formula, _TWO_PI.__mul__)
            yield cycles, [f"k{name[-1]}/2pi"]
        else:
            bare = _FRACTION if form.limits.get("le", math.inf) <= 1 else PLAIN
            yield Quantity(key, key, _ANGLE if key == "over_rotation" else bare), []
    yield Quantity("T1", "kappa_1_per_s", _NANOSECONDS, "κ₁ = 1/T1", _loss_per_second), []
    for key, operations in _OPERATIONS.items():
        errors = either_way(operations, "error", "error rate", "infidelity")
        yield Quantity(errors[0], key, _FRACTION), errors
        names = either_way(operations, "fidelity", "f")
        formula = "error = 1 − fidelity"
        yield Quantity(names[0], key, _FRACTION, formula, Decimal(1).__sub__), names


def _loss_per_second(lifetime_ns: Decimal) -> Decimal:
    return _NANOSECONDS["s"] / lifetime_ns if lifetime_ns else Decimal("inf")


def keys_of(quantity: Quantity, value: float, part: Measured, target: Target) -> dict[str, float]:
    """The keys of the target that a value sets on a qubit or a coupler."""
    noise, on_transmon = target.noise, not part.to and is_transmon(part.site, target)
    if quantity.key == READOUT_ERROR:
        if on_transmon and isinstance(noise, TableNoise):
            # A transmon is always read in one basis, and turned into it beforehand.
            return {"check.measure_x.z": value, "check.measure_z.x": value}
        return {"readout": value}
    if quantity.key == CNOT_ERROR:
        if not part.to:
            raise ValueError(f"a CNOT's error belongs to a coupler, and this is {part}.")
        return _scaled_cnots(noise, value) if isinstance(noise, TableNoise) else {"p": value}
    if quantity.name == "T1" and on_transmon:
        raise ValueError(f"T1 gives the photon loss of a cat, and {part} is a transmon.")
    return {quantity.key: value}


def _scaled_cnots(noise: TableNoise, error: float) -> dict[str, float]:
    """The Pauli errors of both CNOTs, in the table's proportions and with the given sum."""
    keys = {}
    for direction, cnot in noise.cnot:
        if not (total := math.fsum(cnot.errors.values())):
            raise ValueError(f"noise.cnot.{direction} has no Paulis to share a CNOT's error among.")
        for pauli, probability in cnot.errors.items():
            keys[f"cnot.{direction}.{pauli.lower()}"] = error * probability / total
    return keys
