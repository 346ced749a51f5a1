"""What other tools' exporters write: Qiskit's decomposed gates, and Braket's matrices."""

import logging
import re

from openqasm3 import ast

from layoutc.errors import InputError
from layoutc.planning.program import Step
from layoutc.planning.qasm.expressions import Evaluator
from layoutc.planning.qasm.parsing import ProgramError, parse
from layoutc.synthesis.unitary import read_unitary

_log = logging.getLogger(__name__)

_BRAKET_UNITARY = re.compile(r"\s*braket\s+unitary\s*\((?P<matrix>.*\])\s*\)(?P<qubits>.*)")
_QISKITS_CONTROLLED = re.compile(r"mc(x|phase|u1|mt)|cc[a-z]|c\d+[a-z]")
"""How Qiskit's names for gates with several controls begin, as in `mcx_gray`, `cch` and `c3ry`."""
_QISKITS_FIRST_QUBITS = ("_gate_q_0", "q0")


def braket_unitary(pragma: str, evaluator: Evaluator) -> Step | None:
    """Braket writes a gate that is given by its matrix as a pragma. No other one has a cost."""
    if not (match := _BRAKET_UNITARY.fullmatch(pragma)):
        return None
    try:
        (operands,) = parse(f"barrier {match['qubits']}\n;", name="").statements
    except (ProgramError, ValueError):
        operands = None
    if not (operands and operands.qubits):
        raise InputError("this unitary names no qubit. Write one after the matrix.")
    qubits = [at for each in operands.qubits for at in evaluator.qubits(each).indices]
    if len(qubits) != 1:
        raise InputError(
            f"this pragma gives a gate on {len(qubits)} qubits by its matrix, and the cost "
            "depends on how that is decomposed. Write it as gates."
        )
    return Step(read_unitary(match["matrix"].replace("im", "i")), qubits[0])


def warn_if_decomposed(node: ast.QuantumGateDefinition, file: str) -> bool:
    """Warn of a gate that Qiskit has decomposed, and so made dearer. Say whether it is one."""
    if is_decomposed := _is_decomposed_by_qiskit(node):
        _log.warning(
            f"warning: {file} defines {node.name.name!r} by Qiskit's decomposition of a gate with "
            "several controls, which can cost many times what the whole gate does. Write such "
            "gates with `ctrl(n) @`, or give the Qiskit circuit itself to `layoutc.plan`, and "
            "allow ancillas."
        )
    return is_decomposed


def _is_decomposed_by_qiskit(node: ast.QuantumGateDefinition) -> bool:
    """Whether it is a gate with several controls, as Qiskit's exporters spell it.

    A Toffoli is found in any spelling, so it does not count.
    """
    name = node.name.name
    if len(node.qubits) < 3 or node.qubits[0].name not in _QISKITS_FIRST_QUBITS:
        return False
    is_toffoli = len(node.qubits) == 3 and name.startswith(("ccx", "ccz", "mcx"))
    is_whole = len(node.body) < 2 or any(getattr(each, "modifiers", ()) for each in node.body)
    return bool(_QISKITS_CONTROLLED.match(name)) and not (is_toffoli or is_whole)
