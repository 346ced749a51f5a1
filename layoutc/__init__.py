"""A layout compiler for parity-unfolded magic-state factories (arXiv:2604.15436).

>>> import layoutc
>>> layout = layoutc.compile("T", target="cat")
>>> [(arch.width, arch.kind) for arch in layout.arches]
[(2, 'centre-blocking'), (2, 'centre-blocking')]
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from layoutc.circuits import Circuit as Circuit
    from layoutc.circuits import distill_circuit as distill_circuit
    from layoutc.circuits import syndrome_circuit as syndrome_circuit
    from layoutc.circuits import teleport_circuit as teleport_circuit
    from layoutc.code import UnfoldedCode as UnfoldedCode
    from layoutc.code import is_k_parity as is_k_parity
    from layoutc.compiler import compile as compile
    from layoutc.compiler.choosing import FactoryChoice as FactoryChoice
    from layoutc.compiler.choosing import OutOfReachError as OutOfReachError
    from layoutc.compiler.choosing import choose_factory as choose_factory
    from layoutc.errors import InputError as InputError
    from layoutc.errors import LayoutcError as LayoutcError
    from layoutc.estimation import Estimate as Estimate
    from layoutc.estimation import estimate as estimate
    from layoutc.files.graph import coupling_graph as coupling_graph
    from layoutc.files.writing import write as write
    from layoutc.floorplan import draw_floorplan as draw_floorplan
    from layoutc.frequencies import plan_frequencies as plan_frequencies
    from layoutc.ir import Finding as Finding
    from layoutc.ir import Layout as Layout
    from layoutc.ir import json_schema as json_schema
    from layoutc.ir import load as load
    from layoutc.machine import Machine as Machine
    from layoutc.machine import NoMachineError as NoMachineError
    from layoutc.machine import Workload as Workload
    from layoutc.machine import estimate_machine as estimate_machine
    from layoutc.picture import layout_svg as layout_svg
    from layoutc.planning import Plan as Plan
    from layoutc.planning import plan as plan
    from layoutc.rules.checking import check as check
    from layoutc.rules.reporting import RuleError as RuleError
    from layoutc.scheduling import correction_chains as correction_chains
    from layoutc.scheduling import schedule as schedule
    from layoutc.simulation import Simulation as Simulation
    from layoutc.simulation import Sweep as Sweep
    from layoutc.simulation import simulate as simulate
    from layoutc.simulation import sweep as sweep
    from layoutc.specification.gates import Gate as Gate
    from layoutc.specification.options import FactoryOptions as FactoryOptions
    from layoutc.synthesis import Word as Word
    from layoutc.synthesis import frontier as frontier
    from layoutc.synthesis import synthesize as synthesize
    from layoutc.target import Target as Target
    from layoutc.target import explain_calibration as explain_calibration
    from layoutc.target import load_target as load_target

# Names load on first use, so that a command imports only the stages that it runs.
_EXPORTS = {
    "circuits": ("Circuit", "distill_circuit", "syndrome_circuit", "teleport_circuit"),
    "code": ("UnfoldedCode", "is_k_parity"),
    "compiler": ("compile",),
    "compiler.choosing": ("FactoryChoice", "OutOfReachError", "choose_factory"),
    "errors": ("InputError", "LayoutcError"),
    "estimation": ("Estimate", "estimate"),
    "files.graph": ("coupling_graph",),
    "files.writing": ("write",),
    "floorplan": ("draw_floorplan",),
    "frequencies": ("plan_frequencies",),
    "ir": ("Finding", "Layout", "json_schema", "load"),
    "machine": ("Machine", "NoMachineError", "Workload", "estimate_machine"),
    "picture": ("layout_svg",),
    "planning": ("Plan", "plan"),
    "rules.checking": ("check",),
    "rules.reporting": ("RuleError",),
    "scheduling": ("correction_chains", "schedule"),
    "simulation": ("Simulation", "Sweep", "simulate", "sweep"),
    "specification.gates": ("Gate",),
    "specification.options": ("FactoryOptions",),
    "synthesis": ("Word", "frontier", "synthesize"),
    "target": ("Target", "explain_calibration", "load_target"),
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'layoutc' has no attribute {name!r}")
    return getattr(import_module(f"layoutc.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
