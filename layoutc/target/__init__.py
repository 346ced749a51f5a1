"""Targets, which describe the chips that layouts are compiled for."""

from layoutc.target.calibration import Calibration
from layoutc.target.chip import Lattice, Target
from layoutc.target.loading import (
    CalibrationLike,
    Overrides,
    TargetLike,
    load_target,
    shipped_targets,
)
from layoutc.target.noise_keys import CatNoise, PaperNoise, TableNoise
from layoutc.target.sites import Site

__all__ = [
    "Calibration",
    "CalibrationLike",
    "CatNoise",
    "Lattice",
    "Overrides",
    "PaperNoise",
    "Site",
    "TableNoise",
    "Target",
    "TargetLike",
    "load_target",
    "shipped_targets",
]
