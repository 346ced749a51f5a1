"""Lists of gates as people write them: `Z_4 sqrtT 2xT`, with `or` between modes."""

import re
from collections.abc import Iterable, Iterator

from layoutc.errors import InputError
from layoutc.gate import Gate, half_turns_of
from layoutc.limits import MAX_FACTORIES, MAX_MODES

_SEPARATOR = re.compile(r"\b(or)\b|,|(?<=\S)\s*\+", re.IGNORECASE)
_COUNTED = re.compile(r"\s*(\d+)\s*[x×](.+)", re.IGNORECASE)


def parse_modes(words: Iterable[str | Gate]) -> tuple[tuple[Gate, ...], ...]:
    """The gates of each mode.

    >>> [[gate.name for gate in mode] for mode in parse_modes(["Z_4", "or", "sqrtT + 2xT"])]
    [['Z_4'], ['sqrtT', 'T', 'T']]
    """
    modes: list[list[Gate]] = [[]]
    for term in _terms(words):
        if isinstance(term, str) and term.lower() == "or":
            modes.append([])
            continue
        count, gate = _counted(term)
        if sum(map(len, modes)) + count > MAX_FACTORIES:
            raise InputError(
                f"a sector holds at most {MAX_FACTORIES} factories. Compile several sectors."
            )
        modes[-1] += [gate] * count
    if not all(modes):
        raise InputError(
            "a gate is missing. Name at least one, such as T, and one on each side of every `or`."
        )
    if len(modes) > MAX_MODES:
        raise InputError(f"a chip has at most {MAX_MODES} modes. Name fewer.")
    return tuple(map(tuple, modes))


def _terms(words: Iterable[str | Gate]) -> Iterator[str | Gate]:
    for word in words:
        if isinstance(word, Gate):
            yield word
        elif isinstance(word, str):
            terms = ((term or "").strip() for term in _SEPARATOR.split(word))
            yield from (part for term in terms if term not in ("", "+") for part in _parts(term))
        else:
            raise InputError(f"{word!r} is not a gate. Give each gate as an argument of its own.")


def _parts(term: str) -> list[str]:
    """Spaces set gates apart, unless the term is one gate with spaces inside, like `3 pi / 8`."""
    counted = _COUNTED.fullmatch(term)
    try:
        half_turns_of(counted[2] if counted else term)
    except InputError:
        return term.split()
    return [term]


def _counted(term: str | Gate) -> tuple[int, Gate]:
    match = _COUNTED.fullmatch(term) if isinstance(term, str) else None
    if match is None:
        return 1, Gate.parse(term)
    # Nine digits are past every limit already, and int() refuses thousands of them.
    count = int(match[1].lstrip("0")[:9] or 0)
    if count == 0:
        raise InputError(f"{term!r} asks for no factory. Give a count of 1 or more.")
    return count, Gate.parse(match[2])
