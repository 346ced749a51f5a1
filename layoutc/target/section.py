"""The base class of a target's tables. It accepts ordinary spellings and names misspelt keys."""

from typing import Any

from pydantic import model_validator

from layoutc.base.forms import form_of, one_of, suggest_key
from layoutc.base.model import Model


class Section(Model):
    """One table of a target. The docstring under each key is what `layoutc targets` shows."""

    @model_validator(mode="before")
    @classmethod
    def _read_as_typed(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        form = form_of(cls)
        table = form.respelt(table)
        for key in table:
            if key not in form.keys:
                raise ValueError(f"unknown key {key!r}. {_mend(str(key), cls)}")
        return table


def _mend(key: str, section: type[Section]) -> str:
    """Advice on an unknown key. If another table has it, it was put under the wrong heading."""
    # The whole target is made of sections, so it cannot be imported before them.
    from layoutc.target.chip import Target

    homes = [
        name
        for name, table in form_of(Target).keys.items()
        for forms in [(table, *table.parts)]
        if any(key in form.keys for form in forms) and all(form.kind != section for form in forms)
    ]
    if homes:
        return f"It belongs to the table {one_of(homes)}, as {homes[0]}.{key}."
    return suggest_key(key, section.model_fields)
