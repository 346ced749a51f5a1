"""The ports of a designer's cell, in the three ways in which tools mark them.

- Any tool can put a text label at a port.
- KQCircuits labels a port `port_NAME`, and a point further along its waveguide `port_NAME_corner`.
- kfactory, and gdsfactory which is built on it, write ports into KLayout's notes on the cell.
"""

import cmath
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import gdstk

from layoutc.base.forms import one_of
from layoutc.base.reading import fold
from layoutc.errors import InputError
from layoutc.floorplan.cell_file import ReadCell
from layoutc.floorplan.shapes import snap
from layoutc.target.floorplan_keys import PortMap

_MOST_PORTS_SHOWN = 30
# Two places of one name are already a fault, so a few are enough to report it.
_MOST_PLACES = 4

# A note holds a whole port as a table. Older versions of kfactory write a note for each field.
_PORT_NOTE = re.compile(rb"META\('kfactory:ports:(\d+)(?::(\w+))?'[^=]*\)=(.*)", re.DOTALL)
_TOKEN = re.compile(rb"'(?:[^'\\]|\\.)*'|\[[^\]]*\]|=>|[{}]|[^,'\[{}=]+")
_ESCAPE = re.compile(rb"\\([0-3][0-7]{2}|.)")
_NUMBER = rb"(-?\d{1,12}(?:\.\d+)?(?:e[-+]?\d\d?)?)"
_TRANSFORM = re.compile(rb"([rm])%b (?:\*\S+ )?%b,%b" % ((_NUMBER,) * 3))


class Port(NamedTuple):
    name: str
    at: complex
    heading: complex | None = None
    """The unit step out of the port, if the tool has stated it."""
    depth: int = 0
    """How many subcells down it was found."""


def choose_ports(
    read: ReadCell, wanted: Sequence[str], port_map: PortMap, table: str, where: str
) -> dict[str, Port]:
    """The cell's port for each of our names. A cell's own ports go before its subcells'."""
    if strange := [name for name in port_map if name not in wanted]:
        raise InputError(
            f"{table}.ports has the key {strange[0]!r}, but its keys are {one_of(wanted, 'and')}. "
            f'The cell\'s own name is the value, as in {wanted[0]} = "{strange[0]}".'
        )
    found = _ports_below(read.cell, read, {})
    given = {name: port_map.get(name, name) for name in wanted}
    matches = {
        name: _matches(theirs, found) if isinstance(theirs, str) else [_given(name, *theirs)]
        for name, theirs in given.items()
    }
    if missing := [name for name in wanted if not matches[name]]:
        asked = (name if given[name] == name else f"{given[name]!r} for {name}" for name in missing)
        raise InputError(
            f"{where} has no port {', '.join(asked)}. {_listing(found)} In the table "
            f"[{table}.ports], give each missing port the cell's name for it or a place, as in "
            f'{missing[0]} = "NAME" or {missing[0]} = [x, y].'
        )
    for name, ports in matches.items():
        if len(ports) > 1:
            raise InputError(
                f"{where} has the label {given[name]} in several places, such as "
                f"{one_of((_place(port) for port in ports), 'and')}. Keep one, or give its place "
                f"as {table}.ports.{name}."
            )
    return {name: ports[0] for name, ports in matches.items()}


def _given(name: str, x: float, y: float, degrees: float | None = None) -> Port:
    return Port(
        name, complex(x, y), None if degrees is None else cmath.rect(1, math.radians(degrees))
    )


def _matches(name: str, found: Sequence[Port]) -> list[Port]:
    """The ports that answer best to a name, one for each place."""

    def rank(port: Port) -> tuple[int, bool, bool]:
        return port.depth, fold(port.name) != fold(name), port.name != name

    alike = [port for port in found if fold(port.name) in (fold(name), f"port_{fold(name)}")]
    best = min(map(rank, alike), default=None)
    # A port may be both labelled and noted, and then only one of the two has its heading.
    headings = {port.at: port.heading for port in alike if port.heading}
    places = (port.at for port in alike if rank(port) == best)
    return [Port(name, at, headings.get(at)) for at in dict.fromkeys(places)]


def _listing(found: Sequence[Port]) -> str:
    """A sentence with the ports that were found."""
    if not found:
        return "No label or port was found in it."
    named = {(port.name, port.at) for port in found}
    listed: dict[str, str] = {}
    for port in sorted(found, key=_likeliest_first):
        if (f"port_{port.name}", port.at) not in named:
            listed.setdefault(port.name, f"{port.name[:60]!r} at {_place(port)}")
    shown = list(listed.values())[:_MOST_PORTS_SHOWN]
    more = [f"{len(listed) - len(shown):,} more"] * (len(listed) > len(shown))
    return f"Its ports and labels are {one_of(shown + more, 'and')}."


def _likeliest_first(port: Port) -> tuple[int, bool, str]:
    return port.depth, not (port.heading or port.name.startswith("port_")), port.name


def _place(port: Port) -> str:
    return f"[{port.at.real + 0:.10g}, {port.at.imag + 0:.10g}]"


def _ports_below(cell: gdstk.Cell, read: ReadCell, done: dict[str, list[Port]]) -> list[Port]:
    """The ports of a cell and its subcells. Of each name, only the least deep are kept."""
    if cell.name in done:
        return done[cell.name]
    ports = [*_noted_ports(read.notes.get(cell.name, ()), read.database_unit_um), *_labelled(cell)]
    for reference in cell.references:
        if isinstance(reference.cell, gdstk.Cell):
            ports += _placed(_ports_below(reference.cell, read, done), reference)
    by_name: dict[str, list[Port]] = defaultdict(list)
    for port in sorted(dict.fromkeys(ports), key=lambda port: port.depth):
        kept = by_name[port.name]
        if not kept or (port.depth == kept[0].depth and len(kept) < _MOST_PLACES):
            kept.append(port)
    done[cell.name] = [port for kept in by_name.values() for port in kept]
    return done[cell.name]


def _placed(ports: Sequence[Port], reference: gdstk.Reference) -> Iterator[Port]:
    """A subcell's ports, as the cell that holds it sees them."""

    def turned(step: complex) -> complex:
        mirrored = step.conjugate() if reference.x_reflection else step
        return mirrored * cmath.rect(1, reference.rotation)

    array = reference.repetition
    for offset in array.get_offsets()[:_MOST_PLACES] if ports and array.size else [(0, 0)]:
        origin = complex(*reference.origin) + complex(*offset)
        for name, at, heading, depth in ports:
            place = snap(origin + reference.magnification * turned(at))
            yield Port(name, place, heading and turned(heading), depth + 1)


def _labelled(cell: gdstk.Cell) -> Iterator[Port]:
    labels = []
    for label in cell.labels:
        # gdstk raises this for text in a legacy code page, which cannot be a port's name.
        with suppress(TypeError):
            labels.append((label.text, snap(complex(*label.origin))))
    places = dict(labels)
    for name, at in labels:
        if not (name.endswith("_corner") and name.removesuffix("_corner") in places):
            step = places.get(f"{name}_corner", at) - at
            yield Port(name, at, step / abs(step) if step else None)


def _noted_ports(notes: Sequence[bytes], database_unit_um: float) -> Iterator[Port]:
    """The ports in kfactory's notes on one cell.

    >>> note = b"META('kfactory:ports:0')={'name'=>'e1','trans'=>[trans:r0 2500,-500]}"
    >>> list(_noted_ports([note], 0.001))
    [Port(name='e1', at=(2.5-0.5j), heading=(1+0j), depth=0)]
    """
    ports: dict[bytes, dict[bytes, bytes]] = defaultdict(dict)
    for note in filter(None, map(_PORT_NOTE.fullmatch, notes)):
        number, field, value = note.groups()
        ports[number].update({field: value} if field else _fields(value))
    for fields in ports.values():
        # A port on the grid is given in database units, and any other in µm.
        key, unit = (b"trans", database_unit_um) if b"trans" in fields else (b"dcplx_trans", 1)
        name, transform = fields.get(b"name", b""), _TRANSFORM.search(fields.get(key, b""))
        if transform and name.startswith(b"'"):
            angle, x, y = map(float, transform.groups()[1:])
            # A mirror is known by the angle of its axis, which is half that of the turn.
            turn = math.radians(2 * angle if transform[1] == b"m" else angle)
            yield Port(_unquoted(name), snap(unit * complex(x, y)), cmath.rect(1, turn))


def _fields(table: bytes) -> Mapping[bytes, bytes]:
    """The entries of a table in KLayout's notation, without those of the tables within it."""
    tokens, fields, depth = _TOKEN.findall(table), {}, 0
    for key, arrow, value in zip(tokens, tokens[1:], tokens[2:], strict=False):
        depth += (key == b"{") - (key == b"}")
        if depth == 1 and arrow == b"=>":
            fields[key.strip(b"'")] = value
    return fields


def _unquoted(text: bytes) -> str:
    """KLayout writes each byte outside ASCII as a backslash and three octal digits."""

    def character(escape: re.Match[bytes]) -> bytes:
        return bytes([int(escape[1], 8)]) if len(escape[1]) == 3 else escape[1]

    return _ESCAPE.sub(character, text[1:-1]).decode(errors="replace")
