"""The frequency plan, which gives each cat and each transmon its frequencies."""

from layoutc.frequencies.tuning import (
    CatFrequencies,
    FrequencyPlan,
    TransmonFrequencies,
    plan_frequencies,
)

__all__ = ["CatFrequencies", "FrequencyPlan", "TransmonFrequencies", "plan_frequencies"]
