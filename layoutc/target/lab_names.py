"""A target's `[lab]` table, and the qubit or coupler that a name stands for."""

import re
from typing import Any, Self

from pydantic import (
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from layoutc.base.forms import form_of, shown
from layoutc.base.reading import fold
from layoutc.target.section import Section
from layoutc.target.sites import Site

_JOINT = re.compile(r"[-–—−_ ,;:/&|<>↔→]+")
_OWN_NAME = re.compile(r"x ?(-?\d{1,4})[ _]?y ?(-?\d{1,4})", re.IGNORECASE)
_COORDINATES = re.compile(r"[(\[] *(-?\d{1,4}) *[,;] *(-?\d{1,4}) *[)\]]")
_LONGEST_NAME = 200
"""A longer cell is prose, and is not searched for two names."""


class LabNames(Section):
    """The names that a lab uses in its calibration tables. Letter case does not matter."""

    qubits: dict[str, Site] = Field(default_factory=dict)
    """The site of each of the lab's qubits, as in Q1 = [4, 6]."""
    couplers: dict[str, tuple[Site, Site]] = Field(default_factory=dict)
    """The two sites of each coupler that has a name of its own, as in C1 = [[4, 6], [5, 7]]."""
    columns: dict[str, str] = Field(default_factory=dict)
    """What each of the lab's columns holds, as in lifetime = "T1 (us)"; "none" passes it over."""

    @field_validator("qubits", "couplers", "columns", mode="before")
    @classmethod
    def _read_entries(cls, table: Any, info: ValidationInfo) -> Any:
        if not isinstance(table, dict):
            return table
        kind: Any = {"qubits": Site, "couplers": tuple[Site, Site]}.get(str(info.field_name), str)
        form, adapter = form_of(kind), TypeAdapter[Any](kind)
        entries = {}
        for name, value in table.items():
            value = "none" if value is None else form.respelt(value)
            try:
                entries[fold(str(name))] = adapter.validate_python(value)
            except ValidationError:
                raise ValueError(
                    f"{shown(name)} is {shown(value)}, but it must be {form.words()}"
                ) from None
        return entries

    @model_validator(mode="after")
    def _names_have_one_meaning(self) -> Self:
        if both := sorted(self.qubits.keys() & self.couplers.keys()):
            raise ValueError(f"{shown(both[0])} names a qubit and a coupler; rename one")
        first: dict[Site, str] = {}
        for name, site in self.qubits.items():
            if first.setdefault(site, name) != name:
                raise ValueError(
                    f"{shown(first[site])} and {shown(name)} are both at {list(site)}; "
                    "give each qubit its own site"
                )
        return self

    def __hash__(self) -> int:
        return hash(tuple(frozenset(names.items()) for _, names in self))

    def sites_of(self, name: str) -> tuple[Site, ...]:
        """The site of the qubit of that name, or the two of the coupler, or none if it is unclear.

        >>> lab = LabNames(qubits={"Q1": (4, 6)})
        >>> lab.sites_of("x4y6"), lab.sites_of("x5y7-q1"), lab.sites_of("Q2")
        (((4, 6),), ((4, 6), (5, 7)), ())
        """
        if len(name) > _LONGEST_NAME:
            return ()
        if ends := self.couplers.get(fold(name)):
            return tuple(sorted(ends))
        if site := self._site_of(name):
            return (site,)
        name = re.sub(r"^[(\[]([^()\[\]]*)[)\]]$", r"\1", name)
        pairs = {
            tuple(sorted((one, other)))
            for joint in _JOINT.finditer(name)
            if (one := self._site_of(name[: joint.start()]))
            and (other := self._site_of(name[joint.end() :]))
        }
        return pairs.pop() if len(pairs) == 1 else ()

    def _site_of(self, name: str) -> Site | None:
        name = name.strip(" '\"")
        if site := self.qubits.get(fold(name)):
            return site
        found = _OWN_NAME.fullmatch(name)
        # Where a lab numbers its qubits, (0, 2) is a pair of them.
        if not found and not any(map(str.isdigit, self.qubits)):
            found = _COORDINATES.fullmatch(name)
        return (int(found[1]), int(found[2])) if found else None
