"""The base of a target's tables, which forgives case and spacing and names misspelt keys."""

from typing import Any, get_args

from pydantic import model_validator

from layoutc.errors import suggest
from layoutc.model import Model, respelt


class Section(Model):
    """One table of a target. The docstring under each key is what `layoutc targets` shows."""

    @model_validator(mode="before")
    @classmethod
    def _read_as_typed(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        tidy = {}
        for key, value in table.items():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}. {suggest(str(key), cls.model_fields)}")
            annotation = cls.model_fields[key].annotation
            if isinstance(value, bool) and bool not in (annotation, *get_args(annotation)):
                raise ValueError(f"{key} cannot be {str(value).lower()}, as it is not a switch")
            tidy[key] = respelt(value, annotation)
        return tidy
