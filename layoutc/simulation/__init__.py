"""What a factory delivers: exact simulation of its real rotation, down to rare events."""

from layoutc.simulation.results import Simulation, UnfinishedError
from layoutc.simulation.running import Sweep, SweepPoint, simulate, sweep

__all__ = ["Simulation", "Sweep", "SweepPoint", "UnfinishedError", "simulate", "sweep"]
