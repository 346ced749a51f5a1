"""Choosing how a request is placed."""

from layoutc.ir import Layout
from layoutc.placement.fold import fold_factory
from layoutc.placement.placed import Request, assemble


def place(request: Request) -> Layout:
    factory = fold_factory(request.modes[0][0], request.connectivity, request.output_distance)
    return assemble(request, [[factory]])
