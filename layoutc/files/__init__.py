"""Emitters, which read a design and decide nothing, and the writing of their files."""
