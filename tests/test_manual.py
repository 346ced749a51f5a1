"""The manual's `sh` and `python` blocks run, page by page, and its links lead somewhere."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import layoutc

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def run_line(line, cli):
    """A line that ends in `# exits N` must do so."""
    program, *arguments = shlex.split(line, comments=True)
    if program == "layoutc":
        status = re.search(r"# exits (\d)", line)
        run = cli(*arguments)
        assert run.status == (int(status[1]) if status else 0), f"{line}\n{run.err}"
    else:
        found = sys.executable if program == "python" else Path(sys.executable).with_name(program)
        subprocess.run([found, *arguments], check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_commands_and_code_run(page, cli):
    shutil.copytree(ROOT / "examples", "examples")
    names = {"__name__": "manual"}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            for line in filter(None, code.replace("\\\n", " ").splitlines()):
                run_line(line, cli)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_to_files_and_headings(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.+)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_every_public_name_exists_and_is_in_the_manual():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in layoutc.__all__:
        assert getattr(layoutc, name).__doc__
        assert re.search(rf"`{name}\b", page), name


def test_the_first_example_writes_a_factory(cli, capsys):
    runpy.run_path(ROOT / "examples" / "first_factory.py", run_name="__main__")
    assert "S(4,0) on the bottom: centre-blocking" in capsys.readouterr().out
    assert cli("check", "build/sqrtT").status == 0


def test_the_footprint_example_prints_the_manuals_table(capsys):
    runpy.run_path(ROOT / "examples" / "footprints.py")["main"](3)
    assert capsys.readouterr().out in (ROOT / "docs" / "sectors.md").read_text(encoding="utf-8")
