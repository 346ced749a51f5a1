"""Imports run one way, and a command loads only what it uses."""

import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import layoutc

PACKAGE = Path(layoutc.__file__).parent
# A stage imports only from the lines above its own.
ORDER = [
    "errors",
    "base",
    "specification code target",
    "noise ir",
    "blocks scheduling frequencies floorplan picture",
    "placement circuits masks",
    "estimation",
    "rules",
    "compiler",
    "report",
    "files simulation synthesis machine",
    "planning",
    "cli",
    "__main__",
]
LEVEL = {stage: level for level, line in enumerate(ORDER) for stage in line.split()}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_imports_run_one_way():
    backward = set()
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py", PACKAGE / "released.py"}:
        stage = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        used = {part for name in imports(path) if name[0] == "layoutc" for part in name[1:2]}
        used -= {stage, "__version__", "released"}
        backward |= {(stage, other) for other in used if LEVEL[other] >= LEVEL[stage]}
    assert backward == set()


def test_no_file_name_repeats():
    names = Counter(path.name for path in PACKAGE.rglob("*.py"))
    assert [name for name, count in names.items() if count > 1] == ["__init__.py"]


def test_the_names_that_load_lazily_are_those_that_type_checkers_see():
    declared = {name[-1] for name in imports(PACKAGE / "__init__.py") if name[0] == "layoutc"}
    assert declared == set(layoutc.__all__)


@pytest.mark.parametrize(
    ("arguments", "unused"),
    [
        ("--help", {"numpy", "layoutc.target", "rich.console"}),
        ("compile T", {"scipy", "networkx", "matplotlib", "openqasm3", "sinter", "ldpc"}),
        ("compile S", {"layoutc.masks", "layoutc.rules.mask_rules", "layoutc.files.mask_files"}),
        ("estimate T", {"scipy", "gdstk", "shapely", "ldpc", "tesseract_decoder"}),
    ],
)
def test_a_command_imports_only_what_it_uses(tmp_path, arguments, unused):
    command = [sys.executable, "-X", "importtime", "-m", "layoutc", *arguments.split()]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & unused
