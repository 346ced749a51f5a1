"""The frequency plan, which gives each cat a memory, a buffer and a pump frequency."""

from layoutc.frequencies.tuning import CatFrequencies, FrequencyPlan, plan_frequencies

__all__ = ["CatFrequencies", "FrequencyPlan", "plan_frequencies"]
