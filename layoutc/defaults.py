"""Defaults that the Python API and the commands share."""

TARGET = "cat"
CONNECTIVITY = "nearest"
OUTPUT_DISTANCE = 9
ROUNDS = 4
POST_ROUNDS = 2
ERROR_BUDGET = 1e-3
BREAK_EVEN_EPSILON = 1e-3
"""The synthesis error at which the paper compares a factory with a word of T gates."""
