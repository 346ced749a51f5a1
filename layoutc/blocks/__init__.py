"""The codes that factories are made of, one module for each.

A module holds all that is special to its code: its shape on the lattice, its checks and their
order, its logical operators, and an estimate of its errors. To add a code, implement the class
for its purpose in `interface.py` and list it below.
"""

from layoutc.blocks import bravyi_haah, reed_muller, repetition, surface
from layoutc.blocks.interface import Body, DistillationCode, OutputCode
from layoutc.errors import InputError
from layoutc.specification.gates import Gate
from layoutc.specification.options import FactoryOptions

__all__ = [
    "DISTILLATION_CODES",
    "OUTPUT_CODES",
    "Body",
    "DistillationCode",
    "OutputCode",
    "body_of",
    "output_code",
]

DISTILLATION_CODES: list[type[DistillationCode]] = [reed_muller.ReedMuller, bravyi_haah.BravyiHaah]
OUTPUT_CODES: list[type[OutputCode]] = [repetition.Repetition, surface.Surface]


def output_code(options: FactoryOptions) -> OutputCode:
    """The output code that has the width which the options ask for."""
    for code in OUTPUT_CODES:
        if code.width == options.output_width and not isinstance(options.output_width, bool):
            return code(options.output_distance)
    choices = " or ".join(f"{code.width} for a {code.name} code" for code in OUTPUT_CODES)
    raise InputError(f"no output has a width of {options.output_width!r}. Give {choices}.")


def body_of(gate: Gate, options: FactoryOptions) -> Body:
    """The two codes of the factory for a gate."""
    codes = {code.minority_distance: code for code in DISTILLATION_CODES}
    if (code := codes.get(options.code_distance)) is None:
        raise InputError(
            f"no distillation code has a distance of {options.code_distance!r}. "
            f"Give {' or '.join(map(str, codes))}."
        )
    if gate.k > code.largest_k:
        raise InputError(
            f"{gate} has no factory of distance {options.code_distance}, as those are laid out "
            f"only up to {Gate(k=code.largest_k)}. Leave out --code-distance."
        )
    output = output_code(options)
    return Body(code(gate.k, options.connectivity, options.arches, output.width > 1), output)
