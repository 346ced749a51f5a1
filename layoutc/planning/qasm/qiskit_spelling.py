"""Recognising the gates that Qiskit's exporters have decomposed, and so made dearer."""

import re

from openqasm3 import ast

_QISKITS_CONTROLLED = re.compile(r"mc(x|phase|u1|mt)|cc[a-z]|c\d+[a-z]")
"""How Qiskit's names for gates with several controls begin, as in `mcx_gray`, `cch` and `c3ry`."""
_QISKITS_FIRST_QUBITS = ("_gate_q_0", "q0")


def is_decomposed_by_qiskit(node: ast.QuantumGateDefinition) -> bool:
    """Whether it is a gate with several controls, as Qiskit's exporters spell it.

    A Toffoli is found in any spelling, so it does not count.
    """
    name = node.name.name
    if len(node.qubits) < 3 or node.qubits[0].name not in _QISKITS_FIRST_QUBITS:
        return False
    is_toffoli = len(node.qubits) == 3 and name.startswith(("ccx", "ccz", "mcx"))
    is_whole = len(node.body) < 2 or any(getattr(each, "modifiers", ()) for each in node.body)
    return bool(_QISKITS_CONTROLLED.match(name)) and not (is_toffoli or is_whole)
