"""Each figure of a target, with what it means and where it comes from."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import tomlkit
from tomlkit.items import AbstractTable, Item

from layoutc.base.limits import MAX_TARGET_BYTES
from layoutc.base.model import meanings
from layoutc.base.reading import fold, read_text
from layoutc.target.loading import Overrides, load_target, override_table, target_files
from layoutc.target.section import Section


class Figure(NamedTuple):
    key: str
    value: str
    """As a TOML file would spell it."""
    meaning: str
    source: str
    """The comment behind the key, in the nearest file that sets it."""


def explain_target(target: str | Path, overrides: Overrides = ()) -> list[Figure]:
    sources: dict[str, str] = {}
    for path, _ in reversed(target_files(target)):
        sources |= _comments(path)
    for table, keys in override_table(overrides).items():
        if isinstance(keys, Mapping):
            sources |= {f"{table}.{key}": "overridden" for key in keys}
    return [
        Figure(
            key=f"{table}.{key}",
            value="none" if value is None else tomlkit.item(value).as_string(),
            meaning=meaning[key],
            source=sources.get(f"{table}.{key}", "not set"),
        )
        for table, section in load_target(target, overrides)
        if isinstance(section, Section)
        for meaning in [meanings(type(section))]
        for key, value in section.model_dump().items()
    ]


def _comments(path: Path) -> Iterator[tuple[str, str]]:
    text = read_text(path, what="target", max_bytes=MAX_TARGET_BYTES, comment="#")
    for name, table in tomlkit.parse(text).items():
        for key in table if isinstance(table, Mapping) else ():
            item = table.item(key) if isinstance(table, AbstractTable) else None
            comment = item.trivia.comment if isinstance(item, Item) else ""
            yield f"{fold(name)}.{fold(key)}", comment.lstrip("# ") or f"set in {path.name}"
