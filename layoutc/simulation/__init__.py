"""What a factory delivers: exact simulation of its real rotation, down to rare events."""

from layoutc.simulation.grid import Sweep, SweepPoint, sweep
from layoutc.simulation.result import Simulation, UnfinishedError
from layoutc.simulation.single import simulate

__all__ = ["Simulation", "Sweep", "SweepPoint", "UnfinishedError", "simulate", "sweep"]
