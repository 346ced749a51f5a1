"""What MkDocs needs to make a site of pages that are written to be read on GitHub."""

import re
from pathlib import Path

import griffe
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
SECOND_WORD_OF_A_FENCE = re.compile(r"^(```\w+) \w+$", re.MULTILINE)
DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)


def on_files(files, config):
    """Add the README as the home page, the licence that it links to, and the reference."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    home = re.sub(r'(\]\(|src=")docs/', r"\1", readme).replace("](LICENSE)", "](LICENSE.txt)")
    files.append(File.generated(config, "index.md", content=home))
    files.append(File.generated(config, "LICENSE.txt", abs_src_path=str(ROOT / "LICENSE")))
    files.append(File.generated(config, "reference.md", content=reference()))
    return files


def on_page_markdown(markdown, **_):
    """Drop the word that tells the tests what a block needs, since it would break the fence."""
    return SECOND_WORD_OF_A_FENCE.sub(r"\1", markdown)


def reference():
    """A page with the docstring of every name that the tables of api.md list, in their order."""
    api = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    top_level = griffe.load("layoutc", search_paths=[ROOT], submodules=False).members
    rows = "\n".join(line for line in api.splitlines() if line.startswith("|"))
    names = dict.fromkeys(
        inner or outer
        for inner, outer in re.findall(r"`(?:layoutc\.([\w.]+)|(\w+))", rows)
        if inner or outer in top_level
    )
    heading = "# Reference\n\nThese are the docstrings of the [public API](api.md).\n\n"
    return heading + "\n".join(f"::: layoutc.{name}" for name in names)


class FencedExamples(griffe.Extension):
    """Show a doctest as code. Markdown would take its `>>>` for a quotation."""

    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = DOCTEST.sub(r"```pycon\n\g<0>\n```", obj.docstring.value)
