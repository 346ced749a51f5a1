"""Targets, which describe the chips that layouts are compiled for."""

from layoutc.target.chip import Lattice, Site, Target
from layoutc.target.loading import Overrides, TargetLike, load_target, shipped_targets
from layoutc.target.noise_keys import CatNoise, PaperNoise, TableNoise

__all__ = [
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
