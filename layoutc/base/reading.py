"""The one place where a user's bytes and words become clean text."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from layoutc.errors import InputError, suggest

Word = TypeVar("Word", bound=str)

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MATHS = str.maketrans({"π": "pi", "τ": "tau", "−": "-", "×": "*", "·": "*", "⁄": "/", "†": "dg"})
_UNDECODED = "\N{REPLACEMENT CHARACTER}"


def read_text(
    path: str | Path,
    *,
    what: str,
    max_bytes: int,
    comment: str | None = None,
    any_code_page: bool = False,
) -> str:
    """Read a text file as editors save it, and return it with plain newlines and spaces.

    UTF-8, UTF-16 and UTF-32 are recognised. A legacy code page cannot be, so its letters
    pass only behind the `comment` marker, where they cannot change the result. With
    `any_code_page` they pass everywhere, each as U+FFFD.
    """
    try:
        with Path(path).open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(
            f"cannot read the {what} {path}: {error.strerror}. Check the path."
        ) from None
    if len(raw) > max_bytes:
        raise InputError(
            f"{path} is larger than {max_bytes / 2**20:g} MiB, the limit for a {what}. "
            "Check that it is the right file."
        )
    encoding = _encoding(raw)
    try:
        text, damaged = raw.decode(encoding), False
    except UnicodeDecodeError:
        text, damaged = raw.decode(encoding, errors="replace"), True
    if "\0" in text:
        raise InputError(
            f"{path} is not text, so it is no {what}. Check that it is the right file."
        )
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    if damaged and not any_code_page:
        _refuse_undecoded(text, path, comment)
    return text


def _encoding(raw: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    # Every format read here starts with an ASCII character, which UTF-16 pads with a zero.
    if raw[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if raw[1:2] == b"\0" else "utf-8"


def _refuse_undecoded(text: str, path: str | Path, comment: str | None) -> None:
    for number, line in enumerate(text.split("\n"), start=1):
        if _UNDECODED in (line.partition(comment)[0] if comment else line):
            raise InputError(
                f"{path}, line {number}: a character is not UTF-8, and its code page cannot "
                "be told from the file. Save the file as UTF-8."
            )


def plain_maths(text: str) -> str:
    """Typeset mathematics as it would be typed, in lower case.

    >>> plain_maths("−3π/2⁴ · T†")
    '-3pi/2^(4) * tdg'
    """
    # Superscripts go first, because normalising would turn 2³ into 23.
    text = re.sub("[⁻⁰¹²³⁴-⁹]+", r"^(\g<0>)", text)
    return unicodedata.normalize("NFKC", text).lower().translate(_MATHS)


def fold(word: str) -> str:
    """A word without the differences that carry no meaning in a name.

    >>> fold(" Long_Range ") == fold("long-range")
    True
    """
    word = unicodedata.normalize("NFKC", word)
    return "_".join(word.lower().replace("-", " ").replace("_", " ").split())


def choose(word: str, choices: Iterable[Word], *, what: str) -> Word:
    """The choice that a user's word stands for, whatever its case and spacing.

    >>> choose("Long Range", ["nearest", "long-range"], what="connectivity")
    'long-range'
    """
    by_folded = {fold(choice): choice for choice in choices}
    if fold(word) not in by_folded:
        raise InputError(f"unknown {what} {word!r}. {suggest(word, by_folded.values())}")
    return by_folded[fold(word)]
