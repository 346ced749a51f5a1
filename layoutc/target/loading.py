"""Reading a target from TOML, with the files that it `extends` and the overrides of `--set`."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from layoutc.base.forms import form_of
from layoutc.base.limits import MAX_EXTENDS_DEPTH, MAX_TARGET_BYTES
from layoutc.base.model import describe_problems
from layoutc.base.reading import fold, read_text
from layoutc.errors import InputError, suggest
from layoutc.target.calibration import Calibration
from layoutc.target.calibration_account import CalibrationAccount
from layoutc.target.chip import Target

Table = dict[str, Any]
TargetLike = str | Path | Target
"""A shipped target's name, the path of a TOML file, or a loaded target."""
Overrides = Mapping[str, object] | Iterable[str]
"""Dotted keys with their values, or strings of the form KEY=VALUE."""
CalibrationLike = str | Path | Calibration | None
"""The path of a CSV or xlsx table, the calibration of a loaded target, or None for no change."""


def shipped_targets() -> dict[str, Path]:
    """The files of the targets that come with layoutc, by name."""
    # A checkout keeps them at its top level; the wheel carries them inside the package.
    here = Path(__file__).parent
    folder = here / "shipped" if (here / "shipped").is_dir() else here.parents[1] / "targets"
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}


def load_target(
    target: TargetLike = "cat", overrides: Overrides = (), calibration: CalibrationLike = None
) -> Target:
    """Read a target by its name or from its TOML file, and change the keys that are overridden.

    A `calibration` takes the place of any that the target has.

    >>> load_target("paper", {"noise.p": 2e-3}).noise.p
    0.002
    >>> load_target("paper", ["noise.rotation=scaled"]).noise.rotation
    'scaled'
    """
    table: Table = {}
    if isinstance(target, Target):
        table = target.model_dump(exclude={"calibration"}) | {"calibration": target.calibration}
    else:
        for path, layer in reversed(target_files(target)):
            own = {"name": path.stem, "description": ""} | _anchor_cell_files(layer, path.parent)
            if isinstance(file := own.get("calibration"), str) and fold(file) != "none":
                own["calibration"] = path.parent / file.strip()
            table = _merge(table, own)
    table = _merge(table, _anchor_cell_files(override_table(overrides), Path()))
    if calibration is not None:
        table["calibration"] = Path(calibration) if isinstance(calibration, str) else calibration
    try:
        return _with_table_read(table)
    except ValidationError as error:
        raise InputError(_explain(error, target)) from None


def _with_table_read(table: Table) -> Target:
    """The target, whose calibration may still be the name of a file."""
    file = table.get("calibration")
    if not isinstance(file, str | Path) or (isinstance(file, str) and fold(file) == "none"):
        return Target.model_validate(table)
    from layoutc.target.calibration_file import read_calibration

    chip = Target.model_validate(table | {"calibration": None})
    return chip.model_copy(update={"calibration": read_calibration(file, chip).calibration})


def explain_calibration(
    path: str | Path, target: TargetLike = "cat", overrides: Overrides = ()
) -> CalibrationAccount:
    """Read a table as `load_target` does, and say what was read, converted and passed over."""
    from layoutc.target.calibration_file import read_calibration

    changes = override_table(overrides) | {"calibration": None}
    return read_calibration(path, load_target(target, changes))


def target_files(target: str | Path) -> list[tuple[Path, Table]]:
    """A target's file and those that it extends, nearest first, each with its own keys."""
    files: list[tuple[Path, Table]] = []
    path = _find(target, Path())
    while True:
        table = _read_table(path)
        parent = table.pop("extends", None)
        files.append((path, table))
        if parent is None:
            return files
        if not isinstance(parent, str):
            raise InputError(f'{path}: extends must be one name or path, like extends = "cat".')
        path = _find(parent, path.parent)
        chain = " → ".join([*(seen.name for seen, _ in files), path.name])
        if any(path.resolve() == seen.resolve() for seen, _ in files):
            raise InputError(f"targets extend one another in a circle: {chain}. Break the circle.")
        if len(files) >= MAX_EXTENDS_DEPTH:
            raise InputError(
                f"more than {MAX_EXTENDS_DEPTH} targets extend one another: {chain}. Merge some."
            )


def override_table(overrides: Overrides) -> Table:
    """Overrides as the nested table that a file would hold."""
    if isinstance(overrides, str):
        overrides = [overrides]
    pairs = overrides.items() if isinstance(overrides, Mapping) else map(_split, overrides)
    table: Table = {}
    for key, value in pairs:
        nested: Any = value
        for part in reversed(key.split(".")):
            nested = {part: nested}
        table = _merge(table, _fold_keys(nested, "--set"))
    return table


def _split(assignment: str) -> tuple[str, object]:
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not (key and equals and text):
        raise InputError(f"cannot read --set {assignment!r}. Write KEY=VALUE, like noise.p=1e-3.")
    if text.lower() == "none":
        return key, None
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return key, text
    return key, text if _takes_text(key) and not isinstance(value, str) else value


def _takes_text(key: str) -> bool:
    """Whether a value is kept as typed, so that a name like 1.10 does not become a number."""
    form = form_of(Target)
    for part in map(fold, key.split(".")):
        if part not in form.keys:
            return False
        form = form.keys[part]
    return form.kind is str


def _find(target: str | Path, folder: Path) -> Path:
    """The file of a shipped target of that name, or else the name as a path from the folder."""
    shipped = shipped_targets()
    name = str(target).strip()
    for known, path in shipped.items():
        if isinstance(target, str) and fold(name) == fold(known):
            return path
    path = folder / name
    if path.suffix or len(Path(name).parts) > 1 or (len(name) < 200 and path.is_file()):
        return path
    raise InputError(
        f"unknown target {name!r}. {suggest(name, shipped)} The path of a TOML file works too."
    )


def _read_table(path: Path) -> Table:
    text = read_text(path, what="target", max_bytes=MAX_TARGET_BYTES, comment="#")
    try:
        return _fold_keys(tomllib.loads(text), str(path))
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is not valid TOML: {_syntax_fault(str(error), text)}") from None
    except RecursionError:
        raise InputError(f"{path} nests too deeply for a target. Check the file.") from None


def _syntax_fault(reason: str, text: str) -> str:
    """The parser's reason, the line that it names, and the usual mend."""
    place = re.search(r"at line (\d+)", reason)
    line = text.split("\n")[int(place[1]) - 1] if place else text.strip().rpartition("\n")[2]
    if reason.startswith("Cannot"):
        mend = "Give each table and each key once."
    else:
        mend = (
            'Write key = value, with words in quotes ("edge", "51/0", "1.2 mm"), lists in square '
            "brackets, and true and false in lower case."
        )
    return f"{reason}.\n  {line.strip()[:100]}\n{mend}"


def _fold_keys(table: Table, origin: str) -> Table:
    folded: Table = {}
    for key, value in table.items():
        if fold(key) in folded:
            raise InputError(f"{origin} gives {fold(key)!r} twice, spelt two ways. Remove one.")
        folded[fold(key)] = _fold_keys(value, origin) if isinstance(value, dict) else value
    if isinstance(folded.get("model"), str):
        folded["model"] = fold(folded["model"])
    return folded


def _anchor_cell_files(table: Table, folder: Path) -> Table:
    """Make each cell file's path absolute, so that it holds in any working folder."""
    for name in ("cell", "check_qubits"):
        cell = table.get(name)
        if isinstance(cell, dict) and isinstance(file := cell.get("file"), str) and file.strip():
            table = table | {name: cell | {"file": str((folder / file.strip()).absolute())}}
    return table


def _merge(base: Table, changes: Table) -> Table:
    """Lay one table over another. A table that names another `model` replaces the old one."""
    if "model" in changes and "model" in base and changes["model"] != base["model"]:
        return changes
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merge(base[key], value) if both_tables else value
    return merged


def _explain(error: ValidationError, target: TargetLike) -> str:
    name = target.name if isinstance(target, Target) else target
    problems = describe_problems(error)
    # A list that lacks an item is "missing" one too.
    missing = (problem["loc"][-1] for problem in error.errors() if problem["type"] == "missing")
    if all(
        problem["loc"][:2] == ("noise", "table") or problem["loc"][:1] == ("check_qubits",)
        for problem in error.errors()
    ):
        mend = "Mend the file or the --set; `layoutc targets hybrid` explains a whole table."
    elif any(isinstance(step, str) for step in missing):
        mend = 'Give these keys, or start the file with extends = "cat" or extends = "paper".'
    else:
        mend = "Mend the file or the --set; `layoutc targets cat` explains each key."
    return f"the target {name} cannot be used:\n{problems}\n{mend}"
