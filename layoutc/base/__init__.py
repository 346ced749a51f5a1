"""What every stage stands on: limits, reading and saving files, and validated models."""

from collections.abc import Callable

Progress = Callable[[float, float], object]
"""A function that long work calls now and then, with the work done so far and the total."""
