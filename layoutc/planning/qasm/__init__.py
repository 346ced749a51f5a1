"""Reading OpenQASM 2 and 3 into a `Program`.

`parsing` turns the text into a syntax tree, and `interpreter` runs its statements. Classical
statements go through `expressions`, `arithmetic` and `memory`, on the types of `values`. Gates go
through `expansion`, which knows those of `library`. `recorder` collects the result. Long
passages of plain statements bypass most of this, through `plain`. `exporters` knows what
Qiskit and Braket write.
"""

from layoutc.planning.program import program_text
from layoutc.planning.qasm.interpreter import read_program

__all__ = ["program_text", "read_program"]
