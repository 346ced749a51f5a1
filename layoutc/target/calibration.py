"""What a lab has measured on its chip, qubit by qubit and coupler by coupler."""

import re
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Self, Union

from pydantic import Field, ValidationError, WithJsonSchema, model_validator

from layoutc.base.forms import Form, form_of, shown, suggest_key
from layoutc.base.limits import MAX_CALIBRATION_ROWS
from layoutc.base.model import Model
from layoutc.target.floorplan_keys import Frequency
from layoutc.target.noise_keys import CatNoise, PaperNoise, TableNoise
from layoutc.target.sites import Site, are_neighbours

if TYPE_CHECKING:
    from layoutc.target.chip import Target

Noise = PaperNoise | CatNoise | TableNoise
Values = tuple[tuple[str, float], ...]
"""Keys with their values, in a form that can be hashed."""

CAT_FREQUENCIES = ("memory_ghz", "buffer_ghz", "pump_ghz")
TRANSMON_FREQUENCIES = ("qubit_ghz", "readout_ghz")
FREQUENCIES = CAT_FREQUENCIES + TRANSMON_FREQUENCIES

OF_THE_WHOLE_CHIP = ("model", "rotation", "decoder_ns")
_OF_A_CNOT = ("p", "bias", "kappa_1_per_s", "kappa_2_per_s", "photons", "cnot_ns", "cnot")
_OF_A_DATA_QUBIT = ("data", "rotation_error", "rotation_axis_share", "over_rotation", "rotation_ns")
_FREQUENCY = form_of(Frequency, unit="ghz")

_Value = Annotated[
    float,
    Field(allow_inf_nan=True),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"const": "Infinity"}]}),
]


class Measured(Model):
    """One row of a calibration, which describes a qubit or a coupler."""

    site: Site
    """Where the qubit stands, or one end of the coupler."""
    to: Site | None = Field(default=None, exclude_if=lambda to: to is None)
    """The other end of the coupler."""
    dead: bool = Field(default=False, exclude_if=lambda dead: not dead)
    """Whether it does not work."""
    values: dict[str, _Value] = Field(default_factory=dict, exclude_if=lambda values: not values)
    """Its frequencies, and the keys of the target's noise that differ here."""

    @property
    def sites(self) -> frozenset[Site]:
        return frozenset((self.site, self.to or self.site))

    @property
    def noise(self) -> Values:
        return tuple(sorted(item for item in self.values.items() if item[0] not in FREQUENCIES))

    @property
    def frequencies(self) -> dict[str, float]:
        return {key: value for key, value in self.values.items() if key in FREQUENCIES}

    def __str__(self) -> str:
        return f"the coupler {self.site}–{self.to}" if self.to else f"the qubit at {self.site}"

    def __hash__(self) -> int:
        return hash((self.site, self.to, self.dead, frozenset(self.values.items())))


class Calibration(Model):
    """The rows of a calibration table. What they leave out keeps the target's value."""

    rows: tuple[Measured, ...] = Field(max_length=MAX_CALIBRATION_ROWS)
    """At most one for each qubit and each coupler."""

    @model_validator(mode="after")
    def _rows_do_not_repeat(self) -> Self:
        first: dict[frozenset[Site], int] = {}
        for at, row in enumerate(self.rows):
            if first.setdefault(row.sites, at) != at:
                raise ValueError(f"{row} has two rows; remove one")
        return self

    @property
    def noise(self) -> dict[frozenset[Site], Values]:
        """The noise keys of each qubit and coupler that has any, by its one or two sites."""
        return {row.sites: values for row in self.rows if (values := row.noise)}

    @property
    def frequencies(self) -> dict[Site, dict[str, float]]:
        """The frequencies of each qubit that has any."""
        return {row.site: values for row in self.rows if (values := row.frequencies)}


def value_columns(target: "Target") -> Mapping[str, Form]:
    """The keys that a calibration of this target may give, each with what it takes."""
    return _columns(type(target.noise), FREQUENCIES if target.check_qubits else CAT_FREQUENCIES)


@cache
def all_columns() -> Mapping[str, Form]:
    """The same for every target."""
    models = (PaperNoise, CatNoise, TableNoise)
    return {key: form for model in models for key, form in _columns(model, FREQUENCIES).items()}


@cache
def _columns(model: type[Noise], frequencies: tuple[str, ...]) -> dict[str, Form]:
    def numbers(table: Form, path: str) -> Iterator[tuple[str, Form]]:
        for key, form in table.keys.items():
            if form.keys:
                yield from numbers(form, f"{path}{key}.")
            elif path + key not in OF_THE_WHOLE_CHIP:
                # A CNOT's duration may also be a word, which is no measurement.
                yield path + key, form.parts[0] if form.kind is Union else form

    return dict(numbers(form_of(model), "")) | dict.fromkeys(frequencies, _FREQUENCY)


def unknown_key(key: str, target: "Target") -> str:
    """Why a calibration cannot give a key, and what it could give."""
    if key in OF_THE_WHOLE_CHIP:
        unit = ", with its unit" * key.endswith("_ns")
        return f"It holds for the whole chip, so give it as --set noise.{key}=VALUE{unit}."
    if key in TRANSMON_FREQUENCIES:
        return f"It belongs to a transmon, and {target.name} has none."
    if key in all_columns():
        return f"It is no key of the noise model {target.noise.model!r}, which {target.name} has."
    return suggest_key(key, value_columns(target))


def require_possible(row: Measured, target: "Target") -> None:
    """Raise a ValueError with cause and mend if the row cannot describe this chip."""
    lattice, columns = target.lattice, value_columns(target)
    for site in sorted(row.sites):
        if not lattice.has_site(site):
            raise ValueError(f"{site} is not a site of {target.name}: {lattice.site_rule}.")
    if row.to and (row.to == row.site or lattice.is_fixed) and not are_neighbours(row.site, row.to):
        raise ValueError(
            f"no coupler joins {row.site} and {row.to}: neighbours differ by 1 in both x and y."
        )
    if row.dead and not lattice.is_fixed:
        raise ValueError(
            f"{row} is dead, but the lattice of {target.name} grows to fit and has nothing dead. "
            "Give lattice.columns and lattice.rows."
        )
    for key, value in row.values.items():
        if key not in columns:
            raise ValueError(f"{key!r} is not known. {unknown_key(key, target)}")
        if not is_in_range(value, columns[key]):
            raise ValueError(f"{key} is {shown(value)}, but it must be {columns[key].words()}.")
        # Stored layouts may hold other values without effect, and must still open.
        if (row.to or key in FREQUENCIES) and (reason := why_no_effect(key, row, target)):
            raise ValueError(f"{reason} Leave the cell empty.")
    # Only a table has keys that limit one another.
    if isinstance(target.noise, TableNoise):
        try:
            TableNoise.model_validate(noise_with(target.noise, row.noise).model_dump())
        except ValidationError as error:
            problem = error.errors()[0]
            reason = problem["msg"].removeprefix("Value error, ")
            raise ValueError(f"in {'.'.join(map(str, problem['loc']))}, {reason}.") from None


def why_no_effect(key: str, row: Measured, target: "Target") -> str | None:
    """Why a key can change nothing on the row's part, wherever a factory is placed."""
    if row.to:
        return None if is_of_a_cnot(key) else f"{key} belongs to a qubit, and this is {row}."
    if target.lattice.is_fixed and target.check_qubits:
        is_check = is_transmon(row.site, target)
        if not suits_role(key, target, is_check=is_check):
            return f"{row} is a {'transmon' if is_check else 'cat'}, which has no {key}."
    if found := re.fullmatch(r"(\w+\.(?:prepare|measure)_([xz]))\.\2", key):
        basis, other = ("X", "Z") if found[2] == "x" else ("Z", "X")
        return (
            f"{key} has no effect, since {basis} leaves a state of the {basis} basis as it is. "
            f"The error that spoils this operation is {found[1]}.{other}."
        )
    if re.fullmatch(r"data\.rotation\.[xyz]", key):
        noise = noise_with(target.noise, row.noise)
        if noise.rotation_error is not None and noise.rotation_axis_share is not None:
            return f"{key} has no effect, since rotation_error and rotation_axis_share replace it."
    return None


def is_of_a_cnot(key: str) -> bool:
    return key.partition(".")[0] in _OF_A_CNOT


def is_transmon(site: Site, target: "Target") -> bool:
    """Whether the chip has a transmon there. On a lattice that grows, only a layout can tell."""
    transmon = target.check_qubits
    return transmon is not None and target.lattice.is_fixed and site[0] % 2 == transmon.parity


def suits_role(key: str, target: "Target", *, is_check: bool) -> bool:
    """Whether a check qubit, or else a data qubit, makes use of the key."""
    if key in FREQUENCIES:
        return (key in TRANSMON_FREQUENCIES) == (is_check and target.check_qubits is not None)
    return key.partition(".")[0] not in (_OF_A_DATA_QUBIT if is_check else ("check",))


def is_in_range(value: float, form: Form) -> bool:
    limits = form.limits
    most = limits.get("le", value)
    return bool(value > limits["gt"] if "gt" in limits else value >= limits["ge"]) and value <= most


@lru_cache(maxsize=2**12)
def noise_with(noise: Noise, values: Values) -> Noise:
    """The target's noise table as it holds at one qubit or coupler. Later values win."""

    def changed(table: Any, changes: Mapping[str, float]) -> Any:
        update: dict[str, Any] = {}
        for key, value in changes.items():
            name, _, rest = key.partition(".")
            inner = update.get(name, getattr(table, name))
            update[name] = changed(inner, {rest: value}) if rest else value
        return table.model_copy(update=update)

    return changed(noise, dict(values))  # type: ignore[no-any-return]
