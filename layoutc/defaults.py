"""Defaults that the Python API and the commands share."""

TARGET = "cat"
CONNECTIVITY = "nearest"
OUTPUT_DISTANCE = 9
ROUNDS = 4
POST_ROUNDS = 2
