"""Each figure of a target, with what it means and where it comes from."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit
from tomlkit.container import Container
from tomlkit.items import AbstractTable

from layoutc.base.limits import MAX_TARGET_BYTES
from layoutc.base.model import meanings
from layoutc.base.reading import fold, read_text
from layoutc.target.loading import Overrides, load_target, override_table, target_files
from layoutc.target.noise_keys import NoiseKeys, StatedOperation
from layoutc.target.section import Section


class Figure(NamedTuple):
    key: str
    value: str
    """As a TOML file would spell it."""
    meaning: str
    source: str
    """The comment behind the key, in the nearest file that sets it."""


def explain_target(target: str | Path, overrides: Overrides = ()) -> list[Figure]:
    chip = load_target(target, overrides)
    layers = [(table, _comments(path)) for path, table in reversed(target_files(target))]
    changes = override_table(overrides)
    layers.append((changes, dict.fromkeys(_dotted_keys(changes), "overridden")))
    sources: dict[str, str] = {}
    model = None
    for table, comments in layers:
        noise = table.get("noise")
        # Another noise model replaces the whole table, and so its sources too.
        if isinstance(noise, Mapping) and noise.get("model", model) != model:
            model = noise["model"]
            sources = {key: text for key, text in sources.items() if not key.startswith("noise.")}
        sources |= comments
    return [
        Figure(
            key=key,
            value=_as_toml(value),
            meaning=meaning,
            source=sources.get(key, "not set"),
        )
        for name, section in chip
        if isinstance(section, Section)
        for key, value, meaning in _keys(section, name)
    ]


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update(value)
        return table.as_string()
    return "none" if value is None else tomlkit.item(value).as_string()


def _keys(section: Section, path: str, context: str = "") -> Iterator[tuple[str, Any, str]]:
    """Each key with its value and meaning, down through the tables within a table."""
    values = section.model_dump(exclude_defaults=isinstance(section, StatedOperation))
    meaning = meanings(type(section))
    # A noise model's own keys say more than those which it inherits, so they come first.
    for key in sorted(type(section).model_fields, key=NoiseKeys.model_fields.__contains__):
        if isinstance(inner := getattr(section, key), Section):
            yield from _keys(inner, f"{path}.{key}", f"{meaning[key]} ")
        elif key in values:
            yield f"{path}.{key}", values[key], context + meaning[key]


def _dotted_keys(table: Mapping[str, Any], path: str = "") -> Iterator[str]:
    for key, value in table.items():
        yield path + key
        if isinstance(value, Mapping):
            yield from _dotted_keys(value, f"{path}{key}.")


def _comments(path: Path) -> dict[str, str]:
    """The comment behind each key, or else that behind the table which holds it."""

    def within(table: Container, prefix: str, outer: str) -> Iterator[tuple[str, str]]:
        for key, item in table.body:
            if key is not None:
                name, comment = prefix + fold(key.key), item.trivia.comment.lstrip("# ") or outer
                yield name, comment
                if isinstance(item, AbstractTable):
                    yield from within(item.value, f"{name}.", comment)

    text = read_text(path, what="target", max_bytes=MAX_TARGET_BYTES, comment="#")
    return dict(within(tomlkit.parse(text), "", f"set in {path.name}"))
