"""The files that a chip designer takes away."""

from collections.abc import Iterator, Sequence

from layoutc.files.gds import floorplan_library, gds_bytes, oasis_bytes
from layoutc.files.klayout import layer_properties, marker_database
from layoutc.files.netlist import netlist_yaml
from layoutc.files.tables import frequency_table, pad_map
from layoutc.floorplan import Floorplan
from layoutc.frequencies import FrequencyPlan
from layoutc.ir import Finding, Layout


def physical_files(
    layout: Layout,
    floorplan: Floorplan,
    frequencies: FrequencyPlan,
    findings: Sequence[Finding],
    *,
    oasis: bool = False,
    strict: bool = False,
) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content. With `strict`, warnings count as failures too."""
    failures = [finding for finding in findings if strict or finding.severity == "error"]
    library = floorplan_library(layout, floorplan, frequencies, failures)
    yield "floorplan.gds", gds_bytes(library)
    if oasis:
        yield "floorplan.oas", oasis_bytes(library)
    del library
    yield "floorplan.lyp", layer_properties(layout.target.layers)
    yield "floorplan.lyrdb", marker_database(layout, findings)
    yield "netlist.yml", netlist_yaml(layout, floorplan, frequencies)
    yield "pads.csv", pad_map(floorplan).encode()
    yield "frequencies.csv", frequency_table(layout, frequencies).encode()
