"""What the headings of a calibration mean. A near miss is refused, and a stranger passed over."""

import re
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

from layoutc.base.forms import shown
from layoutc.base.reading import fold
from layoutc.target.calibration import OF_THE_WHOLE_CHIP, unknown_key, value_columns
from layoutc.target.calibration_quantities import (
    CNOT_ERROR,
    READOUT_ERROR,
    UNITS,
    Quantity,
    quantities,
    words_of,
)
from layoutc.target.chip import Target
from layoutc.target.noise_keys import CatNoise

Words = tuple[str, ...]

COORDINATES = ("x", "y", "x2", "y2")
OF_SITES = (*COORDINATES, "name", "partner")
FLAGS = ("dead", "operational")
_HEADINGS = {
    "x": "x x1",
    "y": "y y1",
    "x2": "x2",
    "y2": "y2",
    "name": "name site sitename label id component element cat qubit qubits qubitname qubitid "
    "qubitindex coupler couplername edge pair qubitpair qubit1 qubita q1 control controlqubit",
    "partner": "qubit2 qubitb q2 targetqubit",
    "dead": "dead broken faulty disabled unusable inoperational nonoperational notoperational",
    "operational": "operational alive working functional usable enabled",
    # These are for people. With them, `frequencies.csv` is a calibration too.
    "note": "role used note notes comment comments remark remarks memo",
}
"""The columns that hold no quantity, each with its names, which are written without spaces."""
_KINDS = {name: kind for kind, names in _HEADINGS.items() for name in names.split()}
_FILLERS = ("noise", "measured", "mean", "value", "is", "in")
"""Words that add nothing to a name."""
_NO_UNIT = re.compile(
    r"1?|au|arb.*|(unit|dimension)less|ratio|fraction|prob.*|photons?|count|number"
)
"""What a row of units says under a plain number."""

_UNUSED = {
    r"t2.*|tphi|tφ": "no noise model reads T2, and a cat's phase flips follow from its T1",
    r"f|freq|frequency": "it does not say which mode it is, such as memory or buffer",
    r"status|state": 'if it says which parts work, call it "operational"',
}
"""Columns that labs keep and that are not read, each with the reason."""
_VAGUE = {
    r"(2pi\W?)?kappa[^a-z]*(l|p.?)?[^a-z]*": "Write kappa_1 or kappa_2 for a rate, and kappa_1/2pi "
    "or kappa_2/2pi for a rate over 2π, each with the unit that the numbers are in.",
    r"t[li]": "Write T1 with the digit 1, and keep its unit.",
    r"(gate)?(in)?fidelity": "Say whether it is the fidelity of the readout, rotation or CNOT.",
    r"[xy](\d+|[ab']|to|end)": "A coupler's ends are in the columns x, y, x2 and y2.",
    r"[^a-z]*[?\ufffd][^a-z]*": "Its letters were lost in saving. Save the file as UTF-8.",
}
"""Headings that surely mean something that is read, without saying what. Each has its mend."""
_LEAST_LIKENESS = 0.85
"""Two slips in 13 letters. Words that merely share a root, like operator, stay below it."""
_SHORTEST_SLIPPED = 4
"""One letter makes another word of anything shorter, as with CX and CZ."""


class Column(NamedTuple):
    heading: str
    kind: str
    """One of `OF_SITES` or `FLAGS`, or else value, note, unknown or blank."""
    quantity: Quantity | None = None
    unit: str = ""
    reason: str = ""
    """Why it is passed over, if that deserves a warning."""

    @property
    def gives(self) -> str | None:
        """What it says of a qubit or a coupler."""
        return self.quantity.key if self.quantity else "dead" if self.kind in FLAGS else None

    def __str__(self) -> str:
        return self.heading if re.fullmatch(r"[\w.]{1,60}", self.heading) else shown(self.heading)


class Vocabulary:
    """The headings that a calibration of one target may have."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._lab = target.lab.columns if target.lab else {}
        self._keys = {*value_columns(target), READOUT_ERROR}
        if not isinstance(target.noise, CatNoise):
            self._keys.add(CNOT_ERROR)
        named = quantities(times_readout="measure_ns" in self._keys)
        self._quantities: dict[str, list[Quantity]] = {}
        for name, each in named.items():
            self._quantities.setdefault("".join(words_of(name)), []).extend(each)
        flags = [name for name, kind in _KINDS.items() if kind in FLAGS]
        self.kind = lru_cache(maxsize=2**12)(self._kind)
        """What a heading is, if it is no quantity. Every word of a sheet is asked about."""
        labs = [
            own
            for own, ours in self._lab.items()
            if fold(ours) != "none" and not _name_and_units(own)[1]
        ]
        self._names = {name: words_of(name) for name in (*named, *flags, *labs)}
        """What a slip may have been meant for. None holds a unit, so no hint can change one."""

    def _kind(self, heading: str) -> str | None:
        name, units = self._parsed(heading)
        return None if units else _KINDS.get("".join(name))

    def is_of_values(self, heading: str) -> bool:
        """Whether a heading is meant to give something that was measured, rightly or not."""
        try:
            return self.column(heading).gives is not None
        except ValueError:
            return True

    def columns(self, headings: Sequence[str], units: Sequence[str] = ()) -> list[Column]:
        """The columns of a header and its row of units. One error names all that are wrong."""
        columns, faults = [], []
        has_control = ("control",) in map(words_of, headings)
        for at, heading in enumerate(headings):
            try:
                if has_control and words_of(heading) == ("target",):
                    columns.append(Column(heading, "partner"))
                else:
                    columns.append(self.column(heading, "".join(units[at : at + 1])))
            except ValueError as error:
                faults.append(str(error))
        first: dict[str, Column] = {}
        for column in columns:
            key = column.kind if column.kind in (*COORDINATES, "partner") else column.gives
            if key and first.setdefault(key, column) is not column:
                faults.append(f"two columns give {key}: {first[key]} and {column}. Keep one.")
        if faults:
            raise ValueError(
                "\n  ".join(faults) + "\n  To pass a column over, list it in the target's "
                '[lab.columns], as in "my heading" = "none".'
            )
        return columns

    def column(self, heading: str, unit_below: str = "") -> Column:
        if not words_of(heading):
            return Column(heading, "blank")
        ours = self._translated(heading)
        if ours is not None and fold(ours) == "none":
            return Column(heading, "note")
        name, units = self._parsed(heading)
        whole, below = "".join(name), words_of(unit_below)
        if below in UNITS and whole in self._quantities:
            units |= {UNITS[below]}
        if whole in _KINDS and not units:
            return Column(heading, _KINDS[whole])
        if whole in (*OF_THE_WHOLE_CHIP, "decoder") and not (whole == "rotation" and units):
            key = "decoder_ns" if whole == "decoder" else whole
            raise ValueError(f"unknown column {shown(heading)}. {unknown_key(key, self._target)}")
        if found := self._quantities.get(whole):
            if below not in UNITS and not _NO_UNIT.fullmatch("".join(below)):
                units |= {unit_below}
            return self._of_quantity(heading, found, units)
        if reason := _matching(_UNUSED, whole):
            return Column(heading, "unknown", reason=reason)
        if mend := self._near_miss(ours or heading, name, units):
            raise ValueError(f"unknown column {shown(ours or heading)}. {mend}")
        if ours is not None:
            raise ValueError(
                f"lab.columns calls {shown(heading)} {shown(ours)}, which is no known column. "
                'Give one such as "photons", or "T1" with its unit.'
            )
        return Column(heading, "unknown", reason="it is not known")

    def _translated(self, heading: str) -> str | None:
        """Our name for one of the lab's columns, which the target may list without its unit."""
        if not self._lab or fold(heading) in self._lab or fold(heading) in self._keys:
            return self._lab.get(fold(heading))
        name = _name_and_units(heading)[0]
        return next((ours for own, ours in self._lab.items() if words_of(own) == name), None)

    def _parsed(self, heading: str) -> tuple[Words, set[str]]:
        name, units = _name_and_units(heading)
        if (ours := self._translated(heading)) is None:
            return name, units
        # In a name such as f_s, the s is a subscript.
        units -= {"s"} if fold(heading).endswith("_s") else set()
        name, stated = _name_and_units(ours)
        return name, units | stated

    def _of_quantity(self, heading: str, found: list[Quantity], units: set[str]) -> Column:
        if len(units) > 1:
            raise ValueError(
                f"the column {shown(heading)} is given the units "
                f"{' and '.join(map(shown, sorted(units)))}. Keep the one that its numbers are in."
            )
        unit = next(iter(units), "")
        quantity = next((each for each in found if unit in each.units), found[0])
        if quantity.key not in self._keys:
            raise ValueError(f"unknown column {shown(heading)}. {self._why_foreign(quantity)}")
        if unit and unit not in quantity.units:
            raise ValueError(
                f"the column {shown(heading)} cannot be read in {shown(unit)}. "
                + quantity.unit_advice(unit)
            )
        return Column(heading, "value", quantity, unit)

    def _why_foreign(self, quantity: Quantity) -> str:
        target = self._target
        if quantity.key == CNOT_ERROR:
            return (
                f"It can have no effect, since the noise model of {target.name} works out a "
                "CNOT's error from κ₁, κ₂ and the photons."
            )
        if quantity.name == "T1":
            return (
                f"It gives a cat's loss rate, and the noise model {target.noise.model!r} of "
                f"{target.name} has none. That model takes the probability of an idle error."
            )
        return unknown_key(quantity.key, target)

    def _near_miss(self, heading: str, name: Words, units: set[str]) -> str | None:
        """The mend for a heading that is nearly a known one. It keeps the heading's own unit."""
        whole = "".join(name)
        for end in range(len(name) - 1, 0, -1):
            stem, rest = "".join(name[:end]), name[end:]
            is_bracketed = bool(re.search(rf"[(\[]\W*{re.escape(rest[0])}", heading.lower()))
            if found := self._quantities.get(stem):
                typed = (" ".join(words_of(unit)) for unit in found[0].units)
                is_slipped = any(_one_slip_apart(" ".join(rest), at) for at in typed if at[1:])
                if is_bracketed or is_slipped or rest[0] == "per":
                    return f"Its unit is not known. {found[0].unit_advice(' '.join(rest))}"
            elif is_bracketed and _KINDS.get(stem) in FLAGS:
                return f"Did you mean {stem!r}?"
        if mend := _matching(_VAGUE, whole):
            return mend
        near = [known for known, words in self._names.items() if _is_near(name, words)]
        if not near and re.match(r"(noise\.)?(data|check|cnot)\.", heading.lower()):
            near = [known for known in self._names if "." in known]
        if not near:
            return None
        best = max(near, key=lambda known: _likeness(whole, "".join(self._names[known])))
        return f"Did you mean {' '.join([best, *(f'({unit})' for unit in sorted(units))])!r}?"


def _name_and_units(heading: str) -> tuple[Words, set[str]]:
    """A heading without the units at its end, and those.

    >>> _name_and_units("Measured T1 in µs"), _name_and_units("memory_ghz [GHz]")
    ((('t1',), {'µs'}), (('memory',), {'GHz'}))
    """
    name, units = tuple(word for word in words_of(heading) if word not in _FILLERS), set()
    while size := next((at for at in (3, 2, 1) if len(name) > at and name[-at:] in UNITS), 0):
        units.add(UNITS[name[-size:]])
        name = name[:-size]
    return name, units


def is_row_of_units(cells: Iterable[str]) -> bool:
    words = [words_of(cell) for cell in cells]
    has_number = any(each[0][0].isdigit() and each != ("1",) for each in words if each)
    return not has_number and any(each in UNITS for each in words)


def _matching(table: dict[str, str], name: str) -> str | None:
    return next((text for pattern, text in table.items() if re.fullmatch(pattern, name)), None)


def _is_near(name: Words, known: Words) -> bool:
    """Whether each word is the known one, mistyped or cut short, or the whole is so."""

    def is_like(word: str, right: str) -> bool:
        if word == right or max(len(word), len(right)) < _SHORTEST_SLIPPED:
            return word == right
        is_short = len(word) in (3, 4) and right.startswith(word) and len(right) > len(word) + 1
        return is_short or _one_slip_apart(word, right) or _likeness(word, right) >= _LEAST_LIKENESS

    if len(name) == len(known):
        return all(map(is_like, name, known))
    # A further word, as in "memory Q", makes another name, unless it numbers a repeated column.
    if name[:-1] == known:
        return name[-1].isdigit()
    one, other = "".join(name), "".join(known)
    return len(one) >= _SHORTEST_SLIPPED and one[0] == other[0] and _one_slip_apart(one, other)


def _one_slip_apart(one: str, other: str) -> bool:
    """Whether a letter was dropped, added or changed, or two were swapped."""
    while one and other and one[0] == other[0]:
        one, other = one[1:], other[1:]
    while one and other and one[-1] == other[-1]:
        one, other = one[:-1], other[:-1]
    return max(len(one), len(other)) < 2 or (len(one) == 2 and one == other[::-1])


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, one, other).ratio()
