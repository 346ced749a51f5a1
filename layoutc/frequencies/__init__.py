"""The frequency plan: a memory, a buffer and a pump for each cat."""

from layoutc.frequencies.plan import CatFrequencies, FrequencyPlan, plan_frequencies

__all__ = ["CatFrequencies", "FrequencyPlan", "plan_frequencies"]
