"""The two files that go with the GDS in KLayout: its layers, `.lyp`, and its markers, `.lyrdb`."""

import re
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from layoutc.floorplan.draw import TOP_CELL
from layoutc.ir import Finding, Layout
from layoutc.target.floorplan_keys import Layer

_SOLID, _HOLLOW, _DOTTED, _HATCHED = "I0", "I1", "I3", "I5"
_STYLES = {
    "die": ("#5f6b7a", _HOLLOW),
    "qubit_die": ("#8a94a3", _HOLLOW),
    "etch": ("#1c2f4a", _SOLID),
    "mark": ("#5f6b7a", _SOLID),
    "spare": ("#aab2bd", _HOLLOW),
    "wire": ("#d9902f", _SOLID),
    "pad": ("#c47a12", _SOLID),
    "via": ("#8a5a14", _SOLID),
    "footprint": ("#6f9bd1", _DOTTED),
    "memory": ("#1f5fa8", _SOLID),
    "buffer": ("#1b9e77", _SOLID),
    "transmon": ("#7048e8", _SOLID),
    "readout": ("#0c8599", _SOLID),
    "nonlinear": ("#c2308a", _SOLID),
    "lead": ("#7d8fb3", _SOLID),
    "coupler": ("#3a5ba0", _SOLID),
    "crossover_foot": ("#7a1f1f", _SOLID),
    "crossover": ("#e03131", _HATCHED),
    "ground_bump": ("#9aa3af", _SOLID),
    "bump": ("#6b7280", _SOLID),
    "text": ("#6b7280", _HOLLOW),
    "frequency": ("#6b7280", _HOLLOW),
    "port": ("#6b7280", _HOLLOW),
}
"""The colour and fill of each layer, in the order in which KLayout draws them."""
# These layers would bury a whole die under text.
_HIDDEN_AT_FIRST = ("frequency", "port")
_MARKER_HALF_UM = 25
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def layer_properties(layers: Mapping[str, Layer]) -> bytes:
    """The name, colour and fill of each layer."""
    root = Element("layer-properties")
    for name, (colour, fill) in _STYLES.items():
        if name not in layers:
            continue
        layer, datatype = layers[name]
        fields = {
            "frame-color": colour,
            "fill-color": colour,
            "dither-pattern": fill,
            "visible": str(name not in _HIDDEN_AT_FIRST).lower(),
            "name": f"{name} {layer}/{datatype}",
            "source": f"{layer}/{datatype}@1",
        }
        _add(root, "properties", fields)
    # The wildcard lists the layers that the designer's own cell brings.
    _add(root, "properties", {"source": "*/*@1", "dither-pattern": _HATCHED})
    return _document(root)


def marker_database(layout: Layout, findings: Sequence[Finding]) -> bytes:
    """Every finding, listed under its rule. A finding that has a place gets a box there."""
    top_cell = layout.target.die.cell_prefix + TOP_CELL
    root = Element("report-database")
    SubElement(root, "description").text = f"layoutc findings for {layout.name}"
    SubElement(root, "top-cell").text = top_cell
    categories = SubElement(root, "categories")
    for rule in dict.fromkeys(finding.rule for finding in findings):
        _add(categories, "category", {"name": rule})
    _add(SubElement(root, "cells"), "cell", {"name": top_cell})
    items = SubElement(root, "items")
    for finding in findings:
        item = _add(items, "item", {"category": _quoted(finding.rule), "cell": top_cell})
        values = SubElement(item, "values")
        SubElement(values, "value").text = f"text: {_quoted(str(finding))}"
        if box := _marker(finding, layout.target.die.pitch_um):
            SubElement(values, "value").text = f"box: {box}"
    return _document(root)


def _marker(finding: Finding, pitch_um: float) -> str | None:
    if finding.location_um:
        (x, y), half = finding.location_um, float(_MARKER_HALF_UM)
    elif finding.location:
        (x, y), half = (pitch_um * at for at in finding.location), pitch_um / 2
    else:
        return None
    return f"({x - half:.3f},{y - half:.3f};{x + half:.3f},{y + half:.3f})"


def _quoted(text: str) -> str:
    escaped = _NOT_IN_XML.sub("?", text).replace("\\", "\\\\").replace("'", "\\'")
    return f"'{escaped}'"


def _add(parent: Element, tag: str, fields: dict[str, str]) -> Element:
    element = SubElement(parent, tag)
    for name, text in fields.items():
        SubElement(element, name).text = text
    return element


def _document(root: Element) -> bytes:
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, "unicode")}\n'.encode()
