"""The machine that runs a program: its data sector, its factories, its qubits and its run time."""

from layoutc.machine.bill import ErrorSplit, FactoryBank, Machine, NoMachineError, Sector
from layoutc.machine.data_code import DataCode
from layoutc.machine.sizing import estimate_machine
from layoutc.machine.workload import Workload

__all__ = [
    "DataCode",
    "ErrorSplit",
    "FactoryBank",
    "Machine",
    "NoMachineError",
    "Sector",
    "Workload",
    "estimate_machine",
]
