"""The errors that a user can cause, each with its cause and its mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class LayoutcError(Exception):
    """A failure that is reported in words, without a traceback."""

    exit_status = 1

    def report(self) -> str:
        """What a command prints to standard error."""
        return f"error: {self}"

    def as_json(self) -> dict[str, object]:
        """What a command prints with --json."""
        return {"ok": False, "error": str(self)}


class InputError(LayoutcError, ValueError):
    """Bad input. The message gives the cause, then the mend."""

    exit_status = 2


def suggest(wrong: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or all of them when none is near.

    >>> suggest("papr", ["cat", "paper"])
    "Did you mean 'paper'?"
    >>> suggest("x", ["cat", "paper"])
    'Choose from: cat, paper.'
    """
    by_lower_case = {word.lower(): word for word in known}
    if nearest := get_close_matches(wrong.strip().lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    return f"Choose from: {', '.join(by_lower_case.values())}."
