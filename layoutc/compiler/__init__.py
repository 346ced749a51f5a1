"""The driver, which runs the passes in order, each of them once."""

from layoutc.compiler.passes import compile

__all__ = ["compile"]
