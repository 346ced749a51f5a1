"""Reading OpenQASM 2 and 3 into a `Program`, and writing a lowered one."""

from layoutc.planning.qasm.interpreter import read_program
from layoutc.planning.qasm.writing import program_text

__all__ = ["program_text", "read_program"]
