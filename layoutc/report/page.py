"""The page: a template, its style and script, the pictures, and the facts that they show."""

import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template

from layoutc import __version__
from layoutc.compiler.design import Design
from layoutc.report.facts import facts


def report_html(design: Design, pictures: Sequence[str]) -> str:
    """`pictures` are the SVGs of the layout's modes."""
    assets = files("layoutc.report")
    layout = design.layout
    return Template((assets / "page.html").read_text(encoding="utf-8")).substitute(
        title=escape(f"{layout.name} on {layout.target.name}"),
        version=__version__,
        style=(assets / "page.css").read_text(encoding="utf-8"),
        script="".join(
            (assets / name).read_text(encoding="utf-8") for name in ("stage.js", "page.js")
        ),
        pictures="".join(f'<template class="picture">{svg}</template>' for svg in pictures),
        # The script sets these as text only. Without "<", none can close its element either.
        facts=json.dumps(facts(design), separators=(",", ":")).replace("<", "\\u003c"),
    )
