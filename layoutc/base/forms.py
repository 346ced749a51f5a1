"""What a key of a stored file takes: its ordinary spellings, and its right form in words.

Both follow from the key's type, so a new key needs no code here. A type with a spelling of its
own, such as the GDS layer "51/0", carries a `Written`.
"""

import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Context, Decimal
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from layoutc.base.reading import fold
from layoutc.errors import suggest

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?"
"""The pattern of a number without a sign."""

# Each unit as a power of ten. A key's unit is the last word of its name.
_UNITS = (
    {"nm": -9, "um": -6, "μm": -6, "micron": -6, "microns": -6, "mm": -3, "cm": -2},
    {"ps": -12, "ns": -9, "us": -6, "μs": -6, "ms": -3, "s": 0},
    {"hz": 0, "khz": 3, "mhz": 6, "ghz": 9},
)
_UNIT_NAMES = {"um": "µm", "ns": "ns", "mhz": "MHz", "ghz": "GHz"}
_LIMITS = ("gt", "ge", "lt", "le", "min_length", "max_length", "allow_inf_nan")
_LONGEST_SHOWN = 60


@dataclass(frozen=True)
class Written:
    """Says, in an `Annotated` type, how people write it."""

    words: str | None = None
    """What it must be, as in "a site [x, y]"."""
    read: Callable[[Any], Any] = lambda value: value
    """Turns other spellings into the stored one, and returns all else as it is."""


@dataclass(frozen=True)
class _Misplaced:
    """A true or false where there is no switch. pydantic would take it for 1 or 0."""

    value: bool


@dataclass(frozen=True)
class Form:
    """A type, taken apart."""

    kind: Any
    """A class such as int or a model, or `Literal`, or `Union`."""
    parts: "tuple[Form, ...]" = ()
    """A union's options, a tuple's places, or the one form of a list's items."""
    choices: tuple[Any, ...] = ()
    limits: Mapping[str, Any] = field(default_factory=dict)
    written: Written = Written()
    unit: str | None = None
    example: Any = None
    may_be_none: bool = False

    @property
    def keys(self) -> "Mapping[str, Form]":
        """The forms of a table's keys."""
        is_model = isinstance(self.kind, type) and issubclass(self.kind, BaseModel)
        return _keys_of(self.kind) if is_model else {}

    @property
    def tag(self) -> str | None:
        """The key that says which of several tables is meant."""
        return self.limits.get("discriminator")

    def tagged(self) -> "dict[str, Form]":
        """Those tables, by the value of that key."""
        return {name: part for part in self.parts for name in part.keys[str(self.tag)].choices}

    def respelt(self, value: Any) -> Any:
        """A value in the spelling that the type expects. What is wrong stays wrong."""
        if isinstance(value, bool):
            options = self.parts if self.kind is Union else (self,)
            is_switch = any(option.kind in (bool, Any) for option in options)
            return value if is_switch else _Misplaced(value)
        if value is None or (isinstance(value, str) and fold(value) == "none"):
            if self.may_be_none and self.kind is not str and "none" not in self.choices:
                return None
            if self.kind is list:
                return []
        value = self.written.read(value)
        if self.kind is Union:
            return self._respelt_option(value)
        if self.kind in (list, tuple):
            return self._respelt_items(value)
        if isinstance(value, dict) and (keys := self.keys):
            return {
                _as_key(key, value): keys[name].respelt(item) if name in keys else item
                for key, item in value.items()
                for name in [fold(str(key))]
            }
        if self.kind is str and isinstance(value, int):
            return str(value)
        if not isinstance(value, str):
            return value
        if self.kind in (int, float):
            return self._number(value)
        return next((each for each in self.choices if fold(str(each)) == fold(value)), value)

    def _respelt_option(self, value: Any) -> Any:
        if self.tag and isinstance(value, dict):
            named = {fold(str(item)) for key, item in value.items() if fold(str(key)) == self.tag}
            options = [part for name, part in self.tagged().items() if fold(name) in named]
            return options[0].respelt(value) if options else value
        for part in self.parts:
            value = part.respelt(value)
        return value

    def _respelt_items(self, value: Any) -> Any:
        if isinstance(value, str):
            # A lone word is a list of one. A lone 12 might mean [12] or [1, 2], so it is not.
            value = _listed(value, alone=self.parts[0].kind in (str, Literal))
        if not isinstance(value, list | tuple):
            return value
        if self.kind is list:
            return [self.parts[0].respelt(item) for item in value]
        if len(value) != len(self.parts):
            return value
        return [part.respelt(item) for part, item in zip(self.parts, value, strict=True)]

    def _number(self, text: str) -> Any:
        """Read "1e3", "1.2 mm" and "0.1%"."""
        found = re.fullmatch(rf"\s*([+-]?{NUMBER})\s*(\S*)\s*", text.replace("−", "-"))
        if not found or len(text) > _LONGEST_SHOWN:
            return text
        powers = next((each for each in _UNITS if self.unit in each), {})
        shifts = {name: power - powers[str(self.unit)] for name, power in powers.items()}
        if self.kind is float and self.limits.get("le", math.inf) <= 1:
            shifts["%"] = -2
        if (shift := {"": 0, **shifts}.get(fold(found[2]))) is None or "-" in found[2]:
            return text
        number = Decimal(found[1]).scaleb(shift)
        return int(number) if number == int(number) and abs(number) < 2**53 else float(number)

    def words(self) -> str:
        """What a value must be.

        >>> from pydantic import Field
        >>> form_of(Annotated[int, Field(ge=1, le=1000)]).words()
        'a whole number from 1 to 1000'
        >>> form_of(tuple[Literal["top", "bottom"], ...]).words()
        'a list in which each item is "top" or "bottom"'
        """
        if self.written.words:
            return self.written.words
        if self.tag:
            return "a table of keys and values"
        if self.kind is Union:
            return ", or ".join(part.words() for part in self.parts)
        if self.kind is Literal:
            return one_of(map(shown, self.choices))
        if self.kind in (int, float):
            noun = "a whole number" if self.kind is int else "a number"
            unit = f" of {_UNIT_NAMES[self.unit]}" if self.unit else ""
            infinity = ", or inf" if self.limits.get("allow_inf_nan") else ""
            return f"{noun}{unit}{self._range()}{infinity}"
        if self.kind is str:
            return f"text in quotes{self._length(', with', 'character')}"
        if self.kind is list:
            each = self.parts[0].words()
            return f"a list{self._length(' of', 'item')} in which each item is {each}"
        if self.kind is tuple:
            each = " and then ".join(dict.fromkeys(part.words() for part in self.parts))
            return f"a list of {len(self.parts)} items, each {each}"
        if self.keys:
            return f"a table with keys such as {one_of(list(self.keys)[:3], 'and')}"
        return "true or false" if self.kind is bool else "a table of keys and values"

    def _range(self) -> str:
        ends = {name: shown(self.limits[name]) for name in _LIMITS[:4] if name in self.limits}
        if ends.keys() == {"ge", "le"}:
            return f" from {ends['ge']} to {ends['le']}"
        phrases = {"gt": "greater than", "ge": "at least", "lt": "less than", "le": "at most"}
        said = " and ".join(f"{phrases[name]} {end}" for name, end in ends.items())
        return said and f" that is {said}"

    def _length(self, lead: str, noun: str) -> str:
        least, most = self.limits.get("min_length"), self.limits.get("max_length")
        if most:
            return f"{lead} {f'{least} to' if least else 'at most'} {most} {noun}s"
        return f"{lead} at least {least} {noun}{'s' * (least > 1)}" if least else ""


def form_of(annotation: Any, notes: Iterable[Any] = (), unit: str | None = None) -> Form:
    """The form of a type, with the `notes` that `Annotated` or a field adds to it."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return form_of(arguments[0], (*arguments[1:], *notes), unit)
    if origin in (Union, UnionType):
        options = [form_of(each, unit=unit) for each in arguments if each is not NoneType]
        form = options[0] if len(options) == 1 else Form(Union, tuple(options))
        form = replace(form, may_be_none=NoneType in arguments)
    elif origin is Literal:
        form = Form(Literal, choices=arguments)
    elif origin in (tuple, list, frozenset, set):
        parts = tuple(form_of(each, unit=unit) for each in arguments if each is not ...)
        form = Form(tuple if origin is tuple and ... not in arguments else list, parts)
    else:
        form = Form(origin or annotation, unit=unit)
    for note in notes:
        form = _noted(form, note)
    return form


def _noted(form: Form, note: Any) -> Form:
    if isinstance(note, Written):
        return replace(form, written=note)
    if isinstance(note, FieldInfo):
        for inner in note.metadata:
            form = _noted(form, inner)
        form = replace(form, example=note.examples[0] if note.examples else form.example)
    limits = {name: getattr(note, name, None) for name in (*_LIMITS, "discriminator")}
    given = {name: limit for name, limit in limits.items() if limit is not None}
    return replace(form, limits={**form.limits, **given})


@cache
def _keys_of(model: type[BaseModel]) -> dict[str, Form]:
    return {
        key: form_of(info.annotation, [info], unit if unit in _UNIT_NAMES else None)
        for key, info in model.model_fields.items()
        for unit in [key.rpartition("_")[2]]
    }


def _as_key(key: Any, table: Mapping[Any, Any]) -> Any:
    """A key that stands twice, spelt two ways, keeps its odd spelling and so is refused."""
    return key if fold(str(key)) in table else fold(str(key))


def _listed(text: str, *, alone: bool) -> Any:
    """A list that was typed without quotes, in round brackets or in none.

    >>> _listed("(4, 6), (8, 8)", alone=False), _listed("[drive, flux]", alone=True)
    ([[4, 6], [8, 8]], ['drive', 'flux'])
    """

    def quoted(word: re.Match[str]) -> str:
        return word[0] if re.fullmatch(r"-?\d+", word[0]) else json.dumps(word[0].strip("'\""))

    typed = re.sub(r"[^\s,\[\]]+", quoted, text.replace("(", "[").replace(")", "]"))
    with suppress(ValueError, RecursionError):
        items = json.loads(f"[{typed}]")
        if len(items) == 1 and isinstance(items[0], list):
            return items[0]
        if len(items) > 1 or (items and alone):
            return items
    return text


def by_names(*names: str) -> Callable[[Any], Any]:
    """A reader of a pair that is written as a table, such as {x = 4, y = 6}."""

    def read(value: Any) -> Any:
        if not isinstance(value, dict) or sorted(fold(str(key)) for key in value) != sorted(names):
            return value
        named = {fold(key): item for key, item in value.items()}
        return [named[name] for name in names]

    return read


def suggest_key(wrong: str, known: Iterable[str]) -> str:
    """Like `suggest`, with a warning where the nearest key counts in another unit.

    >>> suggest_key("cnot_us", ["cnot_ns"])
    "Did you mean 'cnot_ns'? That key is in ns, so convert the value."
    """
    hint = suggest(wrong, known)
    found = re.search(rf"_(per_s|{'|'.join(_UNIT_NAMES)})'\?$", hint)
    if not found or fold(wrong).endswith(f"_{found[1]}"):
        return hint
    unit = _UNIT_NAMES.get(found[1], "1/s, which is 2π times κ/2π in Hz")
    return f"{hint} That key is in {unit}, so convert the value."


def one_of(words: Iterable[str], joint: str = "or") -> str:
    *others, last = words
    return f"{', '.join(others)} {joint} {last}" if others else last


def shown(value: Any) -> str:
    """A value as a file would spell it, cut short if it is long."""
    text = _spelt(value, depth=4)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}…"


def _spelt(value: Any, depth: int) -> str:
    match value:
        case _Misplaced(switch):
            return json.dumps(switch)
        case bool() | str():
            return json.dumps(value, ensure_ascii=False)
        case list() | tuple():
            items = (_spelt(item, depth - 1) if depth else "…" for item in value[:_LONGEST_SHOWN])
            return f"[{', '.join(items)}]"
        case dict() | BaseModel():
            return "a table"
        case None:
            return "none"
        case int() | float() if 1e6 <= abs(value) < math.inf:
            return f"{Decimal(value).normalize(Context(prec=12)):g}".replace("e+", "e")
    return str(value)
