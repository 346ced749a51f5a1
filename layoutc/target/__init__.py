"""Targets, which describe the chips that layouts are compiled for."""

from layoutc.target.calibration import Calibration
from layoutc.target.calibration_account import CalibrationAccount
from layoutc.target.chip import Lattice, Target
from layoutc.target.loading import (
    CalibrationLike,
    Overrides,
    TargetLike,
    explain_calibration,
    load_target,
    shipped_targets,
)
from layoutc.target.noise_keys import CatNoise, PaperNoise, TableNoise
from layoutc.target.sites import Site

__all__ = [
    "Calibration",
    "CalibrationAccount",
    "CalibrationLike",
    "CatNoise",
    "Lattice",
    "Overrides",
    "PaperNoise",
    "Site",
    "TableNoise",
    "Target",
    "TargetLike",
    "explain_calibration",
    "load_target",
    "shipped_targets",
]
